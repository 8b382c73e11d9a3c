"""Waves among the blinks that are the brain's, such as triphasic waves.

One of them is too small to tell. But they recur, and what they share is measured well:
a map, to weigh against that of this head's large blinks, and a waveform.
"""

import numpy as np

from ...._core.aliases import Array
from ...._core.filters import BLINK_BAND, filter_stretches
from ...._core.head import eye_fields
from ...._core.pulses import typical_height
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..evidence import Case, Cue, at_least, at_most, not_cortical
from .blink_shapes import Blinks
from .decimated import Decimated

_SMALL = 0.6  # of the typical blink's height
_FEWEST = 4  # of each size
_ROUNDS = 6  # of sorting the pulses by their maps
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


def _depth(troughs: Array) -> float:
    """Give the depth of the usual trough, less what chance may add."""
    return float(
        max(-np.median(troughs) - robust_sd(troughs) / np.sqrt(len(troughs)), 1e-9)
    )


def _blink_cues(unmixed: Unmixed, field: Array, levels: Array) -> tuple[Cue, ...]:
    """Weigh that pulses of this map, one column, and these levels have no third phase.

    A high-pass leaves a trough after a blink too. But that must make up for the blink's
    whole area, so it mostly lingers, swings over or has a twin before the blink. As
    some do not, the map must speak for the cortex too.
    """
    depth, fitter = _depth(levels[0]), unmixed.fitter
    tail = np.abs(np.median(levels[1:], axis=1)).max()
    own = fitter.misfit(unmixed.leads.field(eye_fields), field)[0]
    return (
        not_cortical(fitter.cortical_misfit(field)[0], own, 0.5, 6, (0, 5)),
        at_most("third_phase", depth, _THIRD_PHASE, "", "", 6, (-2, 4)),
        at_least("ringing", tail / depth, _RINGING, "", "", 5, (-2, 5)),
    )


def _against(unmixed: Unmixed, maps: Array) -> tuple[float, float]:
    """Give the share of the first map that the cortex leaves, and that the second does.

    A glance to the side may come with any blink.
    """
    leads, fitter = unmixed.leads, unmixed.fitter
    own = np.column_stack([maps[leads.rows, 1], leads.field(eye_fields)[:, 0]])
    return fitter.cortical_misfit(maps)[0], fitter.misfit(own, maps)[0]


def _two_maps(low: Decimated, blinks: Blinks, weights: Array) -> Array:
    """Split the pulses in two by their own maps, measured against the background."""
    wave = blinks.waveform(low.data.shape[1])
    rows = np.vstack([wave - low.lost(wave), low.data], dtype=np.float32)
    filter_stretches(rows, low.stretches, low.sfreq, *BLINK_BAND)
    wave, band = rows[0], rows[1:]
    maps = np.transpose(
        [
            band[:, a:b] @ wave[a:b] / (np.linalg.norm(wave[a:b]) or 1)
            for a, b in blinks.cores()
        ]
    )
    band -= np.outer(weights.astype(np.float32), wave)
    covariance = (band @ band.T).astype(float)
    covariance += _LOADING / 10 * covariance.diagonal().mean() * np.eye(len(band))
    maps = np.linalg.solve(np.linalg.cholesky(covariance), maps)
    units = maps / np.linalg.norm(maps, axis=0).clip(1e-300)
    units -= units.mean(axis=1, keepdims=True)
    first = np.linalg.svd(units, full_matrices=False)[2][0] > 0
    for _ in range(_ROUNDS):
        # Each is compared with the others of a group, or it would stay where it is.
        means = [(maps @ some)[:, None] - maps * some for some in (first, ~first)]
        fits = [
            np.sum(maps * mean, axis=0) / np.linalg.norm(mean, axis=0).clip(1e-300)
            for mean in means
        ]
        first = fits[0] > fits[1]
    return first


def _second_source(
    unmixed: Unmixed, low: Decimated, blinks: Blinks, weights: Array, levels: Array
) -> tuple[Array, Array] | None:
    """Mark the pulses with a map and a third phase of their own; give the blinks' map.

    One head blinks with one map, and one amplifier gives all its blinks one trough.
    """
    first = _two_maps(low, blinks, weights)
    if min(first.sum(), np.sum(~first)) < _FEWEST:
        return None
    fitted, cases = _maps(low, [blinks.take(first), blinks.take(~first)]), []
    for some, order in [(first, [0, 1]), (~first, [1, 0])]:
        maps = fitted[:, order] * low.scale[:, None]
        heights = [np.median(blinks.peaks()[which]) for which in (some, ~some)]
        # Small pulses may be anything, so they are no standard for large ones.
        deeper = np.median(levels[0, ~some]) + _depth(levels[0, some])
        deeper = max(deeper, 0) if heights[0] < heights[1] else np.nan
        cues = (
            *_blink_cues(unmixed, maps[:, :1], levels[:, some]),
            not_cortical(*_against(unmixed, maps), 0.45, 4, (-3, 2)),
            at_most("deeper", deeper, _THIRD_PHASE, "", "", 3, (-3, 0)),
        )
        cases.append(Case(cues, "blinks", prior=2 * _PRIOR))
    worse = int(cases[1].confidence < cases[0].confidence)
    if cases[worse].holds:
        return None
    others = [~first, first][worse]
    rest = _blink_cues(
        unmixed, fitted[:, [1 - worse]] * low.scale[:, None], levels[:, others]
    )
    if not Case(rest, "blinks", prior=2 * _PRIOR).holds:
        return None  # neither is a blink, so they are weighed as one
    return ~others, fitted[:, 1 - worse]


def _triphasic(
    unmixed: Unmixed, low: Decimated, blinks: Blinks, weights: Array, levels: Array
) -> tuple[Array, Array] | None:
    """Mark the pulses with a third phase, if most have one; give the others' map."""
    cues = _blink_cues(unmixed, (weights * low.scale)[:, None], levels)
    if Case(cues, "blinks", prior=2 * _PRIOR).holds:
        return None
    foreign = -levels[0] > _depth(levels[0]) / 2
    if np.sum(~foreign) < _FEWEST:  # no more than chance leaves of one kind
        return np.ones(len(blinks), bool), weights
    return foreign, _maps(low, [blinks.take(foreign), blinks.take(~foreign)])[:, 1]


def find_strangers(
    unmixed: Unmixed, low: Decimated, blinks: Blinks, weights: Array
) -> tuple[Array, Array] | None:
    """Mark the pulses of this map that are no blinks, and give the blinks' map."""
    if len(blinks) < _FEWEST or not unmixed.cortex.known:
        return None
    levels = _levels(low, blinks, weights)
    return (
        _second_source(unmixed, low, blinks, weights, levels)
        or _triphasic(unmixed, low, blinks, weights, levels)
        or _small(unmixed, low, blinks)
    )


def _small(
    unmixed: Unmixed, low: Decimated, blinks: Blinks
) -> tuple[Array, Array] | None:
    """Mark the small pulses if their map is cortical; give the others' map."""
    heights = blinks.peaks()
    small = heights < _SMALL * typical_height(heights.clip(0))
    if min(small.sum(), np.sum(~small)) < _FEWEST:
        return None
    fitted = _maps(low, [blinks.take(small), blinks.take(~small)])
    misfits = _against(unmixed, fitted * low.scale[:, None])
    rival = not_cortical(*misfits, 0.75, 8, (-6, 3), _NOISE / small.sum())
    return (
        None if Case((rival,), "blinks", prior=_PRIOR).holds else (small, fitted[:, 1])
    )
