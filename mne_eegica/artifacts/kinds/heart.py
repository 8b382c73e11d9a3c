"""The heartbeat: a narrow complex that repeats with the pulse, from far away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg, signal

from ..._core.aliases import Array
from ..._core.pulses import skewness
from ..._core.working import WorkingCopy
from ..plan.entries import Choices, Key, Scope, Targets
from ..signal.bands import split
from ..signal.change import Amplitude, Change
from ..signal.events import OUTLIER, robust_sd, spans_around
from ..signal.unmixed import Unmixed
from .evidence import Case, Cue, at_least, at_most, share_of
from .kind import DiffuseKind, Part

_QRS_BAND = (8.0, 35.0)  # Hz
_QRS = 0.06  # seconds on each side of the R wave
_CYCLE = (0.22, 0.45)  # seconds before and after it, from the P wave to the T wave
_FEWEST_BEATS = 12
_SEARCHED = 8  # components in which beats are sought without an ECG
_LOCKING = 8.0  # power of the mean QRS over that which chance leaves in a mean
_INTERVALS = (0.33, 1.6)  # seconds, or 38 to 180 beats a minute
_STEADY = 0.15  # by which an interval differs from the last in a sinus rhythm, at most
_REGULARITY = 0.6  # of the time, in which the intervals are steady
_QRS_WIDTH = 0.045  # seconds at half height; a periodic discharge is wider
_FAR_FIELD = 0.5  # of a map, explained by a gradient across the head
_FEWEST_LEADS = 6  # with fewer, a gradient and a reference fit any map
# The mean beat is cleaned in these bands (Hz), by its power in so many seconds.
_EDGES, _SMOOTHING = np.array([3.0, 8.0, 20.0]), (0.3, 0.15, 0.07, 0.04)


def _peaks(work: WorkingCopy, band: Array, *, ecg: bool = False) -> Array:
    """Find the R waves of a trace in ``_QRS_BAND``, by height and then by shape."""
    wave = band * (np.sign(skewness(band)) or 1)
    size, reach = round(2 * work.sfreq), round(_QRS * work.sfreq)
    distance = max(round(_INTERVALS[0] * work.sfreq), 1)
    matched, beats = wave, np.empty(0, int)
    for _ in range(2):
        good = matched[work.good]
        # Any two seconds hold a beat, so their usual peak is an R wave's height.
        usual = np.median(np.maximum.reduceat(good, np.arange(0, len(good), size)))
        least = max(0.55 * usual, 1e-30)
        beats = signal.find_peaks(matched, least, distance=distance)[0]
        if not len(beats):
            break
        if not ecg and len(beats) > 2:  # amid EEG, an early peak is more likely false
            distance = max(distance, round(0.65 * np.quantile(np.diff(beats), 0.6)))
        shape = np.median(_around(wave[None], beats, reach, reach)[0], axis=0)
        matched = signal.oaconvolve(wave, shape[::-1] / np.abs(shape).max(), "same")
    return beats[work.good[beats]]


def _around(rows: Array, beats: Array, before: int, after: int) -> Array:
    """Cut (n_rows, n_beats, n_samples) out of the rows."""
    return rows.take(beats[:, None] + np.arange(-before, after + 1), 1, mode="clip")


def _regularity(work: WorkingCopy, beats: Array) -> float:
    """Give the share of the time in which each interval is like the one before."""
    stretch = np.searchsorted(np.array(work.stretches)[:, 1], beats, side="right")
    within = stretch[2:] == stretch[:-2]
    intervals = np.diff(beats) / work.sfreq
    now, last = intervals[1:][within], intervals[:-1][within]
    steady = (np.abs(now / last - 1) < _STEADY) & (now < _INTERVALS[1])
    return float(now[steady].sum() / now.sum()) if len(now) >= _FEWEST_BEATS else 0.0


def _ecg_beats(unmixed: Unmixed) -> Array | None:
    """Find the beats in the clearest ECG channel; None if none shows any."""
    names = [name for name in unmixed.ecg if name in unmixed.work.ch_names]
    if unmixed.sfreq / 2 <= _QRS_BAND[0]:
        return None
    best, found = OUTLIER / 2, None
    for band in unmixed.work.traces(names, band=_QRS_BAND):
        beats = _peaks(unmixed.work, band, ecg=True)
        slowest = unmixed.work.good.sum() / unmixed.sfreq / _INTERVALS[1]
        if len(beats) >= max(_FEWEST_BEATS, slowest / 2):
            height = np.median(np.abs(band[beats])) / robust_sd(band[unmixed.work.good])
            if height > best:
                best, found = height, beats
    return found


def _own_beats(unmixed: Unmixed, k: int) -> Array:
    return _peaks(
        unmixed.work,
        unmixed.work.filter(unmixed.sources[[k]].astype(float), _QRS_BAND)[0],
    )


def _locked(unmixed: Unmixed, k: int, beats: Array) -> tuple[float, float, float]:
    """Give the mean QRS's power over chance, its width in s, and the share locked."""
    before, after = (round(seconds * unmixed.sfreq) for seconds in _CYCLE)
    cycles = _around(unmixed.sources[[k]], beats, before, after)[0].astype(float)
    mean, chance = cycles.mean(axis=0), cycles.var(axis=0) / len(beats)
    reach = max(round(_QRS * unmixed.sfreq), 1)
    qrs = signal.detrend(cycles[:, before - reach : before + reach + 1])
    locking = np.sum(qrs.mean(axis=0) ** 2) / (qrs.var(axis=0).sum() / len(beats) or 1)
    shape = mean[before - reach : before + reach + 1] - np.median(mean)
    shape *= np.sign(shape[np.abs(shape).argmax()])
    width = np.sum(shape >= shape.max() / 2) / unmixed.sfreq
    share = (
        np.sum(mean**2 - chance)
        * len(beats)
        / unmixed.work.good.sum()
        / unmixed.variances[k]
    )
    return float(locking), float(width), float(np.clip(share, 0, 1))


