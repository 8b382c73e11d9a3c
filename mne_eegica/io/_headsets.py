"""The text files of OpenBCI boards, and those that muse-lsl writes for the Muse."""

import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF
from mne.utils import warn

from .._core.aliases import Array
from ._damage import UnreadableError
from ._events import mark_joins
from ._headset_table import Columns, head_lines, read_columns, split_line
from ._text import is_number

TEXT_ENDINGS = (".txt", ".csv", ".tsv")
_OPENBCI = re.compile(r'[\s",;]*%\s*(OpenBCI Raw E[EX]G Data|OBCI SD Convert)', re.I)
_MUSE = ("tp9", "af7", "af8", "tp10")
_MUSE_RATES = (256.0, 220.0)  # the second is that of the model of 2014
_PACKET = 12  # samples that a Muse sends, or loses, at a time


def is_headset_file(path: Path) -> bool:
    """Tell whether the header of a text file shows it to be a recording."""
    try:
        lines = head_lines(path)
    except OSError:
        return False
    return _is_openbci(lines) or _muse_header(lines) is not None


def read_headset(path: Path, notes: list[str]) -> BaseRaw:
    """Read a file that :func:`is_headset_file` accepts."""
    lines = head_lines(path)
    if (header := _muse_header(lines)) is not None:
        return _read_muse(path, header + 1, split_line(lines[header]))
    return _read_openbci(path, lines, notes)


def _is_openbci(lines: list[str]) -> bool:
    return any(map(_OPENBCI.match, lines[:10]))


def _muse_header(lines: list[str]) -> int | None:
    for index, line in enumerate(lines[:10]):
        titles = split_line(line.lower()) if "tp10" in line.lower() else []
        if {"timestamps", *_MUSE} <= set(titles):
            return index
    return None


def _read_muse(path: Path, skip: int, titles: list[str]) -> BaseRaw:
    lower = [title.lower() for title in titles]
    signals = [i for i, t in enumerate(lower) if t in _MUSE or t.endswith("aux")]
    markers = [i for i, title in enumerate(lower) if title.startswith("marker")]
    table = read_columns(path, skip, [lower.index("timestamps"), *signals], markers)
    times, data = table.numbers[0], table.numbers[1:]
    sfreq, joins = _muse_clock(times)
    types = ["eeg" if lower[i] in _MUSE else "misc" for i in signals]
    data *= 1e-6
    info = mne.create_info([titles[i] for i in signals], sfreq, types)
    for ch in info["chs"]:
        ch["unit"] = FIFF.FIFF_UNIT_V  # the auxiliary input too
    if 1e9 < times[0] < 2**31:  # else it counts from the start of the computer
        info.set_meas_date(datetime.fromtimestamp(times[0], UTC))
    return assemble(data, info, table, joins)


def _muse_clock(times: Array) -> tuple[float, Array]:
    """Give the rate, and the samples before which others were lost."""
    steps = np.diff(times)
    tick = 1.0 if (times == np.rint(times)).all() else 0.0  # as a spreadsheet rounds
    running = np.abs(steps) < tick + 0.5
    # Lost packets lower the mean rate, and stamps that come in bursts spoil the median.
    spans = [steps[running].sum() / max(running.sum(), 1)]
    if not tick and len(times) > 64:
        spans.append(np.median(times[64:] - times[:-64]) / 64)
    slack = 0.03 + tick / max(np.ptp(times), 1)
    fits = [r for span in spans for r in _MUSE_RATES if abs(r * span - 1) < slack]
    if not fits:
        raise UnreadableError(
            f"its timestamps lie {spans[0]:.3g} s apart, unlike the 256 or 220 samples "
            "a second of a Muse; if a spreadsheet has altered them, use the original"
        )
    # A late stamp is made up for by those after it, and a loss never is.
    delay = times - np.arange(len(times)) / fits[0]
    lasting = np.minimum.accumulate(delay[::-1])[::-1]
    lost = np.diff(lasting) > tick + 0.75 * _PACKET / fits[0]
    return fits[0], np.flatnonzero(lost[: -round(fits[0])]) + 1


