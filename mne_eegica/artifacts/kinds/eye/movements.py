"""Eye activity other than blinks: steps in gaze, and slow rolling."""

import numpy as np

from ...._core.aliases import Array
from ...._core.spans import as_spans, stretch_mask
from ...signal.bands import Bands
from ...signal.drift import baseline, drift_leaks, without_offset
from ...signal.events import STANDS_OUT, fade, spans_around
from ...signal.unmixed import Unmixed
from .course import SACCADE, gaze_steps
from .judge import OCTAVES, brain_floors

_MARGIN = (
    2.5  # times the brain's level, that a blink component must exceed between blinks
)
_RISE = 1.5  # by which chance lifts a step's power over that in the octave below


def find_saccades(unmixed: Unmixed, components: list[int], blinks: Array) -> Array:
    """Give the spans of the steps in these components, away from the blinks."""
    work, found = unmixed.work, [as_spans()]
    taken = stretch_mask(blinks.tolist(), work.n_samples)
    for trace in unmixed.traces(components):
        places = gaze_steps(work, trace)[0]
        found.append(spans_around(work, places[~taken[places]], SACCADE, SACCADE))
        # Another component may show the same saccade.
        taken |= fade(stretch_mask(found[-1].tolist(), len(taken)), work.sfreq / 10) > 0
    spans = np.vstack(found)
    return spans[np.argsort(spans[:, 0])]


def _ocular(bands: Bands, margin: float) -> Array:
    """Give the power above the brain's in each band, as far as steps explain it.

    A step has half as much energy in each higher octave, and for half as long. So its
    power does not rise from band to band, while that of a sharp or a theta wave does.
    """
    floors = (margin * brain_floors(bands)).astype(np.float32)
    ocular = (bands.power - floors[:, None]).clip(0)
    for row in np.flatnonzero((bands.lower >= 2) & (bands.lower < 7)):
        np.minimum(ocular[row], _RISE * ocular[row - 1], out=ocular[row])
    return np.asarray(ocular)


def movements(
    unmixed: Unmixed, components: list[int], sideways: dict[int, float]
) -> Array:
    """Estimate the eye activity that is left in these components beside the blinks.

    ``sideways`` gives the eyes' share in those that hold glances to the side.
    """
    work, waves = unmixed.work, unmixed.traces(components)
    if drift_leaks(unmixed, components):
        waves -= np.array([baseline(work, wave) for wave in waves])
    waves = without_offset(waves, work.good) * work.good
    for k, wave in zip(components, waves, strict=True):
        bands = Bands(work, wave, OCTAVES)
        # Large saccades come so often that they raise the level taken for the brain's.
        margin = np.interp(sideways.get(k, 0), (0.4, 0.8), (_MARGIN, 0.5))
        ocular = _ocular(bands, float(margin))
        excess = bands.waves * ocular / bands.power.clip(1e-37)
        slow = bands.lower < 7
        # Faster activity is the eyes' only while they move.
        quick = ocular[slow][-1] > (STANDS_OUT - 1) * bands.usual[slow][-1]
        fast = ~slow & (bands.lower < 28)
        if k in sideways:
            steps = find_saccades(unmixed, [k], as_spans())
            quick, fast = quick | stretch_mask(steps.tolist(), len(wave)), ~slow
        edges = fade(quick, 0.1 * work.sfreq) * excess[fast].sum(axis=0)
        wave[:] = (excess[slow].sum(axis=0) + edges) * work.good
    return waves
