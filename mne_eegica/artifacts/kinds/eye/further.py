"""The further parts of a blink, which its one map cannot hold.

The eyes turn as the lids close, and an amplifier that saturates bends the blink on the
forehead alone. An ICA gives such a part a component whose map is nobody's, or none.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg

from ...._core.aliases import Array
from ...._core.filters import BLINK_BAND, filter_stretches
from ...._core.spans import cut_out, stretch_mask
from ...signal.noise import fit_noise
from ...signal.unmixed import Unmixed
from ..evidence import Case, at_least
from .blink_shapes import Blinks, WhiteTrace, fit_shapes
from .decimated import MEMORY, Decimated

Model = tuple[Array, Blinks]  # a map in the channels' units, and its pulses

_EXCESS = 4.0  # power during blinks over that between, for a second part of the blink
_LIKENESS = 0.55  # of its map to the blink's; a response at the vertex has under 0.3
_RESPONSE = 50e-6  # volts; the vertex wave of a startle seldom has more
_FEWEST = 6  # blinks, so that each half has a mean
_MOST_PARTS = 2
_LOADING = 0.01  # of the mean variance; keeps a filter off the empty directions
_WINDOW = -0.25, 0.5  # seconds from a blink's centre


def in_sources(
    low: Decimated, weights: Array, blinks: Blinks, maps: Array, unmixing: Array
) -> Iterator[Model]:
    """Fit what the one map has left in each of the eyes' sources."""
    unmixing = unmixing * low.scale
    sources = unmixing @ low.data
    wave = blinks.waveform(sources.shape[1])
    sources -= np.outer(unmixing @ weights, wave - low.lost(wave))
    between = _between(low, blinks)
    for column, trace in zip(maps.T, sources if between.any() else (), strict=False):
        band = _in_band(low, trace[None])[0]
        if np.median(_powers(band, blinks)) > _EXCESS * np.mean(band[between] ** 2):
            yield column, _fit(low, trace, blinks)


def elsewhere(unmixed: Unmixed, low: Decimated, models: list[Model]) -> Iterator[Model]:
    """Seek in all channels what still comes with each blink.

    The brain answers a blink too, and a startle evokes both. So a part must stand out
    in single blinks, have a map like theirs, and be large for a response.
    """
    first, blinks = models[0]
    if len(blinks) < _FEWEST or not (between := _between(low, blinks)).any():
        return
    rest = low.data.astype(np.float32)
    for k, (column, pulses) in enumerate(models):
        wave = pulses.waveform(rest.shape[1])
        _subtract(low, rest, column, wave - low.lost(wave) * (k == 0))
    for _ in range(_MOST_PARTS):
        band = _in_band(low, rest)
        weights, unmixing, excess = _locked(low, band, blinks, between)
        column = weights * low.scale
        likeness = _likeness(unmixed, column, first)
        trace = unmixing @ band
        size = response_size(unmixed, column, [trace[a:b] for a, b in blinks.cores()])
        cues = (
            at_least("beyond_response", size, 1, "", "", 10, (-8, 1)),
            at_least("with_blinks", excess, _EXCESS, "", "", 4, (-8, 1.5)),
            at_least("like_blinks", likeness, _LIKENESS, "", "", 6, (-8, 1.5)),
        )
        if not Case(cues, "blinks").holds:
            return
        pulses = _fit(low, unmixing @ rest, blinks)
        _subtract(low, rest, column, pulses.waveform(rest.shape[1]))
        yield column, pulses


def response_size(unmixed: Unmixed, column: Array, pieces: list[Array]) -> float:
    """Give the usual peak of these pieces of a source, over the largest response."""
    if unmixed.types[unmixed.main[0]] != "eeg":
        return np.nan
    peak = np.median([np.abs(piece).max(initial=0) for piece in pieces])
    return float(peak * np.abs(column[unmixed.main]).max() / _RESPONSE)


def _likeness(unmixed: Unmixed, *columns: Array) -> float:
    """Correlate two maps as potentials; a bipolar chain shows only their slopes."""
    maps = np.column_stack(columns)[unmixed.main]
    if unmixed.is_bipolar:
        maps = np.linalg.pinv(unmixed.leads.signs) @ maps
    return float(abs(np.corrcoef(maps.T)[0, 1]))


def _subtract(low: Decimated, rows: Array, column: Array, wave: Array) -> None:
    for row, weight in zip(rows, column / low.scale, strict=True):
        row -= weight * wave


def _in_band(low: Decimated, rows: Array) -> Array:
    return filter_stretches(rows.copy(), low.stretches, low.sfreq, *BLINK_BAND)


def _between(low: Decimated, blinks: Blinks) -> Array:
    """Mark the samples outside the pulses, or none if too few are left to judge by."""
    free = ~stretch_mask(blinks.cores().tolist(), low.data.shape[1])
    return free & (free.mean() >= 0.1)


def _powers(band: Array, blinks: Blinks) -> list[float]:
    return [np.mean(band[first:end] ** 2) for first, end in blinks.cores()]


def _locked(
    low: Decimated, band: Array, blinks: Blinks, between: Array
) -> tuple[Array, Array, float]:
    """Give the map and the filter of what is most locked to the blinks, and its excess.

    With many channels a filter can be found for any few moments. So each half of the
    blinks is measured through the filter of the other.
    """
    covariance = (band @ band.T).astype(float)
    loaded = covariance + _LOADING * covariance.diagonal().mean() * np.eye(len(band))
    lags = np.arange(*np.rint(np.multiply(_WINDOW, low.sfreq)).astype(int))

    def best(some: Blinks) -> Array:
        places = np.rint(some.centre).astype(int)[:, None] + lags
        mean = some.height @ band.take(places, 1, mode="clip")
        return np.asarray(linalg.eigh(mean @ mean.T, loaded)[1][:, -1])

    odd, ratios = np.arange(len(blinks)) % 2 == 1, []
    for half in (odd, ~odd):
        trace = best(blinks.take(half)).astype(np.float32) @ band
        usual = np.mean(trace[between] ** 2) or np.inf
        ratios += [power / usual for power in _powers(trace, blinks.take(~half))]
    unmixing = best(blinks)
    weights = covariance @ unmixing / (unmixing @ covariance @ unmixing or 1)
    return weights, unmixing, float(np.median(ratios))


def _fit(low: Decimated, trace: Array, blinks: Blinks) -> Blinks:
    """Fit to a trace a pulse of any shape at each blink."""
    # As a height; shapes vary by about a fifth of it.
    size = 5 * np.sqrt(np.median(_powers(_in_band(low, trace[None])[0], blinks)))
    between = cut_out(low.stretches, blinks.cores().tolist())
    noise = fit_noise(trace[None], between, round(MEMORY * low.sfreq / 4))
    blank = replace(
        blinks, height=np.full(len(blinks), size), mean=np.zeros_like(blinks.mean)
    )
    return fit_shapes(blank, WhiteTrace(trace, low.stretches, noise))
