"""The heartbeat: a narrow complex that repeats with the pulse, from far away."""

import numpy as np
from scipy import linalg, signal

from .._core.aliases import Array
from .._core.pulses import skewness
from .._core.working import WorkingCopy
from . import _limits as limits
from ._bands import split
from ._components import Components
from ._events import robust_sd, spans_around
from ._evidence import Case, Cue, Part, at_least, at_most, share_of

QRS_BAND = (8.0, 35.0)  # Hz
_QRS = 0.06  # seconds on each side of the R wave
_CYCLE = (0.22, 0.45)  # seconds before and after it, from the P wave to the T wave
_FEWEST_BEATS = 12
_SEARCHED = 8  # components in which beats are sought without an ECG
_LOCKING = 8.0  # power of the mean QRS over that which chance leaves in a mean


def _peaks(work: WorkingCopy, band: Array, *, ecg: bool = False) -> Array:
    """Find the R waves of a trace in ``QRS_BAND``, by height and then by shape."""
    wave = band * (np.sign(skewness(band)) or 1)
    size, reach = round(2 * work.sfreq), round(_QRS * work.sfreq)
    distance = max(round(limits.BEAT_INTERVALS[0] * work.sfreq), 1)
    matched, beats = wave, np.empty(0, int)
    for _ in range(2):
        good = matched[work.good]
        usual = np.median(np.maximum.reduceat(good, np.arange(0, len(good), size)))
        beats = signal.find_peaks(matched, max(0.55 * usual, 1e-30), distance=distance)[
            0
        ]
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
    steady = (np.abs(now / last - 1) < 0.15) & (now < limits.BEAT_INTERVALS[1])
    return float(now[steady].sum() / now.sum()) if len(now) >= _FEWEST_BEATS else 0.0


def ecg_beats(c: Components) -> Array | None:
    """Find the beats in the clearest ECG channel; None if none shows any."""
    names = [name for name in c.ecg if name in c.work.ch_names]
    if c.sfreq / 2 <= QRS_BAND[0]:
        return None
    best, found = limits.OUTLIER / 2, None
    for band in c.work.traces(names, band=QRS_BAND):
        beats = _peaks(c.work, band, ecg=True)
        slowest = c.work.good.sum() / c.sfreq / limits.BEAT_INTERVALS[1]
        if len(beats) >= max(_FEWEST_BEATS, slowest / 2):
            height = np.median(np.abs(band[beats])) / robust_sd(band[c.work.good])
            if height > best:
                best, found = height, beats
    return found


def _own_beats(c: Components, k: int) -> Array:
    return _peaks(c.work, c.work.filter(c.sources[[k]].astype(float), QRS_BAND)[0])


def _locked(c: Components, k: int, beats: Array) -> tuple[float, float, float]:
    """Give the mean QRS's power over chance, its width in s, and the share locked."""
    before, after = (round(seconds * c.sfreq) for seconds in _CYCLE)
    cycles = _around(c.sources[[k]], beats, before, after)[0].astype(float)
    mean, chance = cycles.mean(axis=0), cycles.var(axis=0) / len(beats)
    reach = max(round(_QRS * c.sfreq), 1)
    qrs = signal.detrend(cycles[:, before - reach : before + reach + 1])
    locking = np.sum(qrs.mean(axis=0) ** 2) / (qrs.var(axis=0).sum() / len(beats) or 1)
    shape = mean[before - reach : before + reach + 1] - np.median(mean)
    shape *= np.sign(shape[np.abs(shape).argmax()])
    width = np.sum(shape >= shape.max() / 2) / c.sfreq
    share = np.sum(mean**2 - chance) * len(beats) / c.work.good.sum() / c.variances[k]
    return float(locking), float(width), float(np.clip(share, 0, 1))


def judge(c: Components) -> list[Case]:
    """Make the case of each component, by the ECG if there is one."""
    if (beats := ecg_beats(c)) is not None:
        words = (
            "it repeats with the beats of the ECG ({:.0f} times chance)",
            "it does not follow the ECG",
        )
        found = [_locked(c, k, beats) for k in range(len(c))]
        return [
            Case((at_least("beat_locking", locking, _LOCKING, *words),), "heart", share)
            for locking, _, share in found
        ]
    words = (
        "its map is a gradient across the head",
        "its map is not that of a distant source",
    )
    cues: list[list[Cue]] = [[] for _ in range(len(c))]
    if len(c.leads.rows) >= 6:
        fits = c.explained(c.leads.field(lambda electrodes: electrodes), c.mixing)
        cues = [[share_of("far_field", fit, limits.FAR_FIELD, *words)] for fit in fits]
    none = Cue("", 0.0, 0.0, "", "it has no regular beats")
    cases = [Case((*own, none), "heart") for own in cues]
    if c.sfreq / 2 <= QRS_BAND[0]:
        return cases
    # A QRS complex is sharp, so that the changes of its component have long tails.
    likely = [k for k, own in enumerate(cues) if all(cue.support >= 0.5 for cue in own)]
    changes = (np.abs(np.diff(c.sources[k, : 2**16])) for k in likely)
    tails = [np.divide(*np.quantile(own, [0.98, 0.5]) + 1e-30) for own in changes]
    for k in np.array(likely, int)[np.argsort(tails)[::-1][:_SEARCHED]].tolist():
        if len(beats := _own_beats(c, k)) < _FEWEST_BEATS:
            continue
        _, width, share = _locked(c, k, beats)
        rate = 60 * c.sfreq / np.median(np.diff(beats))
        cues[k] += [
            share_of(
                "beat_regularity", _regularity(c.work, beats), limits.BEAT_REGULARITY,
                f"it beats regularly, {rate:.0f} times a minute", none.missed,
            ),
            at_most(
                "beat_width", width, limits.QRS_WIDTH,
                "", "its beats are too wide for the heart's ({:.3f} s)",
            ),
        ]  # fmt: skip
        cases[k] = Case(tuple(cues[k]), "heart", share)
    return cases


