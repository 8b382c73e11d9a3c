"""Find the beats: in an ECG, or in a blend of the sources."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, signal

from ..._core.aliases import Array
from ..._core.compiled import kernel
from ..._core.filters import filter_rows
from ..._core.pulses import skewness
from ..._core.working import WorkingCopy
from ..signal.events import OUTLIER, robust_sd
from ..signal.unmixed import Unmixed

QRS_BAND = (8.0, 35.0)  # Hz
QRS = 0.06  # seconds on each side of the R wave
CYCLE = (0.22, 0.45)  # seconds before and after it, from the P wave to the T wave
_HELD, _ROWS = 2**16, 16  # samples of each source, and sources filtered at a time
FEWEST_BEATS = 12
INTERVALS = (0.33, 1.6)  # seconds, or 38 to 180 beats a minute
_PAUSE = 2.4  # seconds, even if a beat was missed
_TALLER = 0.5  # of the usual beat; breathing changes it less
_STEADY = 0.15  # by which an interval differs from the last in a sinus rhythm, at most


class MatchedFilter(NamedTuple):
    """Finds the R waves of a trace in ``QRS_BAND``."""

    taps: Array
    least: float
    distance: int  # samples

    def beats(self, work: WorkingCopy, trace: Array) -> Array:
        """List the peaks that are tall enough."""
        return self.peaks(work, signal.oaconvolve(trace, self.taps, "same"))

    def peaks(self, work: WorkingCopy, matched: Array) -> Array:
        """List those of a trace that has been filtered."""
        found = signal.find_peaks(matched, self.least, distance=self.distance)[0]
        return np.asarray(found[work.good[found]])


def find_beats(
    work: WorkingCopy, band: Array, *, ecg: bool = False
) -> tuple[Array, MatchedFilter]:
    """Find the R waves of a trace, by height and then by shape."""
    size, reach = round(2 * work.sfreq), round(QRS * work.sfreq)
    distance = max(round(INTERVALS[0] * work.sfreq), 1)
    taps = np.array([np.sign(skewness(band)) or 1])
    for by_shape in (False, True):
        matched = signal.oaconvolve(band, taps, "same")
        good = matched[work.good]
        # Any two seconds hold a beat, so their usual peak is an R wave's height.
        usual = np.median(np.maximum.reduceat(good, np.arange(0, len(good), size)))
        found = MatchedFilter(taps, max(0.55 * float(usual), 1e-30), distance)
        if not len(beats := found.peaks(work, matched)) or by_shape:
            break
        # Amid EEG an early peak is more likely false, unless all stand far out.
        if not ecg and len(beats) > 2 and found.least < OUTLIER / 1.5 * robust_sd(good):
            distance = max(distance, round(0.65 * np.quantile(np.diff(beats), 0.6)))
        shape = np.median(around(band[None], beats, reach, reach)[0], axis=0)
        taps = shape[::-1] / np.abs(shape).max()
    return beats, found


def around(rows: Array, beats: Array, before: int, after: int) -> Array:
    """Cut (n_rows, n_beats, n_samples) out of the rows."""
    return rows.take(beats[:, None] + np.arange(-before, after + 1), 1, mode="clip")


@kernel
def mean_around(rows: Array, beats: Array, reach: int) -> Array:
    """Give the rows' mean within ``reach`` samples of the beats."""
    total, last = np.zeros((len(rows), 2 * reach + 1)), rows.shape[1] - 1
    for k in range(len(rows)):
        for beat in beats:
            for lag in range(total.shape[1]):
                total[k, lag] += rows[k, min(max(beat + lag - reach, 0), last)]
    return total / len(beats)


def regularity(work: WorkingCopy, beats: Array) -> float:
    """Give the share of the time in which each interval is like the one before.

    It is NaN if the stretches are too short to hold three beats.
    """
    stretch = np.searchsorted(np.array(work.stretches)[:, 1], beats, side="right")
    within = stretch[2:] == stretch[:-2]
    intervals = np.diff(beats) / work.sfreq
    now, last = intervals[1:][within], intervals[:-1][within]
    steady = (np.abs(now / last - 1) < _STEADY) & (now < INTERVALS[1])
    return (
        float(now[steady].sum() / now.sum())
        if len(now) >= max(FEWEST_BEATS, len(beats) / 4)
        else np.nan
    )


def coverage(work: WorkingCopy, beats: Array) -> float:
    """Give the share of the time in which a beat follows the last, as a heart's do."""
    bad = np.flatnonzero(~work.good)
    intervals = np.diff(beats - np.searchsorted(bad, beats))
    unbroken = intervals[intervals < _PAUSE * work.sfreq]
    return float(unbroken.sum() / (work.n_samples - len(bad)))


