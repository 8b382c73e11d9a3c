"""The long tables in which headsets log their samples, however they were saved again.

NumPy's and pandas' readers take one layout at a time, and name no line on a fault.
"""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from .._core.aliases import Array
from ._damage import UnreadableError
from ._text import delimiter_of

_HEAD = 16_384  # bytes in which a header is looked for
_BLOCK = 8192  # lines
# OpenBCI's older program writes "0, 12,50, -3,25" on a computer with decimal commas.
_SPACED = re.compile(r"\d+, -?\d+,\d+, ")


@dataclass(frozen=True)
class Columns:
    """Some columns of a table."""

    numbers: Array  # (n_columns, n_rows)
    texts: list[list[str]]
    cut_short: bool  # the last line was incomplete, and is left out


def head_lines(path: Path) -> list[str]:
    """Give the first lines of a file, whatever it holds."""
    with path.open("rb") as file:
        data = file.read(_HEAD)
    text = data.decode(json.detect_encoding(data), "replace").replace("\ufeff", "")
    return re.split(r"\r\n|\r|\n", text)


def split_line(line: str, delimiter: str | None = None) -> list[str]:
    """Give the trimmed cells of a line."""
    line = line.replace("\xa0", " ").rstrip("\r\n\x1a")
    if _SPACED.match(line):
        line, delimiter = line.replace(", ", ";"), ";"
    delimiter = delimiter or delimiter_of(line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    # A spreadsheet that did not find the columns saves each line as one cell.
    if cells and not any(cells[1:]) and cells[0] != line and "," in cells[0]:
        return split_line(cells[0])
    return [cell.strip() for cell in cells]


def read_columns(
    path: Path, skip: int, numeric: Sequence[int], textual: Sequence[int]
) -> Columns:
    """Read these columns of the rows that follow the first ``skip`` lines."""
    with path.open("rb") as file:
        encoding = json.detect_encoding(file.read(4))
    with path.open(encoding=encoding, errors="backslashreplace") as lines:
        return _collect(
            _rows(islice(enumerate(lines, 1), skip, None)), numeric, textual
        )


def _rows(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str], bool]]:
    """Yield each row's line and cells, and whether a line break ends it."""
    delimiter = None
    for number, line in lines:
        cells = split_line(line, delimiter)
        if any(cells) and not cells[0].startswith(("%", "#")):
            delimiter = delimiter or delimiter_of(line)
            yield number, cells, line.endswith("\n")


def _collect(
    rows: Iterator[tuple[int, list[str], bool]],
    numeric: Sequence[int],
    textual: Sequence[int],
) -> Columns:
    blocks, width, cut_short = [], 0, False
    texts: list[list[str]] = [[] for _ in textual]
    signs: set[str] = set()
    while block := list(islice(rows, _BLOCK)):
        width = width or len(block[0][1])
        _, cells, ended = block[-1]
        if cut_short := not ended and (len(cells) < width or not cells[max(numeric)]):
            block.pop()
        values = []
        for number, cells, _ in block:
            if any(cells[width:]) or len(cells) <= max(numeric):
                raise UnreadableError(
                    f"line {number} has {len(cells)} columns, and the first has {width}"
                )
            values.append(_numbers([cells[i] for i in numeric], number, signs))
            for column, index in zip(texts, textual, strict=True):
                column.append(cells[index] if index < len(cells) else "")
        blocks.append(np.reshape(values, (-1, len(numeric))).T)
    if sum(part.shape[1] for part in blocks) < 2:
        raise UnreadableError("it has a header but no samples")
    return Columns(np.hstack(blocks), texts, cut_short)


def _numbers(cells: list[str], line: int, signs: set[str]) -> list[float]:
    """Parse cells, and add their decimal sign to those met so far.

    The first is the time or a counter, which a spreadsheet may have kept as text.
    """
    text = "\n".join(cells)
    signs.update(sign for sign in ".," if sign in text[len(cells[0]) :])
    if len(signs) > 1:
        raise UnreadableError(
            f"by line {line} its numbers hold both points and commas; save it with one "
            "decimal sign and no thousands separator"
        )
    try:
        return list(map(float, text.replace(",", ".").replace("−", "-").split("\n")))
    except ValueError as error:
        cell = str(error).partition(": ")[2]
        raise UnreadableError(f"line {line} has {cell} in place of a number") from None