def _judge_by_ecg(unmixed: Unmixed, beats: Array) -> list[Case]:
    words = (
        "it repeats with the beats of the ECG ({:.0f} times chance)",
        "it does not follow the ECG",
    )
    found = [_locked(unmixed, k, beats) for k in range(len(unmixed))]
    return [
        Case((at_least("beat_locking", locking, _LOCKING, *words),), "heart", share)
        for locking, _, share in found
    ]


def _map_cues(unmixed: Unmixed) -> list[tuple[Cue, ...]]:
    if len(unmixed.leads.rows) < _FEWEST_LEADS:
        return [()] * len(unmixed)
    words = (
        "its map is a gradient across the head",
        "its map is not that of a distant source",
    )
    gradients = unmixed.leads.field(lambda electrodes: electrodes)
    fits = unmixed.explained(gradients, unmixed.mixing)
    return [(share_of("far_field", fit, _FAR_FIELD, *words),) for fit in fits]


def _sharpest(unmixed: Unmixed, components: list[int]) -> list[int]:
    """Choose where to look: a QRS is sharp, so a source's changes have long tails."""
    changes = (np.abs(np.diff(unmixed.sources[k, : 2**16])) for k in components)
    tails = [np.divide(*np.quantile(sizes, [0.98, 0.5]) + 1e-30) for sizes in changes]
    return [components[place] for place in np.argsort(tails)[::-1][:_SEARCHED]]


