"""Offsets, drift and hum that subtracting a component would carry across channels.

An unmixing filter is fitted above 1 Hz. It does not cancel what it has never seen, so
an offset, a drift or strong hum on one channel would reach all the others.
"""

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.filters import running_median
from ..._core.spectra import spectrum
from ..._core.working import WorkingCopy
from .unmixed import Unmixed

_BASELINE = 2.0  # seconds; a running median of this length passes over a blink
_BASELINE_RATE = 32.0  # Hz
_LEAK = 0.25  # power that a subtraction may add to a channel, of its signal's


def baseline(work: WorkingCopy, trace: Array, seconds: float = _BASELINE) -> Array:
    """Follow the slow course of a trace, without being drawn into its pulses."""
    fast = work.filter(trace[None].copy(), (0.5 / seconds, None))[0]
    level = trace - fast
    step = max(int(work.sfreq // _BASELINE_RATE), 1)
    size = round(seconds * work.sfreq / step) | 1
    for start, stop in work.stretches:
        middle = running_median(fast[start:stop:step], size)
        middle = ndimage.gaussian_filter1d(middle, size / 8)
        places = np.arange(start, stop)
        level[start:stop] += np.interp(places, places[::step], middle)
    return level


def leaks(unmixed: Unmixed, components: list[int], nuisance: Array) -> bool:
    """Tell whether the subtraction would add to a channel's drift or hum."""
    rows = slice(len(unmixed.ch_names))
    before = nuisance[rows]
    after = before - unmixed.mixing[:, components] @ (
        unmixed.unmixing[components] @ before
    )
    freqs, density = spectrum(
        unmixed.work.data[rows], unmixed.work.stretches, unmixed.sfreq, most=64
    )
    signal = density[:, freqs >= 1].sum(axis=1) * freqs[1]
    growth = np.mean(np.abs(after) ** 2 - np.abs(before) ** 2, axis=1)
    return bool(np.any(growth > _LEAK * signal))


def drift_leaks(unmixed: Unmixed, components: list[int]) -> bool:
    """Tell whether the slow part of these components is the electrodes' drift."""
    levels = unmixed.work.levels_each_second()
    return leaks(unmixed, components, levels - levels.mean(axis=1, keepdims=True))


def rests_near_zero(waves: Array, good: Array) -> Array:
    """Tell of each wave whether it has no offset to speak of."""
    sample = waves[:, good][:, :: good.sum() // 50_000 + 1]
    low, high = np.quantile(sample, [1 / 4, 3 / 4], axis=1)
    mean = sample.mean(axis=1)
    return np.asarray((np.minimum(low, mean) <= 0) & (np.maximum(high, mean) >= 0))
