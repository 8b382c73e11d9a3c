"""Weigh each large deflection of an eye component against a discharge.

One component can hold both. A deflection's own map, across all channels, tells more
than the component's, and the more the further it stands out of the background.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal
from scipy.special import logit

from ...._core.aliases import Array
from ...._core.head import eye_fields
from ...signal.events import robust_sd, spans_around
from ...signal.unmixed import Unmixed
from ..evidence import Case, Cue, at_least, log_odds, not_cortical

if TYPE_CHECKING:
    from .judge import EyeJudge

_BANDS = (1.0, 30.0), (8.0, 30.0)  # Hz: the whole deflection, and a spike's share of it
_STANDS_OUT = 4.5  # robust standard deviations
_REACH = 0.25, 0.55  # seconds before and after the peak; a spike's slow wave follows it
_UNDERSHOOT = 0.7  # seconds from a blink, within which a trough may be its own
_CHANCE = 0.8  # fast activity is burstier, so its peaks must stand out further
SAME_EVENT = 0.25  # seconds, within which two time courses show one deflection
_MARGIN = 0.12  # seconds
_SPIKE = 0.075  # seconds at half height. A spike has under 70 ms, and a blink about 150
_STEP = 2.8  # a width over the time of the steepest flank; a smooth pulse has under 2
_BESIDE = (-0.12, -0.05), (0.04, 0.1), (0.1, 0.2)  # seconds from a spike
_HOLDS = 0.6  # of its height; a high-pass soon takes from a step
_FOCUS = 1.9  # at the eyes over elsewhere. Blinks have 2.3 to 4.5, frontal waves less
_FIXATION = 0.1  # seconds; the gaze rests longer between two saccades
_SWING = 0.6  # of a deflection's size, that those beside it reach in an oscillation
_HEMMED = 0.6, 0.9  # of its size, in troughs on both sides
_CLEAR = 0.9  # the probability of the blinks that make the recording's own template
_PRIOR = 1.5  # most of what an eye component holds is the eyes'
_NO_HABIT = -1.0  # less so, if not even three of its pulses are clearly blinks
_N_SHIFTS = 12  # other times, at which the background shows how much it adds to a map


@dataclass(frozen=True, eq=False)
class Deflections:
    """The deflections of one time course."""

    peaks: Array
    spans: Array
    heights: Array  # in robust standard deviations
    probabilities: Array  # that each is the eyes'
    sizes: Array  # on the scalp
    onsets: Array  # the peaks of the spikes with which a saccade starts

    def within(self, whole: Deflections, sfreq: float) -> Deflections:
        """Give each that is a part of a larger one the probability of that."""
        probabilities, reach = self.probabilities.copy(), SAME_EVENT * sfreq
        for k, (peak, size) in enumerate(zip(self.peaks, self.sizes, strict=True)):
            near = slice(*np.searchsorted(whole.peaks, (peak - reach, peak + reach)))
            if (sizes := whole.sizes[near]).max(initial=0) > size:
                probabilities[k] = whole.probabilities[near][sizes.argmax()]
        onsets = np.append(self.onsets, whole.onsets)
        return replace(self, probabilities=probabilities, onsets=onsets)


@dataclass(frozen=True, eq=False)
class Habit:
    """How this head blinks."""

    template: Array | None = None  # the map
    upward: int = 1  # its sign on the forehead; amplifiers differ in that
    source: Measured | None = None  # in which the blinks were seen
    peaks: Array = field(default_factory=lambda: np.empty(0, int))


def find_habit(measured: Iterable[Measured], known: int | None = None) -> Habit:
    """Learn it from the time course whose deflections are most clearly blinks."""
    best, habit = 0.0, Habit()
    for one in measured:
        odds = one.probabilities(Habit(None, 0))
        clear = (odds > _CLEAR) & ~one.sideways
        upward = -1 if np.sum(one.upward[clear] < 0) > max(0.8 * clear.sum(), 4) else 1
        upward = known or upward
        clear &= one.upward * upward > 0
        if (
            clear.sum() >= 3
            and (score := logit(odds[clear].clip(max=0.999)) @ one.heights[clear] ** 2)
            > best
        ):
            template = np.median(one.units[:, clear], axis=1)
            best, habit = score, Habit(template, upward, one, one.peaks[clear])
    return habit


def _find(unmixed: Unmixed, trace: Array) -> tuple[Array, Array, Array, Array]:
    """Give peaks of either sign, their widths in samples and heights, and the wave."""
    work, sfreq = unmixed.work, unmixed.sfreq
    wave, sharp = (work.filter(trace[None].astype(float), band)[0] for band in _BANDS)
    usual, usual_sharp = (robust_sd(x[unmixed.calm]) for x in (wave, sharp))
    found = []
    for sign in (1, -1):
        peaks, about = signal.find_peaks(
            sign * wave,
            height=usual / 2,
            prominence=usual,
            width=0,
            wlen=max(round(1.2 * sfreq), 3),
        )
        tall = np.minimum(about["prominences"], sign * wave[peaks]) / usual
        spiky = (
            (about["widths"] < _SPIKE * sfreq)
            * np.minimum(sign * sharp[peaks], about["prominences"] / 2)
            / usual_sharp
        )
        rows = np.column_stack(
            [
                peaks,
                about["widths"],
                np.maximum(tall, spiky * _CHANCE),
                about["prominences"],
            ]
        )
        # One that the end of a stretch cuts has no width to judge by.
        whole = np.diff(spans_around(work, peaks, _MARGIN, _MARGIN))[:, 0] >= 2 * round(
            _MARGIN * sfreq
        )
        found.append(rows[(rows[:, 2] > _STANDS_OUT) & unmixed.calm[peaks] & whole])
    rows = np.vstack(found)
    peaks, widths, heights, sizes = rows[np.argsort(rows[:, 0])].T
    # A filter's undershoot, or a ripple, is part of the larger deflection beside it.
    reach = np.where(widths < _SPIKE * sfreq, 0.15, 0.8) * sfreq
    firsts, ends = (np.searchsorted(peaks, peaks + side * reach) for side in (-1, 1))
    tops = np.abs(wave[peaks.astype(int)]) + sizes
    own = np.array(
        [
            tops[k] >= 0.75 * tops[a:b].max()
            for k, (a, b) in enumerate(zip(firsts, ends, strict=True))
        ],
        bool,
    )
    return peaks[own].astype(int), widths[own], heights[own], wave


def _begin_steps(wave: Array, peaks: Array, sfreq: float) -> Array:
    """Mark the peaks at which the level steps the other way, and holds.

    The eye's muscles give such a spike as they start a saccade. The slow wave of a
    discharge has the sign of its spike.
    """
    before, *after = (
        wave.take(peaks[:, None] + np.arange(first, end + 1), mode="clip").mean(axis=1)
        for first, end in np.round(np.multiply(_BESIDE, sfreq)).astype(int)
    )
    heights = wave[peaks] - before
    steps = np.min(np.sign(heights) * (before - np.array(after)), axis=0)
    return np.asarray(steps > _HOLDS * np.abs(heights))


def _stepness(wave: Array, peak: int, width: float) -> float:
    """Give a deflection's width over the time that its steepest flank would take."""
    reach, lag = int(width) + 2, int(width / 8) + 1
    piece = wave[max(peak - reach, 0) : peak + reach + 1]
    return float(
        np.abs(piece[lag:] - piece[:-lag]).max(initial=0)
        / lag
        * width
        / (np.ptp(piece) or 1)
    )


