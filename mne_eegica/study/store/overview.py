"""The files that describe a whole output folder."""

import os
from dataclasses import replace
from pathlib import Path

from mne.utils import warn

from ..._core.words import folder_hider
from ...io import check_bids_root, write_bids_description, write_bids_shared
from .._result import SUMMARY, FileResult, is_summary, write_summary
from ..report.index import INDEX, is_index, write_index
from .items import find_items


def check_overview(
    out: Path, overwrite: bool, protected: tuple[Path, ...], *, bids: bool
) -> None:
    """Raise if someone else's file is in the way of these."""
    if bids:
        check_bids_root(out)
    path = out / SUMMARY
    if path.is_dir() or path in protected:
        raise FileExistsError(f"{path} is in the way. Choose another output folder.")
    if path.exists() and not overwrite and not is_summary(path):
        raise FileExistsError(
            f"{path} exists and is not as mne-eegica writes it. Rename it, or choose "
            "another output folder."
        )


def write_overview(
    out: Path, staging: Path, rows: list[FileResult], *, bids: bool
) -> None:
    """Describe these rows, and the other recordings that were cleaned into ``out``."""
    items, names = find_items(out), {row.name for row in rows}
    table = rows + [
        item.row
        for name, item in items.items()
        if name not in names and all(path.exists() for path in item.row.outputs)
    ]
    if not table:
        return
    places = [out / SUMMARY, *(row.path for row in table)]
    places += [item.record.sources(item.folder)[1] for item in items.values()]
    hide = folder_hider(places)
    table = [
        replace(r, error=r.error and hide(r.error), warnings=(*map(hide, r.warnings),))
        for r in table
    ]
    write_summary(staging / SUMMARY, table)
    (staging / SUMMARY).replace(out / SUMMARY)
    index = out / INDEX
    if os.path.lexists(index) and not (index.is_file() and is_index(index)):
        warn(f"{index} is not ours, and is left alone. Rename it to get the overview.")
    else:
        write_index(staging / INDEX, table, out)
        (staging / INDEX).replace(index)
    if bids:
        subjects = (path.name.removeprefix("sub-") for path in out.glob("sub-*/"))
        versions = sorted({item.record.written_by for item in items.values()})
        write_bids_description(out, subjects, versions)
        write_bids_shared(out, ((r.path, file) for r in table for file in r.outputs))
