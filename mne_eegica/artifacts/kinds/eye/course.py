"""The forms that a time course of the eyes takes: pulses, slow waves and steps."""

import numpy as np

from ...._core.aliases import Array
from ...._core.pulses import skewness
from ...._core.spans import stretch_mask
from ...._core.working import WorkingCopy
from ...signal.events import find_steps, spans_around
from ..evidence import Cue, at_least, at_most, total

PULSE_SKEW = 1.0  # of a train of one-sided pulses; a rhythm has none
SACCADE = 0.04  # seconds, for about ten degrees
SACCADE_BAND = (1.0, 20.0)  # Hz
_NON_GAUSSIAN = 0.6  # of dense blinks and of steps in gaze
_SLOW = 3.6  # Hz; eye activity is slower
_IN_STEPS = 0.5  # of the squared change; clear saccades have 0.8


def course_cues(band: Array, sfreq: float, sideways: bool) -> list[Cue]:
    """Weigh it as one-sided pulses and as slow deflections, and take the better."""
    wave = (band - band.mean()) / (band.std() or 1.0)
    skew, kurtosis = abs(skewness(wave)), np.mean(np.square(wave * wave)) - 3
    frequency = np.diff(wave).std() * sfreq / (2 * np.pi)
    words = "it holds one-sided pulses (skewness {:.1f})", "it holds no pulses"
    pulses = [at_least("skewness", skew, PULSE_SKEW, *words, 8, (-12, 2.5))]
    words = (
        "it holds slow deflections (about {:.1f} Hz)",
        "it looks like a rhythm (about {:.0f} Hz), not like eye activity",
    )
    slow = [at_most("slow_frequency", frequency, _SLOW, *words, 18, (-8, 2))]
    if not sideways:  # slow brain waves may peak on the forehead, but not on both sides
        words = "", "it looks like steady noise, not like blinks or eye movements"
        size = np.hypot(skew, kurtosis / 2)
        slow.append(
            at_least("non_gaussianity", size, _NON_GAUSSIAN, *words, 6, (-7, 0))
        )
    return max(pulses, slow, key=total)


def gaze_steps(work: WorkingCopy, trace: Array) -> tuple[Array, Array]:
    """List the samples at which a trace steps as the gaze does; give it smoothed."""
    smooth = work.filter(trace[None].astype(float), (None, SACCADE_BAND[1]))[0]
    return find_steps(work, smooth, SACCADE, 0.5), smooth


def step_cue(work: WorkingCopy, trace: Array, used: Array) -> Cue:
    """Weigh that it changes by steps, and rests between them.

    A high-pass takes the rests away, so the purest saccades are not slow.
    """
    places, smooth = gaze_steps(work, trace)
    spans = spans_around(work, places, SACCADE, SACCADE)
    lag = max(round(SACCADE * work.sfreq / 2), 1)
    change = used * (np.roll(smooth, -lag) - np.roll(smooth, lag)) ** 2
    share = change @ stretch_mask(spans.tolist(), len(used)) / (change.sum() or 1)
    words = "it moves in steps, as the gaze does", "it does not move in steps"
    return at_least("step_share", share, _IN_STEPS, *words, 4, (-12, 2))
