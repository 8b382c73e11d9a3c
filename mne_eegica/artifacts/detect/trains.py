"""Find trains of beats, in an ECG or in the EEG."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, ndimage

from ..._core.aliases import Array
from ..._core.threads import each
from ..signal.events import robust_sd
from ..signal.unmixed import Unmixed
from .beats import (
    FEWEST_BEATS,
    INTERVALS,
    QRS_BAND,
    Band,
    MatchedFilter,
    clearest_ecg,
    coverage,
    find_beats,
    regularity,
    without_spikes,
)

_SEARCHED = 8  # components in which beats are sought
_ENVELOPE_RATE = 40  # Hz
_MOST_ROUNDS = 6  # of seeking a train again
_REFINED = 3  # of the best trains, which are sought again in all sources together
FEWEST_LEADS = 6  # with fewer, a gradient and a reference fit any map


@dataclass(frozen=True, eq=False)
class Train:
    """Beats, and the spatial filter of components that shows them."""

    beats: Array
    spatial_filter: Array
    height: float  # of the usual beat in the trace that was searched, in robust SDs
    steadiness: float  # how far that height and the rhythm set it apart from noise
    matched: MatchedFilter
    ecg: str = ""  # the channel that was searched in place of the spatial filter

    def detector(self) -> list[Any]:
        """Give what :func:`detect_beats` needs to find the same heart again."""
        return [self.ecg, self.spatial_filter, *self.matched]


def detect_beats(piece: Unmixed, detector: list[Any]) -> Array:
    """Find the beats of a heart that is known."""
    (ecg, spatial_filter, *matched), work = detector, piece.work
    if ecg:
        return MatchedFilter(*matched).beats(
            work, work.traces([ecg], None, QRS_BAND)[0]
        )
    trace = work.traces(piece.ch_names, spatial_filter[None] @ piece.unmixing, QRS_BAND)
    beats = MatchedFilter(*matched).beats(work, trace[0])
    return without_spikes(piece, beats)


def _train_in(
    band: Band, spatial_filter: Array, trace: Array, *, ecg: bool = False
) -> Train:
    work = band.unmixed.work
    beats, matched = find_beats(work, trace, ecg=ecg)
    if len(beats) < FEWEST_BEATS:
        return Train(beats, spatial_filter, 0, 0, matched)
    height = float(np.median(np.abs(trace[beats])) / robust_sd(trace[work.good]))
    regular = np.nan_to_num(regularity(work, beats))
    steadiness = min(height, 6) * coverage(work, beats) + 2 * regular
    return Train(beats, spatial_filter, height, steadiness, matched)


def _sought(band: Band, spatial_filter: Array) -> Train:
    return _train_in(band, spatial_filter, band.trace(spatial_filter))


def find_trains(band: Band, components: list[int] | None = None) -> list[Train]:
    """Seek trains in these components, or else in the likeliest ones."""
    searched = components or sorted({*_sharpest(band.unmixed), *_steadiest(band)})
    found = [
        _sought(band, spatial_filter)
        for spatial_filter in np.eye(len(band.unmixed))[searched]
    ]
    best = sorted(found, key=lambda train: train.steadiness)[-_REFINED:]
    found += each(partial(_refined, band), best)
    return [train for train in found if train.height]


def ecg_train(band: Band) -> Train | None:
    """Give the beats of the ECG, if any, and the spatial filter that follows them."""
    if (name := clearest_ecg(band.unmixed)) is None:
        return None
    trace = band.unmixed.work.traces([name], band=QRS_BAND)[0]
    train = _train_in(band, np.empty(0), trace, ecg=True)
    return replace(train, spatial_filter=band.filters(train.beats)[1][:, -1], ecg=name)


def _refined(band: Band, train: Train) -> Train:
    """Find in turn the spatial filter that best shows the beats, and the beats."""
    for done in range(_MOST_ROUNDS):
        if not train.height:
            break
        last, train = train, _sought(band, band.filters(train.beats)[1][:, -1])
        if done and train.steadiness <= last.steadiness:
            break
    return train


def gradient_misfit(unmixed: Unmixed, maps: Array, axes: slice = slice(3)) -> Array:
    """Give the share of each map that no gradient across the head explains."""
    if len(unmixed.leads.rows) < FEWEST_LEADS:
        return np.full(maps.shape[1], np.nan)
    return unmixed.fitter.misfit(unmixed.leads.field(lambda e: e[:, axes]), maps)


def _sharpest(unmixed: Unmixed) -> list[int]:
    """Choose where to look: a QRS is sharp, so a source's changes have long tails."""
    changes = (np.abs(np.diff(source[: 2**16])) for source in unmixed.sources)
    tails = [np.divide(*np.percentile(sizes, [98, 50]) + 1e-30) for sizes in changes]
    far = ~(gradient_misfit(unmixed, unmixed.mixing) > 2 / 3)
    return np.lexsort(np.array([tails, far]))[-_SEARCHED:].tolist()


def _steadiest(band: Band) -> list[int]:
    """Choose those whose power recurs at a heart's rate; motor units are sharper."""
    step = max(round(band.unmixed.sfreq / _ENVELOPE_RATE), 1)
    rate, traces = band.unmixed.sfreq / step, band.head
    smoothed = (ndimage.uniform_filter1d(np.abs(row), 3 * step) for row in traces)
    sizes = np.array([row[::step].copy() for row in smoothed])
    sizes -= ndimage.uniform_filter1d(sizes, round(INTERVALS[1] * rate))
    sums = fft.irfft(np.abs(fft.rfft(sizes, 2 * sizes.shape[1])) ** 2)
    lags = slice(*(round(seconds * rate) for seconds in INTERVALS))
    likeness = sums[:, lags].max(axis=1, initial=0) / sums[:, 0].clip(1e-30)
    return np.argsort(likeness)[-_REFINED:].tolist()
