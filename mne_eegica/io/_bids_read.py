"""What the sidecars of a BIDS data set say about a recording.

``mne_bids.read_raw_bids`` cannot serve: it opens the data itself, without the repairs
made here, and it refuses epochs, and JSON that starts with a byte-order mark.
"""

import csv
import json
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage
from mne.io import BaseRaw
from mne.utils import warn

from .._core.checks import name_list
from .._core.names import match_names, projected_channels
from .._core.samples import Recording
from ._bids_paths import bids_place, find_sidecars, sidecar_files
from ._montage import read_montage
from ._text import decode, is_number

_SAME = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp", "gsr", "bio")
_TYPES = {name: name for name in _SAME}
_TYPES |= {"heog": "eog", "veog": "eog", "trig": "stim", "temp": "temperature"}
_RETYPED = ("misc", *_TYPES.values())  # of other sensors, the data file knows more
# The systems whose x points to the nose, and whose y to the left ear.
_NOSE_FIRST = ("CTF", "4DBti", "KitYokogawa", "EEGLAB", "EEGLAB-HJ")
_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_STRUCTURE = ("bad", "edge", "boundary", "gap of")
_RESERVED = ("onset", "duration", "description", "ch_names")


def apply_sidecars(inst: Recording, path: Path, notes: list[str]) -> set[str]:
    """Set types, bads, events and line frequency; name the channels given a type."""
    place, files = bids_place(path), sidecar_files(path)
    if place is None or not files:
        return set()
    typed: set[str] = set()
    for file in find_sidecars(path, "channels", ".tsv")[-1:]:
        typed = _set_channels(inst, file, notes)
    for file in find_sidecars(path, "events", ".tsv")[-1:]:
        if not isinstance(inst, BaseRaw):
            warn(f"{file.name} is ignored: epochs keep their own events.")
        elif find_spec("mne_bids") is None:
            warn(
                f"{file.name} is ignored, with any bad spans in it. Reading it needs "
                "mne-bids: pip install 'mne-eegica[bids]'."
            )
        else:
            _set_events(inst, file, notes)
    stated = str(inherited_fields(path, place.datatype).get("PowerLineFrequency"))
    if is_number(stated) and (line_freq := float(stated.replace(",", "."))) > 0:
        inst.info["line_freq"] = line_freq
    return typed


def inherited_fields(path: Path, suffix: str) -> dict[str, Any]:
    """Merge the JSON sidecars of one kind, of which the closest has the last word."""
    fields: dict[str, Any] = {}
    for file in find_sidecars(path, suffix, ".json"):
        fields |= read_json(file)
    return fields


