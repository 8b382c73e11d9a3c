"""Scalp templates in text files."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike

from .._core.aliases import PathArg, Template
from .._core.checks import check_number, name_list
from .._core.names import match_names, standard_name
from ._text import Row, Table, is_name_title, is_number, read_table

_WEIGHT_TITLE = re.compile(r"(weight|value|amplitude|template)s?\b.*", re.IGNORECASE)
_LAYOUTS = (
    "A template has a channel name and a weight on each row, or a row of names over "
    "one row of weights."
)

_Entry = tuple[int, str, str]  # line, channel name, weight


def read_template(path: PathArg) -> dict[str, float]:
    """Read a scalp template, one weight per channel, from a CSV or text file.

    Parameters
    ----------
    path : path-like
        A table with a channel name and a weight on each row, with or without a
        header, or with a row of names over one row of weights. The encoding, the
        delimiter and the decimal sign are detected; see :doc:`/files`.

    Returns
    -------
    template : dict
        The weight of each channel, in the file's order, spelling and unit.

    Examples
    --------
    >>> import os
    >>> from pathlib import Path
    >>> import mne_eegica as eegica
    >>> size = Path("blink.csv").write_text("Fp1,1.0" + os.linesep + "Cz,0.2")
    >>> eegica.io.read_template("blink.csv")
    {'Fp1': 1.0, 'Cz': 0.2}
    """
    table = read_table(path)
    entries = _across(table) or _down(table)
    if len(entries) > 1 and entries[-1][1].casefold() in ("total", "sum", "mean"):
        entries.pop()  # a spreadsheet's summary
    weights = table.numbers([(line, weight) for line, _, weight in entries])
    seen = set()
    for line, name, _ in entries:
        if not name:
            raise table.error(line, "a weight has no channel name.")
        if name.casefold() in seen:
            raise table.error(line, f"channel {name!r} is listed twice. Keep one.")
        seen.add(name.casefold())
    names = [name for _, name, _ in entries]
    return dict(zip(names, weights, strict=True))


def _filled(row: Row) -> tuple[str, ...]:
    """Drop the empty columns to the left of a table."""
    return row.cells[next(i for i, cell in enumerate(row.cells) if cell) :]


def _across(table: Table) -> list[_Entry]:
    """Read a row of names over a row of weights, if that is the layout."""
    if len(table.rows) < 2:
        return []
    *above, top, bottom = table.rows
    names, weights = _filled(top), _filled(bottom)
    if len(weights) > 2 and not is_number(weights[0]):  # the rows are labelled
        if is_number(names[-1]) or not all(map(is_number, weights[1:])):
            return []
        if len(names) == len(weights) and not is_name_title(names[0]):
            raise table.error(
                bottom.line,
                f"the weight {weights[0]!r} of {names[0]!r} is not a finite number. If "
                "the first column labels the rows, head it 'channel'.",
            )
        weights = weights[1:]
        names = names[1:] if len(names) > len(weights) else names
    if len(weights) < 2 or not is_number(weights[0]) or any(map(is_name_title, names)):
        return []
    if any(map(is_number, names)) and (
        above or len(names) < 3 or not all(name.isdigit() for name in names)
    ):
        return []
    if len(names) != len(weights):
        raise table.error(
            bottom.line,
            f"{len(weights)} weights stand under {len(names)} names. With decimal "
            "commas, separate the columns with semicolons.",
        )
    return [(bottom.line, *pair) for pair in zip(names, weights, strict=True)]


def _down(table: Table) -> list[_Entry]:
    """Read a name and a weight from each row."""
    for index, header in enumerate(table.rows[:-1]):
        if columns := _titled_columns(header):
            width = len(header.cells)
            return [_entry(table, r, columns, width) for r in table.rows[index + 1 :]]
    for index, row in enumerate(table.rows):
        cells = _filled(row)
        # A row that starts with an electrode is data even if its weight is faulty.
        if standard_name(cells[0]) or (len(cells) > 1 and is_number(cells[1])):
            left = len(row.cells) - len(cells)
            body = table.rows[index:]
            return [_entry(table, r, (left, left + 1), left + 2) for r in body]
    raise ValueError(f"{table.path} holds no channel names with weights. {_LAYOUTS}")


def _titled_columns(row: Row) -> tuple[int, int] | None:
    """Find the columns of the names and of the weights, if this row is a header."""
    names = [i for i, cell in enumerate(row.cells) if is_name_title(cell)]
    if not names or any(map(is_number, row.cells)):
        return None
    others = [i for i, cell in enumerate(row.cells) if cell and i not in names]
    titled = [i for i in others if _WEIGHT_TITLE.fullmatch(row.cells[i])]
    # A header split at spaces may have more words than the table has columns.
    weights = titled or others
    return (names[0], weights[0]) if len(names) == len(weights) == 1 else None


def _entry(table: Table, row: Row, columns: tuple[int, int], width: int) -> _Entry:
    if not max(columns) < len(row.cells) <= width:
        found = name_list(_filled(row))
        raise table.error(
            row.line,
            f"expected a channel name and a weight, found {found}. {_LAYOUTS} With "
            "decimal commas, separate the columns with semicolons.",
        )
    return row.line, row.cells[columns[0]], row.cells[columns[1]]


def match_template(template: Template, ch_names: Sequence[str]) -> dict[str, float]:
    """Give the weights of those of ``ch_names`` that the template names."""
    if isinstance(template, str | PathLike):
        template = read_template(template)
    if not isinstance(template, Mapping):
        raise TypeError(
            "template must map channel names to weights, or be the path of a text "
            f"file; got {type(template).__name__}. For an array, pass "
            "dict(zip(ch_names, weights))."
        )
    weights = {
        str(name): check_number(f"The template's weight for {name!r}", weight)
        for name, weight in template.items()
    }
    matches = match_names(list(ch_names), list(weights))
    matched = {name: weights[matches[name]] for name in ch_names if name in matches}
    if not matched:
        raise ValueError(
            f"The template ({name_list(weights, 4)}) shares no channel with the data "
            f"({name_list(ch_names, 4)}). Rename the channels of one."
        )
    if not any(matched.values()):
        raise ValueError("The template is zero on all of the data's channels.")
    return matched
