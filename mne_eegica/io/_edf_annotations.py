"""The annotations of EDF+ and BDF+ files, timed by the samples they belong to.

MNE's reader ignores gaps between records, drops a text with a line break, and takes
the onsets in files from Nihon Kohden for texts.
"""

import re
from collections.abc import Iterator

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array

_TIME = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?")
_CODE_PAGE = "cp1252"

_Entry = tuple[float, float, bytes]  # onset, duration, text


def set_annotations(
    raw: BaseRaw, records: list[list[bytes]], allows_gaps: bool
) -> None:
    """Replace the annotations by those in each record's annotation signals."""
    starts, entries = np.full(len(records), np.nan), []
    for index, signals in enumerate(records):
        own = list(_entries(b"\0".join(signals)))
        if own and not own[0][2]:  # an entry without text tells the record's time
            starts[index] = own[0][0]
        entries += [entry for entry in own if entry[2]]
    zero = np.nan_to_num(starts[0])
    onsets = np.array([onset for onset, _, _ in entries]) - zero
    durations = np.array([duration for _, duration, _ in entries])
    texts = _decode([text for _, _, text in entries])

    joins, gaps = _gaps(raw, starts - zero) if allows_gaps else ([], [])
    for join, gap in zip(joins, gaps, strict=True):
        ends = onsets + durations
        onsets = onsets - np.clip(onsets - join, 0, gap)
        durations = ends - np.clip(ends - join, 0, gap) - onsets
    rows = list(zip(onsets, durations, texts, strict=True))
    for join, gap in zip(joins, gaps, strict=True):
        marks = ("BAD boundary", "EDGE boundary", f"Gap of {gap:.3f} s")
        rows += [(join, 0.0, text) for text in marks]
    raw.set_annotations(_annotations(rows, raw.ch_names))


def _entries(signal: bytes) -> Iterator[_Entry]:
    for entry in re.findall(rb"[^\0]+", signal):
        # Nihon Kohden leaves out the zero byte after the time of a record.
        for part in re.split(rb"(?<=\x14\x14)(?=[+-][\d.\x15]+\x14[^\x14])", entry):
            time, *texts = part.removesuffix(b"\x14").split(b"\x14")
            if found := _TIME.fullmatch(time):
                for text in texts:
                    yield float(found[1]), float(found[2] or 0), text


def _decode(texts: list[bytes]) -> list[str]:
    decoded, guessed = [], []
    for text in texts:
        try:
            decoded.append(text.decode())
        except UnicodeDecodeError:
            decoded.append(text.decode(_CODE_PAGE, "backslashreplace"))
            guessed.append(decoded[-1])
    if guessed:
        warn(
            "Annotations that are not in UTF-8 were read as Windows-1252, such as "
            f"{guessed[0]!r}."
        )
    return decoded


def _gaps(raw: BaseRaw, starts: Array) -> tuple[list[float], list[float]]:
    """Give the time in the joined data, and the length, of each pause."""
    sample = 1 / raw.info["sfreq"]
    length = raw.n_times * sample / len(starts)
    pauses = np.diff(starts) - length
    slack = max(sample, 0.002)  # the times may be rounded to milliseconds
    if not (pauses > -slack).all():
        warn(
            "The times of the records are missing or overlap. They were read end to "
            "end, so annotations after a pause may be misplaced."
        )
        return [], []
    after = np.flatnonzero(pauses > slack)
    if len(after):
        warn(
            f"The recording pauses {len(after)} time(s), for {pauses[after].sum():g} s "
            "in all. Its pieces were joined and the annotations moved with them, so "
            "later times are not clock times. An annotation marks each gap."
        )
    return ((after + 1) * length).tolist(), pauses[after].tolist()


def _annotations(
    rows: list[tuple[float, float, str]], ch_names: list[str]
) -> mne.Annotations:
    """Make annotations; MNE exports one of some channels as TEXT@@NAME for each."""
    kept: list[tuple[float, float, str, list[str]]] = []
    channels: dict[tuple[float, float, str], list[str]] = {}
    for onset, duration, text in rows:
        head, mark, name = text.partition("@@")
        if not (mark and name in ch_names):
            kept.append((onset, duration, text, []))
        elif (key := (onset, duration, head)) in channels:
            channels[key].append(name)
        else:
            channels[key] = [name]
            kept.append((*key, channels[key]))
    onsets, durations, texts, names = ([row[i] for row in kept] for i in range(4))
    return mne.Annotations(onsets, durations, texts, ch_names=names)
