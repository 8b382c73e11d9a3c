"""Tables as people and spreadsheets save them, and as we write and print them."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np
from bs4.dammit import UnicodeDammit
from mne.utils import warn

from .._core.aliases import PathArg
from ._atomic import atomic_path

# A lone "#" heads a column, and "#REF!" or "#N/A" is a spreadsheet's error in a row.
_COMMENT = re.compile(r"#(?!(N/[AV]|[A-Z/0]+[!?])?$)")
_SPACED_DECIMAL = re.compile(r".*\S +[-+−]?\d+,\d+")
_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+−]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_NAME_TITLE = re.compile(
    r"((ch|chan|channel|electrode|sensor)s?[ _.-]?)?(names?|labels?)?", re.IGNORECASE
)
_MOST_LINES = 20  # of one cell
_LARGEST = 10**9  # bytes; the marks of a day's heartbeats take about 10**7


@dataclass(frozen=True)
class Row:
    """The trimmed cells of one line, without the empty ones at its end."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """The rows of a text file that are neither empty nor ``#`` comments."""

    path: Path
    rows: tuple[Row, ...]
    delimiter: str

    def error(self, line: int, problem: str) -> ValueError:
        """Word an error about one line."""
        return ValueError(f"{self.path}, line {line}: {problem}")

    def records(self, what: str, *needed: str) -> list[tuple[int, dict[str, str]]]:
        """Give the line, and the cells by title, of each row below these titles."""
        for place, row in enumerate(self.rows):
            titles = [cell.lower().replace(" ", "_") for cell in row.cells]
            if not {*needed} <= {*titles}:
                continue
            if twice := [title for title in needed if titles.count(title) > 1]:
                raise self.error(row.line, f"two columns are called {twice[0]!r}.")
            below = self.rows[place + 1 :]
            return [(r.line, dict(zip(titles, r.cells, strict=False))) for r in below]
        raise ValueError(
            f"{self.path} is not {what}: no row names the columns "
            f"{' and '.join(map(repr, needed))}. Restore its first row."
        )

    def numbers(self, cells: Sequence[tuple[int, str]]) -> list[float]:
        """Parse (line, text) cells, which must agree on their decimal sign."""
        values = []
        for line, text in cells:
            plain = text.replace("−", "-").replace(",", ".")
            if not is_number(text) or not math.isfinite(float(plain)):
                raise self.error(
                    line,
                    f"{text!r} is not a finite number. Write it like -1234.5, with "
                    "no unit and no thousands separator.",
                )
            values.append(float(plain))
        commas = [(line, text) for line, text in cells if "," in text]
        if commas:
            line, text = commas[0]
            if any("." in other for _, other in cells):
                raise self.error(
                    line,
                    f"{text!r} has a comma while other numbers have a point. Use one "
                    "decimal sign and no thousands separator.",
                )
            if self.delimiter != ";" and all(
                _THOUSANDS.fullmatch(t) for _, t in commas
            ):
                raise self.error(
                    line,
                    f"the comma in {text!r} may mark decimals or thousands. Use a "
                    "decimal point and no thousands separator.",
                )
        return values


def is_number(text: str) -> bool:
    """Tell whether a cell is a number, with a decimal point or a decimal comma."""
    return _NUMBER.fullmatch(text) is not None


def is_name_title(cell: str) -> bool:
    """Tell whether a cell heads a column of channel names."""
    return bool(cell and _NAME_TITLE.fullmatch(cell))


def read_table(path: PathArg, *titles: str) -> Table:
    """Read a table. The row with these ``titles`` shows its delimiter.

    Without titles the last row of numbers does, and spaces may part the columns too.
    """
    path = Path(path).expanduser()
    text, encoding = decode(path)
    lines = text.replace("\xa0", " ").split("\n")
    if titles:
        named = (line for line in lines if all(t in line.lower() for t in titles))
        telling = [min(named, key=len, default="").replace(" ", "")]
    else:
        telling = [line.strip() for line in lines if re.match(r"(?!\s*#).*\d", line)]
        _warn_of_guess(path, " ".join(telling), encoding)
    delimiter = delimiter_of("".join(telling[-1:]))
    try:
        table = Table(path, _split(lines, delimiter), delimiter)
    except csv.Error as error:
        raise ValueError(f"{path} is not a text table: {error}.") from None
    if not table.rows:
        raise ValueError(f"{path} is empty.")
    commas = [line for line in telling if "," in line]
    if delimiter == "," and all(map(_SPACED_DECIMAL.fullmatch, commas)):
        raise ValueError(
            f"{path}: the comma in {commas[0]!r} may mark decimals or a new column. "
            "Separate the columns with semicolons or tabs."
        )
    return table


