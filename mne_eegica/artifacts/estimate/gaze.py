"""The eye activity in one source: all that is slow, and the edges of its events.

Eyes that move all the time raise even the usual power of a source, so its own level
cannot stand for the brain's. That is taken from a typical component.
"""

import numpy as np

from ..._core.aliases import Array
from ..._core.filters import running_median
from ..._core.threads import each
from ..features.topography import likeness
from ..model import SURE
from ..signal.bands import Bands
from ..signal.unmixed import Unmixed

_EDGES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 5, 10, 20)  # Hz
_RATE = 250  # Hz, which is enough for those
_DRIFT = 1 / 4  # Hz, below which a source may hold the electrodes' drift
_GAZE = 1  # Hz, below which a horizontal source is taken whole
_SLOW = 5  # Hz, below which eyes that keep moving fill a source
_FASTEST = 20  # Hz
_TYPICAL = 7  # components, of which the median is taken
# Each pair holds the value at which nothing is taken, and the one at which all is.
# The first two are a band's power over the brain's level.
_USUALLY = 1.5, 4
_IN_EVENTS = 1.5, 5
_STEADILY = SURE, 0.95  # the source's probability, for what lies between the events
_MAP_FIT = 0.3, 0.6  # of a slow band's own map to the source's
# Seconds of the running median that stands for the eyes in a spared span. It follows a
# step in the gaze, but neither a spike with its slow wave nor a rhythm.
_BRIDGE = {"blink": 4, "saccade": 1}
_BRIDGE_RATE = 32  # Hz


def _reference(bands: Bands) -> float:
    """Give the usual power just above the eyes' bands."""
    above = bands.lower >= min(_SLOW, bands.lower[-1])
    return float(bands.usual[above][:2].sum() or np.inf)


def _typical_spectrum(piece: Unmixed) -> Array:
    def shape(trace: Array) -> Array:
        bands = Bands(piece, trace, _EDGES, rate=_RATE)
        return bands.usual / _reference(bands)

    rows = np.unique(np.linspace(0, len(piece) - 1, _TYPICAL).astype(int)).tolist()
    return np.asarray(np.median(each(shape, piece.traces(rows)), 0))


def _brain_levels(piece: Unmixed, bands: Bands) -> Array:
    """Give the power in each band of a source that is taken for the brain's."""
    shape = piece.learnt("typical spectrum", lambda: _typical_spectrum(piece))
    typical = np.minimum(shape * _reference(bands), bands.usual)
    return np.where(bands.lower < _SLOW, typical, bands.usual).clip(1e-60)


def _map_fits(piece: Unmixed, column: Array, bands: Bands, rows: Array) -> Array:
    """Tell how far the channels follow these bands with this map, and not another.

    A spatial filter does not cancel the electrodes' drift, which it has never seen.
    """
    waves = bands.waves[rows]
    units = waves / np.abs(waves).max(axis=1, keepdims=True).clip(1e-30)
    maps = (piece.work.data[:, :: bands.step] @ units.T)[piece.main].astype(float)
    return np.interp(likeness(maps, column[piece.main, None]), _MAP_FIT, (0, 1))


def ocular_share(piece: Unmixed, trace: Array) -> float:
    """Give the share of a trace's power, drift aside, that is above the brain's."""
    bands = Bands(piece, trace, _EDGES, rate=_RATE)
    return bands.share_above(_brain_levels(piece, bands), bands.lower >= _DRIFT)


def ocular_part(
    piece: Unmixed,
    trace: Array,
    column: Array,
    during: Array,
    form: str,
    sure: float,
    name: str,
) -> Array:
    """Give the eyes' part of a trace that has this map.

    ``during`` is 1 in the eyes' events. A source loses more than those as far as it is
    ``sure`` to be the eyes'. Its levels are learnt under ``name``.
    """
    bands = Bands(piece, trace, _EDGES, f"{name} levels", _RATE)
    during = during[:: bands.step]
    brain, wave = _brain_levels(piece, bands), np.zeros(len(during))
    slow, fits = bands.lower < _DRIFT, np.ones(len(brain))
    fits[slow] = piece.learnt(
        f"{name} fits", lambda: _map_fits(piece, column, bands, slow)
    )
    # Only a gaze rests at a level of its own; elsewhere that is a mere offset.
    for row in np.flatnonzero(bands.lower < _FASTEST)[form != "saccade" :]:
        ratio = bands.power[row] / brain[row]
        gain = np.interp(ratio, _IN_EVENTS, (0, 1)) * during
        if bands.lower[row] < _SLOW:
            usually = np.interp(bands.usual[row] / brain[row], _USUALLY, (0, 1))
            usually = max(usually, form == "saccade" and bands.lower[row] < _GAZE)
            gain = gain.clip(usually * np.interp(sure, _STEADILY, (0, 1)))
        wave += fits[row] * gain * bands.waves[row]
    return np.interp(np.arange(len(trace)) / bands.step, np.arange(len(wave)), wave)


def forced_part(piece: Unmixed, trace: Array, name: str) -> Array:
    """Give all that is slow in a trace but for its drift, and what stands out above."""
    bands = Bands(piece, trace, _EDGES, f"{name} levels")
    slow = bands.lower < _SLOW
    taken = bands.excess(np.where(slow, 0, bands.usual), 2)
    return np.asarray(taken[(bands.lower > 0) & (bands.lower < _FASTEST)].sum(axis=0))


def bridged(piece: Unmixed, wave: Array, free: Array, form: str) -> Array:
    """Replace a wave by its running median where it is not ``free``.

    To take nothing there would leave the gaze's offset as a new wave.
    """
    step = max(int(piece.sfreq // _BRIDGE_RATE), 1)
    places, size = np.arange(len(wave)), _BRIDGE[form] * piece.sfreq / step
    level = np.interp(places, places[::step], running_median(wave[::step], size))
    return np.asarray(wave * free + (1 - free) * level)