def _swings(wave: Array, peaks: Array, widths: Array) -> Array:
    """Tell how far the wave swings on, on both sides of each peak, over its height.

    A blink has troughs beside it after a high-pass, but no second crest. The second row
    gives the shallower of those troughs.
    """
    found = np.zeros((2, len(peaks)))
    for k, (peak, width) in enumerate(zip(peaks, widths, strict=True)):
        lags = np.arange(1, round(3.5 * width) + 2)  # a sine's period is 2 to 3 widths
        sides = wave.take(peak + np.outer((-1, 1), lags), mode="clip") / wave[peak]
        troughs = np.minimum.accumulate(sides, axis=1)
        found[:, k] = (
            np.minimum(-troughs, sides).max(axis=1).min(),
            -troughs[:, -1].max(),
        )
    return found


def _maps(
    unmixed: Unmixed, wave: Array, peaks: Array, widths: Array
) -> tuple[Array, Array]:
    """Give each deflection's map at its peak, and the background's share in it."""
    calm = np.flatnonzero(unmixed.calm)
    others = calm[np.linspace(0, len(calm) - 1, _N_SHIFTS + 2).astype(int)[1:-1]]
    maps, noise = np.empty((len(unmixed.ch_names), len(peaks))), np.empty(len(peaks))
    for k, (peak, width) in enumerate(zip(peaks, widths, strict=True)):
        reach = max(round(min(1.2 * width, 0.3 * unmixed.sfreq)), 2)
        lags = np.arange(-reach, reach + 1)
        shape = signal.detrend(wave.take(peak + lags, mode="clip"))
        pieces = unmixed.sources.take(
            np.append(peak, others)[:, None] + lags, 1, mode="clip"
        )
        found = unmixed.mixing @ (pieces @ shape) * shape[reach] / (shape @ shape or 1)
        sizes = np.var(found[unmixed.main], axis=0)
        maps[:, k], noise[k] = found[:, 0], np.median(sizes[1:]) / (sizes[0] or np.inf)
    return maps, noise


