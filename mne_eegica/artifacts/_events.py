"""What a time course holds besides blinks: rhythmic runs, and abrupt steps."""

import numpy as np
from scipy import ndimage, signal

from .._core.aliases import Array
from .._core.spans import find_runs
from .._core.working import WorkingCopy
from . import _limits as limits

_RATE = 100.0  # Hz, at least, at which rhythms are sought


def robust_sd(values: Array) -> float:
    """Estimate the SD of zero-mean noise from the median size."""
    sample = np.abs(values[:: len(values) // 50_000 + 1])
    return float(1.4826 * np.median(sample)) or float(np.finfo(np.float32).tiny)


def _mean(values: Array, size: float) -> Array:
    return ndimage.uniform_filter1d(values, max(round(size), 1), mode="constant")


def _repeating(trace: Array, lag: int) -> Array:
    """Mark where the cycle about a sample is like the one ``lag`` samples later."""
    now, later = trace[:-lag], trace[lag:]
    shared, total = _mean(now * later, lag), _mean(now**2 + later**2, lag)
    return 2 * shared > limits.RUN_LIKENESS * total


def find_rhythms(work: WorkingCopy, trace: Array) -> Array:
    """Mark the runs of a delta or theta rhythm, or of spikes and waves.

    Cycles count if they repeat for longer than a volley of blinks does, or if each
    carries a spike. A run must stand out from the rest, or else fill the recording.
    """
    step = max(int(work.sfreq // _RATE), 1)
    rate, good = work.sfreq / step, work.good[::step]
    bands = (1.0, 7.0), (7.0, 15.0), (15.0, 45.0)
    slow, alpha, sharp = (
        work.filter(trace[None].astype(float), band)[0, ::step] for band in bands
    )
    power, spikes = _mean(slow**2, 0.6 * rate), _mean(sharp**2, 0.6 * rate)
    present = good & (power > _mean(alpha**2, 0.6 * rate))
    loud = present & (power > limits.STANDS_OUT * np.quantile(power[good], 0.4))
    spiky = loud & (spikes > limits.STANDS_OUT * np.median(spikes[good]))
    bursts, steady = np.zeros((2, len(slow)), bool)
    lags = np.unique(np.rint(np.geomspace(*limits.RUN_PERIODS, 45) * rate).astype(int))
    for lag in lags[(lags > 1) & (lags < len(slow) // 4)].tolist():
        alike = _repeating(slow, lag)
        usual = max(limits.RUN_SECONDS * rate, limits.RUN_CYCLES * lag)
        tests = [
            (bursts, alike & loud[:-lag] & loud[lag:], usual),
            (steady, alike & present[:-lag], 2 * usual),
        ]
        if spiky.any():
            tests.append(
                (bursts, alike & spiky[lag:] & _repeating(sharp, lag), 3 * lag)
            )
        for found, mask, least in tests:
            edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
            spans = edges.reshape(-1, 2)
            for start, stop in spans[np.diff(spans)[:, 0] + lag >= least]:
                found[start : stop + lag] = True
    if steady[good].mean() > 0.5:
        return work.good.copy()
    # A discharge builds up and dies away less regularly than it runs.
    around = ndimage.maximum_filter1d(loud | bursts, round(0.5 * rate) + 1)
    for start, stop in find_runs(around):
        around[start:stop] = bursts[start:stop].any()
    return around.repeat(step)[: work.n_samples] & work.good


def find_steps(work: WorkingCopy, trace: Array, rise: float, share: float) -> Array:
    """List the samples at which the level changes within ``rise`` seconds, and holds.

    The change makes up at least ``share`` of the deflection that it begins. A spike
    returns too soon to count, and a blink rises too slowly.
    """
    lag, hold = max(round(rise * work.sfreq), 1), max(round(0.05 * work.sfreq), 1)
    gap = lag + round(0.015 * work.sfreq)
    reach = gap + 2 * hold
    inside = np.zeros(len(trace), bool)
    for start, stop in work.stretches:
        inside[start + reach : max(stop - reach, 0)] = True
    if not inside.any():
        return np.empty(0, int)
    smooth = _mean(trace, lag / 2) if lag > 3 else trace
    change = (np.roll(smooth, -(lag // 2)) - np.roll(smooth, lag - lag // 2)) * inside
    least = limits.OUTLIER * robust_sd(change[inside])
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
    own = stretches[np.searchsorted(stretches[:, 1], places, side="right")]
    reach = np.rint(np.array([-before, after]) * work.sfreq).astype(int)
    return np.clip(places[:, None] + reach, own[:, :1], own[:, 1:])


def fade(mask: Array, n_samples: float) -> Array:
    """Give weights that are 1 on the mask, and fall smoothly to 0 beside it."""
    size = 2 * max(round(n_samples / 2), 1) + 1
    wide = ndimage.maximum_filter1d(mask.astype(np.int32), size)
    total = np.cumsum(np.pad(wide, size // 2, mode="edge"))  # whole numbers stay exact
    return (total[size - 1 :] - np.append(0, total[:-size])) / size
