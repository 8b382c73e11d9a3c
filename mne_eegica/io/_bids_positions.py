"""Electrode positions in BIDS: reading their axes, and writing those of a derivative.

BIDS allows ``run`` but no ``desc`` in the name of an electrodes.tsv, and no ``run`` in
that of its coordsystem.json. So runs share the latter, and it holds nothing of one run.
"""

import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array
from .._core.names import match_names
from .._core.positions import located
from ._bids_files import (
    NONE,
    Rows,
    inherited_fields,
    read_json,
    read_rows,
    write_json,
    write_rows,
)
from ._bids_paths import bids_place, find_sidecars, space_of
from ._montage import read_montage
from ._positions import fits_names
from ._text import is_number

# The systems whose x points to the nose, and whose y to the left ear.
_NOSE_FIRST = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_AXES = {"R": (1, 0, 0), "A": (0, 1, 0), "S": (0, 0, 1)}
_AXES |= {"L": (-1, 0, 0), "P": (0, -1, 0), "I": (0, 0, -1)}
_LANDMARKS = {"NAS": "nasion", "LPA": "lpa", "RPA": "rpa"}
_HEAD = (
    "RAS: x runs from the left to the right preauricular point, y through the nasion "
    "and z upward."
)
_CAPTRAK = {
    "EEGCoordinateSystem": "CapTrak",
    "EEGCoordinateUnits": "m",
    "EEGCoordinateSystemDescription": _HEAD,
}
_UNKNOWN_IEEG = {
    "iEEGCoordinateSystem": "Other",
    "iEEGCoordinateUnits": NONE,
    "iEEGCoordinateSystemDescription": NONE,
}


def sidecar_montage(path: Path) -> tuple[DigMontage, Path] | None:
    """Give the positions of a scalp recording's electrodes, and their file."""
    place, files = bids_place(path), find_sidecars(path, "electrodes", ".tsv")
    if place is None or place.datatype != "eeg" or not files:
        return None
    file = files[-1]
    if not any(is_number(row["x"]) for row in read_rows(file, "x")):
        return None
    points = read_montage(file).get_positions()
    if points["nasion"] is not None:  # the table lists the landmarks
        return mne.channels.make_dig_montage(**points), file
    system = _system(path, file)
    places, frame = points["ch_pos"], system.get("EEGCoordinateSystem")
    marks = system.get("AnatomicalLandmarkCoordinates") or {}
    scale = _METRES.get(system.get("AnatomicalLandmarkCoordinateUnits", ""))
    same_frame = system.get("AnatomicalLandmarkCoordinateSystem") == frame
    if scale and same_frame and {*_LANDMARKS} <= set(marks):
        nasion, lpa, rpa = (scale * np.array(marks[key]) for key in _LANDMARKS)
        if 0.1 < np.linalg.norm(lpa - rpa) < 0.3:  # metres; else the unit is misstated
            return mne.channels.make_dig_montage(places, nasion, lpa, rpa), file
    axes = "ALS" if frame in _NOSE_FIRST else "RAS"
    if str(frame).lower() in ("other", "none", NONE):
        axes = _unnamed_axes(system, places, file)
    return mne.channels.make_dig_montage(
        _turned(places, axes), coord_frame="head"
    ), file


def _system(path: Path, table: Path) -> dict[str, Any]:
    """Read the coordsystem.json that goes with one of a recording's tables."""
    own = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    if own.is_file():
        return read_json(own)
    files = find_sidecars(path, "coordsystem", ".json")
    files = [file for file in files if space_of(file) == space_of(table)] or files
    return {key: value for file in files for key, value in read_json(file).items()}


def _turned(places: dict[str, Array], axes: str) -> dict[str, Array]:
    """Bring points to RAS from axes that point to where these letters say."""
    directions = np.array([_AXES[letter] for letter in axes])
    return {name: point @ directions for name, point in places.items()}


def _unnamed_axes(system: dict[str, Any], places: dict[str, Array], file: Path) -> str:
    """Find the axes of a system that BIDS does not define."""
    description = str(system.get("EEGCoordinateSystemDescription"))
    stated = {
        code
        for code in re.findall(r"\b[RLAPSI]{3}\b", description)
        if np.abs([_AXES[letter] for letter in code]).sum(axis=0).all()
    }
    if len(stated) == 1:
        return stated.pop()
    for axes in ("RAS", "ALS", "LPS", "PRS"):
        if fits_names(_turned(places, axes), least=0.9):
            return axes
    warn(
        f"Nothing tells the axes of {file.name}, so x is taken to point to the right "
        "ear and y to the nose, and maps may be turned. Name the axes, such as ALS or "
        "RAS, in EEGCoordinateSystemDescription of coordsystem.json, or pass a montage."
    )
    return "RAS"


def coordsystem_name(table: str) -> str:
    """Name the coordsystem.json of an electrodes.tsv."""
    return re.sub(r"_run-[^_]+", "", table).replace(
        "electrodes.tsv", "coordsystem.json"
    )


def coordsystem_fields(table: Path, source: Path) -> dict[str, Any]:
    """Describe the system of a derivative's ``table``, alike for all its runs."""
    if (place := bids_place(source)) is None or place.datatype == "eeg":
        return dict(_CAPTRAK)
    files = find_sidecars(source, "electrodes", ".tsv")
    own = [file for file in files if space_of(file) == space_of(table)]
    fields = (own and _system(source, own[-1])) or dict(_UNKNOWN_IEEG)
    fields.pop("IntendedFor", None)  # an image that only the source holds
    return fields


