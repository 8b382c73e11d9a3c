"""The tables and JSON files of BIDS, also as a spreadsheet has saved them again.

The csv module cannot serve: a quotation mark that opens a cell, as in a transcript,
would swallow the rows up to the next one.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from mne.utils import warn

from ._bids_paths import find_sidecars
from ._text import delimiter_of, is_number, read_text

NONE = "n/a"
Rows: TypeAlias = list[dict[str, str]]

_QUOTED = r'"(?:[^"]|"")*"'
_MOST_LINES = 20  # of one cell
_NUMERIC = ("onset", "duration", "response_time", "x", "y", "z", "impedance")
_NUMERIC_OF_CHANNELS = ("low_cutoff", "high_cutoff", "sampling_frequency")


def inherited_fields(path: Path, suffix: str) -> dict[str, Any]:
    """Merge the JSON sidecars of one kind, of which the closest has the last word."""
    fields: dict[str, Any] = {}
    for file in find_sidecars(path, suffix, ".json"):
        fields |= read_json(file)
    return fields


def column_entry(fields: dict[str, Any], column: str) -> dict[str, Any]:
    """Give what a table's JSON sidecar says of a column."""
    entry = fields.get(column)
    return entry if isinstance(entry, dict) else {}


def read_json(file: Path) -> dict[str, Any]:
    """Read a JSON object in any usual encoding."""
    try:
        return dict(json.loads(read_text(file)))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{file} is no JSON object ({error}). Mend it.") from None


def write_json(file: Path, fields: Mapping[str, object]) -> None:
    """Write a JSON object."""
    file.write_text(json.dumps(fields, indent=4) + "\n", encoding="utf-8")


def read_rows(file: Path, needed: str, *, verbatim: bool = False) -> Rows:
    """Read a table that has the column ``needed``. An empty cell becomes ``n/a``.

    With ``verbatim``, a cell keeps quotation marks that mne-bids takes as its text.
    """
    if not (lines := [line for line in read_text(file).split("\n") if line.strip()]):
        return []
    delimiter = delimiter_of(lines[0].replace(" ", ""))
    titles = list(map(_unquote, _split(lines[0], delimiter)))
    if needed not in titles:
        raise ValueError(f"{file} has no column {needed!r}. Mend its first line.")
    if twice := [title for title in titles if title and titles.count(title) > 1]:
        warn(f"{file.name} has two columns {twice[0]!r}; only the last is used.")
    verbatim = verbatim and delimiter == "\t" and '"' not in lines[0]
    rows: Rows = []
    untitled: list[str] = []
    for cells in _records(lines[1:], delimiter, len(titles)):
        cells = [
            cell if verbatim and not re.search(r"[\t\n]", cell) else _unquote(cell)
            for cell in cells
        ]
        cells += [""] * (len(titles) - len(cells))
        untitled += filter(None, cells[len(titles) :])
        row = {key: _tidy(key, cell) for key, cell in zip(titles, cells, strict=False)}
        if any(cells):
            rows.append({key: cell for key, cell in row.items() if key})
    if untitled:
        warn(f"{file.name} has cells beyond its columns, as {untitled[0]!r}, unused.")
    return rows


def _tidy(title: str, cell: str) -> str:
    if title in (*_NUMERIC, *_NUMERIC_OF_CHANNELS) and is_number(_unquote(cell)):
        return _unquote(cell).replace(",", ".").replace("−", "-")
    return cell or NONE


def _split(text: str, delimiter: str) -> list[str]:
    """Split at each delimiter, but not within a cell that is quoted as a whole."""
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    cell = rf"( *{_QUOTED} *|[^{delimiter}]*)[{delimiter}]"
    return [found.strip() for found in re.findall(cell, text + delimiter)]


def _unquote(cell: str) -> str:
    return (
        cell[1:-1].replace('""', '"').strip() if re.fullmatch(_QUOTED, cell) else cell
    )


def _records(lines: list[str], delimiter: str, width: int) -> Iterator[list[str]]:
    """Yield the cells of each row. Quotes never join what are rows by themselves."""
    first = 0
    while first < len(lines):
        cells, count = _split(lines[first], delimiter), 1
        plain = [cell.strip() for cell in lines[first].split(delimiter)]
        if len(cells) < width == len(plain):  # a quotation runs over two cells
            cells = plain
        elif lines[first].count('"') % 2:
            for last in range(first + 1, min(first + _MOST_LINES, len(lines))):
                ahead = lines[last].split(delimiter)
                if len(ahead) >= width or (len(ahead) > 1 and is_number(ahead[0])):
                    break
                joined = _split("\n".join(lines[first : last + 1]), delimiter)
                broken = (cell for cell in joined if "\n" in cell)
                if all(re.fullmatch(_QUOTED, cell) for cell in broken):
                    cells, count = joined, last + 1 - first
                    break
        yield cells
        first += count


def write_rows(
    file: Path, rows: Sequence[Mapping[str, object]], first: Iterable[str] = ()
) -> None:
    """Write a table with the columns ``first``, and then those of any row.

    Neither mne-bids nor the validator reads a quoted tab, so it becomes a space.
    """
    titles = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    lines: list[Sequence[object]] = [
        titles,
        *([row.get(title) for title in titles] for row in rows),
    ]
    text = "".join("\t".join(map(_cell, line)) + "\n" for line in lines)
    file.write_text(text, encoding="utf-8", newline="\n")


def _cell(value: object) -> str:
    return re.sub(r"\r\n|[\t\r\n]", " ", "" if value is None else str(value)) or NONE
