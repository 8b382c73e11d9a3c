"""Unbroken stretches of a recording, and filters that never cross their ends.

Epochs count as laid end to end. A stretch is a ``(start, stop)`` pair of samples that
holds no BAD span, no join and no NaN.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import mne
import numpy as np
from scipy import signal

from .._typing import Array
from ._timeline import Timeline

Stretches = list[tuple[int, int]]
BLINK_BAND = (1.0, 10.0)  # Hz
_PIECE_VALUES = 2**20


def check_recording(inst: Any, name: str = "inst") -> None:
    """Raise unless ``inst`` is Raw or Epochs."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"{name} must be MNE Raw or Epochs; got {type(inst).__name__}.")


def loaded(inst: Any, *, copy: bool = False) -> Any:
    """Give the data in memory, leaving ``inst`` as it is."""
    if copy or not inst.preload:
        with mne.use_log_level("warning"):
            inst = inst.copy().load_data()
    if isinstance(inst, mne.BaseEpochs) and not len(inst):
        raise ValueError("All epochs were dropped. Loosen the rejection limits.")
    return inst


def count_samples(inst: Any) -> int:
    """Count the samples of Raw, or of all epochs."""
    return len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)


def read_pieces(inst: Any, ch_names: Sequence[str]) -> Iterator[tuple[slice, Array]]:
    """Yield where each piece lies, and its (n_channels, n_samples) values."""
    timeline = Timeline(inst, list(ch_names))
    for span in timeline.spans():
        yield span, timeline.read(span.start, span.stop)


def read_traces(inst: Any, ch_names: Sequence[str], weights: Array) -> Array:
    """Compute ``weights @ data`` without a copy of all the data."""
    traces = np.empty((len(weights), count_samples(inst)))
    for where, data in read_pieces(inst, ch_names):
        with np.errstate(invalid="ignore"):
            traces[:, where] = weights @ data
    return traces


def find_runs(mask: Array) -> Stretches:
    """Find the runs of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def good_stretches(inst: Any, ch_names: Sequence[str] = ()) -> Stretches:
    """Find the stretches; raise if ``ch_names`` hold a NaN in one."""
    timeline = Timeline(inst, list(ch_names))
    if ch_names:
        timeline.check_finite()
    bad = timeline.bad_mask()
    stretches = [
        (a, b) for a, b in pairwise(timeline.joins(bad).tolist()) if not bad[a]
    ]
    if not stretches:
        raise ValueError("BAD annotations cover the whole recording. Remove some.")
    return stretches


def filter_rows(
    data: Array, sfreq: float, l_freq: float | None, h_freq: float | None
) -> None:
    """Filter along the last axis in place, with zero phase, at any length.

    A Butterworth filter on mirrored ends is used because MNE's default high-pass is
    longer than most epochs.
    """
    if h_freq is not None and h_freq >= sfreq / 2:
        h_freq = None
    edges = [(f, kind) for f, kind in [(l_freq, "high"), (h_freq, "low")] if f]
    if not edges:
        return
    sos = np.vstack([_butterworth(f / sfreq, kind) for f, kind in edges])
    n_times = data.shape[-1]
    padlen = min(n_times - 1, round(3 * sfreq / edges[0][0]))
    step = max(_PIECE_VALUES // (4 * data[0].size), 1)
    for first in range(0, len(data), step):
        rows = data[first : first + step]
        if l_freq:
            rows -= rows.mean(axis=-1, keepdims=True)
        rows[...] = signal.sosfiltfilt(sos, rows, padtype="even", padlen=padlen)


@cache
def _butterworth(frequency: float, kind: str) -> Array:
    return signal.butter(2, frequency, kind, fs=1.0, output="sos")


def filter_stretches(
    traces: Array,
    stretches: Stretches,
    sfreq: float,
    l_freq: float | None,
    h_freq: float | None,
) -> Array:
    """Filter each stretch of the rows by itself and zero the rest, in place."""
    end = 0
    for start, stop in stretches:
        traces[:, end:start] = 0
        filter_rows(traces[:, start:stop], sfreq, l_freq, h_freq)
        end = stop
    traces[:, end:] = 0
    return traces


def cut_out(stretches: Stretches, spans: Stretches) -> Stretches:
    """Give what is left of the stretches without the spans."""
    free = ~stretch_mask(spans, stretches[-1][1])
    return [
        (start + a, start + b)
        for start, stop in stretches
        for a, b in find_runs(free[start:stop])
    ]


def stretch_mask(stretches: Stretches, n_samples: int) -> Array:
    """Mark the samples that lie in a stretch."""
    mask = np.zeros(n_samples, bool)
    for start, stop in stretches:
        mask[start:stop] = True
    return mask
