"""Waves among the blinks that are the brain's, such as triphasic waves.

One of them is too small to tell. But they recur, and what they share is measured well:
a map, to weigh against that of this head's large blinks, and a waveform.
"""

import numpy as np

from ...._core.aliases import Array
from ...._core.head import eye_fields
from ...._core.pulses import typical_height
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..evidence import Case, at_least, at_most, not_cortical
from .blink_shapes import Blinks
from .decimated import Decimated

_SMALL = 0.6  # of the typical blink's height
_FEWEST = 4  # of each size
_NOISE = 0.05  # about the background's share in the map of one
_PRIOR = 1.0
_LOADING = 0.1  # of the mean variance; a sharper filter would cancel the troughs
# Seconds from the peak: where a third phase is deepest, and where it has no part.
_WINDOWS = (0.12, 0.28), (-0.4, -0.2), (0.38, 0.55), (0.55, 0.75)
_THIRD_PHASE = 0.16  # of the height
_RINGING = 0.22  # of that depth. Most high-passes give a blink 0.3 or more


def _maps(low: Decimated, groups: list[Blinks]) -> Array:
    """Fit a map to each group, in the units of ``low.data``."""
    waves = np.array([group.waveform(low.data.shape[1]) for group in groups])
    waves = low.steady(waves - np.array([low.lost(wave) for wave in waves]))
    data = low.steady(low.data.copy())
    noise = low.noise(data - np.linalg.lstsq(waves.T, data.T)[0].T @ waves)
    return np.linalg.lstsq(low.whiten(waves, noise).T, low.whiten(data, noise).T)[0].T


def _levels(low: Decimated, blinks: Blinks, weights: Array) -> Array:
    """Give the level in each of _WINDOWS (rows) around each pulse, over its height."""
    wave = blinks.waveform(low.data.shape[1])
    shared = np.outer(low.data @ wave - weights * (wave @ wave) / 2, weights)
    covariance = low.data @ low.data.T - shared - shared.T  # of what the pulses leave
    covariance += _LOADING * covariance.diagonal().mean() * np.eye(len(weights))
    unmixing = np.linalg.solve(covariance, weights)
    trace = unmixing @ low.data / (unmixing @ weights)
    tops = np.array([[a + wave[a:b].argmax()] for a, b in blinks.cores()])
    levels = [
        trace.take(tops + np.arange(first, end + 1), mode="clip").mean(axis=1)
        for first, end in np.round(np.multiply(_WINDOWS, low.sfreq)).astype(int)
    ]
    return np.asarray(levels / blinks.peaks().clip(1e-9))


def _triphasic(
    unmixed: Unmixed, low: Decimated, blinks: Blinks, weights: Array
) -> tuple[Array, Array] | None:
    """Mark the pulses with a third phase, if most have one; give the others' map.

    A high-pass leaves a trough after a blink too. But that must make up for the blink's
    whole area, so it mostly lingers, swings over or has a twin before the blink. As
    some do not, the map must speak for the cortex too.
    """
    if len(blinks) < _FEWEST or not unmixed.cortex.known:
        return None
    troughs, *others = _levels(low, blinks, weights)
    depth = max(-np.median(troughs) - robust_sd(troughs) / np.sqrt(len(blinks)), 1e-9)
    tail = np.abs(np.median(others, axis=1)).max()
    field, fitter = (weights * low.scale)[:, None], unmixed.fitter
    own = fitter.misfit(unmixed.leads.field(eye_fields), field)[0]
    cues = (
        not_cortical(fitter.cortical_misfit(field)[0], own, 0.5, 6, (0, 5)),
        at_most("third_phase", depth, _THIRD_PHASE, "", "", 6, (-2, 4)),
        at_least("ringing", tail / depth, _RINGING, "", "", 5, (-2, 5)),
    )
    if Case(cues, "blinks", prior=2 * _PRIOR).holds:
        return None
    foreign = -troughs > depth / 2
    if np.sum(~foreign) < _FEWEST:  # no more than chance leaves of one kind
        return np.ones(len(blinks), bool), weights
    return foreign, _maps(low, [blinks.take(foreign), blinks.take(~foreign)])[:, 1]


def find_strangers(
    unmixed: Unmixed, low: Decimated, blinks: Blinks, weights: Array
) -> tuple[Array, Array] | None:
    """Mark the pulses of this map that are no blinks, and give the blinks' map."""
    return _triphasic(unmixed, low, blinks, weights) or _small(unmixed, low, blinks)


def _small(
    unmixed: Unmixed, low: Decimated, blinks: Blinks
) -> tuple[Array, Array] | None:
    """Mark the small pulses if their map is cortical; give the others' map."""
    heights = blinks.peaks()
    small = heights < _SMALL * typical_height(heights.clip(0))
    if not unmixed.cortex.known or min(small.sum(), np.sum(~small)) < _FEWEST:
        return None
    fitted = _maps(low, [blinks.take(small), blinks.take(~small)])
    maps, leads = fitted * low.scale[:, None], unmixed.leads
    own = np.column_stack([maps[leads.rows, 1], leads.field(eye_fields)[:, 0]])
    rival = not_cortical(
        unmixed.fitter.cortical_misfit(maps)[0],
        unmixed.fitter.misfit(own, maps)[0],
        0.75,
        8,
        (-6, 3),
        _NOISE / small.sum(),
    )
    return (
        None if Case((rival,), "blinks", prior=_PRIOR).holds else (small, fitted[:, 1])
    )
