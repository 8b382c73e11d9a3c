"""Writing EGI simple binary files."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from typing import BinaryIO

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.utils import logger, warn

from .._core.aliases import Array, PathArg
from .._core.checks import check_option, name_list
from .._core.mne_private import event_sfreq
from .._core.samples import Recording, check_recording
from ._atomic import atomic_path
from ._egi_header import (
    LARGEST_COUNT,
    SAMPLE_TYPES,
    SEGMENT_START,
    TIME_ZERO,
    Header,
    pack_header,
)
from ._events import start_date, stim_events

_BLOCK_VALUES = 2**20
_LONGEST_CATEGORY = 127  # bytes; some readers take the length as signed
_COARSE = 10  # whole microvolts from peak to peak

_Event = tuple[int, int, str]  # first sample, end sample, description


def write_egi(
    path: PathArg, inst: Recording, *, dtype: str = "float32", overwrite: bool = False
) -> dict[str, str]:
    """Write an EGI (Net Station) simple binary file.

    The format keeps the order of the channels but not their names, types, positions
    or bad marks. Annotations and the steps of stim channels become events with codes
    of up to four characters. Only ``BAD`` annotations keep their duration.

    Parameters
    ----------
    path : path-like
        The file to write, usually ending in ``.raw``.
    inst : mne.io.Raw | mne.Epochs
        Raw gives a continuous file. Epochs give a segmented one, with a category for
        each entry of ``event_id`` and a ``tim0`` event at time zero. The sampling rate
        must be a whole number up to 32,767 Hz.
    dtype : "float32" | "float64" | "int16"
        How the microvolts are stored. ``"int16"`` rounds to 1 µV and holds ±32.767 mV.
    overwrite : bool
        Whether to replace an existing file.

    Returns
    -------
    codes : dict
        The code under which each event description was written. Different
        descriptions never share a code.

    See Also
    --------
    read_egi : Read such a file.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> codes = eegica.io.write_egi("attention.raw", raw)
    >>> len(eegica.io.read_egi("attention.raw").ch_names)
    32
    """
    check_recording(inst)
    versions = {name: version for version, name in SAMPLE_TYPES.items()}
    check_option("dtype", dtype, versions)
    is_stim = np.array(inst.get_channel_types()) == "stim"
    picks, stims = np.flatnonzero(~is_stim), np.flatnonzero(is_stim)
    header = Header(
        version=versions[dtype],
        date=inst.info["meas_date"],
        sfreq=whole_rate(inst.info["sfreq"]),
        n_channels=_fit(len(picks), "channels other than stim"),
        n_times=len(inst.times),
        codes=(),
    )
    write = _write_raw if isinstance(inst, BaseRaw) else _write_epochs
    with atomic_path(path, overwrite=overwrite) as target, target.open("wb") as file:
        codes, spread = write(file, inst, header, picks, stims)
    coarse = [inst.ch_names[i] for i in picks[(spread > 0) & (spread < _COARSE)]]
    if dtype == "int16" and coarse:
        warn(
            f"Rounding to 1 µV leaves {name_list(coarse)} with at most {_COARSE} "
            "steps. Use dtype='float32'."
        )
    logger.info("EGI files keep the order of the channels, but not their names.")
    for description, code in codes.items():
        if code != description:
            logger.info(f"The event {description!r} is written as {code!r}.")
    return codes


def whole_rate(sfreq: float) -> int:
    if abs(sfreq - round(sfreq)) > 1e-7 * sfreq or not 1 <= round(sfreq) < 2**15:
        raise ValueError(
            f"An EGI file holds only a whole sampling rate from 1 to {LARGEST_COUNT} "
            f"Hz, not {sfreq:.8g} Hz. Resample first."
        )
    return round(sfreq)


def _fit(number: int, what: str) -> int:
    if not 1 <= number <= LARGEST_COUNT:
        raise ValueError(
            f"An EGI file holds 1 to {LARGEST_COUNT} {what}; these data have {number}."
        )
    return number


def _write_raw(
    file: BinaryIO, raw: BaseRaw, header: Header, picks: Array, stims: Array
) -> tuple[dict[str, str], Array]:
    """Write a continuous file; give the codes and each channel's range in µV."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    spans = zip(onsets, notes.duration, notes.description, strict=True)
    traces = raw.get_data(stims) if len(stims) else []
    events = _events(spans, [raw.ch_names[i] for i in stims], traces, header)
    codes = _codes({description for _, _, description in events})
    header = replace(header, date=start_date(raw), codes=tuple(codes.values()))
    states = _states(events, codes, header.n_times)
    file.write(pack_header(header))
    step = max(1, _BLOCK_VALUES // header.width)
    spread = np.zeros(len(picks))
    for start in range(0, header.n_times, step):
        data = raw.get_data(picks, start, min(start + step, header.n_times))
        file.write(_samples(data, states[:, start : start + step], header))
        spread = np.fmax(spread, np.ptp(data, axis=1) * 1e6)
    return codes, spread


def _write_epochs(
    file: BinaryIO, epochs: BaseEpochs, header: Header, picks: Array, stims: Array
) -> tuple[dict[str, str], Array]:
    """Write a segmented file; give the codes and each channel's range in µV."""
    if not epochs.preload:
        epochs = epochs.copy().load_data()  # loading drops the bad epochs
    n_segments = _fit(len(epochs), "segments")
    data = epochs.get_data(copy=False)
    long = [n for n in epochs.event_id if len(n.encode()) > _LONGEST_CATEGORY]
    if long:
        raise ValueError(
            f"An EGI category name holds {_LONGEST_CATEGORY} bytes. Shorten "
            f"{name_list(long)} in event_id."
        )
    zero = round(-epochs.tmin * header.sfreq)
    marker = [(zero, zero + 1, TIME_ZERO)] if 0 <= zero < header.n_times else []
    if not marker:
        warn("Time zero lies outside the epochs, so they will read back with tmin=0.")
    names, events = [epochs.ch_names[i] for i in stims], []
    for segment, notes in zip(data, epochs.get_annotations_per_epoch(), strict=True):
        spans = [(onset - epochs.tmin, held, text) for onset, held, text, *_ in notes]
        own = _events(spans, names, segment[stims], header)
        events.append(marker + [event for event in own if event[2] != TIME_ZERO])
    codes = _codes({description for own in events for _, _, description in own})
    header = replace(
        header,
        version=header.version + 1,
        codes=tuple(codes.values()),
        n_segments=n_segments,
        categories=tuple(epochs.event_id),
    )
    category = {value: i for i, value in enumerate(epochs.event_id.values(), 1)}
    starts = np.rint(1000 * (epochs.events[:, 0] / event_sfreq(epochs) + epochs.tmin))
    if np.abs(starts).max() >= 2**31:
        raise ValueError("An EGI file cannot hold epochs that start after 24 days.")
    file.write(pack_header(header))
    for index, segment in enumerate(data):
        opening = (category[epochs.events[index, 2]], int(starts[index]))
        states = _states(events[index], codes, header.n_times)
        file.write(SEGMENT_START.pack(*opening))
        file.write(_samples(segment[picks], states, header))
    return codes, np.ptp(data, axis=(0, 2))[picks] * 1e6


def _events(
    spans: Iterable[tuple[float, float, str]],
    stim_names: list[str],
    traces: Iterable[Array],
    header: Header,
) -> list[_Event]:
    """Turn annotations, timed from the first sample, and stim channels into events.

    Other readers report an event for every sample in which a state is on, so only a
    BAD span, whose extent matters, is held for longer than one sample.
    """
    events = []
    for onset, duration, description in spans:
        first = round(onset * header.sfreq)
        stop = round((onset + duration) * header.sfreq) if _is_bad(description) else 0
        if first == header.n_times:  # at the very end of the last sample
            first -= 1
        stop = max(stop, first + 1)
        if stop > 0 and first < header.n_times:
            events.append((max(first, 0), stop, str(description)))
    for name, trace in zip(stim_names, traces, strict=True):
        events += [(at, at + 1, label) for at, label in stim_events(name, trace)]
    points = {(first, text) for first, _, text in events if not _is_bad(text)}
    if touching := {text for first, text in points if (first + 1, text) in points}:
        warn(
            f"Events {name_list(sorted(touching))} on neighbouring samples will read "
            "back as one longer event."
        )
    return events


def _is_bad(description: str) -> bool:
    return description.lower().startswith("bad")


def _codes(descriptions: set[str]) -> dict[str, str]:
    """Give each description a code of its own; those that fit stay as they are."""
    if descriptions:
        _fit(len(descriptions), "kinds of event")
    codes = {text: text for text in descriptions if _is_code(text)}
    taken = set(codes.values())
    for text in sorted(descriptions - taken):
        # "Stimulus/S 12" is told apart by its end, a BAD span by its start.
        telling = text if _is_bad(text) else text.rpartition("/")[2]
        stem = re.sub(r"[^!-~]", "", telling)[:4]
        if _is_bad(stem) != _is_bad(text) or not stem:
            stem = "evnt"
        keep = 3 if _is_bad(text) else 0
        for number in count():
            suffix = np.base_repr(number, 36) if number else ""
            if len(suffix) > 4 - keep:
                raise ValueError(
                    "There are too many kinds of BAD annotation for EGI's codes of "
                    "four characters. Merge some with annotations.rename."
                )
            code = stem[: 4 - len(suffix)] + suffix
            if code not in taken and code != TIME_ZERO and _is_code(code):
                break
        codes[text] = code
        taken.add(code)
    return dict(sorted(codes.items()))


def _is_code(text: str) -> bool:
    # MNE would take a code such as "E1" for the channel of that name.
    fits = re.fullmatch(r"[ -~]{1,4}", text) and text == text.strip()
    return bool(fits) and not re.fullmatch(r"E\d+", text)


def _states(events: list[_Event], codes: dict[str, str], n_times: int) -> Array:
    rows = {description: row for row, description in enumerate(codes)}
    states = np.zeros((len(codes), n_times), bool)
    for first, stop, description in events:
        states[rows[description], first:stop] = True
    return states


def _samples(volts: Array, states: Array, header: Header) -> bytes:
    values = volts * 1e6
    if header.dtype.kind == "i":
        values = np.rint(values)
        if not (np.abs(values) <= LARGEST_COUNT).all():
            raise ValueError(
                "int16 holds ±32.767 mV and no NaN, which these data exceed. Use "
                "dtype='float32'."
            )
    return np.vstack([values, states]).T.astype(header.dtype).tobytes()
