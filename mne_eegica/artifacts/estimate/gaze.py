"""The eye activity in one source: all that is slow, and the edges of its events.

Eyes that move all the time raise even the usual power of a source, so its own level
cannot stand for the brain's. That is taken from a typical component.
"""

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.threads import each
from ..detect.eyes import EyeSearch
from ..features.topography import likeness
from ..signal.bands import Bands, split
from ..signal.unmixed import Unmixed

_EDGES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 5, 10, 20)  # Hz
_GAZE = 1  # Hz, below which a horizontal source is taken whole
_SLOW = 5  # Hz, below which eyes that keep moving fill a source
_FASTEST = 20  # Hz
_TYPICAL = 7  # components, of which the median is taken
# Each pair holds the value at which nothing is taken, and the one at which all is.
# The first three are a band's power over the brain's level.
_USUALLY = 1.5, 4
_IN_EVENTS = 1.5, 5
_BETWEEN = 5, 12
_MAP_FIT = 0.3, 0.6  # of a slow band's own map to the source's
_STEADY = -8, -3  # minus a typical component's slow power over its quiet level
_BRIDGE = 0.6  # seconds over which the gaze is carried into a spared span


def _reference(bands: Bands) -> float:
    """Give the usual power just above the eyes' bands."""
    above = bands.lower >= min(_SLOW, bands.lower[-1])
    return float(bands.usual[above][:2].sum() or np.inf)


def _typical_rows(piece: Unmixed) -> list[int]:
    return np.unique(np.linspace(0, len(piece) - 1, _TYPICAL).astype(int)).tolist()


def _typical_spectrum(piece: Unmixed) -> Array:
    def shape(trace: Array) -> Array:
        return (bands := Bands(piece, trace, _EDGES)).usual / _reference(bands)

    return np.asarray(np.median(each(shape, piece.traces(_typical_rows(piece))), 0))


def steadiness(search: EyeSearch) -> Array:
    """Tell for each sample, from 0 to 1, how calm a typical component's slow waves are.

    In a seizure or a run of delta most components rise together, and no filter holds.
    """
    piece, edge = search.unmixed, np.array([_SLOW], float)
    slow = [
        split(row, search.stretches.tolist(), search.sfreq, edge)[0]
        for row in search.rows[_typical_rows(piece)]
    ]
    power = _smoothed(np.square(slow), search.sfreq)
    live = piece.live[:: search.step]
    quiet = piece.learnt(
        "slow power", lambda: np.quantile(power[:, live], 1 / 4, axis=1)
    )
    rises = np.median(power / np.where(quiet > 0, quiet, np.inf)[:, None], axis=0)
    times = np.arange(piece.work.n_samples) / search.step
    return np.interp(times, np.arange(len(rises)), np.interp(-rises, _STEADY, (0, 1)))


def _brain_levels(piece: Unmixed, bands: Bands) -> Array:
    """Give the power in each band of a source that is taken for the brain's."""
    shape = piece.learnt("typical spectrum", lambda: _typical_spectrum(piece))
    typical = np.minimum(shape * _reference(bands), bands.usual)
    return np.where(bands.lower < _SLOW, typical, bands.usual).clip(1e-60)


def _map_fits(piece: Unmixed, column: Array, waves: Array) -> Array:
    """Tell how far the channels follow each wave with this map, and not another.

    A spatial filter does not cancel the electrodes' drift, which it has never seen.
    """
    units = waves / np.abs(waves).max(axis=1, keepdims=True).clip(1e-30)
    maps = (piece.work.data @ units.T)[piece.main].astype(float)
    return np.interp(likeness(maps, column[piece.main, None]), _MAP_FIT, (0, 1))


def ocular_share(piece: Unmixed, trace: Array) -> float:
    """Give the share of a trace's power, drift aside, that is above the brain's."""
    bands = Bands(piece, trace, _EDGES)
    return bands.share_above(_brain_levels(piece, bands), bands.lower >= 1 / 4)


def ocular_part(
    piece: Unmixed,
    trace: Array,
    column: Array,
    during: Array,
    steady: Array,
    form: str,
    name: str,
) -> Array:
    """Give the eyes' part of a trace that has this map.

    ``during`` is 1 in the eyes' events. A source loses more than those only if it is
    surely the eyes', and then has a ``form``. Its levels are learnt under ``name``.
    """
    bands = Bands(piece, trace, _EDGES, f"{name} levels")
    brain, wave = _brain_levels(piece, bands), np.zeros(len(trace))
    slow, fits = bands.lower < _GAZE, np.ones(len(brain))
    fits[slow] = piece.learnt(
        f"{name} fits", lambda: _map_fits(piece, column, bands.waves[slow])
    )
    # Only a gaze rests at a level of its own; elsewhere that is a mere offset.
    for row in np.flatnonzero(bands.lower < _FASTEST)[form != "saccade" :]:
        ratio = bands.power[row] / brain[row]
        gain = np.interp(ratio, _IN_EVENTS, (0, 1)) * during
        if form and bands.lower[row] < _SLOW:
            usually = np.interp(bands.usual[row] / brain[row], _USUALLY, (0, 1))
            usually = max(usually, form == "saccade" and bands.lower[row] < _GAZE)
            gain = gain.clip(steady * np.interp(ratio, _BETWEEN, (0, 1)).clip(usually))
        wave += fits[row] * gain * bands.waves[row]
    return wave


def forced_part(piece: Unmixed, trace: Array, name: str) -> Array:
    """Give all that is slow in a trace but for its drift, and what stands out above."""
    bands = Bands(piece, trace, _EDGES, f"{name} levels")
    slow = bands.lower < _SLOW
    taken = bands.excess(np.where(slow, 0, bands.usual), 2)
    return np.asarray(taken[(bands.lower > 0) & (bands.lower < _FASTEST)].sum(axis=0))


def lessening(piece: Unmixed, maps: Array, waves: Array) -> Array:
    """Give the share of ``maps @ waves`` that can go without adding to the scalp."""
    scalp, band = maps[piece.main] - maps[piece.main].mean(axis=0), (1 / 4, None)
    size = np.abs(scalp).max() or 1
    names, scalp = [piece.ch_names[row] for row in piece.main], scalp / size
    shown = piece.work.traces(names, scalp.T, band)
    own = piece.work.filter(waves * size, band)
    products = np.array([own * shown, own * (scalp.T @ scalp @ own)]).sum(axis=1)
    shared, power = _smoothed(products, piece.sfreq / 4)
    return np.asarray((2 * shared / power.clip(1e-100)).clip(0, 1))


def bridged(wave: Array, free: Array, sfreq: float) -> Array:
    """Replace a wave, where it is not ``free``, by the level on both sides.

    To take nothing there would leave the gaze's offset as a new wave.
    """
    level, weight = _smoothed(np.array([wave * free, free]), _BRIDGE * sfreq)
    return np.asarray(wave * free + (1 - free) * level / weight.clip(1 / 10))


def _smoothed(rows: Array, size: float) -> Array:
    for _ in range(3):
        ndimage.uniform_filter1d(rows, round(size) | 1, output=rows)
    return rows
