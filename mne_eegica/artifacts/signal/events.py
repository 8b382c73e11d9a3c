"""Abrupt steps in a time course, and the spans and fades around events."""

import numpy as np
from scipy import ndimage, signal

from ..._core.aliases import Array
from ..._core.working import WorkingCopy
from .unmixed import Unmixed

STANDS_OUT = 4.0  # times the median power, which is twice the usual amplitude
OUTLIER = 6.0  # robust standard deviations, which noise does not reach in hours


def robust_sd(values: Array) -> float:
    """Estimate the SD of zero-mean noise from the median size."""
    sample = np.abs(values[:: len(values) // 50_000 + 1])
    return float(1.4826 * np.median(sample)) or float(np.finfo(np.float32).tiny)


def running_mean(values: Array, size: float) -> Array:
    """Average over about ``size`` samples, with zeros beyond the ends."""
    return ndimage.uniform_filter1d(values, max(round(size), 1), mode="constant")


def find_steps(
    piece: Unmixed, trace: Array, rise: float, share: float, name: str
) -> Array:
    """List the samples at which the level changes within ``rise`` seconds, and holds.

    The change makes up at least ``share`` of the deflection that it begins. A spike
    returns too soon to count, and a blink rises too slowly.
    """
    work = piece.work
    # The level is taken for 50 ms on each side, 15 ms away from an overshoot.
    lag, hold = max(round(rise * work.sfreq), 1), max(round(0.05 * work.sfreq), 1)
    gap = lag + round(0.015 * work.sfreq)
    reach = gap + 2 * hold
    inside = np.zeros(len(trace), bool)
    for start, stop in work.stretches:
        inside[start + reach : max(stop - reach, 0)] = True
    if not inside.any():
        return np.empty(0, int)
    smooth = running_mean(trace, lag / 2) if lag > 3 else trace
    change = (np.roll(smooth, -(lag // 2)) - np.roll(smooth, lag - lag // 2)) * inside
    least = OUTLIER * piece.learnt(name, lambda: robust_sd(change[inside]))
    places = signal.find_peaks(np.abs(change), least, distance=reach)[0]
    window = (
        np.sign(change[places, None])
        * trace[places[:, None] + np.arange(-reach, reach + 1)]
    )
    before = window[:, hold : 2 * hold].mean(axis=1)
    after = window[:, reach + gap : reach + gap + hold].mean(axis=1)
    size, peak = np.abs(change[places]), window[:, reach:].max(axis=1)
    return places[(after - before > size / 2) & (size > share * (peak - before))]


def spans_around(
    work: WorkingCopy, places: Array, before: float, after: float
) -> Array:
    """Give the spans from so many seconds before each sample to so many after it."""
    stretches = np.array(work.stretches)
    rows = np.searchsorted(stretches[:, 1], places, side="right")
    homes = stretches[rows.clip(max=len(stretches) - 1)]
    reach = np.rint(np.array([-before, after]) * work.sfreq).astype(int)
    return np.clip(places[:, None] + reach, homes[:, :1], homes[:, 1:])


def fade(mask: Array, n_samples: float) -> Array:
    """Give weights that are 1 on the mask, and fall smoothly to 0 beside it."""
    size = 2 * max(round(n_samples / 2), 1) + 1
    wide = ndimage.maximum_filter1d(mask.astype(np.int32), size)
    total = np.cumsum(np.pad(wide, size // 2, mode="edge"))  # whole numbers stay exact
    return (total[size - 1 :] - np.append(0, total[:-size])) / size
