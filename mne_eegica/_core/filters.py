"""Zero-phase filters that work at any length and never cross a join."""

from functools import cache, partial

import numpy as np
from scipy import ndimage, signal

from .aliases import Array
from .compiled import kernel
from .spans import Stretches
from .threads import each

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
    sos = _butterworth(*((f / sfreq, kind) for f, kind in edges))
    n_times = data.shape[-1]
    padlen = min(n_times - 1, round(3 * sfreq / edges[0][0]))
    step = max(_PIECE_VALUES // (4 * data[0].size), 1)

    def filter_some(first: int) -> None:
        rows = data[first : first + step]
        if l_freq:
            rows -= rows.mean(axis=-1, keepdims=True)
        mirrored = [rows[..., padlen:0:-1], rows, rows[..., -2 : -padlen - 2 : -1]]
        wave = np.empty((*rows.shape[:-1], n_times + 2 * padlen))
        np.concatenate(mirrored, axis=-1, out=wave)
        _there_and_back(wave.reshape(-1, wave.shape[-1]), sos)
        rows[...] = wave[..., padlen : padlen + n_times]

    each(filter_some, range(0, len(data), step))


@partial(kernel, in_order=True)  # reordered sums would lengthen the feedback's path
def _there_and_back(rows: Array, sos: Array) -> None:
    """Do what ``sosfiltfilt`` does with two sections, in place and without padding.

    A cleaning filters hundreds of traces. With its state in registers this is several
    times as fast as SciPy's loop, which serves any number of sections.
    """
    b0, b1, b2, _, a1, a2 = sos[0]
    d0, d1, d2, _, c1, c2 = sos[1]
    for row in rows:
        for direction in (1, -1):
            wave = row[::direction]
            x1 = x2 = wave[0]  # as if that value had always been there
            y1 = y2 = x1 * (b0 + b1 + b2) / (1 + a1 + a2)
            z1 = z2 = y1 * (d0 + d1 + d2) / (1 + c1 + c2)
            for t in range(len(wave)):
                x = wave[t]
                y = b0 * x + b1 * x1 + b2 * x2 - a2 * y2 - a1 * y1
                z = d0 * y + d1 * y1 + d2 * y2 - c2 * z2 - c1 * z1
                x2, x1, y2, y1, z2, z1 = x1, x, y1, y, z1, z
                wave[t] = z


@cache
def _butterworth(*edges: tuple[float, str]) -> Array:
    """Give the filter as two sections."""
    sections = [signal.butter(2, f, kind, fs=1.0, output="sos") for f, kind in edges]
    return np.vstack([*sections, [1, 0, 0, 1, 0, 0]])[:2]  # the last changes nothing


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


def running_median(trace: Array, size: float) -> Array:
    """Give the median of about ``size`` samples around each, mirrored at the ends."""
    # SciPy reads beyond the array if the window is several times as long.
    return np.asarray(ndimage.median_filter(trace, min(round(size), len(trace)) | 1))