def read_json(file: Path) -> dict[str, Any]:
    """Read a JSON object in any usual encoding."""
    try:
        return dict(json.loads(decode(file)[0]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{file} is no JSON object ({error}). Mend it.") from None


def _read_rows(file: Path, needed: str) -> list[dict[str, str]]:
    """Read a table, also after a spreadsheet has changed its encoding or delimiter."""
    lines = [line for line in decode(file)[0].splitlines(True) if line.strip()]
    delimiter = next((mark for mark in "\t;," if lines and mark in lines[0]), "\t")
    rows = [
        [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)
    ]
    if rows and needed not in rows[0]:
        raise ValueError(f"{file} has no column {needed!r}. Mend its first line.")
    return [
        {key: (row[i : i + 1] or [""])[0] or "n/a" for i, key in enumerate(rows[0])}
        for row in rows[1:]
        if any(row)
    ]


def _set_channels(inst: Recording, file: Path, notes: list[str]) -> set[str]:
    rows = {row["name"]: row for row in _read_rows(file, "name")}
    found = match_names(rows, inst.ch_names)
    if missing := [name for name in rows if name not in found]:
        warn(
            f"{file.name} lists {name_list(missing)}, which the recording lacks. These "
            "rows are ignored, with their types and bad marks."
        )
    held = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    fixed, types, bads = projected_channels(inst.info["projs"]), {}, inst.info["bads"]
    for listed, name in found.items():
        kind, status = (rows[listed].get(k, "n/a").lower() for k in ("type", "status"))
        if kind != "n/a" and held[name] in _RETYPED and name not in fixed:
            types[name] = _TYPES.get(kind, "misc")
        if status in ("good", "bad"):
            bads = [bad for bad in bads if bad != name] + [name] * (status == "bad")
    changed = {name: kind for name, kind in types.items() if kind != held[name]}
    inst.set_channel_types(changed, on_unit_change="ignore")
    inst.info["bads"] = bads
    marked = name_list(bads, len(bads)) if bads else "none"
    notes.append(f"The channel types come from {file.name}. Bad channels: {marked}.")
    return set(types)


def _set_events(raw: BaseRaw, file: Path, notes: list[str]) -> None:
    """Replace the events, but keep the bad spans and joins of the data file."""
    from mne_bids import events_file_to_annotation_kwargs

    if not (rows := _read_rows(file, "onset")):
        return
    for row in rows:
        for key in ("onset", "duration"):
            row[key] = row.get(key, "n/a").replace(",", ".")
            if not (is_number(row[key]) or row[key].lower() in ("n/a", "nan")):
                raise ValueError(f"{file} has {row[key]!r} as an {key}. Give seconds.")
    with tempfile.TemporaryDirectory() as folder:
        lines = [list(rows[0]), *(row.values() for row in rows)]
        cells = ([" ".join(cell.splitlines()) for cell in line] for line in lines)
        plain = Path(folder, file.name)
        plain.write_text("".join("\t".join(c) + "\n" for c in cells), encoding="utf-8")
        with mne.use_log_level("warning"):
            told = events_file_to_annotation_kwargs(plain)
    extras = told.get("extras") and [
        {key: value for key, value in extra.items() if key and key not in _RESERVED}
        for extra in told["extras"]
    ]
    durations, texts = np.nan_to_num(told["duration"]), told["description"].tolist()
    events = mne.Annotations(told["onset"], durations, texts, extras=extras or None)
    if left_out := len(rows) - len(events):
        warn(
            f"{left_out} row(s) of {file.name} lack an onset or a type, and are unused."
        )
    for note in raw.annotations:
        onset, text = note["onset"] - raw.first_time, note["description"]
        if text.lower().startswith(_STRUCTURE):
            apart = np.abs(events.onset[events.description == text] - onset)
            if not (apart < 1 / raw.info["sfreq"]).any():
                names = [note.get("ch_names", ())]
                events.append(onset, note["duration"], text, ch_names=names)
    raw.set_annotations(events)
    notes.append(f"{len(texts)} events come from {file.name}.")


def sidecar_montage(path: Path) -> tuple[DigMontage, Path] | None:
    """Give the positions of a scalp recording's electrodes, and their file."""
    place, files = bids_place(path), find_sidecars(path, "electrodes", ".tsv")
    if place is None or place.datatype != "eeg" or not files:
        return None
    file = files[-1]
    if not any(is_number(row["x"]) for row in _read_rows(file, "x")):
        return None
    points = read_montage(file).get_positions()
    if points["nasion"] is not None:  # the table lists the landmarks
        return mne.channels.make_dig_montage(**points), file
    own = file.with_name(file.name.replace("electrodes.tsv", "coordsystem.json"))
    system = read_json(own) if own.is_file() else inherited_fields(path, "coordsystem")
    places, frame = points["ch_pos"], system.get("EEGCoordinateSystem")
    marks = system.get("AnatomicalLandmarkCoordinates") or {}
    scale = _METRES.get(system.get("AnatomicalLandmarkCoordinateUnits", ""))
    same_frame = system.get("AnatomicalLandmarkCoordinateSystem") == frame
    if scale and same_frame and {"NAS", "LPA", "RPA"} <= set(marks):
        nasion, lpa, rpa = (scale * np.array(marks[k]) for k in ("NAS", "LPA", "RPA"))
        if 0.1 < np.linalg.norm(lpa - rpa) < 0.3:  # metres; else the unit is misstated
            return mne.channels.make_dig_montage(places, nasion, lpa, rpa), file
    if frame in _NOSE_FIRST:
        places = {name: np.array([-y, x, z]) for name, (x, y, z) in places.items()}
    return mne.channels.make_dig_montage(places, coord_frame="head"), file
