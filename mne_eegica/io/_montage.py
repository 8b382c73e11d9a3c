"""Files of electrode positions, as people and spreadsheets save them."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np
from mne.channels import DigMontage
from mne.utils import logger

from .._core.aliases import Array
from .._core.checks import name_list
from ._text import Row, Table, is_name_title, is_number, read_table, read_text

_HEAD_RADIUS = 0.095  # metres, to which MNE scales the other formats
_AXIS_TITLE = re.compile(r"([xyz])(\s*[(\[_].*)?", re.IGNORECASE)
_UNKNOWN = ("", "n/a", "nan")
_FIDUCIALS = {
    "nasion": ("nasion", "nas", "fidnz"),
    "lpa": ("lpa", "fidt9"),
    "rpa": ("rpa", "fidt10"),
}
_LAYOUT = "A table of positions has the columns name, x, y and z."


def read_montage(path: Path) -> DigMontage:
    """Read a table of positions, or any montage file that MNE reads."""
    suffix = path.suffix.lower()
    if suffix in (".csv", ".tsv"):
        return _from_table(read_table(path))
    text = None if suffix in (".fif", ".bvef") else read_text(path)
    try:
        if suffix == ".fif":
            return mne.channels.read_dig_fif(path)
        # MNE takes neither a byte-order mark, nor UTF-16, nor an ending in capitals.
        with tempfile.TemporaryDirectory() as folder:
            plain = Path(folder) / f"montage{suffix}"
            if text is None:
                plain.write_bytes(path.read_bytes())
            else:
                plain.write_text(
                    text.rstrip() + "\n", encoding="locale", errors="replace"
                )
            return mne.channels.read_custom_montage(plain)
    except Exception as error:  # MNE raises all kinds on a damaged file
        raise ValueError(
            f"{path} cannot be read as a montage: it is damaged, or in no format that "
            f"mne.channels.read_custom_montage knows by the ending {suffix!r}. "
            f"{_LAYOUT} Save one as .csv or .tsv."
        ) from error


def _from_table(table: Table) -> DigMontage:
    columns, rows = _layout(table)
    names: dict[str, str] = {}
    cells = []
    for row in rows:
        name, *point = (row.cells[i] if i < len(row.cells) else "" for i in columns)
        if all(cell.casefold() in _UNKNOWN for cell in point) and point[0]:
            continue  # an electrode that was not measured, as BIDS writes it
        if row is rows[-1] and name.casefold() in ("total", "sum", "mean"):
            continue
        if not name:
            raise table.error(row.line, "a position has no channel name.")
        if name.casefold() in names:
            raise table.error(row.line, f"{name!r} is listed twice. Keep one.")
        names[name.casefold()] = name
        cells += [(row.line, cell) for cell in point]
    points = np.reshape(table.numbers(cells), (-1, 3))
    if not points.any():
        raise ValueError(f"{table.path} holds no positions. {_LAYOUT}")
    places = dict(zip(names.values(), points * _scale(table, points), strict=True))
    marks = {
        mark: names[spelling]
        for mark, spellings in _FIDUCIALS.items()
        for spelling in ("nz",) * (mark == "nasion") + spellings
        if spelling in names
    }
    if len(marks) < len(_FIDUCIALS):
        return mne.channels.make_dig_montage(places, coord_frame="head")
    fiducials = {mark: places.pop(name) for mark, name in marks.items()}
    return mne.channels.make_dig_montage(places, **fiducials)


def _layout(table: Table) -> tuple[list[int], tuple[Row, ...]]:
    """Find the columns of the name, x, y and z, and the rows of the electrodes."""
    for index, row in enumerate(table.rows):
        titles = [_AXIS_TITLE.fullmatch(cell) for cell in row.cells]
        axes = [title[1].lower() if title else "" for title in titles]
        if all(axes.count(axis) == 1 for axis in "xyz"):
            others = [i for i, axis in enumerate(axes) if not axis]
            named = [i for i in others if is_name_title(row.cells[i])] or others
            if named:
                return [named[0], *map(axes.index, "xyz")], table.rows[index + 1 :]
    for index, row in enumerate(table.rows):
        if len(row.cells) > 3 and any(map(is_number, row.cells[1:4])):
            body = table.rows[index:]
            if wide := [row for row in body if len(row.cells) > 4]:
                raise table.error(
                    wide[0].line,
                    f"there are more than four columns: {name_list(wide[0].cells)}. "
                    "Head the ones to use name, x, y and z.",
                )
            return [0, 1, 2, 3], body
    raise ValueError(f"{table.path} holds no positions. {_LAYOUT}")


def _scale(table: Table, points: Array) -> float:
    """Give the factor to metres. The size of a head tells the unit."""
    radius = float(np.median(np.linalg.norm(points[points.any(axis=1)], axis=1)))
    for largest, unit, factor in (
        (0.3, "metres", 1.0),
        (3, "radii of the head", _HEAD_RADIUS / radius),
        (30, "centimetres", 1e-2),
        (300, "millimetres", 1e-3),
    ):
        if radius < largest:
            logger.info(f"The positions in {table.path.name} are taken as {unit}.")
            return factor
    raise ValueError(
        f"The positions in {table.path} lie about {radius:g} from the origin. Give "
        "them in m, cm or mm from the centre of the head."
    )
