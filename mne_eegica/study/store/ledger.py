"""What no record holds: the failures, and which summary is as we wrote it.

It is passed on with a derivative, so it knows folders only by their hashes.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ...io import atomic_path, is_recording
from .._result import FileResult
from .items import Item
from .record import real_path
from .summary import SUMMARY, read_summary

LEDGER = ".study.json"
_FORMAT = {"format": "mne_eegica study ledger", "format_version": 1}
_HEAD = 1 << 20  # bytes by which a file that failed is known in another place


@dataclass(frozen=True)
class Failure:
    """Why the last attempt at a recording failed."""

    file: str
    name: str
    error: str
    places: list[str]  # the recording's, and that of each folder above it
    content: str | None  # None if there was no recording, and empty if it is unknown
    cleaning: str | None = None  # the digest of an earlier cleaning that stayed


@dataclass(frozen=True)
class Ledger:
    """The contents of the file; doc/formats.rst describes them."""

    failures: list[Failure]
    summaries: list[str] = field(default_factory=list)  # their digests

    def write(self, out: Path) -> None:
        """Save it in a study's folder."""
        with atomic_path(out / LEDGER) as target:
            text = json.dumps(_FORMAT | asdict(self), indent=1)
            target.write_text(text + "\n", encoding="ascii")


def read_ledger(out: Path) -> Ledger:
    """Read a study's ledger. Earlier versions kept failures only in the summary."""
    with suppress(OSError, ValueError, TypeError, LookupError):
        content = json.loads((out / LEDGER).read_bytes())
        return Ledger([Failure(**f) for f in content["failures"]], content["summaries"])
    return Ledger(
        [
            Failure(Path(row["file"]).name, row["name"], row["error"], [], "")
            for row in read_summary(out / SUMMARY) or ()
            if row["status"] == "failed" and not row.get("version")
        ]
    )


def failures_after(
    earlier: Iterable[Failure],
    rows: Sequence[FileResult],
    searched: Sequence[Path],
    items: Mapping[str, Item],
    hide: Callable[[str], str],
) -> list[Failure]:
    """Give the failures once a run has ``searched`` some paths and given ``rows``."""
    renewed = {_place(path) for path in (*searched, *(row.path for row in rows))}

    def is_past(old: Failure) -> bool:
        if old.cleaning:
            return any(row.name == old.name for row in rows)
        twins = (row for row in rows if row.path.name == old.file)
        return (
            not renewed.isdisjoint(old.places)
            or (old.content is None and bool(searched))
            or any(old.content in ("", _content(row.path)) for row in twins)
        )

    def noted(row: FileResult) -> Failure:
        item = items.get(row.name)
        own = item and real_path(item.row.path) == real_path(row.path)
        return Failure(
            row.path.name,
            row.name,
            hide(str(row.error)),
            [_place(path) for path in (row.path, *row.path.parents)],
            _content(row.path),
            item.digest if item and own else None,
        )

    kept = [old for old in earlier if not is_past(old)]
    return kept + [noted(row) for row in rows if row.status == "failed"]


def _place(path: Path) -> str:
    return hashlib.sha256(os.fsencode(real_path(path))).hexdigest()[:16]


def _content(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.sha256(file.read(_HEAD)).hexdigest()
    except OSError:
        return "" if os.path.lexists(path) and is_recording(path) else None
