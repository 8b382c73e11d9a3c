"""The events of a derivative: those of its source, and what the cleaning has added.

mne-bids names and numbers events by the whole table. Each addition is so made that the
source's events keep their names and codes.
"""

import heapq
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw

from .._core.words import INTERPOLATED
from ._bids_files import (
    NONE,
    Rows,
    column_entry,
    inherited_fields,
    read_rows,
    write_json,
    write_rows,
)
from ._bids_paths import find_sidecars
from ._bids_read import REPAIR, listed_events
from ._text import is_number

_MARK = "BAD_unusable"
_MEANINGS = {_MARK: "mne_eegica could neither clean nor repair this span."}
_REPAIR_COLUMN = {
    "Description": "What mne_eegica did to the samples of this span and channel.",
    "Levels": {"interpolated": "Replaced by what the other electrodes predict."},
}


def write_events(table: Path, raw: BaseRaw, source: Path | None) -> None:
    """Write ``table`` and its JSON sidecar."""
    files = find_sidecars(source, "events", ".tsv")[-1:] if source else []
    rows = read_rows(files[0], "onset", verbatim=True) if files else []
    fields = inherited_fields(source, "events") if source and rows else {}
    delimiter = column_entry(fields, "channel").get("Delimiter", ",")
    added, listed = [], listed_events(files[0])[0] if rows else None
    repairs = []
    for note, extra in zip(raw.annotations, raw.annotations.extras, strict=True):
        onset, text = note["onset"] - raw.first_time, note["description"]
        if text == INTERPOLATED:
            repairs.append(_row(onset, note, delimiter, **{REPAIR: "interpolated"}))
            continue
        if listed and _is_listed(raw, note, listed):
            continue
        own = _row(onset, note, delimiter, trial_type=text)
        added.append(
            own
            | {k: str(v) for k, v in extra.items() if k not in own and v is not None}
        )
    named = bool(added)
    told = [row for row in rows if row.get(REPAIR, NONE) != NONE]  # in a derivative
    added += [new for new in repairs if all(new.items() - r.items() for r in told)]
    if not rows and not added:
        return
    if not rows or "sample" in rows[0]:
        for row in added:
            row["sample"] = str(round(float(row["onset"]) * raw.info["sfreq"]))
    if rows and added:
        _keep_codes(rows, added, named=named)
    titles = ["onset", "duration", *(rows[0] if rows else ("trial_type", "sample"))]
    added.sort(key=_onset)
    # Without values, mne-bids takes the number of an event's row for its code.
    in_order = bool(rows) and "value" in rows[0]
    merged = heapq.merge(rows, added, key=_onset) if in_order else rows + added
    write_rows(table, list(merged), titles)
    _describe(fields, rows, added, delimiter)
    if fields:
        write_json(table.with_suffix(".json"), fields)


def _row(
    onset: float, note: Mapping[str, Any], delimiter: str, **cells: str
) -> dict[str, str]:
    times = {"onset": onset, "duration": note["duration"]}
    row = {key: str(round(float(time), 9)) for key, time in times.items()} | cells
    if names := note.get("ch_names"):
        row["channel"] = delimiter.join(names)
    return row


def _onset(row: dict[str, str]) -> float:
    return float(row["onset"]) if is_number(row["onset"]) else -math.inf


def _name(row: dict[str, str]) -> str:
    """Give what mne-bids calls a row's event, if all rows are like it."""
    names = (row.get(key, NONE) for key in ("trial_type", "stim_type", "value"))
    return next((name for name in names if name != NONE), NONE)


def _is_listed(raw: BaseRaw, note: Mapping[str, Any], listed: mne.Annotations) -> bool:
    """Tell whether an annotation is a listed event, which may be cut to the data."""
    start, sample = note["onset"] - raw.first_time, 1 / raw.info["sfreq"]
    near = np.flatnonzero(np.abs(np.maximum(listed.onset, 0) - start) < sample / 2)
    return any(
        listed.description[k] == note["description"]
        and note["duration"] < listed.duration[k] + sample / 2
        for k in near
    )


def _keep_codes(rows: Rows, added: Rows, *, named: bool) -> None:
    """Fill in the cells without which mne-bids would now read ``rows`` otherwise."""
    has_names = any(key in rows[0] for key in ("trial_type", "stim_type", "value"))
    if not has_names:  # each row is an event of code 1, which a repair is not
        for row in rows:
            row |= {"trial_type": "event", "value": "1"}
    elif named and "trial_type" not in rows[0] and "stim_type" in rows[0]:
        for row in added:
            row["stim_type"] = row.pop("trial_type", NONE)
    elif named and all(row.get("trial_type", NONE) == NONE for row in rows):
        for row in rows:  # the values serve as names only while no row has a name
            row["trial_type"] = row.get("value", NONE)
    values = {_name(row): row["value"] for row in rows if "value" in row}
    for row in added:  # a name with two values would be split in two
        if (name := _name(row)) != NONE and name in values:
            row["value"] = values[name]


def _describe(fields: dict[str, Any], rows: Rows, added: Rows, delimiter: str) -> None:
    """Add to the JSON sidecar the columns and the levels that are new."""
    if any(REPAIR in row for row in added):
        fields[REPAIR] = _REPAIR_COLUMN
    if any("channel" in row for row in added):
        told = {"Description": "The channels concerned.", "Delimiter": delimiter}
        fields["channel"] = told | column_entry(fields, "channel")
    for column in ("trial_type", "stim_type"):
        if isinstance(levels := column_entry(fields, column).get("Levels"), dict):
            for name in dict.fromkeys(row.get(column, NONE) for row in added):
                if name != NONE:
                    meaning = _MEANINGS.get(name, "From the source's data file.")
                    levels.setdefault(name, meaning)
