"""The recordings of a study folder, and the jobs that would clean them again."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

from ...fitters import read_ica
from ...io import atomic_path
from .._result import SUMMARY, FileResult, is_summary
from .._settings import GivenICA, Settings, make_settings
from ..run.job import Job, Run
from ..store.overview import check_overview, record_folders, write_overview
from ..store.recall import recall, set_in
from ..store.record import ENDING, Record, is_intact, read_records, relative
from ..store.staging import staging_folder


@dataclass(frozen=True, eq=False)
class Item:
    """A cleaned recording. Joined runs share a record, which has its own stem."""

    row: FileResult
    folder: Path
    stem: str
    record: Record

    @property
    def record_path(self) -> Path:
        """Where its record lies."""
        return self.folder / f"{self.stem}{ENDING}"

    @property
    def run(self) -> Run:
        """The recording, and the stem of its own outputs."""
        return Run(self.row.path, self.row.name)

    def job(self, staging: Path) -> Job:
        """Give the job of the command that cleaned it."""
        record, source = self.record, _source(self.record, self.folder)
        runs = tuple(Run(source / run["file"], run["name"]) for run in record.runs)
        for path in [run.path for run in runs] or [source]:
            if not path.exists():
                raise FileNotFoundError(
                    f"The recording is no longer at {path}. Start the viewer again "
                    "with --recordings FOLDER, naming a folder that now holds it."
                )
        own = set_in(record.settings) if record.own is None else record.own
        return Job(
            source, self.stem, self._settings(), self.folder, staging, False, (),
            joined=runs, own=own,
        )  # fmt: skip

    def _settings(self) -> Settings:
        usual = make_settings({})
        values = recall(self.record, vars(usual))
        if described := values.get("ica"):  # the outputs hold a copy of it
            path = self.folder / f"{self.stem}_ica.fif"
            values["ica"] = GivenICA(read_ica(path), path, described.split()[-1])
        return replace(usual, **values)


def _source(record: Record, folder: Path) -> Path:
    places = record.sources(folder)
    return next((path for path in places if path.exists()), places[1])


def _urgency(row: FileResult) -> tuple[bool, int, str]:
    return bool(row.signed_off), ("review", None, "ok").index(row.verdict), row.name


def find_items(out: Path) -> dict[str, Item]:
    """List the recordings by name, those to review first."""
    items = [
        Item(row, folder, stem, record)
        for folder in record_folders(out)
        for stem, record in read_records(folder).items()
        for row in record.rows(_source(record, folder), folder, stem, "cleaned")
    ]
    # Of a run that was cleaned both alone and joined, the later counts.
    items.sort(key=lambda item: item.record_path.stat().st_mtime_ns)
    latest = {item.row.name: item for item in items}.values()
    return {i.row.name: i for i in sorted(latest, key=lambda i: _urgency(i.row))}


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
    check_overview(out, False, (), bids=False)
    rows = {
        name: item.row
        for name, item in find_items(out).items()
        if all(path.exists() for path in item.row.outputs)
    }
    rows |= {row.name: row for row in (*failed_rows(out), *done)}
    with staging_folder(out) as staging:
        write_overview(out, staging, list(rows.values()), bids=False)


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
            record = replace(item.record, source=str(source), source_relative=spelled)
            with atomic_path(item.record_path) as target:
                record.write(target)
            found.append(item.row.name)
    return found


def _holds_inputs(folder: Path, record: Record) -> bool:
    return all(is_intact(folder / n, known) for n, known in record.inputs.items())