def _read_openbci(path: Path, lines: list[str], notes: list[str]) -> BaseRaw:
    rows = [split_line(line) for line in lines]
    skip = next((i for i, row in enumerate(rows) if row and is_number(row[0])), None)
    if skip is None:
        raise UnreadableError("it has a header but no samples")
    header = "\n".join(lines[:skip])
    rate = re.search(r"Sample Rate\W*?=\W*([1-9]\d*(?:[.,]\d+)?)", header, re.I)
    if not rate:
        raise UnreadableError(
            "its header lacks the line '%Sample Rate = 250 Hz' or such"
        )
    titled = [row for row in rows[:skip] if row and row[0].lower() == "sample index"]
    titles = titled[0] if titled else _untitled(header, rows[skip])
    lower = [title.lower() for title in titles]
    markers = [i for i, title in enumerate(lower) if title.startswith("marker")]
    kept = ("exg", "accel", "analog", "digital", "aux", "other")
    signals = [i for i, title in enumerate(lower) if title.startswith(kept)]
    is_eeg = np.array([lower[i].startswith("exg") for i in signals], bool)
    if not is_eeg.any():
        raise UnreadableError("it has no column 'EXG Channel 0'")
    table = read_columns(path, skip, [0, *signals], markers)
    data = table.numbers[1:]
    data *= np.where(is_eeg, 1e-6, 1.0)[:, None]
    names = [_short(titles, i) for i in signals]
    types = ["eeg" if eeg else "misc" for eeg in is_eeg]
    info = mne.create_info(names, float(rate[1].replace(",", ".")), types)
    notes.append(
        "OpenBCI files do not name their electrodes; --electrodes does. On a headset "
        "wired as the maker suggests, the first eight are Fp1 Fp2 C3 C4 P7 P8 O1 O2."
    )
    return assemble(data, info, table, _counter_breaks(table.numbers[0]))


def _untitled(header: str, row: list[str]) -> list[str]:
    """Title the older layout: a counter, the EEG, up to three more, and the time."""
    values = [cell for cell in row[1:] if is_number(cell)]
    if values and abs(float(values[-1].replace(",", ".").replace("−", "-"))) > 1e9:
        values.pop()  # the time in milliseconds
    stated = re.search(r"Number of channels\W*?=\W*(\d+)", header, re.I)
    fitting = [count for count in (4, 8, 16) if 0 <= len(values) - count <= 3]
    if not (stated or fitting):
        raise UnreadableError(
            f"its {len(values)} columns fit no board; add the line "
            "'%Number of channels = 8', with the right number, to its header"
        )
    count = int(stated[1]) if stated else fitting[0]
    eeg = [f"EXG Channel {i}" for i in range(count)]
    extra = [f"Aux Channel {i}" for i in range(min(len(values) - count, 3))]
    return ["Sample Index", *eeg, *extra]


def _short(titles: list[str], index: int) -> str:
    """Make a title a name of its own that EDF can hold."""
    title = titles[index]
    if titles.count(title) > 1:
        return f"{title} {titles[:index].count(title)}"
    return title if len(title) <= 16 else title.replace(" Channel", "")


def _counter_breaks(counter: Array) -> Array:
    """Find lost packets. Boards differ in how the counter steps and where it wraps."""
    steps = np.diff(counter)
    if not (steps > 0).any():
        return np.array([], int)
    regular = (steps == 0) | (steps == np.median(steps[steps > 0]))
    wraps = (steps < 0) & (counter[:-1] == counter.max())
    for restart, _ in Counter(counter[1:][wraps]).most_common(1):
        regular |= wraps & (counter[1:] == restart)
    return np.flatnonzero(~regular) + 1


def assemble(data: Array, info: mne.Info, table: Columns, joins: Array) -> BaseRaw:
    """Make a Raw with the table's texts as markers, and joins before these samples."""
    raw = mne.io.RawArray(data, info)
    onsets, texts = [], []
    for column in table.texts:
        start = 0
        for cell, run in groupby(column):  # a marker may be held for several samples
            if text := _marker(cell):
                onsets.append(start / info["sfreq"])
                texts.append(text)
            start += sum(1 for _ in run)
    raw.set_annotations(mne.Annotations(onsets, 0.0, texts))
    if table.cut_short:
        warn("The last line is incomplete, and was left out.")
    if len(joins):
        mark_joins(raw, joins)
        warn(
            f"Samples were lost at {len(joins)} place(s), first at "
            f"{joins[0] / info['sfreq']:.2f} s. Each is marked as a join. Markers stay "
            "with their samples, so later times are not clock times."
        )
    return raw


def _marker(cell: str) -> str:
    """Spell a marker alike however its number was saved; zero is none."""
    with suppress(ValueError):
        value = float(cell.replace(",", "."))
        return f"{value:.15g}" if value else ""
    return cell
