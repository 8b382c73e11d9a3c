"""What the sidecars of a BIDS data set say about a recording.

``mne_bids.read_raw_bids`` cannot serve: it opens the data itself, without the repairs
made here, and it refuses epochs, and JSON that starts with a byte-order mark.
"""

import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import warn

from .._core.checks import name_list
from .._core.names import match_names, projected_channels
from .._core.samples import Recording
from .._core.words import INTERPOLATED
from ._bids_files import NONE, column_entry, inherited_fields, read_rows, write_rows
from ._bids_paths import bids_place, find_sidecars, sidecar_files
from ._events import mark_pauses
from ._text import is_number

REPAIR = "eegica_repair"  # the column of a derivative's rows that are no events

_SAME = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp", "gsr", "bio")
_TYPES = {name: name for name in _SAME}
_TYPES |= {"heog": "eog", "veog": "eog", "trig": "stim", "temp": "temperature"}
_RETYPED = ("misc", *_TYPES.values())  # of other sensors, the data file knows more
_STRUCTURE = ("bad", "edge", "boundary", "gap of", INTERPOLATED)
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
            _set_events(inst, file, inherited_fields(path, "events"), notes)
    stated = str(inherited_fields(path, place.datatype).get("PowerLineFrequency"))
    if is_number(stated) and (line_freq := float(stated.replace(",", "."))) > 0:
        inst.info["line_freq"] = line_freq
    return typed


def mne_type(bids_type: str) -> str:
    """Give the type that a channel gets from its type in channels.tsv."""
    return _TYPES.get(bids_type.lower(), "misc")


def _set_channels(inst: Recording, file: Path, notes: list[str]) -> set[str]:
    rows = {row["name"]: row for row in read_rows(file, "name")}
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
            types[name] = mne_type(kind)
        if status in ("good", "bad"):
            bads = [bad for bad in bads if bad != name] + [name] * (status == "bad")
    changed = {name: kind for name, kind in types.items() if kind != held[name]}
    inst.set_channel_types(changed, on_unit_change="ignore")
    inst.info["bads"] = bads
    marked = name_list(bads, len(bads)) if bads else "none"
    notes.append(f"The channel types come from {file.name}. Bad channels: {marked}.")
    return set(types)


def listed_events(file: Path) -> tuple[mne.Annotations | None, int]:
    """Give a table's events as mne-bids names them, and how many rows are unused."""
    from mne_bids import events_file_to_annotation_kwargs

    if not (rows := read_rows(file, "onset")):
        return None, 0
    count = sum(row.get(REPAIR, NONE) == NONE for row in rows)
    for row in rows:
        for key in ("onset", "duration"):
            row[key] = row.get(key, NONE)
            if not (is_number(row[key]) or row[key].lower() in ("n/a", "nan")):
                raise ValueError(f"{file} has {row[key]!r} as an {key}. Give seconds.")
    with tempfile.TemporaryDirectory() as folder:
        write_rows(plain := Path(folder, file.name), rows)
        with mne.use_log_level("warning"):
            told = events_file_to_annotation_kwargs(plain)
    extras = told.get("extras") and [
        {key: value for key, value in extra.items() if key and key not in _RESERVED}
        for extra in told["extras"]
    ]
    durations, texts = np.nan_to_num(told["duration"]), told["description"].tolist()
    events = mne.Annotations(told["onset"], durations, texts, extras=extras or None)
    return events, max(count - len(events), 0)


def _set_events(
    raw: BaseRaw, file: Path, fields: dict[str, Any], notes: list[str]
) -> None:
    """Replace the events, but keep the data file's bad spans, joins and repairs."""
    events, left_out = listed_events(file)
    if events is None:
        return
    notes.append(f"{len(events)} events come from {file.name}.")
    if left_out:
        warn(
            f"{left_out} row(s) of {file.name} lack an onset or a type, and are unused."
        )
    delimiter = column_entry(fields, "channel").get("Delimiter", ",")
    for index, extra in enumerate(events.extras):
        named = [name.strip() for name in str(extra.get("channel")).split(delimiter)]
        events.ch_names[index] = tuple(n for n in named if n in raw.ch_names)
    listed = events.copy()
    for note in raw.annotations:
        onset, text = note["onset"] - raw.first_time, note["description"]
        if text.lower().startswith(_STRUCTURE):
            starts = np.maximum(listed.onset[listed.description == text], 0)
            apart = np.abs(starts - onset)
            if not (apart < 1 / raw.info["sfreq"]).any():
                names = [note.get("ch_names", ())]
                events.append(onset, note["duration"], text, ch_names=names)
    raw.set_annotations(events)
    mark_pauses(raw)
