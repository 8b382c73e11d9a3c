"""The summary table, with the columns that a person has added to it."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from ...io import decode, delimiter_of, is_number, write_csv
from .._result import FileResult, cells_of

SUMMARY = "summary.csv"
_OURS = list(cells_of(FileResult(Path(), "", "failed")))
_TELLING = {"file", "name", "status", "n_components", "error"}  # of every version

Cells = dict[str, str]


def read_summary(path: Path) -> list[Cells] | None:
    """Give the rows, however a spreadsheet saved them; None if it is no summary."""
    try:
        text = decode(path)[0]
        delimiter = delimiter_of(text.partition("\n")[0].replace(" ", ""))
        titles, *rows = csv.reader(io.StringIO(text), delimiter=delimiter)
    except (FileNotFoundError, ValueError, csv.Error):
        return None
    if not {*titles} >= _TELLING:
        return None
    keys = [
        title if title and title not in titles[:k] else f"{title} ({k + 1})".lstrip()
        for k, title in enumerate(titles)
    ]
    return [dict.fromkeys(keys, "") | dict(zip(keys, r, strict=False)) for r in rows]


def added_columns(rows: Sequence[Cells]) -> list[str]:
    """Name the columns that are a person's."""
    return [title for row in rows[:1] for title in row if title not in _OURS]


def write_summary(
    path: Path, rows: Sequence[FileResult], earlier: Sequence[Cells]
) -> None:
    """Write the rows by name, each with a person's cells from the ``earlier`` table."""
    table = [cells_of(row) for row in sorted(rows, key=lambda row: row.name)]
    theirs = added_columns(earlier)
    by_name = {cells["name"].removeprefix("'"): cells for cells in earlier}
    for cells in table:
        # A spreadsheet makes a number of a name such as 007, but not of 007.edf.
        respelled = (
            old
            for name, old in by_name.items()
            if is_number(name) and old["file"] == cells["file"]
        )
        old = by_name.get(str(cells["name"])) or next(respelled, {})
        cells |= {title: old.get(title) for title in theirs}
    write_csv(path, table, overwrite=True)
