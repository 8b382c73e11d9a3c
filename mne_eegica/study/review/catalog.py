"""The viewer's list of a study's recordings, and finding those that were moved."""

import csv
from dataclasses import replace
from pathlib import Path

from ...io import atomic_path
from .._result import SUMMARY, FileResult, is_summary
from ..store.items import find_items
from ..store.overview import check_overview, write_overview
from ..store.record import Record, is_intact, relative
from ..store.staging import staging_folder


def by_urgency(out: Path) -> list[FileResult]:
    """List the recordings, those to review first."""
    rows, order = (
        [item.row for item in find_items(out).values()],
        ("review", None, "ok"),
    )
    return sorted(
        rows, key=lambda r: (bool(r.signed_off), order.index(r.verdict), r.name)
    )


def failed_rows(out: Path) -> list[FileResult]:
    """Read the failures of the last run, which only the summary holds."""
    path = out / SUMMARY
    if not (path.is_file() and is_summary(path)):
        return []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return [
            FileResult(Path(row["file"]), row["name"], "failed", row["error"])
            for row in csv.DictReader(file)
            if row["status"] == "failed"
        ]


def update_overview(out: Path, done: list[FileResult]) -> None:
    """Write the summary and the index anew, with the other recordings as they were."""
    bids = any(item.record.settings.get("bids") for item in find_items(out).values())
    check_overview(out, False, (), bids=bids)
    rows = {row.name: row for row in (*failed_rows(out), *done)}
    with staging_folder(out) as staging:
        write_overview(out, staging, list(rows.values()), bids=bids)


def relocate(out: Path, place: Path) -> list[str]:
    """Find moved recordings under ``place`` by content, note that, and name them."""
    if not place.is_dir():
        raise NotADirectoryError(f"{place} is no folder. --recordings takes one.")
    lost = [item for item in find_items(out).values() if not item.row.path.exists()]
    names, found = {item.row.path.name for item in lost}, []
    candidates = sorted(path for path in place.rglob("*") if path.name in names)
    for item in lost:
        homes = (p.parent for p in candidates if p.name == item.row.path.name)
        if home := next((h for h in homes if _holds_inputs(h, item.record)), None):
            source = home if item.record.runs else home / item.row.path.name
            spelled = relative(source, item.folder)
            record = replace(item.record, source_relative=spelled)
            if Path(record.source).is_absolute():
                record = replace(record, source=str(source))
            with atomic_path(item.record_path) as target:
                record.write(target)
            found.append(item.row.name)
    return found


def _holds_inputs(folder: Path, record: Record) -> bool:
    return all(is_intact(folder / n, known) for n, known in record.inputs.items())
