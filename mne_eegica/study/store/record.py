"""The record beside a recording's outputs: what they were made from, and how.

It is put in place before the outputs and lists their hashes. So whenever a run is
killed, the next can tell our files from others, and finished work from unfinished.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ... import __version__
from .._result import FileResult
from .signing import SIGNED, signer

ENDING = "_record.json"
MARKS = "_marks.tsv"
REPORT = "_report.html"
FORMAT = "mne_eegica clean record"
FORMAT_VERSION = 1
_NOT_STORED = ("path", "name", "status", "error", "outputs", "signed_off", "version")
_STORED = tuple(f.name for f in fields(FileResult) if f.name not in _NOT_STORED)

Fingerprint = dict[str, Any]
_Stored = TypeVar("_Stored", "Record", "Decisions")


def _stamp(path: Path, strict: bool) -> list[int]:
    """Give size and times. Moving a file into place alters the last of them."""
    stat = path.stat()
    return [stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns][: 3 if strict else 2]


def file_digest(path: Path) -> str:
    """Hash a file, reading it in pieces."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprints(
    paths: Iterable[Path], folder: Path, *, strict: bool
) -> dict[str, Fingerprint]:
    """Identify the contents of files, by their paths from ``folder``."""
    return {
        relative(path, folder): {
            "stamp": _stamp(path, strict),
            "sha256": file_digest(path),
        }
        for path in paths
    }


def is_intact(path: Path, known: Fingerprint | None) -> bool:
    """Tell whether a file is as it was. It is read only if its times have changed."""
    if known is None or not path.is_file():
        return False
    stamp = _stamp(path, len(known["stamp"]) == 3)
    if stamp[0] != known["stamp"][0]:
        return False
    return bool(stamp == known["stamp"] or file_digest(path) == known["sha256"])


def relative(path: Path, folder: Path) -> str:
    """Spell a path from ``folder``, or in full if it lies on another drive."""
    with suppress(ValueError):
        path = Path(os.path.relpath(path, folder))
    return path.as_posix()


def real_path(path: Path) -> Path:
    """Spell a recording or a folder alike, whichever linked folder leads to it."""
    if os.path.isdir(path):  # noqa: PTH112
        return Path(os.path.realpath(path))
    return Path(os.path.realpath(path.parent), path.name)


@dataclass(frozen=True)
class Decisions:
    """What a later run needs in order to apply the user's edits without a new fit."""

    ica: str  # the name of its file
    signature: list[float]  # by which it is known when someone else has saved it
    exclude: list[int]
    # For each table, the status and the kind of each component, as in "bad eye".
    proposed: dict[str, list[str]]
    applied: dict[str, list[str]]
    warnings: list[str]  # raised around the fit
    stability: list[float] | None = None
    # By table, the manual marks that the fit left out.
    marks: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def files(self) -> list[str]:
        """Name the outputs that the user may edit."""
        return [*self.proposed, self.ica]

    def overruled(self) -> list[str]:
        """Name the tables with which the outputs differ from what was proposed."""
        return [
            name
            for name, entries in self.applied.items()
            if entries != self.proposed[name]
        ]


