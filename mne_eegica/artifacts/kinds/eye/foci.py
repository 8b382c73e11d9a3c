"""Spikes that recur with one map, and reach into the eyes' components.

An ICA seldom gives a few spikes a component. The part of each that lies along the eyes'
maps then passes for eye activity, and hides in any blink that it meets. But the rest of
the spike shows in the other components, and tells when that part is there.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from ...._core.aliases import Array
from ...._core.head import eye_fields
from ...._core.spans import stretch_mask
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..evidence import Case, at_least, not_cortical
from .decimated import Decimated, decimate

_LAG = 0.04  # seconds; a spike stands out against the samples so far on each side
_SHARP = 4.0  # robust standard deviations
_AROUND = 1.0  # seconds on each side, of which a spike must stand out too
_FEWEST = 3  # spikes, for a map
_ROUNDS = 2  # more would drift to whatever else is sharp
_STARTS = 6  # channels, those on which the eyes are largest
_LOADING = 0.02  # of the mean variance
_REACH = 0.15, 0.45  # seconds before and after a spike, which its slow wave follows
_EYE_EVENT = 0.2  # seconds on each side of its peak
_LEAK = 8.0  # standard errors by which the eyes' components show the mean spike
_PRIOR = -1.0


@contextmanager
def set_aside(piece: Unmixed, components: list[int], ocular: Array) -> Iterator[None]:
    """Keep such spikes out of the working copy for a while.

    ``ocular`` lists the peaks of the deflections that are surely the eyes'.
    """
    found = _find(piece, components, ocular)
    if found:
        piece.subtract(*found)
    try:
        yield
    finally:
        if found:
            piece.subtract(-found[0], found[1])


@dataclass(frozen=True, eq=False)
class _Focus:
    peaks: Array  # at the low rate
    weights: Array  # of the mean spike, in each source
    leak: float  # the energy of all spikes in the eyes' components
    case: Case


class _Search:
    """The sharp part of the sources, in which trains of spikes are sought."""

    def __init__(
        self, piece: Unmixed, low: Decimated, components: list[int], ocular: Array
    ) -> None:
        self._piece, self._sfreq, self._eyes = piece, low.sfreq, components
        self.others = np.delete(np.arange(len(piece)), components)
        self._sharp = (piece.unmixing * low.scale).astype(np.float32) @ _sharpness(low)
        rest = self._sharp[self.others]
        covariance = (rest @ rest.T).astype(float)
        covariance += _LOADING * covariance.diagonal().mean() * np.eye(len(rest))
        self._precision = np.linalg.pinv(covariance)
        self._scalp = piece.mixing[piece.main] - piece.mixing[piece.main].mean(axis=0)
        reach = np.array([-_EYE_EVENT, _EYE_EVENT]) * low.sfreq
        spans = (low.places(ocular)[:, None] + reach).clip(0).astype(int)
        self._busy = stretch_mask(spans.tolist(), rest.shape[1])

    def starts(self) -> Array:
        """Give the blends that make the channels near the eyes, of either sign."""
        sizes = np.abs(self._scalp[:, self._eyes])
        rows = np.argsort(-(sizes / sizes.max(axis=0).clip(1e-300)).max(axis=1))
        return np.vstack([sign * self._scalp[rows[:_STARTS]] for sign in (-1, 1)])

    def _trace(self, blend: Array) -> Array:
        return np.asarray(
            (blend / (np.abs(blend).max() or 1)).astype("f4") @ self._sharp
        )

    def follow(self, blend: Array) -> _Focus | None:
        """Find in turn the spikes, and the blend without eyes that shows them best."""
        for done in range(_ROUNDS + 1):
            trace = self._trace(blend)
            peaks = _spikes(trace, self._sfreq, _SHARP - (done == 0))
            if len(clear := peaks[~self._busy[peaks]]) < _FEWEST:
                return None
            weights = np.median(self._sharp[:, clear], axis=1).astype(float)
            blend = np.zeros(len(weights))
            blend[self.others] = self._precision @ weights[self.others]
        down = _spikes(-trace, self._sfreq, _SHARP)
        n_down = np.sum(-trace[down] > np.median(trace[peaks]))
        return self._weigh(peaks, clear, weights, (len(peaks) / 2 + 1) / (n_down + 1))

    def _weigh(
        self, peaks: Array, clear: Array, weights: Array, one_sided: float
    ) -> _Focus:
        piece, maps = self._piece, self._scalp[:, self._eyes]
        inside, blend = maps @ weights[self._eyes], np.zeros(len(weights))
        blend[self._eyes] = inside @ maps
        trace = self._trace(blend)
        shown = np.median(trace[clear]) / robust_sd(trace) * np.sqrt(len(clear))
        field, fitter = piece.mixing @ weights[:, None], piece.fitter
        cortical, own = fitter.cortical_misfit(field)[0], np.nan
        if fitter.known:
            own = fitter.misfit(piece.leads.field(eye_fields), field)[0]
        # The corner of a clipped blink is sharp too, and so is the start of a saccade.
        apart = len(clear) / len(peaks) / (1 - self._busy.mean())
        cues = (
            at_least("leak", max(shown, 0), _LEAK, "", "", 5, (-8, 3)),
            at_least("one_sided", one_sided, 1, "", "", 3, (-4, 1)),
            at_least("apart", apart, 0.6, "", "", 8, (-8, 1)),
            not_cortical(cortical, own, 1, -4, (-6, 1.5)),  # with its sign turned
        )
        case = Case(cues, "spikes", prior=_PRIOR)
        return _Focus(peaks, weights, float(len(clear) * inside @ inside), case)


def _sharpness(low: Decimated) -> Array:
    """Give each sample less the mean of those a lag away, and 0 near a join."""
    lag, sharp = max(round(_LAG * low.sfreq), 1), np.zeros(low.data.shape, np.float32)
    for start, stop in low.stretches:
        part = low.data[:, start:stop]
        sides = (part[:, : -2 * lag] + part[:, 2 * lag :]) / 2
        sharp[:, start + lag : stop - lag] = part[:, lag:-lag] - sides
    return sharp


def _spikes(trace: Array, sfreq: float, least: float) -> Array:
    """List the peaks that stand out of the usual level and of that around them.

    The waves of an alpha spindle and the twitches in a burst of muscle do not.
    """
    usual, size = robust_sd(trace), round(_AROUND * sfreq)
    peaks = signal.find_peaks(trace, least * usual, distance=max(_LAG * sfreq, 1))[0]
    around = trace.take(peaks[:, None] + np.arange(-size, size + 1), mode="clip")
    local = 1.4826 * np.median(np.abs(around), axis=1)
    return np.asarray(peaks[trace[peaks] > least * local])


def _repeated(trace: Array, peaks: Array, sfreq: float) -> Array:
    """Fit one waveform to all peaks by least squares, since they may overlap."""
    before, after = (round(seconds * sfreq) for seconds in _REACH)
    lags, impulses = np.arange(-before, after + 1), np.zeros(len(trace))
    impulses[peaks] = 1
    overlaps = impulses.take(peaks[:, None] + lags + before, mode="wrap").sum(axis=0)
    overlaps[0] += 0.5  # shrinks what the peaks hardly tell
    sums = trace.take(peaks[:, None] + lags, mode="clip").sum(axis=0)
    shape = linalg.solve_toeplitz(overlaps, sums) * signal.windows.tukey(
        len(lags), 0.25
    )
    return np.asarray(signal.oaconvolve(impulses, shape)[before : before + len(trace)])


def _find(
    piece: Unmixed, components: list[int], ocular: Array
) -> tuple[Array, Array] | None:
    """Give the map and the time course of the focus that reaches furthest into them."""
    work = piece.work
    if not 0 < len(components) <= len(piece) - _FEWEST:
        return None
    if not (low := decimate(work, work.data[: len(piece.ch_names)], work.stretches)):
        return None
    search = _Search(piece, low, components, ocular)
    found = [f for f in map(search.follow, search.starts()) if f and f.case.holds]
    if not found:
        return None
    focus, others = max(found, key=lambda one: one.leak), search.others
    blend = focus.weights[others] / piece.variances[others]
    unmixing = blend @ piece.unmixing[others] / (blend @ focus.weights[others])
    trace = work.traces(piece.ch_names, unmixing[None], (1.0, 30.0))[0]
    wave = _repeated(trace, low.samples(focus.peaks), piece.sfreq)
    return piece.mixing @ focus.weights[:, None], wave[None]
