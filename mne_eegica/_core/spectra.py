"""Power spectra from windows that never cross the end of a stretch."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from .aliases import Array
from .compiled import kernel
from .spans import Stretches
from .threads import each

BANDS = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}  # Hz
_BATCH = 2**20  # values transformed at a time


def windows(
    stretches: Stretches, sfreq: float, seconds: float, most: int | None = None
) -> tuple[Array, int]:
    """Give the first samples of half-overlapping windows, and their length.

    The windows are shortened to the usual length of the stretches, and thinned evenly
    to at most ``most``.
    """
    lengths = np.sort([stop - start for start, stop in stretches])
    usual = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)]
    size = int(min(round(seconds * sfreq), usual))
    starts = np.concatenate(
        [np.arange(a, b - size + 1, max(size // 2, 1)) for a, b in stretches]
    )
    if most is not None and len(starts) > most:
        starts = starts[np.linspace(0, len(starts) - 1, most).round().astype(int)]
    return starts, size


@lru_cache
def _ramp_and_taper(size: int, sfreq: float) -> tuple[Array, Array]:
    ramp, taper = np.arange(size) - (size - 1) / 2, signal.get_window("hann", size)
    return ramp / (np.linalg.norm(ramp) or 1), taper * np.sqrt(
        2 / sfreq / (taper @ taper)
    )


def transform_matrix(size: int, sfreq: float, bins: Array) -> Array:
    """Give the matrix (size, n_bins) that does what ``transforms`` does to a window."""
    ramp, taper = _ramp_and_taper(size, sfreq)
    waves = (
        np.exp(-2j * np.pi / size * np.outer(np.arange(size), bins)) * taper[:, None]
    )
    return np.asarray(waves - waves.mean(axis=0) - np.outer(ramp, ramp @ waves))


def transforms(data: Array, starts: Array, size: int, sfreq: float) -> Iterator[Array]:
    """Yield Fourier transforms (n_rows, n_windows, n_freqs) of detrended windows.

    Their squared size is the one-sided power density, in units squared per Hz.
    """
    ramp, taper = _ramp_and_taper(size, sfreq)
    step = max(_BATCH // (size * max(len(data), 1)), 1)
    for first in range(0, len(starts), step):
        pieces = sliding_window_view(data, size, axis=1)[
            :, starts[first : first + step]
        ]
        _detrend_and_taper(pieces := np.ascontiguousarray(pieces), ramp, taper)
        yield fft.rfft(pieces)


@kernel
def _detrend_and_taper(pieces: Array, ramp: Array, taper: Array) -> None:
    rows = pieces.reshape(-1, len(ramp))
    for k in range(len(rows)):  # iterated rows have unknown strides, and go one by one
        row, total, slope = rows[k], 0.0, 0.0
        for t in range(len(row)):
            total += row[t]
            slope += np.float64(row[t]) * ramp[t]
        mean = total / len(row)
        for t in range(len(row)):
            row[t] = (row[t] - mean - slope * ramp[t]) * taper[t]


def spectrum(
    data: Array, stretches: Stretches, sfreq: float, *, most: int | None = None
) -> tuple[Array, Array]:
    """Give frequencies in Hz and each row's mean power density, from 2 s windows."""
    starts, size = windows(stretches, sfreq, 2.0, most)

    def total(rows: Array) -> Array:
        batches = transforms(rows, starts, size, sfreq)
        return np.asarray(sum(power(batch).sum(axis=1) for batch in batches))

    return fft.rfftfreq(max(size, 2), 1 / sfreq), by_rows(total, data) / len(starts)


def by_rows(measure: Callable[[Array], Array], data: Array) -> Array:
    """Measure a few rows at a time, in threads, and stack the results."""
    return np.vstack(each(measure, np.array_split(data, len(data) // 8 + 1)))


def power(transform: Array) -> Array:
    """Square in double precision, which the power of MEG data needs."""
    return np.square(np.abs(transform), dtype=float)


def in_band(freqs: Array, band: tuple[float, float]) -> Array:
    """Mark the frequencies from the band's lower edge up to, not at, its upper."""
    return (freqs >= band[0]) & (freqs < band[1])
