"""The mean beat, as far as it exceeds chance."""

import numpy as np
from scipy import signal

from ..._core.aliases import Array
from ..detect.beats import CYCLE, FEWEST_BEATS, QRS, Band, around
from ..events import events_of
from ..signal.bands import split
from ..signal.events import spans_around
from ..signal.unmixed import Unmixed
from .part import Part

# The mean beat is cleaned in these bands (Hz), by its power in so many seconds.
_EDGES, _SMOOTHING = np.array([3.0, 8.0, 20.0]), (0.3, 0.15, 0.07, 0.04)


def _mean_beat(band: Band, beats: Array) -> tuple[Array, Array]:
    """Give maps and one cycle of their waves, as far as they exceed chance."""
    unmixed, (ratios, filters, noise) = band.unmixed, band.filters(beats)
    work = unmixed.work
    # The largest ratio of pure noise, in the few independent samples of a QRS.
    chance = (1 + np.sqrt(len(unmixed) / 4)) ** 2
    keep = np.flatnonzero(ratios > 2 * chance)[-2:]
    maps = unmixed.mixing @ noise @ filters[:, keep] * (1 - chance / ratios[keep])
    before, after = (round(seconds * unmixed.sfreq) for seconds in CYCLE)
    usual = round(float(np.median(np.diff(beats))))
    before = min(before, usual // 3)
    after = min(after, usual - before - 1)
    traces = work.traces(
        unmixed.ch_names, filters[:, keep].T @ unmixed.unmixing, (0.7, None)
    )
    cycles = np.zeros((len(keep), before + after + 1))
    whole = [(0, cycles.shape[1])]
    for cycle, each in zip(cycles, around(traces, beats, before, after), strict=True):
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


def learn_beat(piece: Unmixed, beats: Array) -> list[Array]:
    """Give the mean beat's maps and cycles; nothing if chance explains it."""
    if len(beats) < FEWEST_BEATS:
        return []
    maps, cycles = _mean_beat(Band(piece), beats)
    return [maps, cycles] if len(cycles) else []


def repeat_beat(piece: Unmixed, beats: Array, maps: Array, cycles: Array) -> Part:
    """Put the mean beat at each beat."""
    work = piece.work
    pulses = np.bincount(beats, minlength=work.n_samples)
    waves = np.vstack([signal.oaconvolve(pulses, cycle, "same") for cycle in cycles])
    events = events_of("heartbeat", spans_around(work, beats, QRS, QRS))
    return Part([], maps, waves * work.good, events)
