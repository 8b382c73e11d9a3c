"""Separate the blinks of a component from whatever else it holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .._typing import Array
from ..fitters import sensor_mixing, sensor_unmixing
from ..simulation._eyes import forehead_channels
from ..simulation._peaks import find_pulses, skewness, typical_height
from ..simulation._traces import (
    BLINK_BAND,
    Stretches,
    count_samples,
    filter_stretches,
)
from ._coarse import Coarse, read_coarse
from ._waveform import Train, WhiteTrace, fit_heights, fit_shapes, make_train

_ROUNDS = 4
_LEAST_HEIGHT = 0.15  # of the typical blink
_LEAST_Z = 4.0
_SM = 0.02
_LOAD = 1e-3
_POOL = True
_REFINE = True


@dataclass(frozen=True, eq=False)
class BlinkPart:
    """The blinks of the ICA's channels, ``maps @ waves``, and their spans."""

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
    trace = _lead(coarse, coarse.data, maps, ica.info) @ coarse.data
    train = detect_blinks(coarse, trace)
    train = detect_blinks(coarse, trace, train) if len(train) else train
    return coarse.restore(train).spans()


def blink_part(
    inst: Any, ica: Any, components: list[int], stretches: Stretches
) -> BlinkPart | None:
    """Estimate the blinks that the components hold; None if there are none."""
    coarse = read_coarse(inst, ica.ch_names, np.eye(len(ica.ch_names)), stretches)
    if coarse is None:
        return None
    unmixing = sensor_unmixing(ica)[components] * coarse.scale
    maps = sensor_mixing(ica)[:, components]
    lead = _lead(coarse, unmixing @ coarse.data, maps, ica.info)
    found = extract_blinks(coarse, lead @ unmixing)
    if found is None:
        return None
    weights, train = found
    train = coarse.restore(train)
    waves = train.waveform(count_samples(inst))[None]
    return BlinkPart((weights * coarse.scale)[:, None], waves, train.spans())


def _lead(coarse: Coarse, sources: Array, maps: Array, info: Any) -> Array:
    """Weigh the sources so as to give the one with the blinks, upright and 1 high."""
    forehead = [info["ch_names"].index(name) for name in forehead_channels(info)]
    if forehead:
        weights = maps[forehead].mean(axis=0) - np.median(maps, axis=0)
    else:
        weights = maps[np.abs(maps).argmax(axis=0), np.arange(len(sources))]
    band = filter_stretches(sources.copy(), coarse.stretches, coarse.sfreq, *BLINK_BAND)
    sizes, gains = [], []
    for source, filtered, weight in zip(sources, band, weights, strict=True):
        # Dense blinks have little skew to tell up from down, but their map has a sign.
        skew = skewness(filtered)
        sign = np.copysign(1, skew if abs(skew) >= 1 else weight)
        pulses = find_pulses(sign * source, coarse.stretches, coarse.sfreq)
        sizes.append(np.sum((pulses["height"] * abs(weight)) ** 3))
        gains.append(sign / typical_height(pulses))
    return np.diag(gains)[np.argmax(sizes)]


def detect_blinks(coarse: Coarse, trace: Array, earlier: Train | None = None) -> Train:
    """Find and fit the positive blinks of a trace, whose typical height is 1.

    The noise is modelled on what is left once the clear blinks are taken out, so no
    threshold depends on blinks being rare.
    """
    pulses = find_pulses(trace, coarse.stretches, coarse.sfreq)
    known = earlier
    if known is None:
        known = make_train(pulses[pulses["height"] >= 0.5])
    noise = coarse.noise((trace - known.waveform(len(trace)))[None])
    white = WhiteTrace(trace, coarse.stretches, noise)
    train = make_train(pulses[pulses["height"] >= _LEAST_HEIGHT], earlier)
    if len(train):
        train = fit_heights(train, white, _LEAST_HEIGHT, _LEAST_Z if earlier else 2.5)
    return fit_shapes(train, white) if len(train) else train


def extract_blinks(coarse: Coarse, unmixing: Array) -> tuple[Array, Train] | None:
    """Fit blinks and their map in turn, starting from one component."""
    data = coarse.data
    trace = unmixing @ data
    train = None
    for _ in range(_ROUNDS):
        train = detect_blinks(coarse, trace, train)
        if not len(train):
            return None
        wave = train.waveform(len(trace))
        weights = wave @ data.T / (wave @ wave)
        rest = data - np.outer(weights, wave)
        own = coarse.noise((trace - wave)[None])
        noise = coarse.noise(rest) if _POOL else own
        white = coarse.whiten(wave[None], noise)[0]
        weights += coarse.whiten(rest, noise) @ white / (white @ white)
        if _REFINE:
            rest = coarse.whiten(data - np.outer(weights, wave), own)
            rest = ndimage.gaussian_filter1d(rest, _SM * coarse.sfreq)
            cov = rest @ rest.T
            cov += _LOAD * np.trace(cov) / len(cov) * np.eye(len(cov))
            unmixing = np.linalg.solve(cov, weights)
            trace = unmixing @ data / (unmixing @ weights)
    return weights, train