class Measured:
    """The deflections of a blend of the sources, not yet weighed."""

    def __init__(self, judge: EyeJudge, trace: Array) -> None:
        self._unmixed = unmixed = judge.unmixed
        self.peaks, widths, self.heights, wave = _find(unmixed, trace)
        self._maps, self._noise = maps, _ = _maps(unmixed, wave, self.peaks, widths)
        self._seconds = widths / unmixed.sfreq
        starting = _begin_steps(wave, self.peaks, unmixed.sfreq)
        self._onsets = self.peaks[starting & (self._seconds < _SPIKE)]
        self._stepness = np.array(
            [_stepness(wave, *pair) for pair in zip(self.peaks, widths, strict=True)]
        )
        self._swings, self._troughs = _swings(wave, self.peaks, widths)
        reach = round(_UNDERSHOOT * unmixed.sfreq)
        near = wave.take(
            self.peaks[:, None] + np.arange(-reach, reach + 1), mode="clip"
        )
        self._rebounds = np.max(-near / wave[self.peaks, None], axis=1)
        self.units = maps / np.linalg.norm(maps, axis=0).clip(1e-300)
        self.sideways, self._focus = judge.sideways(maps), judge.focus(maps)
        if not unmixed.forehead:  # channels that count as far may lie right at the eyes
            self._focus[:] = np.nan
        self._cortical, self.upward = (
            unmixed.fitter.cortical_misfit(maps),
            judge.upward(maps),
        )

    def weighed(self, habit: Habit) -> Deflections:
        """Weigh each."""
        spans = spans_around(self._unmixed.work, self.peaks, *_REACH)
        sizes = self._maps[self._unmixed.main].std(axis=0)
        odds = self.probabilities(habit)
        return Deflections(self.peaks, spans, self.heights, odds, sizes, self._onsets)

    def probabilities(self, habit: Habit) -> Array:
        """Give the probability that each is the eyes'."""
        unmixed, unknown = self._unmixed, np.full(len(self.peaks), np.nan)
        misfits = np.array([unknown, unknown])
        if unmixed.cortex.known:
            fields = unmixed.leads.field(eye_fields)
            misfits[0] = unmixed.fitter.misfit(fields, self._maps)
            if habit.template is not None:
                fields = np.column_stack(
                    [habit.template[unmixed.leads.rows], fields[:, 0]]
                )
                misfits[1] = unmixed.fitter.misfit(fields, self._maps)
        cases = (
            self._case(k, a, b, habit.upward) for k, (a, b) in enumerate(misfits.T)
        )
        return np.array([case.confidence for case in cases])

    def _rival(self, k: int, of_model: float, of_habit: float) -> Cue:
        """Weigh the cortex against a model of the eyes, or this head's blink."""

        def against(misfit: float, neutral: float) -> Cue:
            return not_cortical(
                self._cortical[k], misfit, neutral, 2.5, (-6, 2), self._noise[k]
            )

        # The model fits no head well. But where a blink is known, a stranger must fit
        # it.
        if np.isnan(of_habit) or self.sideways[k]:
            return against(np.fmin(of_model, of_habit), 0.5)
        return max(
            against(of_habit, 0.75), against(of_model, 1.0), key=lambda cue: cue.weight
        )

    def _case(self, k: int, of_model: float, of_habit: float, upward: int) -> Case:
        noise, vertical = self._noise[k], not self.sideways[k]
        sharpness = 1 / (1 + noise / 0.1)  # a small deflection is judged loosely
        focus = log_odds(self._focus[k] / (_FOCUS if vertical else 1), 4, (-6, 1.5))
        briefest = _SPIKE if vertical else _FIXATION
        cues = (
            self._rival(k, of_model, of_habit),
            Cue("focus", self._focus[k], sharpness * focus),
            at_least("width", self._seconds[k], briefest, "", "", 6, (-5, 0.5)),
            at_least("step", self._stepness[k], _STEP, "", "", 5, (0, 3)),
            Cue("swing", self._swings[k], vertical * self._swing_weight(k, of_habit)),
            Cue("hemmed", self._troughs[k], vertical * self._hemmed_weight(k)),
            Cue("sign", 0, vertical * self._sign_weight(k, upward)),
        )
        unknown = (
            vertical and upward and self._unmixed.cortex.known and np.isnan(of_habit)
        )
        prior = _PRIOR + _NO_HABIT * bool(unknown)
        return Case(cues, "blinks" if vertical else "saccades", prior=prior)

    def _swing_weight(self, k: int, of_habit: float) -> float:
        """Weigh that it is one wave of several, as in a run of frontal delta.

        A volley of blinks swings too, but has this head's blink map or a sharp focus.
        """
        if of_habit < self._cortical[k] or np.isnan(self._focus[k]):
            return 0.0
        blunt = np.interp(self._focus[k], (_FOCUS, 1.5 * _FOCUS), (1, 0))
        return float(
            blunt * np.interp(self._swings[k], (_SWING / 2, _SWING), (0, -2.5))
        )

    def _hemmed_weight(self, k: int) -> float:
        """Weigh that it is only the return between a sharp wave and its slow wave.

        In a volley of blinks the troughs are as deep, but crests follow them. And a
        high-pass leaves such troughs beside a slow blink.
        """
        alone = np.interp(self._swings[k], (_SWING / 2, _SWING), (1, 0))
        brief = np.interp(self._seconds[k], (2 * _SPIKE, 3 * _SPIKE), (1, 0))
        return float(alone * brief * np.interp(self._troughs[k], _HEMMED, (0, -3)))

    def _sign_weight(self, k: int, upward: int) -> float:
        """Weigh that a lid makes the forehead positive, and a discharge seldom."""
        signs = upward * self.upward
        if signs[k] >= 0:
            return 0.5 * float(signs[k])
        # But a high-pass gives a slow blink troughs as deep as itself.
        rebound = self._rebounds[k] * (self._seconds[k] > 1.5 * _SPIKE)
        return float(np.interp(rebound, (0.35, 0.7), (-1.5, 0.5)))
