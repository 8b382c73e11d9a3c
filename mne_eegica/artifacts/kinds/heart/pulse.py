"""Without an ECG: weigh a train of beats in the EEG against a periodic discharge."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage, signal

from ...._core.aliases import Array
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..evidence import (
    Case,
    Cue,
    at_least,
    at_most,
    impossible,
    not_cortical,
    share_of,
    total,
)
from .beats import (
    FEWEST_BEATS,
    INTERVALS,
    QRS,
    QRS_BAND,
    Band,
    coverage,
    find_beats,
    regularity,
)

_SEARCHED = 8  # components in which beats are sought
# Hz. With the eyes closed alpha hides the beats, and in a tense subject muscle does.
_CLEAR_BANDS = (15.0, None), (None, 20.0)
_ENVELOPE_RATE = 40.0  # Hz
_MOST_ROUNDS = 6  # of seeking a train again
_REFINED = 3  # of the best trains, which are sought again in all sources together
# Where the heart's field may point, in a head that looks along y.
_AXES = np.array([(1, 0, 0), (1, 0.7, 0.5), (1, 0.2, 1)])
_REGULARITY = 0.45  # of the time in which the intervals are steady; noise gives 0.2
_COVERAGE = 0.5  # of the time; spindles and most spikes come and go, a heart does not
_HEIGHT = 3.3  # robust SDs of a beat; the peaks of mere noise have under 3
_QRS_WIDTH = 0.038  # seconds at half height; a periodic discharge is mostly wider
_TWITCH = 0.016  # and the potential of a motor unit is narrower than this
_SEGMENTS = (-0.15, -0.06), (-0.02, 0.02), (0.1, 0.19)  # seconds: PR, QRS and ST
_AFTERWAVE = 0.08  # of the beat's height
_FAR_FIELD = 0.6  # of a map, explained by a gradient across the head
_SIDEWAYS = 0.3  # of that gradient, from right to left, as the heart's axis points
_PRIOR = -5.0  # low, as a search along the heart's fields finds its map even in noise
_FEWEST_LEADS = 6  # with fewer, a gradient and a reference fit any map


@dataclass(frozen=True, eq=False)
class Pulse:
    """A train of beats, and the case for its being the heart's."""

    beats: Array
    case: Case
    size: float = 0.0  # of the mean beat, on the channel that shows it best
    height: float = 0.0  # of the usual beat, in robust SDs of its trace


def find_pulse(unmixed: Unmixed, components: list[int] | None = None) -> Pulse:
    """Give the likeliest train. It is sought in these components, if any are given.

    Else it is sought along the heart's own fields too, so that it does not hang on the
    fit's having given it a component.
    """
    if unmixed.sfreq / 2 <= QRS_BAND[0]:
        return Pulse(
            np.empty(0, int), impossible("heart", "the rate is too low for beats")
        )
    band, rows = Band(unmixed), np.eye(len(unmixed))
    searched = components or sorted({*_sharpest(unmixed), *_steadiest(band)})
    found = [_weigh(band, weights) for weights in rows[searched]]
    found += [
        _weigh(band, weights, clear)
        for weights in ([] if components else _beams(band))
        for clear in _CLEAR_BANDS
    ]
    again = [
        _refined(band, pulse) for pulse in sorted(found, key=_periodic)[-_REFINED:]
    ]
    likeliest = max([*again, *found], key=_rank)
    # Trains of one heart are about as likely, and the tallest errs least.
    reach = QRS * unmixed.sfreq
    alike = [one for one in again if one.case.holds and _same(one, likeliest, reach)]
    clearest = max([likeliest, *alike], key=lambda pulse: pulse.height)
    return replace(likeliest, beats=clearest.beats)


def _rank(pulse: Pulse) -> tuple[bool, float]:
    """Prefer the likelier, but of two that hold not one that hardly shows."""
    odds, holds = total(pulse.case.cues), pulse.case.holds
    return holds, odds + holds * np.log(pulse.size or 1e-30) / 2


