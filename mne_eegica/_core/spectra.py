"""Power spectra from windows that never cross the end of a stretch."""

from collections.abc import Iterator

import numpy as np
from scipy import fft, signal

from .aliases import Array
from .spans import Stretches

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


def transforms(data: Array, starts: Array, size: int, sfreq: float) -> Iterator[Array]:
    """Yield Fourier transforms (n_rows, n_windows, n_freqs) of detrended windows.

    Their squared size is the one-sided power density, in units squared per Hz.
    """
    taper = signal.get_window("hann", size)
    taper = (taper * np.sqrt(2 / sfreq / (taper @ taper))).astype(data.dtype)
    ramp = np.arange(size, dtype=data.dtype) - (size - 1) / 2
    ramp /= np.linalg.norm(ramp) or 1
    step = max(_BATCH // (size * max(len(data), 1)), 1)
    for first in range(0, len(starts), step):
        pieces = data[:, starts[first : first + step, None] + np.arange(size)]
        pieces -= pieces.mean(axis=-1, keepdims=True)
        pieces -= (pieces @ ramp)[..., None] * ramp
        yield fft.rfft(pieces * taper)


def spectrum(
    data: Array, stretches: Stretches, sfreq: float, *, most: int | None = None
) -> tuple[Array, Array]:
    """Give frequencies in Hz and each row's mean power density, from 2 s windows."""
    starts, size = windows(stretches, sfreq, 2.0, most)
    total = sum(
        power(batch).sum(axis=1) for batch in transforms(data, starts, size, sfreq)
    )
    return fft.rfftfreq(max(size, 2), 1 / sfreq), np.asarray(total) / len(starts)


def power(transform: Array) -> Array:
    """Square in double precision, which the power of MEG data needs."""
    return np.square(np.abs(transform), dtype=float)


def in_band(freqs: Array, band: tuple[float, float]) -> Array:
    """Mark the frequencies from the band's lower edge up to, not at, its upper."""
    return (freqs >= band[0]) & (freqs < band[1])