def _judge_without_ecg(unmixed: Unmixed) -> list[Case]:
    by_map, none = _map_cues(unmixed), Cue("", 0.0, 0.0, "", "it has no regular beats")
    cases = [Case((*cues, none), "heart") for cues in by_map]
    if unmixed.sfreq / 2 <= _QRS_BAND[0]:
        return cases
    far = [
        k for k, cues in enumerate(by_map) if all(cue.support >= 0.5 for cue in cues)
    ]
    for k in _sharpest(unmixed, far):
        if len(beats := _own_beats(unmixed, k)) < _FEWEST_BEATS:
            continue
        _, width, share = _locked(unmixed, k, beats)
        rate = 60 * unmixed.sfreq / np.median(np.diff(beats))
        regular = share_of(
            "beat_regularity", _regularity(unmixed.work, beats), _REGULARITY,
            f"it beats regularly, {rate:.0f} times a minute", none.missed,
        )  # fmt: skip
        narrow = at_most(
            "beat_width", width, _QRS_WIDTH,
            "", "its beats are too wide for the heart's ({:.3f} s)",
        )  # fmt: skip
        cases[k] = Case((*by_map[k], regular, narrow), "heart", share)
    return cases


def _filters(unmixed: Unmixed, band: Array, beats: Array) -> tuple[Array, Array, Array]:
    """Give the mean QRS's power over chance, rising, in the filters that show it best.

    The last result turns the filters into maps of the sources.
    """
    reach = max(round(_QRS * unmixed.sfreq), 1)
    lags = range(-reach, reach + 1)
    qrs = np.array([band.take(beats + k, 1, mode="clip").mean(axis=1) for k in lags]).T
    locked = len(beats) * qrs.astype(float) @ qrs.T
    noise = (band @ band.T - locked) / unmixed.work.good.sum()
    noise += 1e-3 * np.diag(noise).mean() * np.eye(len(unmixed))
    return *linalg.eigh(locked / len(lags), noise), noise


def _mean_beat(unmixed: Unmixed, band: Array, beats: Array) -> tuple[Array, Array]:
    """Give maps and one cycle of their waves, as far as they exceed chance."""
    work, (ratios, filters, noise) = unmixed.work, _filters(unmixed, band, beats)
    # The largest ratio of pure noise, in the few independent samples of a QRS.
    chance = (1 + np.sqrt(len(unmixed) / 4)) ** 2
    keep = np.flatnonzero(ratios > 2 * chance)[-2:]
    maps = unmixed.mixing @ noise @ filters[:, keep] * (1 - chance / ratios[keep])
    before, after = (round(seconds * unmixed.sfreq) for seconds in _CYCLE)
    usual = round(float(np.median(np.diff(beats))))
    before = min(before, usual // 3)
    after = min(after, usual - before - 1)
    traces = work.traces(
        unmixed.ch_names, filters[:, keep].T @ unmixed.unmixing, (0.7, None)
    )
    cycles = np.zeros((len(keep), before + after + 1))
    whole = [(0, cycles.shape[1])]
    for cycle, each in zip(cycles, _around(traces, beats, before, after), strict=True):
        each -= np.median(each.mean(axis=0))
        # With random signs the beats cancel, which shows the noise of their mean.
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, len(beats)))
        flipped = signs @ (each - each.mean(axis=0)) / len(beats)
        floors = np.mean(
            [split(x, whole, unmixed.sfreq, _EDGES) ** 2 for x in flipped], (0, 2)
        )
        waves = split(each.mean(axis=0), whole, unmixed.sfreq, _EDGES)
        for wave, floor, seconds in zip(waves, floors, _SMOOTHING, strict=True):
            window = np.hanning(2 * round(seconds * unmixed.sfreq) + 3)
            local = signal.convolve(
                wave.astype(float) ** 2, window / window.sum(), "same"
            )
            cycle += wave * (1 - 1.5 * floor / local.clip(1e-60)).clip(0)
    cycles *= signal.windows.tukey(cycles.shape[1], 0.2)
    return maps, np.pad(
        cycles, [(0, 0), (max(after - before, 0), max(before - after, 0))]
    )