def _same(one: Pulse, other: Pulse, reach: float) -> bool:
    """Tell whether most beats of each lie within ``reach`` samples of the other's."""
    firsts, ends = (
        np.searchsorted(other.beats, one.beats + k) for k in (-reach, reach)
    )
    return bool(np.sum(ends > firsts) > 0.7 * max(len(one.beats), len(other.beats)))


def _periodic(pulse: Pulse) -> float:
    return total(pulse.case.cues[-3:])


def _refined(band: Band, pulse: Pulse) -> Pulse:
    """Find in turn the blend that shows the beats best, and the beats in it."""
    for done in range(_MOST_ROUNDS):
        if len(pulse.beats) < FEWEST_BEATS:
            break
        last, pulse = pulse, _weigh(band, band.filters(pulse.beats)[1][:, -1])
        if done and _periodic(pulse) <= _periodic(last):
            break
    return pulse


def _sharpest(unmixed: Unmixed) -> list[int]:
    """Choose where to look: a QRS is sharp, so a source's changes have long tails."""
    changes = (np.abs(np.diff(source[: 2**16])) for source in unmixed.sources)
    tails = np.array(
        [np.divide(*np.quantile(sizes, [0.98, 0.5]) + 1e-30) for sizes in changes]
    )
    far = np.array(
        [cues[0].weight > -1.5 for cues in map_cues(unmixed, unmixed.mixing)]
    )
    return np.lexsort([tails, far])[-_SEARCHED:].tolist()


def _steadiest(band: Band) -> list[int]:
    """Choose those whose power recurs at a heart's rate; motor units are sharper."""
    step = max(round(band.unmixed.sfreq / _ENVELOPE_RATE), 1)
    rate, traces = band.unmixed.sfreq / step, band.head
    sizes = ndimage.uniform_filter1d(np.abs(traces), 3 * step)[:, ::step]
    sizes -= ndimage.uniform_filter1d(sizes, round(INTERVALS[1] * rate))
    sums = fft.irfft(np.abs(fft.rfft(sizes, 2 * sizes.shape[1])) ** 2)
    lags = slice(*(round(seconds * rate) for seconds in INTERVALS))
    likeness = sums[:, lags].max(axis=1, initial=0) / sums[:, 0].clip(1e-30)
    return np.argsort(likeness)[-_REFINED:].tolist()


def _beams(band: Band) -> list[Array]:
    """Give the blends of least variance that pass a gradient across the head."""
    unmixed, leads = band.unmixed, band.unmixed.leads
    if len(leads.rows) < _FEWEST_LEADS:
        return []
    maps = unmixed.mixing[leads.rows]
    centring = np.eye(len(maps)) - leads.reference @ np.linalg.pinv(leads.reference)
    covariance = centring @ maps @ band.scatter @ maps.T @ centring
    # The true field is no exact gradient, and a sharp filter would reject it.
    covariance += 0.2 * covariance.diagonal().mean() * np.eye(len(maps))
    fields = centring @ leads.field(lambda points: points @ _AXES.T)
    return [*np.linalg.lstsq(covariance, fields)[0].T @ maps]


def map_cues(unmixed: Unmixed, maps: Array) -> list[tuple[Cue, ...]]:
    """Weigh a source in the chest against one in the cortex."""
    if len(unmixed.leads.rows) < _FEWEST_LEADS:
        return [(Cue("", 0, 3.5),)] * maps.shape[1]  # the pulse alone must tell
    far = (
        "its map is a gradient across the head",
        "its map is not that of a distant source",
    )
    side = "", "its map does not run from side to side, as the heart's does"
    fitter, gradients = unmixed.fitter, unmixed.leads.field(lambda points: points)
    misfits = fitter.misfit(gradients, maps)
    sideways = np.sqrt(
        (fitter.misfit(gradients[:, 1:], maps) - misfits).clip(0)
        / (1 - misfits).clip(1e-9)
    )
    return [
        (
            share_of("far_field", 1 - misfit, _FAR_FIELD, *far, 3, (-4, 1.5)),
            not_cortical(cortical, misfit, 0.25, 3, (-6, 2.5)),
            at_least("beat_axis", across, _SIDEWAYS, *side, 2, (-2.5, 0.5)),
        )
        for misfit, cortical, across in zip(
            misfits, fitter.cortical_misfit(maps), sideways, strict=True
        )
    ]