def write_positions(
    start: Path, raw: BaseRaw, datatype: str, source: Path | None, names: dict[str, str]
) -> None:
    """Write the files of positions whose names begin with ``start``.

    ``names`` gives the present name for that of each channel in the source.
    """
    files = find_sidecars(source, "electrodes", ".tsv") if source else []
    fields = inherited_fields(source, "electrodes") if source else {}
    if datatype != "eeg":  # an image's coordinates, which the cleaning does not use
        tables = {space_of(file): file for file in files}
        for space, file in tables.items():
            assert source is not None
            image = _system(source, file).get("IntendedFor", "the electrodes' image")
            told = {"SpatialReference": f"In the source data set, {image}"} | fields
            rows = read_rows(file, "name", verbatim=True)
            table = _write(start, space, rows, told)
            write_coordsystem(table, coordsystem_fields(table, source))
        if not tables:  # BIDS demands the table
            table = _write(start, "", [{"name": n} for n in raw.ch_names], {}, "size")
            write_coordsystem(table, _UNKNOWN_IEEG)
    elif rows := _scalp_rows(raw, source, files[-1:], names):
        for axis in "xyz":
            fields.pop(axis, None)  # it describes the source's axes and unit
        table = _write(start, "CapTrak", rows, {})
        describe_head(table, _CAPTRAK | _landmarks(raw), fields)


def describe_head(table: Path, system: dict[str, Any], fields: dict[str, Any]) -> None:
    """Write the JSON files of a table in head coordinates.

    The landmarks of a run stay in its own sidecar, as its coordsystem.json is shared.
    """
    fields = fields | {"SpatialReference": f"The participant's head. {_HEAD}"}
    if not write_coordsystem(table, system):
        fields |= {k: v for k, v in system.items() if k.startswith("Anatomical")}
    write_json(table.with_suffix(".json"), fields)


def write_coordsystem(table: Path, fields: dict[str, Any]) -> bool:
    """Write a table's coordsystem.json, unless runs share it; tell which."""
    if "_run-" not in table.name:
        write_json(table.with_name(coordsystem_name(table.name)), fields)
    return "_run-" not in table.name


def _write(
    start: Path, space: str, rows: Rows, fields: dict[str, Any], *more: str
) -> Path:
    label = f"_space-{space}" if space else ""
    table = start.with_name(f"{start.name}{label}_electrodes.tsv")
    write_rows(table, rows, ["name", *"xyz", *more])
    if fields:
        write_json(table.with_suffix(".json"), fields)
    return table


def _landmarks(raw: BaseRaw) -> dict[str, Any]:
    points = raw.get_montage().get_positions() if raw.info["dig"] else {}
    if any(points.get(key) is None for key in _LANDMARKS.values()):
        return {}
    marks = {name: points[key].tolist() for name, key in _LANDMARKS.items()}
    return {
        "AnatomicalLandmarkCoordinates": marks,
        "AnatomicalLandmarkCoordinateSystem": "CapTrak",
        "AnatomicalLandmarkCoordinateUnits": "m",
    }


def _scalp_rows(
    raw: BaseRaw, source: Path | None, files: list[Path], names: dict[str, str]
) -> Rows:
    """Give the source's rows with the positions that the cleaning had, in metres."""
    placed = located(raw.info)
    pairs = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    eeg = {ch["ch_name"]: ch["loc"][:3] for ch, kind in pairs if kind == "eeg"}
    places = {name: point for name, point in eeg.items() if name in placed}
    if not places:
        return []
    listed: Rows = []
    with suppress(ValueError):  # a table of positions may head its names otherwise
        listed = read_rows(files[0], "name", verbatim=True) if files else []
    spelling: dict[str, str] = {}
    stated = [row["name"] for row in listed]
    for name in sorted(names, key=len):  # as in reading, C3 goes before C3-M2
        with suppress(ValueError):  # it fits two rows
            for own in match_names([name], stated).values():
                spelling.setdefault(own, names[name])
    rows = {spelling.get(row["name"], row["name"]): row for row in listed}
    if source and listed:
        places = _unrecorded(source, spelling, places) | places
    written = []
    for name in dict.fromkeys([*rows, *eeg]):
        point = places.get(name, [NONE] * 3)
        row = rows.get(name, {}) | {"name": name}
        held = [row.get(axis, NONE) for axis in "xyz"]
        if not (name in places and _is_at(held, places[name])):
            row |= dict(zip("xyz", map(str, point), strict=True))
        written.append(row)
    return written


def _is_at(cells: list[str], point: Array) -> bool:
    """Tell whether cells give this point, but for the rounding of single precision."""
    numbers = [float(cell) if is_number(cell) else np.nan for cell in cells]
    return bool(np.allclose(numbers, point, rtol=0, atol=1e-7))


def _unrecorded(
    source: Path, spelling: dict[str, str], places: dict[str, Array]
) -> dict[str, Array]:
    """Place the table's other electrodes, such as the ground, if it was used."""
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            measured = sidecar_montage(source)  # reading has told of any doubts
    except ValueError:  # a montage was passed in its place
        return {}
    if measured is None:
        return {}
    montage = measured[0]
    if montage.get_positions()["nasion"] is not None:
        montage = mne.channels.transform_to_head(montage)
    head = montage.get_positions()["ch_pos"]
    head = {spelling.get(name, name): point for name, point in head.items()}
    shared = head.keys() & places.keys()
    agree = all(np.allclose(head[name], places[name], atol=1e-6) for name in shared)
    return head if shared and agree else {}