def delimiter_of(line: str) -> str:
    """Give the delimiter of a row, or a tab if it has one cell."""
    sniffer = csv.Sniffer()
    sniffer.preferred = list("\t;|, ")  # a comma may mark decimals, a space part words
    unquoted = re.sub(r"\"[^\"]*\"|'", "", line)
    try:
        return sniffer.sniff(unquoted, "".join(sniffer.preferred)).delimiter
    except csv.Error:
        return "\t"


def read_text(path: Path) -> str:
    """Give the text of a file, and warn if a word depends on a guessed code page."""
    text, encoding = decode(path)
    _warn_of_guess(path, text, encoding)
    return text


def decode(path: Path) -> tuple[str, str]:
    """Give the text of a file, and its encoding. Any but UTF is a guess."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.stat().st_size > _LARGEST:
        raise ValueError(f"{path} is no text table, as it is larger than 1 GB.")
    data = path.read_bytes() or b"\n"
    read = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252"])
    text = re.sub(r"\r\n?", "\n", read.unicode_markup or "").replace("\ufeff", "")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError(f"{path} is not a text table. Save it as CSV in UTF-8.")
    return text.rstrip("\x1a"), str(read.original_encoding)


def _warn_of_guess(path: Path, text: str, encoding: str) -> None:
    words = re.findall(r"[^ \t\n,;]+", "" if encoding.startswith("utf") else text)
    if unsure := [word for word in words if not word.replace("µV", "").isascii()]:
        warn(
            f"{path.name} is not in UTF-8, and was read as "
            f"{encoding.replace('cp', 'Windows-')}, which gives {unsure[0]!r}. If that "
            "is wrong, save the file as UTF-8."
        )


def _unbroken(lines: list[str], delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield numbered rows, with the lines of each quoted cell joined."""
    first = 0
    while first < len(lines):
        count = 1
        if lines[first].count('"') % 2 and not lines[first].startswith("#"):
            ahead = lines[first : first + _MOST_LINES]
            reader = csv.reader(ahead, delimiter=delimiter, strict=True)
            with suppress(csv.Error):
                next(reader)
                count = reader.line_num
        yield first + 1, " ".join(lines[first : first + count])
        first += count


def _split(lines: list[str], delimiter: str) -> tuple[Row, ...]:
    rows = []
    for number, line in _unbroken(lines, delimiter):
        if delimiter == " ":
            line = " ".join(line.split())
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        cells = [_restore(field.strip()) for field in fields]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            rows.append(Row(number, tuple(cells)))
    return tuple(rows)


def _restore(cell: str) -> str:
    """Undo :func:`_neutralise`."""
    return cell[1:] if cell[:1] == "'" and cell[1:2] in _FORMULA_STARTS else cell


def _neutralise(value: object) -> str:
    """Spell a value so that a spreadsheet takes no text for a formula."""
    if value is None:
        return ""
    text = str(value)
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return (
        f"'{text}"
        if risky and not (isinstance(value, Real) or is_number(text))
        else text
    )


def _columns(rows: Sequence[Mapping[str, object]]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def write_csv(
    path: PathArg, rows: Sequence[Mapping[str, object]], *, overwrite: bool = False
) -> None:
    """Write rows as CSV that a spreadsheet opens safely, with accents intact.

    Columns come in the order of their first appearance. None and missing keys give
    empty cells. Text that would start a formula gets a leading apostrophe.
    """
    columns = _columns(rows)
    with (
        atomic_path(path, overwrite=overwrite) as target,
        target.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_neutralise, columns))
        writer.writerows([_neutralise(row.get(key)) for key in columns] for row in rows)


def tsv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    """Spell rows of cells with tabs between them, as BIDS does. Text stays text."""
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    writer.writerows(map(_neutralise, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def write_tsv(
    path: PathArg, rows: Iterable[Sequence[object]], *, overwrite: bool = False
) -> None:
    """Write rows as :func:`tsv_bytes` spells them."""
    with atomic_path(path, overwrite=overwrite) as target:
        target.write_bytes(tsv_bytes(rows))


def format_table(rows: Sequence[Mapping[str, object]]) -> str:
    """Lay rows out for a terminal: text to the left, numbers to the right."""
    columns = []
    for key in _columns(rows):
        values = [row.get(key) for row in rows]
        cells = [_display(value) for value in (key, *values)]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        numeric = all(value is None or isinstance(value, Real) for value in values)
        columns.append([c.rjust(width) if numeric else c.ljust(width) for c in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _display(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1e3 <= abs(float(value)) < 1e9 else f"{value:.4g}"
    return "".join(char if char.isprintable() else " " for char in str(value))