def _find_beats(unmixed: Unmixed, components: list[int]) -> tuple[Array, Array]:
    """Give all sources in the band of the QRS, and the samples of the beats."""
    work, beats = unmixed.work, _ecg_beats(unmixed)
    band = work.traces(unmixed.ch_names, unmixed.unmixing, _QRS_BAND, np.float32)
    if beats is None:
        tries = [_own_beats(unmixed, k) for k in components]
        beats = max(tries, key=lambda found: _regularity(work, found))
        if len(beats) >= _FEWEST_BEATS:  # all sources together show them more clearly
            best = _filters(unmixed, band, beats)[1][:, -1].astype(np.float32)
            beats = _peaks(work, (best @ band).astype(float))
    return band, beats


def _repeat_mean_beat(unmixed: Unmixed, band: Array, beats: Array) -> Part | None:
    """Estimate the mean beat and put it at each beat; None if chance explains it."""
    if len(beats) < _FEWEST_BEATS:
        return None
    work, (maps, cycles) = unmixed.work, _mean_beat(unmixed, band, beats)
    if not len(cycles):
        return None
    pulses = np.bincount(beats, minlength=work.n_samples)
    waves = np.vstack([signal.oaconvolve(pulses, cycle, "same") for cycle in cycles])
    events = {"heartbeat": spans_around(work, beats, _QRS, _QRS)}
    return Part([], maps, waves * work.good, events)


def _halves_agree(unmixed: Unmixed, band: Array, beats: Array) -> bool:
    """Tell whether the mean beat holds more heartbeat than noise."""
    halves = (_mean_beat(unmixed, band, half) for half in np.array_split(beats, 2))
    first, second = (maps[unmixed.main] @ cycles for maps, cycles in halves)
    size = min(first.shape[1], second.shape[1])
    first, second = (
        x[:, (x.shape[1] - size) // 2 :][:, :size] for x in (first, second)
    )
    return bool(
        4 * np.vdot(first, second) > np.vdot(first, first) + np.vdot(second, second)
    )


class Heart(DiffuseKind):
    """The heart's electric field."""

    name = "heart"
    noun = "heartbeat"
    ic_type = "heart beat"
    aliases = ("ecg",)
    mne_key = "ecg"
    forms = {"heart": "Heartbeat"}
    events = {"heartbeat": "heartbeat"}
    figures = {"heartbeat": "heartbeats"}
    precedence = 40
    turn = 20
    incessant = True

    def __init__(self, unmixed: Unmixed) -> None:
        super().__init__(unmixed)
        self._weighed: dict[tuple[int, ...], Part | None] = {}  # kept for the estimate

    def judge(self) -> list[Case]:
        """Go by the ECG if there is one."""
        if (beats := _ecg_beats(self.unmixed)) is not None:
            return _judge_by_ecg(self.unmixed, beats)
        return _judge_without_ecg(self.unmixed)

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """In targeted mode, ask the two halves of the beats to agree."""
        if scope.action == "whole":
            return super().too_faint(components, scope)
        band, beats = _find_beats(self.unmixed, components)
        part = _repeat_mean_beat(self.unmixed, band, beats)
        self._weighed[tuple(components)] = part
        return [] if part and _halves_agree(self.unmixed, band, beats) else components

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask for an ECG or a pulse: the peaks of mere noise have a mean too."""
        if _ecg_beats(piece) is not None:
            return targets.keys
        beats = _find_beats(piece, targets.components)[1]
        return targets.keys if _regularity(piece.work, beats) >= _REGULARITY else []

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Subtract the mean beat at each beat."""
        key = tuple(targets.components)
        if piece is self.unmixed and key in self._weighed:
            part = self._weighed[key]
        else:
            part = _repeat_mean_beat(piece, *_find_beats(piece, targets.components))
        if part:
            yield replace(part, origins=targets.keys)

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the mean QRS."""
        return change.mean_event("heartbeat", choices.marked(self.name), _QRS_BAND)


KIND = Heart
