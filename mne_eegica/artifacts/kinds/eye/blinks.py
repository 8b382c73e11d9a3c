"""Separate the blinks of a component from whatever else it holds."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...._core.aliases import Array
from ...._core.filters import BLINK_BAND, filter_stretches
from ...._core.pulses import find_pulses, typical_height, usual_skewness
from ...._core.spans import Stretches, as_spans, cut_out, find_runs, stretch_mask
from ...plan.plan import UNSURE
from ...signal.noise import Noise
from ...signal.unmixed import Unmixed
from ..channel import ONE_ELECTRODE, find_pops, step_patterns
from ..evidence import total
from ..kind import Part
from . import further, undershoot
from .blink_odds import Z_CANDIDATE, are_blinks
from .blink_shapes import (
    Blinks,
    WhiteTrace,
    align,
    fit_heights,
    fit_shapes,
    make_blinks,
)
from .decimated import Decimated, decimate
from .judge import EyeJudge
from .strangers import find_strangers

_ROUNDS = 4
# With only a blink or two, ripples pass for blinks at first and take longer to shed.
_MOST_ROUNDS = 8
_SOFT_END = 0.1  # seconds over which a blink that is cut off falls to 0
_SETTLED = 0.75  # the share of the last round's blinks that a final round keeps
_LEAST_HEIGHT = 0.15  # of the typical blink
_SMOOTHING = 0.02  # seconds; keeps the spatial filter to the blinks' band
_LOADING = 1e-3  # of the mean variance; keeps it from leaning on empty directions


def locate(unmixed: Unmixed, components: list[int], rhythmic: Array) -> Array:
    """Give the first and the end sample of each blink in the components."""
    sources = unmixed.traces(components)
    found = _lead(
        unmixed,
        sources,
        unmixed.mixing[:, components],
        cut_out(unmixed.work.stretches, find_runs(rhythmic)),
    )
    if found is None:
        return np.empty((0, 2), int)
    low, trace = found
    blinks = _detect(low, trace, None)
    for _ in range(_MOST_ROUNDS - 1):
        if not (count := len(blinks)):
            break
        blinks = _detect(low, trace, blinks)
        if len(blinks) >= count:
            break
    return low.restore(blinks).cores()


def estimate(
    unmixed: Unmixed, blends: Array, rhythmic: Array, judge: EyeJudge
) -> Part | None:
    """Estimate the blinks in ``blends @ sources``; None if there are none.

    ``rhythmic`` samples are spared. The map of the blinks must be one that eyes can
    make, and waves of the brain among them are spared too.
    """
    maps, unmixing = unmixed.mixing @ np.linalg.pinv(blends), blends @ unmixed.unmixing
    sources = unmixed.work.traces(unmixed.ch_names, unmixing)
    stretches = cut_out(unmixed.work.stretches, find_runs(rhythmic))
    if (found := _decimated(unmixed, sources, maps, stretches)) is None:
        return None
    low, trace, stretches = found
    if (fitted := _alternate(low, trace)) is None:
        return None
    (weights, blinks), spared = fitted, {}
    if strangers := find_strangers(unmixed, low, blinks, weights):
        foreign, weights = strangers
        spared = {UNSURE: low.restore(blinks.take(foreign)).cores()}
        if not len(blinks := blinks.take(~foreign)):
            none = np.empty((0, unmixed.work.n_samples))
            return Part([], maps[:, :0], none, {"blink": as_spans()}, spared=spared)
    (cues,), _ = judge.map_cues((weights * low.scale)[:, None])
    if total(cues) < 0:
        return None
    models = [(weights * low.scale, blinks)]
    if len(blends) > 1:
        models += further.in_sources(low, weights, blinks, maps, unmixing)
    models += further.elsewhere(unmixed, low, models.copy())
    return replace(_at_full_rate(unmixed, low, models, stretches), spared=spared)


def _decimated(
    unmixed: Unmixed, sources: Array, maps: Array, stretches: Stretches
) -> tuple[Decimated, Array, Stretches] | None:
    """Give the channels and the lead at a low rate, in what is fit to hold blinks."""
    work, data = unmixed.work, unmixed.work.data[: len(unmixed.ch_names)]
    lead, low = (
        _lead(unmixed, sources, maps, stretches),
        decimate(work, data, stretches),
    )
    if lead and low and (artifacts := _artifacts(low, lead[1], maps)):
        stretches, low = cut_out(stretches, artifacts), None  # to make room
        lead, low = (
            _lead(unmixed, sources, maps, stretches),
            decimate(work, data, stretches),
        )
    if lead is None or low is None:
        return None
    low, trace = replace(low, steps=lead[0].steps), lead[1]
    if (l_freq := unmixed.inst.info["highpass"]) >= undershoot.LOWEST:
        wave = make_blinks(_blink_like(low, trace, 0.5), low.sfreq).waveform(len(trace))
        if undershoot.is_spread(trace, wave, low.stretches, low.sfreq, l_freq):
            low = replace(low, highpass=l_freq)
    return low, trace, stretches


def _at_full_rate(
    unmixed: Unmixed,
    low: Decimated,
    models: list[further.Model],
    stretches: Stretches,
) -> Part:
    """Draw the blinks of each map, with the troughs that a high-pass has left."""
    n_samples, sfreq = unmixed.work.n_samples, unmixed.sfreq
    restored = [low.restore(blinks) for _, blinks in models]
    spans = np.array([blinks.spans() for blinks in restored])
    spans = np.column_stack([spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)])
    waves = np.array([blinks.waveform(n_samples) for blinks in restored])
    if low.highpass:
        more = np.ceil(undershoot.reach(low.highpass) * sfreq) * np.array([-1, 1])
        ends = restored[0].start[:, None], restored[0].stop[:, None]
        spans = np.clip(spans + more, *ends).astype(int)
        waves[0] -= undershoot.lost(waves[0], stretches, sfreq, low.highpass)
        waves *= stretch_mask(spans, n_samples)
    _end_softly(waves, stretches, unmixed.work.stretches, round(_SOFT_END * sfreq))
    maps = np.column_stack([column for column, _ in models])
    return Part([], maps, waves, {"blink": spans})


def _end_softly(
    waves: Array, stretches: Stretches, whole: Stretches, size: int
) -> None:
    """Lead the waves to 0 where a spared span cuts them, or a step would be left."""
    starts, stops = ({span[side] for span in whole} for side in (0, 1))
    for start, stop in stretches:
        part = waves[:, start:stop]
        n = min(size, stop - start)
        ramp = 0.5 + 0.5 * np.cos(np.linspace(0, np.pi, n))
        for side, is_cut in [
            (part, start not in starts),
            (part[:, ::-1], stop not in stops),
        ]:
            if is_cut:
                side[:, :n] *= 1 - ramp


def _lead(
    unmixed: Unmixed, sources: Array, maps: Array, stretches: Stretches
) -> tuple[Decimated, Array] | None:
    """Give what the sources put on the forehead, with blinks upright and 1 high."""
    if (low := decimate(unmixed.work, sources, stretches)) is None:
        return None
    slow = low.data * low.scale[:, None]
    band = filter_stretches(slow.copy(), low.stretches, low.sfreq, *BLINK_BAND)
    forehead = [unmixed.ch_names.index(name) for name in unmixed.forehead]
    if 0 < 2 * len(forehead) < len(maps):
        weights = maps[forehead].mean(axis=0) - np.median(maps[unmixed.main], axis=0)
    else:
        weights = maps[(maps**2 @ band.var(axis=1)).argmax()]
    # Dense blinks have little skew, so only a clear one overrules the map's sign.
    weights = weights * (-1 if usual_skewness(weights @ band) <= -1 else 1)
    pulses = find_pulses(weights @ slow, low.stretches, low.sfreq)
    pops = find_pops(unmixed, weights @ sources)
    alone = unmixed.electrode_share(step_patterns(unmixed, pops))
    steps = low.places(pops[alone >= ONE_ELECTRODE])
    return replace(low, steps=steps), weights @ slow / typical_height(pulses["height"])


def _blink_like(low: Decimated, trace: Array, least: float) -> Array:
    """List the pulses that reach a height, but for those that begin with a step."""
    pulses = find_pulses(trace, low.stretches, low.sfreq)
    pulses = pulses[pulses["height"] >= least]
    rise = np.array([pulses["peak"] - 2 * pulses["rise"], pulses["peak"] + 1])
    return pulses[np.subtract(*np.searchsorted(low.steps, rise)) == 0]


def _artifacts(low: Decimated, trace: Array, maps: Array) -> Stretches:
    """Find, at the full rate, what is larger than a blink and has another map.

    One such event would outweigh all the blinks in a least-squares fit.
    """
    pulses = find_pulses(trace, low.stretches, low.sfreq)
    peaks = pulses["peak"][pulses["height"] >= 0.5].astype(int)
    if not len(peaks):
        return []
    band = low.data.astype(np.float32)
    filter_stretches(band, low.stretches, low.sfreq, *BLINK_BAND)
    levels = np.array([[np.median(np.abs(row)) or 1.0] for row in band])
    band /= levels
    # An artifact may have a component of its own; the usual pulse tells the blink's.
    axes = maps / (levels * low.scale[:, None])
    axes /= np.linalg.norm(axes, axis=0)
    sizes = (np.median(band[:, peaks], axis=1) @ axes) ** 2
    size, along = sizes.max(), axes[:, sizes.argmax()] @ band
    other = np.einsum("ct,ct->t", band, band) - along**2
    outlying = other > max(2 * size, 30 * np.median(other))
    outlying = ndimage.maximum_filter1d(outlying, round(low.sfreq))
    return [
        (start + a * low.step, start + b * low.step)
        for (first, end), (start, _) in zip(low.stretches, low.originals, strict=True)
        for a, b in find_runs(outlying[first:end])
    ]


def _candidates(
    low: Decimated, trace: Array, noise: Noise, like: Blinks | None
) -> tuple[Blinks, WhiteTrace, Array]:
    """Fit every pulse that might be a blink; give its height in standard errors."""
    white = WhiteTrace(trace, low.stretches, noise)
    least = _LEAST_HEIGHT * (1 if like is None else typical_height(like.height))
    blinks = make_blinks(_blink_like(low, trace, least), low.sfreq, like)
    blinks, z = fit_heights(blinks, white, least, Z_CANDIDATE)
    if len(blinks):
        blinks = align(align(blinks, white), white)
        blinks, z = fit_heights(blinks, white, least, Z_CANDIDATE)
    return blinks, white, z


def _detect(low: Decimated, trace: Array, earlier: Blinks | None) -> Blinks:
    """Find and fit the upward blinks of a trace, whose typical height is 1.

    The noise is modelled on what is left once the blinks known so far are taken out,
    so no threshold depends on blinks being rare.
    """
    known = earlier
    if known is None:
        known = make_blinks(_blink_like(low, trace, 0.5), low.sfreq)
    wave = known.waveform(len(trace))
    # With the troughs in it, the noise model distrusts the band that a filter emptied.
    noise = low.noise((trace - wave)[None])
    trace = trace + low.lost(wave)
    rest = trace - wave
    blinks, white, z = _candidates(low, trace, noise, earlier)
    if earlier is not None:  # the first guess leaves too much behind to judge by
        z_down = _candidates(low, -rest, noise, earlier)[2]
        blinks = blinks.take(are_blinks(z, blinks.width, z_down))
    if len(blinks):  # a free shape can undo a false pulse, which then is none
        blinks = fit_shapes(blinks, white)
        peaks = blinks.peaks()
        blinks = blinks.take(peaks >= _LEAST_HEIGHT * typical_height(peaks.clip(0)))
    return blinks


def _alternate(low: Decimated, trace: Array) -> tuple[Array, Blinks] | None:
    """Fit in turn the blinks, their map, and the filter that shows them best."""
    data, blinks = low.steady(low.data.astype(np.float32)), None
    rest, groups = np.empty_like(data), low.groups()
    for done in range(1, _MOST_ROUNDS + 1):
        count = 0 if blinks is None else len(blinks)
        blinks = _detect(low, trace, blinks)
        if not len(blinks):
            return None
        wave = blinks.waveform(len(trace))
        wave -= low.lost(wave)
        left, wave = trace - wave, low.steady(wave[None])[0]
        weights = np.hstack([data[rows] @ wave for rows in groups]) / (wave @ wave)
        for rows in groups:
            rest[rows] = data[rows] - np.outer(weights[rows], wave)
        noise = low.noise(rest)
        white = low.whiten(wave[None], noise)[0]
        for rows in groups:
            weights[rows] += low.whiten(rest[rows], noise) @ white / (white @ white)
        if done >= _ROUNDS and len(blinks) >= _SETTLED * count:
            break

        # The filter of least variance that passes the map with a gain of 1.
        noise = low.noise(left[None])
        for rows in groups:
            white = low.whiten(data[rows] - np.outer(weights[rows], wave), noise)
            rest[rows] = ndimage.gaussian_filter1d(white, _SMOOTHING * low.sfreq)
        covariance = (rest @ rest.T).astype(float)
        covariance += _LOADING * np.diag(covariance).mean() * np.eye(len(data))
        unmixing = np.linalg.solve(covariance, weights)
        trace = unmixing @ low.data / (unmixing @ weights)
    assert blinks is not None
    return weights, blinks
