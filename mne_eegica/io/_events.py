"""Events, joins and dates in the terms of one format and another."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

import numpy as np
from mne.io import BaseRaw

from .._core.aliases import Array
from .._core.samples import Recording, Timeline

NEW_SEGMENT = "New Segment"


def start_date(raw: BaseRaw) -> datetime | None:
    """Give the date of the first sample, which cropping moves."""
    date = raw.info["meas_date"]
    return date and date + timedelta(seconds=raw.first_time)


def drop_unstorable_date(inst: Recording) -> list[str]:
    """Move a date that FIF cannot hold into the description; give a note on it."""
    date = inst.info["meas_date"]
    if date is None or abs(date.timestamp()) < 2**31:
        return []
    when = f"{date:%Y-%m-%d %H:%M:%S}"
    told = (inst.info["description"], f"Dated {when} in the source file.")
    inst.set_meas_date(None)
    inst.info["description"] = " ".join(filter(None, told))
    return [
        "FIF holds dates from 1902 to 2037, so the outputs have none. The "
        f"recording's, {when}, is kept in the description of the FIF file."
    ]


def mark_joins(raw: BaseRaw, samples: Array) -> None:
    """Mark joins before these samples as MNE does, unless they are known as such."""
    new = np.setdiff1d(samples, Timeline(raw).joins())
    if len(new):
        onsets = raw.first_time + new / raw.info["sfreq"]
        for text in ("BAD boundary", "EDGE boundary"):
            raw.annotations.append(onsets, 0.0, text)


def mark_pauses(raw: BaseRaw) -> None:
    """Mark a join at each event with which a recorder resumes after a pause.

    Net Station writes ``epoc``, and BrainVision's a New Segment marker.
    """
    notes = raw.annotations
    resumes = [
        t == "epoc" or t.startswith(f"{NEW_SEGMENT}/") for t in notes.description
    ]
    onsets = notes.onset[np.array(resumes, bool)] - raw.first_time
    samples = np.rint(onsets * raw.info["sfreq"]).astype(int).tolist()
    if "epoc" in raw.ch_names:  # as MNE's reader keeps them
        samples += [at for at, _ in stim_events("epoc", raw.get_data(["epoc"])[0])]
    if samples:
        mark_joins(raw, np.array(samples))


def restore_channels(
    inst: Recording, events: Iterable[tuple[float, float, str, Sequence[int]]]
) -> None:
    """Give annotations the channels that MNE's reader has passed over.

    Each of a file's events has its sample from 0, its length, its text, and channels
    numbered from 1. Those that differ only in their channels become one annotation.
    """
    notes, count, sfreq = inst.annotations, len(inst.ch_names), inst.info["sfreq"]
    listed = defaultdict(list)
    for sample, _, text, numbers in sorted(events, key=lambda event: event[:2]):
        names = tuple(inst.ch_names[n - 1] for n in numbers if 0 < n <= count)
        listed[round(sample + 0.25), text].append(names)  # a join lies at a half
    firsts: dict[tuple[float, float, str], int] = {}
    merged = []
    rows = zip(notes.onset, notes.duration, notes.description, strict=True)
    for index, row in enumerate(rows):
        own = listed[round(row[0] * sfreq + 0.25), row[2]]
        if own and (names := own.pop(0)):
            first = firsts.setdefault(row, index)
            notes.ch_names[first] = (*dict.fromkeys(notes.ch_names[first] + names),)
            merged += [index] * (first != index)
    if merged:
        notes.delete(merged)


def stim_events(ch_name: str, trace: Array) -> list[tuple[int, str]]:
    """List the sample and the label of each step to a value other than zero.

    The label is the value, or the channel's name if that is itself an event code.
    """
    values = np.rint(np.nan_to_num(trace)).astype(np.int64)
    steps = np.flatnonzero((np.diff(values, prepend=0) != 0) & (values != 0))
    named = len(ch_name) <= 4 and bool((values[steps] == 1).all())
    return [(int(step), ch_name if named else str(values[step])) for step in steps]
