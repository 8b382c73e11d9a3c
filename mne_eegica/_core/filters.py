"""Zero-phase filters that work at any length and never cross a join."""

from functools import cache

import numpy as np
from scipy import signal

from .aliases import Array
from .spans import Stretches

BLINK_BAND = (1.0, 10.0)  # Hz
_PIECE_VALUES = 2**20


def filter_rows(
    data: Array, sfreq: float, l_freq: float | None, h_freq: float | None
) -> None:
    """Filter along the last axis in place, with zero phase, at any length.

    A Butterworth filter on mirrored ends is used because MNE's default high-pass is
    longer than most epochs.
    """
    if l_freq and l_freq >= sfreq / 2:  # nothing lies in the band
        data[...] = 0
        return
    if h_freq is not None and h_freq >= sfreq / 2:
        h_freq = None
    edges = [(f, kind) for f, kind in [(l_freq, "high"), (h_freq, "low")] if f]
    if not edges or not data.size:
        return
    sos, settled = _butterworth(*((f / sfreq, kind) for f, kind in edges))
    n_times = data.shape[-1]
    padlen = min(n_times - 1, round(3 * sfreq / edges[0][0]))
    step = max(_PIECE_VALUES // (4 * data[0].size), 1)
    for first in range(0, len(data), step):
        rows = data[first : first + step]
        if l_freq:
            rows -= rows.mean(axis=-1, keepdims=True)
        # This is sosfiltfilt, which would work out ``settled`` anew for each stretch.
        wave = np.concatenate(
            [rows[..., padlen:0:-1], rows, rows[..., -2 : -padlen - 2 : -1]], axis=-1
        )
        for _ in range(2):
            start = np.moveaxis(wave[..., 0, None, None] * settled, -2, 0)
            wave = signal.sosfilt(sos, wave, zi=start)[0][..., ::-1]
        rows[...] = wave[..., padlen : padlen + n_times]


@cache
def _butterworth(*edges: tuple[float, str]) -> tuple[Array, Array]:
    """Give the sections of the filter, and their state after a constant input of 1."""
    sos = np.vstack(
        [signal.butter(2, f, kind, fs=1.0, output="sos") for f, kind in edges]
    )
    return sos, signal.sosfilt_zi(sos)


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
