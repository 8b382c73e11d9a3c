"""Subtract components whole, without carrying offsets, drift or hum across channels.

An unmixing filter is fitted above 1 Hz. It does not cancel what it has never seen, so
an offset, a drift or strong hum on one channel would reach all the others.
"""

import numpy as np
from scipy import ndimage

from .._core.aliases import Array
from .._core.matrices import sensor_mean
from .._core.spectra import spectrum
from .._core.working import WorkingCopy
from . import _limits as limits
from ._components import Components
from ._evidence import Part

_BASELINE = 2.0  # seconds; a running median of this length passes over a blink
_BASELINE_RATE = 32.0  # Hz


def baseline(work: WorkingCopy, trace: Array, seconds: float = _BASELINE) -> Array:
    """Follow the slow course of a trace, without being drawn into its pulses."""
    fast = work.filter(trace[None].copy(), (0.5 / seconds, None))[0]
    level = trace - fast
    step = max(int(work.sfreq // _BASELINE_RATE), 1)
    size = round(seconds * work.sfreq / step) | 1
    for start, stop in work.stretches:
        few = fast[start:stop:step]
        middle = ndimage.median_filter(few, min(size, len(few) | 1), mode="reflect")
        middle = ndimage.gaussian_filter1d(middle, size / 8)
        places = np.arange(start, stop)
        level[start:stop] += np.interp(places, places[::step], middle)
    return level


def _leaks(c: Components, components: list[int], nuisance: Array) -> bool:
    """Tell whether the subtraction would add to a channel's drift or hum."""
    rows = slice(len(c.ch_names))
    before = nuisance[rows]
    after = before - c.mixing[:, components] @ (c.unmixing[components] @ before)
    freqs, density = spectrum(c.work.data[rows], c.work.stretches, c.sfreq, most=64)
    signal = density[:, freqs >= 1].sum(axis=1) * freqs[1]
    growth = np.mean(np.abs(after) ** 2 - np.abs(before) ** 2, axis=1)
    return bool(np.any(growth > limits.LEAK * signal))


def drift_leaks(c: Components, components: list[int]) -> bool:
    """Tell whether the slow part of these components is the electrodes' drift."""
    levels = c.work.levels_each_second()
    return _leaks(c, components, levels - levels.mean(axis=1, keepdims=True))


def without_offset(waves: Array, good: Array) -> Array:
    """Centre each wave that does not rest near zero."""
    sample = waves[:, good][:, :: good.sum() // 50_000 + 1]
    low, middle, high = np.quantile(sample, [0.25, 0.5, 0.75], axis=1)
    mean = sample.mean(axis=1)
    rests = (np.minimum(low, mean) <= 0) & (np.maximum(high, mean) >= 0)
    return waves - np.where(rests, 0, middle)[:, None]


def whole_part(
    c: Components, components: list[int], lines: list[int]
) -> tuple[Part, set[str]]:
    """Give the components as ``ICA.apply`` would, and name what had to be held back.

    Those of them that are ``lines`` are removed for their hum, and keep it.
    """
    work, unmixing = c.work, c.unmixing[components]
    waves = work.original(c.ch_names, unmixing)
    held: set[str] = set()
    # Without the mean, a zero baseline stays zero even if it has been cropped away.
    corrected = getattr(c.inst, "baseline", None) is not None
    if not corrected:
        waves -= (unmixing @ sensor_mean(c.ica))[:, None]
    broken = ~np.isfinite(waves)
    waves[broken] = 0
    others = ~np.isin(components, lines)
    for carrier, sums in work.hum:
        envelopes = carrier.envelope(sums[: len(c.ch_names)])
        if _leaks(c, [k for k in components if k not in lines], envelopes / np.sqrt(2)):
            carrier.add(waves, -np.where(others[:, None], unmixing, 0) @ envelopes)
            held.add("hum")
    if drift_leaks(c, components):
        waves -= np.array([baseline(work, wave) for wave in waves])
        held.add("drift")
    elif not corrected:
        centred = without_offset(waves, work.good)
        held |= set() if np.array_equal(centred, waves) else {"offset"}
        waves = centred
    waves[broken] = 0  # a NaN under a BAD span stays on its own channel
    if held - {"offset"}:  # neither is known under a BAD span
        waves[:, ~work.good] = 0
    return Part("whole", components, c.mixing[:, components], waves), held
