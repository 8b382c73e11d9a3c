"""The files that describe a whole output folder."""

import os
from pathlib import Path

from mne.utils import warn

from ...io import check_bids_root, write_bids_description, write_bids_shared
from .._result import SUMMARY, FileResult, is_summary, write_summary
from ..report.index import INDEX, is_index, write_index
from .record import ENDING, read_records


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
    stored = _stored_rows(out)
    names = {row.name for row in rows}
    table = rows + [row for name, row in stored.items() if name not in names]
    if not table:
        return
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
        write_bids_description(out, subjects)
        write_bids_shared(out, ((r.path, file) for r in table for file in r.outputs))


def record_folders(out: Path) -> list[Path]:
    """List the folders of a study in which records may lie."""
    return [out, *out.glob("sub-*/*/"), *out.glob("sub-*/ses-*/*/")]


def _stored_rows(out: Path) -> dict[str, FileResult]:
    """Read the rows of all records. Of a run cleaned alone and joined, the later."""
    found = [
        ((folder / f"{name}{ENDING}").stat().st_mtime_ns, row)
        for folder in record_folders(out)
        for name, record in read_records(folder).items()
        if all((folder / output).exists() for output in record.outputs)
        for row in record.rows(Path(record.source), folder, name, "cleaned")
    ]
    return {row.name: row for _, row in sorted(found, key=lambda pair: pair[0])}