def _filters(c: Components, band: Array, beats: Array) -> tuple[Array, Array, Array]:
    """Give the mean QRS's power over chance, rising, in the filters that show it best.

    The last result turns the filters into maps of the sources.
    """
    reach = max(round(_QRS * c.sfreq), 1)
    lags = range(-reach, reach + 1)
    qrs = np.array([band.take(beats + k, 1, mode="clip").mean(axis=1) for k in lags]).T
    locked = len(beats) * qrs.astype(float) @ qrs.T
    noise = (band @ band.T - locked) / c.work.good.sum()
    noise += 1e-3 * np.diag(noise).mean() * np.eye(len(c))
    return *linalg.eigh(locked / len(lags), noise), noise


def _mean_beat(c: Components, band: Array, beats: Array) -> tuple[Array, Array]:
    """Give maps and one cycle of their waves, as far as they exceed chance."""
    work, (ratios, filters, noise) = c.work, _filters(c, band, beats)
    # The largest ratio of pure noise, in the few independent samples of a QRS.
    chance = (1 + np.sqrt(len(c) / 4)) ** 2
    keep = np.flatnonzero(ratios > 2 * chance)[-2:]
    maps = c.mixing @ noise @ filters[:, keep] * (1 - chance / ratios[keep])
    before, after = (round(seconds * c.sfreq) for seconds in _CYCLE)
    usual = round(float(np.median(np.diff(beats))))
    before = min(before, usual // 3)
    after = min(after, usual - before - 1)
    traces = work.traces(c.ch_names, filters[:, keep].T @ c.unmixing, (0.7, None))
    cycles = np.zeros((len(keep), before + after + 1))
    edges, whole = np.array([3.0, 8.0, 20.0]), [(0, cycles.shape[1])]
    for cycle, own in zip(cycles, _around(traces, beats, before, after), strict=True):
        own -= np.median(own.mean(axis=0))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (8, len(beats)))
        flipped = signs @ (own - own.mean(axis=0)) / len(beats)
        floors = np.mean(
            [split(x, whole, c.sfreq, edges) ** 2 for x in flipped], (0, 2)
        )
        waves = split(own.mean(axis=0), whole, c.sfreq, edges)
        for wave, floor, seconds in zip(
            waves, floors, (0.3, 0.15, 0.07, 0.04), strict=True
        ):
            window = np.hanning(2 * round(seconds * c.sfreq) + 3)
            local = signal.convolve(
                wave.astype(float) ** 2, window / window.sum(), "same"
            )
            cycle += wave * (1 - 1.5 * floor / local.clip(1e-60)).clip(0)
    cycles *= signal.windows.tukey(cycles.shape[1], 0.2)
    return maps, np.pad(
        cycles, [(0, 0), (max(after - before, 0), max(before - after, 0))]
    )


def estimate(c: Components, components: list[int], *, force: bool = True) -> Part:
    """Estimate the mean beat, and repeat it.

    Unless forced, nothing is estimated where the two halves of the beats disagree: the
    estimate would then hold more noise than heartbeat.
    """
    work, beats = c.work, ecg_beats(c)
    band = work.traces(c.ch_names, c.unmixing, QRS_BAND, np.float32)
    if beats is None:
        tries = [_own_beats(c, k) for k in components]
        beats = max(tries, key=lambda own: _regularity(work, own))
        if len(beats) >= _FEWEST_BEATS:  # all sources together show them more clearly
            best = _filters(c, band, beats)[1][:, -1].astype(np.float32)
            beats = _peaks(work, (best @ band).astype(float))
    maps, waves = np.empty((len(c.ch_names), 0)), np.empty((0, work.n_samples))
    if len(beats) >= _FEWEST_BEATS:
        found, cycles = _mean_beat(c, band, beats)
        if len(cycles) and (force or _halves_agree(c, band, beats)):
            pulses = np.bincount(beats, minlength=work.n_samples)[None]
            maps = found
            waves = np.vstack([signal.oaconvolve(pulses[0], x, "same") for x in cycles])
    events = {
        "heartbeat": spans_around(work, beats if maps.size else beats[:0], _QRS, _QRS)
    }
    return Part(
        "heart", components if maps.size else [], maps, waves * work.good, events
    )


def _halves_agree(c: Components, band: Array, beats: Array) -> bool:
    halves = (_mean_beat(c, band, half) for half in np.array_split(beats, 2))
    first, second = (maps[c.main] @ cycles for maps, cycles in halves)
    size = min(first.shape[1], second.shape[1])
    first, second = (
        x[:, (x.shape[1] - size) // 2 :][:, :size] for x in (first, second)
    )
    return bool(
        4 * np.vdot(first, second) > np.vdot(first, first) + np.vdot(second, second)
    )
