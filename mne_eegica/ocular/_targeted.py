"""Separate the blinks of a component from whatever else it holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from .._typing import Array
from ..fitters._matrices import sensor_mixing, sensor_unmixing
from ..fitters._stretches import (
    BLINK_BAND,
    Stretches,
    count_samples,
    cut_out,
    filter_stretches,
    find_runs,
    stretch_mask,
)
from ..simulation._eyes import forehead_channels
from ..simulation._peaks import find_pulses, skewness, typical_height
from ._classify import Z_CANDIDATE, are_blinks
from ._coarse import MEMORY, Coarse, read_coarse
from ._noise import Noise, fit_noise
from ._waveform import Train, WhiteTrace, align, fit_heights, fit_shapes, make_train

_ROUNDS = 4
# With only a blink or two, ripples pass for blinks at first and take longer to shed.
_MOST_ROUNDS = 8
_SETTLED = 0.75  # the share of the last round's blinks that a final round keeps
_LEAST_HEIGHT = 0.15  # of the typical blink
_SMOOTHING = 0.02  # seconds; keeps the spatial filter to the blinks' band
_LOADING = 1e-3  # of the mean variance; keeps it from leaning on empty directions
_EXCESS = 4.0  # power during blinks over that between, for a second part of the blink


@dataclass(frozen=True, eq=False)
class BlinkPart:
    """What to take from the ICA's channels, ``maps @ waves``, and the blinks' spans."""

    maps: Array
    waves: Array
    spans: Array


def locate_blinks(
    inst: Any, ica: Any, components: list[int], stretches: Stretches
) -> Array:
    """Give the first and the end sample of each blink in the components."""
    unmixing = sensor_unmixing(ica)[components]
    coarse = read_coarse(inst, ica.ch_names, unmixing, stretches)
    if coarse is None:
        return np.empty((0, 2), int)
    maps = sensor_mixing(ica)[:, components] * coarse.scale
    trace = _lead(coarse, coarse.data, maps, ica.info)
    train = _detect(coarse, trace, None)
    for _ in range(_MOST_ROUNDS - 1):
        if not (count := len(train)):
            break
        train = _detect(coarse, trace, train)
        if len(train) >= count:
            break
    return coarse.restore(train).cores()


def blink_part(
    inst: Any, ica: Any, blends: Array, stretches: Stretches
) -> BlinkPart | None:
    """Estimate the blinks in ``blends @ sources``; None if there are none."""
    maps = sensor_mixing(ica) @ np.linalg.pinv(blends)
    coarse = read_coarse(inst, ica.ch_names, np.eye(len(maps)), stretches)
    if coarse is None:
        return None
    unmixing = blends @ sensor_unmixing(ica)
    trace = _lead(coarse, unmixing * coarse.scale @ coarse.data, maps, ica.info)
    if artifacts := _artifacts(coarse, trace, maps):
        stretches = cut_out(stretches, artifacts)
        coarse = read_coarse(inst, ica.ch_names, np.eye(len(maps)), stretches)
        if coarse is None:
            return None
    unmixing *= coarse.scale
    sources = unmixing @ coarse.data
    found = _alternate(coarse, _lead(coarse, sources, maps, ica.info))
    if found is None:
        return None
    weights, train = found
    parts = [(weights * coarse.scale, train)]
    if len(blends) > 1:
        sources -= np.outer(unmixing @ weights, train.waveform(sources.shape[1]))
        for column, source in zip(maps.T, sources, strict=True):
            if (second := _remainder(coarse, source, train)) is not None:
                parts.append((column, second))
    trains = [coarse.restore(train) for _, train in parts]
    spans = np.array([train.spans() for train in trains])
    return BlinkPart(
        np.column_stack([column for column, _ in parts]),
        np.array([train.waveform(count_samples(inst)) for train in trains]),
        np.column_stack([spans[..., 0].min(axis=0), spans[..., 1].max(axis=0)]),
    )


def _lead(coarse: Coarse, sources: Array, maps: Array, info: Any) -> Array:
    """Give what the sources put on the forehead, with blinks upright and 1 high."""
    band = filter_stretches(sources.copy(), coarse.stretches, coarse.sfreq, *BLINK_BAND)
    forehead = [info["ch_names"].index(name) for name in forehead_channels(info)]
    if 0 < 2 * len(forehead) < len(maps):
        weights = maps[forehead].mean(axis=0) - np.median(maps, axis=0)
    else:
        weights = maps[(maps**2 @ band.var(axis=1)).argmax()]
    # Dense blinks have little skew, so only a clear one overrules the map's sign.
    trace = weights @ sources * (-1 if skewness(weights @ band) <= -1 else 1)
    pulses = find_pulses(trace, coarse.stretches, coarse.sfreq)
    return trace / typical_height(pulses["height"])


def _artifacts(coarse: Coarse, trace: Array, maps: Array) -> Stretches:
    """Find, at the full rate, what is larger than a blink and has another map.

    One such event would outweigh all the blinks in a least-squares fit.
    """
    pulses = find_pulses(trace, coarse.stretches, coarse.sfreq)
    peaks = pulses["peak"][pulses["height"] >= 0.5].astype(int)
    if not len(peaks):
        return []
    band = coarse.data.copy()
    filter_stretches(band, coarse.stretches, coarse.sfreq, *BLINK_BAND)
    levels = np.array([[np.median(np.abs(row)) or 1.0] for row in band])
    band /= levels
    # An artifact may have a component of its own; the usual pulse tells the blink's.
    axes = maps / (levels * coarse.scale[:, None])
    axes /= np.linalg.norm(axes, axis=0)
    sizes = (np.median(band[:, peaks], axis=1) @ axes) ** 2
    size, along = sizes.max(), axes[:, sizes.argmax()] @ band
    other = np.einsum("ct,ct->t", band, band) - along**2
    wild = other > max(2 * size, 30 * np.median(other))
    wild = ndimage.maximum_filter1d(wild, round(coarse.sfreq))
    return [
        (start + a * coarse.step, start + b * coarse.step)
        for (first, end), (start, _) in zip(
            coarse.stretches, coarse.originals, strict=True
        )
        for a, b in find_runs(wild[first:end])
    ]


def _candidates(
    coarse: Coarse, trace: Array, noise: Noise, like: Train | None
) -> tuple[Train, WhiteTrace, Array]:
    """Fit every pulse that might be a blink; give its height in standard errors."""
    white = WhiteTrace(trace, coarse.stretches, noise)
    pulses = find_pulses(trace, coarse.stretches, coarse.sfreq)
    least = _LEAST_HEIGHT * (1 if like is None else typical_height(like.height))
    train = make_train(pulses[pulses["height"] >= least], coarse.sfreq, like)
    train, z = fit_heights(train, white, least, Z_CANDIDATE)
    if len(train):
        train = align(align(train, white), white)
        train, z = fit_heights(train, white, least, Z_CANDIDATE)
    return train, white, z


def _detect(coarse: Coarse, trace: Array, earlier: Train | None) -> Train:
    """Find and fit the upward blinks of a trace, whose typical height is 1.

    The noise is modelled on what is left once the blinks known so far are taken out,
    so no threshold depends on blinks being rare.
    """
    known = earlier
    if known is None:
        pulses = find_pulses(trace, coarse.stretches, coarse.sfreq)
        known = make_train(pulses[pulses["height"] >= 0.5], coarse.sfreq)
    rest = trace - known.waveform(len(trace))
    noise = coarse.noise(rest[None])
    train, white, z = _candidates(coarse, trace, noise, earlier)
    if earlier is not None:  # the first guess leaves too much behind to judge by
        z_down = _candidates(coarse, -rest, noise, earlier)[2]
        train = train.take(are_blinks(z, train.width, z_down))
    return fit_shapes(train, white) if len(train) else train


def _alternate(coarse: Coarse, trace: Array) -> tuple[Array, Train] | None:
    """Fit in turn the blinks, their map, and the filter that shows them best."""
    data, train = coarse.data, None
    for done in range(1, _MOST_ROUNDS + 1):
        count = 0 if train is None else len(train)
        train = _detect(coarse, trace, train)
        if not len(train):
            return None
        wave = train.waveform(len(trace))
        weights = data @ wave / (wave @ wave)
        rest = data - np.outer(weights, wave)
        noise = coarse.noise(rest)
        white = coarse.whiten(wave[None], noise)[0]
        weights += coarse.whiten(rest, noise) @ white / (white @ white)
        if done >= _ROUNDS and len(train) >= _SETTLED * count:
            break

        # The filter of least variance that passes the map with a gain of 1.
        np.subtract(data, np.outer(weights, wave), out=rest)
        rest = coarse.whiten(rest, coarse.noise((trace - wave)[None]))
        ndimage.gaussian_filter1d(rest, _SMOOTHING * coarse.sfreq, output=rest)
        covariance = rest @ rest.T
        covariance += _LOADING * np.diag(covariance).mean() * np.eye(len(data))
        unmixing = np.linalg.solve(covariance, weights)
        trace = unmixing @ data / (unmixing @ weights)
    assert train is not None
    return weights, train


def _remainder(coarse: Coarse, trace: Array, train: Train) -> Train | None:
    """Fit what a trace still holds of the blinks, if it is clearly more than noise."""
    cores = train.cores()
    free = ~stretch_mask(cores.tolist(), len(trace))
    if free.mean() < 0.1:
        return None
    band = filter_stretches(
        trace[None].copy(), coarse.stretches, coarse.sfreq, *BLINK_BAND
    )[0]
    during = np.median([np.mean(band[first:end] ** 2) for first, end in cores])
    if during <= _EXCESS * np.mean(band[free] ** 2):
        return None
    size = 5 * np.sqrt(during)  # as a height; shapes vary by about a fifth of it
    between = cut_out(coarse.stretches, cores.tolist())
    noise = fit_noise(trace[None], between, round(MEMORY * coarse.sfreq / 4))
    blank = replace(
        train, height=np.full(len(train), size), mean=np.zeros_like(train.mean)
    )
    return fit_shapes(blank, WhiteTrace(trace, coarse.stretches, noise))
