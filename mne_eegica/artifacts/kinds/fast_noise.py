"""Measure the fast activity of each component, which muscles and electrodes add."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from ..._core.aliases import Array
from ..._core.spectra import by_rows, in_band, power, transforms, windows
from ..signal.events import STANDS_OUT
from ..signal.fast import (
    BAND,
    BETA,
    BRAIN_BAND,
    HIGH,
    LOWEST,
    UPPER,
    WINDOW,
    loudest,
    top_frequency,
)
from ..signal.unmixed import Unmixed
from .evidence import Feature, Score, at_least, at_most

_BANDWIDTH = 15.0  # Hz; a beta or gamma rhythm is narrower
_TAIL = 0.12  # density above HIGH over that in the beta band
_DIPOLAR = 0.03  # of a map, that a cortical source leaves of a breach rhythm's
_FLOOR = 0.02  # and of any map, as no head is a sphere


@dataclass(frozen=True)
class FastNoise:
    """What a component holds above 20 Hz, in its loudest windows."""

    over_slow: float  # its density over that in BRAIN_BAND
    noise_features: tuple[Feature, ...]  # that it is broad, large and without spikes
    in_bursts: bool
    share: float  # of the component's power


def fast_noise(unmixed: Unmixed) -> list[FastNoise]:
    """Measure each component; none if the data hold too little above 20 Hz."""
    work, sfreq = unmixed.work, unmixed.sfreq
    starts, size = windows(work.stretches, sfreq, WINDOW)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    top = top_frequency(unmixed)
    fast, brain = in_band(freqs, (BAND[0], top)), in_band(freqs, BRAIN_BAND)
    if top < BAND[0] + _BANDWIDTH or not brain.any():
        return []

    # How loud it is goes by what lies above most beta, if the data hold that.
    upper = fast & (freqs >= (UPPER if top >= HIGH else 0))
    levels = partial(_band_levels, size=size, sfreq=sfreq, bins=upper)

    few = starts[:: len(starts) // 200 + 1]
    typical = _typical_levels(unmixed, levels(work.data[: len(unmixed.ch_names)], few))
    all_freqs, spectra = unmixed.spectra
    measured = []
    for k, level in enumerate(levels(unmixed.sources, starts)):
        loud = np.flatnonzero(loudest(level, 2 * sfreq / size))
        batches = transforms(unmixed.sources[[k]], starts[loud], size, sfreq)
        found = np.hstack([*batches])[0]
        # Each window counts alike, so that one leap does not decide.
        found /= np.sqrt(level[loud, None]).clip(1e-15).astype("f4")
        density = power(found).mean(axis=0) + 1e-60
        total, squares = density[fast].sum(), np.sum(density[fast] ** 2)
        waves = fft.irfft(found * (freqs >= BAND[0]), size).astype(float)
        peak, gains = np.median(level[loud]), unmixed.mixing[:, k] ** 2 / typical
        # Components may cancel each other, so the channel itself must show as much.
        row = int(gains.argmax())
        shown = np.median(levels(work.data[[row]], starts[loud])) / typical[row]
        height = min(gains[row] * peak, shown)
        measured.append(
            FastNoise(
                squares / total / density[brain].mean(),
                (
                    *_noise_features(total**2 / squares * freqs[1], height, waves),
                    _tail_feature(freqs, density, top, height),
                ),
                peak > STANDS_OUT * np.median(level),
                spectra[k, all_freqs >= LOWEST].sum() / (spectra[k].sum() or 1),
            )
        )
    return measured


def _band_levels(
    data: Array, starts: Array, size: int, sfreq: float, bins: Array
) -> Array:
    """Give the power of each row in each window, summed over these bins."""

    def of_rows(rows: Array) -> Array:
        batches = transforms(rows, starts, size, sfreq)
        return np.hstack([power(batch[..., bins]).sum(axis=-1) for batch in batches])

    return by_rows(of_rows, data)


def _typical_levels(unmixed: Unmixed, levels: Array) -> Array:
    """Give for each channel the usual level of a typical one of its type."""
    usual, types = np.median(levels, axis=1), unmixed.types
    typical = np.array([np.median(usual[types == ch_type]) for ch_type in types])
    typical[typical <= 0] = np.inf
    return typical


def _noise_features(bandwidth: float, size: float, waves: Array) -> tuple[Feature, ...]:
    squares = waves**2
    kurtosis = np.mean(squares**2, axis=1) / squares.mean(axis=1).clip(1e-60) ** 2
    return (
        at_least(
            "fast_bandwidth", bandwidth, _BANDWIDTH,
            "", "its fast activity is a rhythm ({:.0f} Hz wide)", 3, (-4, 1),
        ),
        at_least(
            "fast_size", size, 2,
            "it has {:.0f} times a typical channel's fast power",
            "its fast activity is no larger than a typical channel's", 4, (-7, 2.5),
        ),
        at_most(
            "fast_kurtosis", np.median(kurtosis), 12,
            "", "its fast activity comes in spikes", 3, (-3, 0.5),
        ),
    )  # fmt: skip


def _tail_feature(freqs: Array, density: Array, top: float, size: float) -> Feature:
    """Weigh the top of the spectrum, which no beta rhythm and no spike reaches.

    The background cannot hide the tail of a large source, so its lack counts more.
    """
    high = in_band(freqs, (min(HIGH, 0.85 * top), min(top, 70)))
    beta = density[in_band(freqs, (BAND[0], BETA))]
    tail = np.median(density[high]) / beta.mean() if high.any() else np.nan
    words = (
        "it goes on above the beta band",
        "it ends with the beta band, as the brain's does",
    )
    weight = np.interp(top, (BETA, HIGH + 10), (0.25, 1))  # for what a low-pass leaves
    sharpness = 1 + np.log10(max(size / 2, 1)) * (tail < _TAIL)
    slope, bounds = 2.5 * weight * sharpness, (-6 * weight, 2 * weight)
    return at_least("fast_tail", tail, _TAIL, *words, slope, bounds)


def _beta_sizes(unmixed: Unmixed) -> Array:
    """Give each component's usual beta power at its peak, over a typical channel's."""
    work, sfreq = unmixed.work, unmixed.sfreq
    starts, size = windows(work.stretches, sfreq, WINDOW, 100)
    beta = in_band(fft.rfftfreq(size, 1 / sfreq), (LOWEST, BETA))
    levels = partial(_band_levels, starts=starts, size=size, sfreq=sfreq, bins=beta)
    typical = _typical_levels(unmixed, levels(work.data[: len(unmixed.ch_names)]))
    gains = np.max(unmixed.mixing**2 / typical[:, None], axis=0)
    return np.asarray(gains * np.median(levels(unmixed.sources), axis=1))


def beta_score(unmixed: Unmixed, k: int) -> Score:
    """Weigh that a component's beta is of the same source as its fastest activity.

    A breach rhythm under a tense muscle shares its component, and their sum has a
    spectrum like a muscle's. But the sum's map is more the cortex's in the beta band
    than above it.
    """
    if not unmixed.fitter.known or top_frequency(unmixed) < HIGH + 10:
        return Score((), "steady", prior=np.inf)
    maps = []
    for band in ((LOWEST, BETA), (HIGH, None)):
        trace = unmixed.work.filter(unmixed.sources[[k]].astype(float), band)
        # Filtering one factor twice stands for filtering both.
        trace = unmixed.work.filter(trace, band)[0].astype(np.float32)
        maps.append(unmixed.mixing @ (unmixed.sources @ trace))
    beta, above = unmixed.fitter.cortical_misfit(np.column_stack(maps)) + _FLOOR
    features = (
        at_least("beta_over_gamma", beta / above, 0.75, "", "", 4, (-3.5, 2)),
        # A muscle's map may be smooth, but the brain's is never sharp.
        at_least("beta_misfit", beta, _DIPOLAR + _FLOOR, "", "", 5, (0, 6)),
        # Where the skull is open, beta is larger than elsewhere.
        at_most("beta_size", unmixed.once(_beta_sizes)[k], 1.2, "", "", 4, (-0.5, 6)),
    )
    return Score(features, "steady", prior=1.0)