def _weigh(
    band: Band, weights: Array, within: tuple[float | None, float | None] = (None, None)
) -> Pulse:
    """Find the beats of a blend, and weigh them by their mean's map and shape."""
    unmixed, trace = (
        band.unmixed,
        band.unmixed.work.filter(band.blend(weights)[None], within)[0],
    )
    if len(beats := find_beats(unmixed.work, trace)) < FEWEST_BEATS:
        return Pulse(beats, impossible("heart", "it has no beats"))
    reach, sfreq = max(round(QRS * unmixed.sfreq), 1), unmixed.sfreq
    places = beats[:, None] + np.arange(-2 * reach, 2 * reach + 1)
    qrs = np.array([row.take(places, mode="clip").mean(0) for row in unmixed.sources])
    shape = weights @ qrs
    inner = signal.detrend(qrs[:, reach:-reach])
    field = unmixed.mixing @ inner @ (weights @ inner)
    (by_map,) = map_cues(unmixed, field[:, None])
    height = np.median(np.abs(trace[beats])) / robust_sd(trace[unmixed.work.good])
    rate = 60 * sfreq / np.median(np.diff(beats))
    # Regularity and height tell beats from noise and not from a discharge. So either
    # will do, and both together count no more.
    regular = at_least(
        "beat_regularity", regularity(unmixed.work, beats), _REGULARITY,
        "", "it has no regular beats", 5, (-2.5, 2),
    )  # fmt: skip
    width = _half_width(shape) / sfreq
    cues = (
        *by_map,
        at_least(
            "beat_coverage", coverage(unmixed.work, beats), _COVERAGE,
            "", "its beats pause, and fill only {:.0%} of the time", 4, (-8, 0),
        ),
        at_most(
            "beat_afterwave", _afterwave(unmixed, beats, field), _AFTERWAVE,
            "", "a slow wave follows each beat at once, as it does a spike", 6, (-5, 0),
        ),
        at_most(
            "beat_width", width, _QRS_WIDTH,
            "", "its beats are too wide for the heart's ({:.3f} s)", 6, (-6, 1.5),
        ),
        at_least(
            "", width, _TWITCH,
            "", "its beats are as brief as a muscle's ({:.3f} s)", 8, (-4, 0),
        ),
        regular,
        at_least(
            "beat_height", height, _HEIGHT,
            f"it beats {rate:.0f} times a minute", "no beats stand out in it",
            15, (-6, 3 - regular.weight),
        ),
    )  # fmt: skip
    size = np.ptp(unmixed.mixing[unmixed.main] @ inner, axis=1).max()
    return Pulse(beats, Case(cues, "heart", prior=_PRIOR), float(size), height)


def _afterwave(unmixed: Unmixed, beats: Array, field: Array) -> float:
    """Give the level in the ST segment, where a heart is silent, over the beat's."""
    scalp = field[unmixed.main] - field[unmixed.main].mean()
    blend = scalp @ unmixed.mixing[unmixed.main]
    trace = (blend / (np.abs(blend).max() or 1)).astype("f4") @ unmixed.sources
    before, during, after = (
        trace.take(beats[:, None] + np.arange(first, end + 1), mode="clip")
        for first, end in np.round(np.multiply(_SEGMENTS, unmixed.sfreq)).astype(int)
    )
    rest = before.mean(axis=1)
    shape, levels = during.mean(axis=0) - rest.mean(), after.mean(axis=1) - rest
    peak = shape[np.abs(shape).argmax()]
    chance = levels.std() / np.sqrt(len(beats))
    return float(max(np.sign(peak) * levels.mean() - chance, 0) / (abs(peak) or 1))


def _half_width(shape: Array) -> float:
    """Give the samples that the highest peak spans at half its height."""
    shape = shape - np.median(shape)
    fine = np.interp(np.arange(0, len(shape) - 1, 0.1), np.arange(len(shape)), shape)
    fine *= np.sign(fine[peak := int(np.abs(fine).argmax())])
    low = np.flatnonzero(np.r_[True, fine < fine[peak] / 2, True]) - 1
    return float(0.1 * (low[low > peak].min() - low[low < peak].max() - 1))
