"""The text files of Neuroelectrics' Enobio and Starstim: ``.easy`` and its ``.info``.

A row has the EEG, any accelerometer and extra sensor, a marker, and the time in ms.
"""

import re
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array
from ._damage import UnreadableError
from ._headset_table import head_lines, read_columns, split_line
from ._headsets import assemble
from ._text import is_number, read_text

_VOLTS = {"nv": 1e-9, "uv": 1e-6, "μv": 1e-6, "mv": 1e-3}
_AXES = ["Accel X", "Accel Y", "Accel Z"]
# The columns between the EEG and the marker, by their number.
_SENSORS = {0: [], 1: ["Aux"], 3: _AXES, 4: [*_AXES, "Aux"]}


def read_easy(path: Path) -> BaseRaw:
    """Read the samples, with the names, rate and unit of the ``.info`` beside them."""
    told, channels = _read_info(path)
    rate = _number(told, "eeg sampling rate")
    if not rate or not channels:
        lacking = "'Channel 1: Cz'" if rate else "'EEG sampling rate: 500'"
        raise UnreadableError(f"its .info file lacks a line such as {lacking}")
    if (scale := _VOLTS.get(unit := told.get("eeg units", "nV").casefold())) is None:
        raise UnreadableError(f"its .info file gives the unknown unit {unit!r}")
    rows = (row for row in map(split_line, head_lines(path)) if any(row))
    first = next((row for row in rows if not row[0].startswith(("#", "%"))), [])
    width = len(np.trim_zeros([len(cell) for cell in first], "b"))
    total = int(_number(told, "total number of channels") or len(channels))
    if width - 2 - total not in _SENSORS or sorted(channels) != [*range(1, total + 1)]:
        raise UnreadableError(
            f"its {width} columns do not fit its .info file, which names "
            f"{len(channels)} of {total} channels"
        )
    sensors = _SENSORS[width - 2 - total]
    table = read_columns(path, 0, [width - 1, *range(width - 2)], [width - 2])
    times, data = table.numbers[0] / 1e3, table.numbers[1:]
    if len(times) < (announced := _number(told, "number of records of eeg")):
        raise UnreadableError(
            f"it is truncated, with {len(times)} of the {announced:.0f} samples"
        )
    joins = _clock_breaks(times, rate)
    if _number(told, "number of packets lost") and not len(joins):
        warn(
            "Its .info file tells of lost packets, and the timestamps show no gap. "
            "Look for stretches that were filled in, and mark them as bad."
        )
    data[:total] *= scale
    names = [channels[number] for number in sorted(channels)]
    types = ["eeg"] * total + ["misc"] * len(sensors)
    info = mne.create_info(names + sensors, rate, types)
    if 1e9 < times[0] < 2**32:
        info.set_meas_date(datetime.fromtimestamp(times[0], UTC))
    return assemble(data, info, table, joins)


def _read_info(path: Path) -> tuple[dict[str, str], dict[int, str]]:
    """Give the entries by their titles in lower case, and the channels by number."""
    beside = (path.with_suffix(ending) for ending in (".info", ".INFO"))
    if (file := next(filter(Path.is_file, beside), None)) is None:
        raise UnreadableError(
            f"{path.stem}.info, which holds its channel names and rate, is missing"
        )
    told: dict[str, str] = {}
    for line in read_text(file).splitlines():
        title, _, value = line.partition(":")
        told.setdefault(" ".join(title.lower().split()), value.strip())
    numbered = ((re.fullmatch(r"channel (\d+)", key), told[key]) for key in told)
    return told, {int(found[1]): name for found, name in numbered if found and name}


def _number(told: dict[str, str], title: str) -> float:
    """Give the number with which an entry starts, or 0."""
    word = told.get(title, "").partition(" ")[0].partition("(")[0]
    return max(float(word.replace(",", ".")), 0) if is_number(word) else 0.0


def _clock_breaks(times: Array, rate: float) -> Array:
    """Give the samples before which others were lost."""
    steps, tick = np.diff(times), 1e-3
    regular = np.abs(steps - 1 / rate) < 0.5 / rate + tick / 2
    if regular.mean() < 0.5 or abs(steps[regular].mean() * rate - 1) > 0.05:
        raise UnreadableError(
            f"its timestamps do not fit the {rate:g} samples a second of its .info "
            "file; if a spreadsheet has altered them, use the original"
        )
    return np.flatnonzero(~regular) + 1