def without_spikes(unmixed: Unmixed, beats: Array) -> Array:
    """Drop the beats that are taller on the scalp than the others, and out of step.

    Without an ECG, a spike with a part of the heart's map is found in place of the
    nearest beat, and would lose as much.
    """
    reach = max(round(QRS * unmixed.sfreq), 1)
    each = around(unmixed.work.data, beats, reach, reach)[unmixed.main].astype(float)
    each -= each.mean(axis=2, keepdims=True)

    def learn() -> tuple[Array, float]:
        pattern = signal.detrend(np.median(each, axis=1))
        usual = np.median(sizes := np.einsum("kt,kbt->b", pattern, each))
        return pattern, usual + max(_TALLER * usual, 2 * robust_sd(sizes - usual))

    if not len(beats):
        return beats
    pattern, tallest = unmixed.learnt("beat size", learn)
    tall = np.einsum("kt,kbt->b", pattern, each) > tallest
    if len(intervals := np.diff(beats)) >= FEWEST_BEATS:
        odd = np.abs(intervals / ndimage.median_filter(intervals, 9) - 1) > _STEADY
        tall &= np.convolve(odd, [True, True])
    return np.asarray(beats[~tall])


def clearest_ecg(unmixed: Unmixed) -> str | None:
    """Name the ECG channel that shows beats best, if any shows some."""
    best, found, work = OUTLIER / 2, None, unmixed.work
    for name in unmixed.ecg:
        band = work.traces([name], band=QRS_BAND)[0]
        beats = find_beats(work, band, ecg=True)[0]
        slowest = work.good.sum() / unmixed.sfreq / INTERVALS[1]
        if len(beats) >= max(FEWEST_BEATS, slowest / 2):
            height = np.median(np.abs(band[beats])) / robust_sd(band[work.good])
            if height > best:
                best, found = height, name
    return found


class Band:
    """All sources in the band of the QRS, as they are when this is made.

    Only a short recording's are held. A long one's are computed as they are needed.
    """

    def __init__(self, unmixed: Unmixed) -> None:
        self.unmixed, self._work = unmixed, unmixed.work
        step = -(-self._work.n_samples // _HELD)
        self.head = np.empty((len(unmixed), min(self._work.n_samples, _HELD)), "f4")
        thinned = self.head if step == 1 else np.zeros_like(self.head)
        for first in range(0, len(unmixed), _ROWS):
            rows = slice(first, first + _ROWS)
            traces = self._traces(unmixed.unmixing[rows])
            self.head[rows], some = traces[:, :_HELD], traces[:, ::step]
            thinned[rows, : some.shape[1]] = some
        self.scatter, self._whole = (
            step * (thinned @ thinned.T).astype(float),
            step == 1,
        )

    def _traces(self, weights: Array) -> Array:
        return self._work.traces(self.unmixed.ch_names, weights, QRS_BAND, np.float32)

    def trace(self, weights: Array) -> Array:
        """Give ``weights @`` the sources."""
        if self._whole:
            return (weights.astype(np.float32) @ self.head).astype(float)
        return self._traces(weights[None] @ self.unmixed.unmixing)[0].astype(float)

    def _mean(self, beats: Array, reach: int) -> Array:
        """Give the sources' mean within ``reach`` samples of the beats."""
        if self._whole:
            return mean_around(self.head, beats, reach)
        # The filter of a mean is the mean of the filtered, given room to settle.
        data, room = self._work.data, reach + round(2 * self._work.sfreq / QRS_BAND[0])
        rows = data[: len(self.unmixed.ch_names)]
        mean = self.unmixed.unmixing @ mean_around(rows, beats, room)
        filter_rows(mean, self._work.sfreq, *QRS_BAND)
        return np.asarray(mean[:, room - reach : room + reach + 1])

    def filters(self, beats: Array) -> tuple[Array, Array, Array]:
        """Give the mean QRS's power over chance, rising, in its best filters.

        The last result turns the filters into maps of the sources.
        """
        reach = max(round(QRS * self._work.sfreq), 1)
        qrs = self._mean(beats, reach)
        locked = len(beats) * qrs.astype(float) @ qrs.T
        noise = (self.scatter - locked) / self._work.good.sum()
        # Beats that overlap may explain more than there is.
        floor = max(
            1e-3 * np.diag(noise).mean(), -2 * np.linalg.eigvalsh(noise)[0], 1e-30
        )
        noise += floor * np.eye(len(noise))
        return *linalg.eigh(locked / qrs.shape[1], noise), noise
