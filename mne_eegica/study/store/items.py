"""The recordings that a study folder holds, and the versions that cleaned them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ... import __version__
from ..._core.checks import name_list
from ..._core.words import listed
from .._result import FileResult
from .migrate import own_of
from .record import ENDING, Record, read_records


@dataclass(frozen=True, eq=False)
class Item:
    """A cleaned recording. Joined runs share a record, which has its own stem."""

    row: FileResult
    folder: Path
    stem: str
    record: Record
    own: dict[str, Any]  # the settings that were made for it alone

    @property
    def record_path(self) -> Path:
        """Where its record lies."""
        return self.folder / f"{self.stem}{ENDING}"

    @property
    def digest(self) -> str:
        """What identifies its cleaned data."""
        return self.record.digest(self.row.name)


def find_items(out: Path) -> dict[str, Item]:
    """Give the recordings by name, in the order of their cleaning."""
    found = [
        (folder, stem, record)
        for folder in (out, *out.glob("sub-*/*/"), *out.glob("sub-*/ses-*/*/"))
        for stem, record in read_records(folder).items()
    ]
    records = [record for *_, record in found]
    items = [
        Item(row, folder, stem, record, own_of(record, records))
        for folder, stem, record in found
        for row in record.rows(record.located(folder), folder, stem, "cleaned")
    ]
    # Of a run that was cleaned both alone and joined, the later counts.
    items.sort(key=lambda item: item.record_path.stat().st_mtime_ns)
    return {item.row.name: item for item in items}


def other_versions(items: Iterable[Item], but: Collection[str] = ()) -> str:
    """Say which other versions cleaned the data that are there; empty if none did."""
    rows = [
        item.row
        for item in items
        if item.record.is_foreign and item.row.name not in but
        if item.record.has_data(item.folder)
    ]
    if not rows:
        return ""
    versions = listed(sorted({str(row.version) for row in rows}))
    names = name_list([row.name for row in rows])
    return f"mne_eegica {versions} cleaned {names}, and this is {__version__}."


UPDATE = (
    "Run mne-eegica clean with --update (update=True) to clean them again with their "
    "ICA and your decisions"
)
