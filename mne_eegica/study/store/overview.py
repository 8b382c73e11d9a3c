"""The one picture of a study, which the summary, the index and the viewer all show."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mne.utils import warn

from ..._core.checks import name_list
from ..._core.words import folder_hider
from ...io import (
    atomic_path,
    check_bids_root,
    write_bids_description,
    write_bids_shared,
)
from .._result import STATES, FileResult, state_of
from ..report.index import INDEX, index_page, is_index
from .decisions import keep_copy
from .items import Item, find_items
from .ledger import Failure, Ledger, failures_after, read_ledger
from .record import REPORT, file_digest
from .staging import check_closed
from .summary import SUMMARY, added_columns, read_summary, write_summary


@dataclass(frozen=True, eq=False)
class Overview:
    """A row for each recording, the most urgent first.

    A recording with cleaned data counts as cleaned, and ``error`` says if anything is
    amiss with it. ``outputs`` lists only the files that are there.
    """

    out: Path
    rows: list[FileResult]
    cleaned: list[Item]

    def index(self) -> str:
        """Give the page that shows it."""
        return index_page(self.rows, self.out, self.cleaned)


def read_overview(out: Path) -> Overview:
    """Describe a study as its files are now."""
    return _overview(out, find_items(out).values(), read_ledger(out).failures)


def _overview(out: Path, items: Iterable[Item], failures: list[Failure]) -> Overview:
    refused = {(one.name, one.cleaning): one.error for one in failures}
    found = {i: _as_on_disk(i, refused.get((i.row.name, i.digest))) for i in items}
    rows = [
        FileResult(Path(one.file), one.name, "failed", one.error)
        for one in failures
        if not one.cleaning
    ]
    order = list(STATES)
    rows = sorted(
        [*rows, *found.values()], key=lambda row: (order.index(state_of(row)), row.name)
    )
    return Overview(
        out, rows, [i for i, row in found.items() if row.status != "failed"]
    )


def _as_on_disk(item: Item, refusal: str | None) -> FileResult:
    row, data = item.row, item.record.data_of(item.row.name)
    hide = folder_hider([item.record_path, row.path, *item.record.sources(item.folder)])
    there = tuple(path for path in row.outputs if path.exists())
    names = {path.name for path in there}
    said = [f"The last run left it as it was. {refusal}"] if refusal else []
    if missing := [name for name in (*data, row.name + REPORT) if name not in names]:
        said.append(f"Missing: {name_list(missing)}. Run mne-eegica clean again.")
    if names.isdisjoint(data):
        error = refusal or said[-1]
        return FileResult(row.path, row.name, "failed", error, version=row.version)
    warnings = tuple(map(hide, row.warnings))
    return replace(row, error=" ".join(said) or None, warnings=warnings, outputs=there)


def check_overview(
    out: Path, overwrite: bool, protected: tuple[Path, ...], *, bids: bool
) -> None:
    """Raise if the summary cannot be written, or someone else's file is in the way."""
    if bids:
        check_bids_root(out)
    path = out / SUMMARY
    if path.is_dir() or path in protected:
        raise FileExistsError(f"{path} is in the way. Choose another output folder.")
    if path.exists() and not overwrite and read_summary(path) is None:
        raise FileExistsError(
            f"{path} exists and is not as mne-eegica writes it. Rename it, or choose "
            "another output folder."
        )
    check_closed([path])


def write_overview(
    out: Path,
    rows: Sequence[FileResult] = (),
    searched: Sequence[Path] = (),
    *,
    bids: bool = False,
) -> None:
    """Note the ``rows`` of a run that has ``searched`` some paths, and show all."""
    items, ledger = find_items(out), read_ledger(out)
    places = [out / SUMMARY, *(row.path for row in rows)]
    places += [item.record.sources(item.folder)[1] for item in items.values()]
    hide = folder_hider(places)
    failures = failures_after(ledger.failures, rows, searched, items, hide)
    overview = _overview(out, items.values(), failures)
    if not overview.rows:
        return
    _write_summary(overview, replace(ledger, failures=failures))
    index = out / INDEX
    if os.path.lexists(index) and not (index.is_file() and is_index(index)):
        warn(f"{index} is not ours, and is left alone. Rename it to get the overview.")
    else:
        with atomic_path(index) as target:
            target.write_bytes(overview.index().encode())
    if bids or any(item.record.settings.get("bids") for item in items.values()):
        subjects = (path.name.removeprefix("sub-") for path in out.glob("sub-*/"))
        versions = sorted({item.record.written_by for item in items.values()})
        write_bids_description(out, subjects, versions)
        # A derivative's record need not know the way to its recording, but a run does.
        sources = {row.name: row.path for row in (*overview.rows, *rows)}
        files = ((sources[r.name], file) for r in overview.rows for file in r.outputs)
        write_bids_shared(out, files)


def _write_summary(overview: Overview, ledger: Ledger) -> None:
    """Replace the summary. One that a person has saved is first copied aside."""
    path = overview.out / SUMMARY
    earlier, ours = read_summary(path), list[str]()
    if earlier is not None:
        ours = [digest for digest in ledger.summaries if digest == file_digest(path)]
    saved = not ours if ledger.summaries else earlier is None or added_columns(earlier)
    with atomic_path(path) as target:
        write_summary(target, overview.rows, earlier or [])
        replace(ledger, summaries=[*ours[:1], file_digest(target)]).write(overview.out)
        check_closed([path])
        # A person's cells also go when their recording leaves the study.
        gone = earlier and added_columns(earlier) and _leaves(earlier, overview)
        if path.exists() and (saved or gone):
            keep_copy(path, path.stem)


def _leaves(earlier: list[dict[str, str]], overview: Overview) -> bool:
    names = {row.name for row in overview.rows}
    return any(cells["name"].removeprefix("'") not in names for cells in earlier)
