"""Reading EGI simple binary files."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import logger

from .._core.aliases import Array, PathArg
from .._core.mne_private import computed_raw
from .._core.samples import Recording
from .._core.spans import find_runs
from ._egi_header import SEGMENT_START, TIME_ZERO, Header, read_header
from ._events import mark_pauses

_BLOCK_VALUES = 2**20

_Event = tuple[int, int, str]  # first sample, samples held, code


def read_egi(path: PathArg) -> Recording:
    """Read an EGI (Net Station) simple binary file, continuous or segmented.

    Parameters
    ----------
    path : path-like
        A file of version 2 to 7, usually ending in ``.raw``.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The data in volts, preloaded, as EEG channels ``E1``, ``E2`` and so on. Events
        are annotations; a state held over several samples is one annotation with a
        duration. Each ``epoc`` event after the first sample is also marked as a join.
        A segmented file gives Epochs whose ``event_id`` holds the category
        names. Their time zero is the ``tim0`` event if every segment has it at the
        same sample, and otherwise the first sample.

    See Also
    --------
    write_egi : Write such a file.
    read_recording : Also guess the positions of the electrodes.
    """
    return open_egi(Path(path).expanduser(), preload=True)


def open_egi(path: Path, *, preload: bool) -> Recording:
    """Open a file. Only a continuous one can stay on disk."""
    with path.open("rb") as file:
        header = read_header(file, path)
        names = [f"E{number + 1}" for number in range(header.n_channels)]
        info = mne.create_info(names, header.sfreq, "eeg")
        info.set_meas_date(header.date)
        if not (preload or header.segmented):
            read = partial(_read_samples, path.absolute(), header, file.tell())
            raw = computed_raw(info, header.n_times, read)
            return _annotated(raw, _read_segment(file, header, None), header)
        data = np.empty((header.n_segments, header.n_channels, header.n_times))
        openings, events = [], []
        for segment in data:
            if header.segmented:
                openings.append(SEGMENT_START.unpack(file.read(SEGMENT_START.size)))
            events.append(_read_segment(file, header, segment))
    if not header.segmented:
        return _annotated(mne.io.RawArray(data[0], info), events[0], header)
    categories, starts = np.array(openings).T
    labels = _labels(categories, header, path)
    return _epochs(data, info, labels, starts, events, header)


def _annotated(raw: BaseRaw, events: list[_Event], header: Header) -> BaseRaw:
    mark_pauses(raw.set_annotations(_annotations(events, header)))
    return raw


def _read_samples(
    path: Path, header: Header, offset: int, start: int, stop: int
) -> Array:
    """Read volts from a continuous file whose samples begin at byte ``offset``."""
    out = np.empty((header.n_channels, stop - start))
    with path.open("rb") as file:
        file.seek(offset + int(start) * header.width * header.dtype.itemsize)
        _read_segment(file, replace(header, n_times=stop - start), out)
    return out


def _read_segment(file: BinaryIO, header: Header, out: Array | None) -> list[_Event]:
    """Fill ``out`` with volts, and list the runs of samples in which a state is on."""
    states = np.zeros((len(header.codes), header.n_times), bool)
    step = max(1, _BLOCK_VALUES // header.width)
    for start in range(0, header.n_times, step):
        stop = min(start + step, header.n_times)
        values = np.fromfile(file, header.dtype, (stop - start) * header.width)
        block = values.reshape(-1, header.width).T
        with np.errstate(invalid="ignore", over="ignore"):
            if out is not None:
                out[:, start:stop] = block[: header.n_channels]
                out[:, start:stop] *= header.volts_per_unit
            states[:, start:stop] = block[header.n_channels :] != 0
    return [
        (on, off - on, code)
        for code, state in zip(header.codes, states, strict=True)
        for on, off in find_runs(state)
    ]


def _annotations(events: list[_Event], header: Header) -> mne.Annotations:
    return mne.Annotations(
        [first / header.sfreq for first, _, _ in events],
        [held / header.sfreq if held > 1 else 0.0 for _, held, _ in events],
        [code for _, _, code in events],
    )


def _labels(categories: Array, header: Header, path: Path) -> list[str]:
    """Name the category of each segment."""
    if not header.categories:
        return ["segment"] * len(categories)
    for number, category in enumerate(categories, 1):
        if not 1 <= category <= len(header.categories):
            raise ValueError(
                f"{path} is damaged: segment {number} is in category {category}, but "
                f"the categories run from 1 to {len(header.categories)}."
            )
    return [header.categories[category - 1] for category in categories]


def _epochs(
    data: Array,
    info: mne.Info,
    labels: list[str],
    starts_ms: Array,
    events: list[list[_Event]],
    header: Header,
) -> mne.BaseEpochs:
    marks = {tuple(on for on, _, code in own if code == TIME_ZERO) for own in events}
    shared = marks.pop() if len(marks) == 1 else ()
    zero, used = (shared[0], TIME_ZERO) if len(shared) == 1 else (0, None)
    starts = np.rint(starts_ms * header.sfreq / 1000).astype(np.int64)
    samples = starts + zero
    if len(set(starts)) < len(starts) or samples.min() < 0 or samples.max() >= 2**31:
        logger.info("The segments' start times are unusable; laying them end to end.")
        starts = np.arange(len(starts)) * header.n_times
    present = filter(set(labels).__contains__, header.categories or labels)
    event_id = {name: i for i, name in enumerate(dict.fromkeys(present), 1)}
    ids = [event_id[label] for label in labels]
    epochs = mne.EpochsArray(
        data,
        info,
        np.column_stack([starts + zero, np.zeros_like(starts), ids]),
        tmin=-zero / header.sfreq,
        event_id=event_id,
        verbose="error",  # segments are often sorted by category and not by time
    )
    # A set, since overlapping segments hold the same event twice.
    inside = {
        (int(start) + first, held, code)
        for start, own in zip(starts, events, strict=True)
        for first, held, code in own
        if code != used
    }
    if inside:
        epochs.set_annotations(_annotations(sorted(inside), header))
    return epochs