@dataclass(frozen=True)
class Record:
    """The contents of ``NAME_record.json``; doc/formats.rst describes them."""

    source: str
    source_relative: str
    inputs: dict[str, Fingerprint]
    settings: dict[str, Any]
    outputs: dict[str, Fingerprint]
    result: dict[str, Any]
    written_by: str = __version__
    decisions: Decisions | None = None  # the earliest records have none
    runs: list[dict[str, Any]] = field(default_factory=list)  # if it is of a folder
    # The manual marks that were applied, by table. None if it is from before marks.
    marks: dict[str, list[dict[str, Any]]] | None = None
    own: dict[str, Any] | None = None  # the settings made for this recording alone
    montage: dict[str, Any] | None = None  # its positions; settings have only a digest
    # Our own repairs and spans, by table.
    found: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    @property
    def is_foreign(self) -> bool:
        """Whether another version of the package wrote it."""
        return self.written_by != __version__

    def sources(self, out: Path) -> tuple[Path, Path]:
        """Give where the recording is if it moved with ``out``, and where it was."""
        beside, source = os.path.normpath(out / self.source_relative), Path(self.source)
        return Path(beside), source if source.is_absolute() else Path(beside)

    def located(self, out: Path) -> Path:
        """Give where the recording is, or else where it was."""
        places = self.sources(out)
        return next((path for path in places if path.exists()), places[1])

    def is_of(self, path: Path, out: Path) -> bool:
        """Tell whether it is the record of a recording, or of a folder of runs."""
        if real_path(path) in map(real_path, self.sources(out)):
            return True
        # A derivative may know only its place within the data set.
        within = Path(self.source).parts
        return path.parts[-len(within) :] == within and not self.located(out).exists()

    def names(self, out: Path, name: str) -> dict[str, tuple[Path, ...]]:
        """Give the stems that the record holds, each with the sources that own it."""
        sources = self.sources(out)
        runs = {
            run["name"]: tuple(p / run["file"] for p in sources) for run in self.runs
        }
        return {name: sources, **runs}

    def is_complete(self, out: Path) -> bool:
        """Tell whether the outputs that the user may not edit are there, unaltered."""
        return all(is_intact(out / name, self.outputs[name]) for name in self._fixed())

    def has_data(self, out: Path) -> bool:
        """Tell whether any of those is there."""
        return any((out / name).exists() for name in self._fixed())

    def _fixed(self) -> list[str]:
        editable = self.decisions.files() if self.decisions else []
        return [n for n in self.outputs if n not in editable and not n.endswith(MARKS)]

    def digest(self, name: str) -> str:
        """Identify the cleaning of one recording, by the data that were written."""
        hashes = "".join(self.outputs[file]["sha256"] for file in self.data_of(name))
        return hashlib.sha256(hashes.encode()).hexdigest()

    def data_of(self, name: str) -> list[str]:
        """Name the files that hold the cleaned data of one recording."""
        own = [run["outputs"] for run in self.runs if run["name"] == name]
        return sorted({*self._fixed()}.intersection(*own) - {f"{name}{REPORT}"})

    def result_of(self, name: str) -> dict[str, Any]:
        """Give the stored result of one recording."""
        found = (run["result"] for run in self.runs if run["name"] == name)
        return next(found, self.result)

    def rows(self, path: Path, out: Path, name: str, status: str) -> list[FileResult]:
        """Give the result of each recording that the record covers."""
        shared = self.decisions.files() if self.decisions else []
        parts = [
            (path / r["file"], r["name"], sorted(r["outputs"] + shared), r["result"])
            for r in self.runs
        ]
        rows = []
        for source, stem, names, result in parts or [
            (path, name, list(self.outputs), self.result)
        ]:
            values: dict[str, Any] = {
                key: tuple(value) if isinstance(value, list) else value
                for key, value in result.items()
                if key in _STORED
            }
            values["signed_off"] = signer(out / f"{stem}{SIGNED}", self.digest(stem))
            values["version"] = self.written_by
            outputs = tuple(out / output for output in names)
            rows.append(FileResult(source, stem, status, outputs=outputs, **values))
        return rows

    def write(self, path: Path) -> None:
        """Save the record."""
        content = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        path.write_text(json.dumps(content, indent=1) + "\n", encoding="ascii")


def read_record(path: Path) -> Record | None:
    """Read a record; None if there is no file, or it is no record of ours."""
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            return None
        version = int(content["format_version"])
        if version <= FORMAT_VERSION:
            record = _build(Record, content)
            if record.decisions is not None:
                decisions = _build(Decisions, content["decisions"])
                record = replace(record, decisions=decisions)
            return record if _is_sound(record) else None
    except (OSError, ValueError, TypeError, LookupError, AttributeError):
        return None
    raise ValueError(
        f"{path} has format version {version}, and this mne_eegica reads up to "
        f"{FORMAT_VERSION}. Upgrade mne_eegica, or choose another output folder."
    )


def _build(kind: type[_Stored], content: dict[str, Any]) -> _Stored:
    return kind(**{f.name: content[f.name] for f in fields(kind) if f.name in content})


def _is_sound(record: Record) -> bool:
    """Check what is relied on. Above all, outputs lie in the record's own folder."""
    items = (*record.inputs.values(), *record.outputs.values())
    texts = (record.source, record.source_relative, record.written_by)
    return (
        _names_only_its_outputs(record)
        and all(item["stamp"][0] >= 0 and item["sha256"] for item in items)
        and all(isinstance(p, str) for p in texts)
        and all(isinstance(part, dict) for part in (record.settings, record.result))
    )


def _names_only_its_outputs(record: Record) -> bool:
    named = [name for run in record.runs for name in run["outputs"]]
    if decisions := record.decisions:
        named += decisions.files() + decisions.overruled()
    return (
        all(name in record.outputs for name in named)
        and all(run["file"] and run["name"] and run["result"] for run in record.runs)
        and all(Path(name).name == name for name in record.outputs)
        and bool(record.outputs)
    )


def read_records(folder: Path) -> dict[str, Record]:
    """Read the records in a folder, by the stem of their outputs."""
    found = {
        path.name.removesuffix(ENDING): read_record(path)
        for path in sorted(folder.glob(f"*{ENDING}"))
    }
    return {name: record for name, record in found.items() if record}
