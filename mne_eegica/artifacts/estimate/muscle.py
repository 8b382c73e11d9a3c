"""Muscle in a component: the fast activity above its resting level."""

from collections.abc import Collection

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spans import find_runs
from ..._core.threads import each
from ..events import events_of
from ..signal.bands import Bands, without_tones
from ..signal.events import STANDS_OUT, fade
from ..signal.fast import (
    BAND,
    BRAIN_BAND,
    HIGH,
    LOWEST,
    UPPER,
    loudest,
    top_frequency,
)
from ..signal.unmixed import Unmixed
from .part import Part

_STEADY = 1.0  # seconds over which bands are compared
_SLOWEST = 8  # Hz; nothing slower is ever removed
_TENSE = 0.67  # density in BAND over that in BRAIN_BAND, of a muscle never at rest
# A muscle's density below HIGH over that above it: at most, and if its bursts show
# more.
_STEEPEST = 5.0, 20.0
_SPREAD = 2.2  # by which that ratio exceeds its usual one, from moment to moment
_EDGES = (2, 4, 8, 14, 20, UPPER, HIGH, 70, 110)  # Hz


def _muscle_shares(piece: Unmixed, k: int, bands: Bands, floors: Array) -> Array:
    """Tell for each band and moment, from 0 to 1, whether muscle can account for it.

    Muscle rises in all bands at once, so what the highest do not show is the brain's.
    Below LOWEST it counts only if its bursts have shown that they reach there.
    """
    fast, top, sfreq = bands.lower >= LOWEST, top_frequency(piece), piece.sfreq
    edge = HIGH if top >= HIGH + 10 else UPPER  # the highest band that the data hold
    if top < edge + 10 or not (rows := np.flatnonzero(bands.lower == edge)).size:
        return fast[:, None]
    power = ndimage.uniform_filter1d(bands.power, round(_STEADY * sfreq)).clip(1e-37)
    high, widths = power[rows[0]], bands.widths / min(top - edge, bands.widths[rows[0]])
    above = (power - floors[:, None].astype(np.float32)).clip(0)
    steepness = above / high / widths[:, None].astype(np.float32)

    def when_loud() -> list[Array]:
        loud = loudest(high, sfreq)
        return [np.median(values[:, loud], axis=1) for values in (power, steepness)]

    peaks, steep = piece.learnt(f"muscle {k} bursts", when_loud)
    rises = peaks > STANDS_OUT * bands.usual
    bursting = rises & rises[rows[0]] & (bands.lower >= _SLOWEST)
    most = np.where(bursting, _STEEPEST[1], _STEEPEST[0] * fast).astype(np.float32)
    usual = np.minimum(most, _SPREAD * steep)
    # In a burst, now one motor unit leads and now another.
    firing = high > STANDS_OUT * bands.usual[rows[0]]
    most = np.where(firing & bursting[:, None], most[:, None], usual[:, None])
    # There is none at twice the most.
    shares = (2 - steepness / most.clip(1e-9)).clip(0, 1) * (most > 0)
    shares[bands.lower >= edge] = 1
    return np.asarray(shares)


def _firing(bands: Bands, sfreq: float) -> Array:
    """Mark the bursts that reach above the beta band; motor units make tones there."""
    high = bands.lower >= min(HIGH, bands.lower[-1])
    rises = bands.power[high].sum(axis=0) > STANDS_OUT * bands.usual[high].sum()
    return np.asarray(ndimage.maximum_filter1d(rises, round(_STEADY * sfreq) | 1))


def _resting_levels(bands: Bands) -> Array:
    """Give the power in each band that is taken for the brain's."""
    slow = (bands.lower >= 2) & (bands.lower < LOWEST)
    density = bands.usual.clip(1e-60) / bands.widths
    brain = density[slow & (bands.lower >= BRAIN_BAND[0])].mean()
    floors = 2.5 * bands.usual  # the brain's own fast power varies about so much
    if density[bands.lower >= BAND[0]].max() / brain <= _TENSE:
        return floors
    # Steady tension is what exceeds a 1/f spectrum led on from the slower bands.
    shape = bands.widths / (bands.lower + bands.widths / 2)
    steady = np.minimum(floors, 1.5 * np.median((bands.usual / shape)[slow]) * shape)
    return np.where(bands.lower >= LOWEST, steady, floors)


def muscle_part(
    piece: Unmixed,
    components: list[int],
    mixed: Collection[int],
    forced: Collection[object],
) -> Part:
    """Take the muscle in each component.

    The ``mixed`` ones hold the brain's beta too, and lose that band only in bursts.
    Nothing is spared in those that a person has ``forced``.
    """
    work, waves, edge = piece.work, piece.traces(components), piece.sfreq / 10
    if 0.4 * piece.sfreq <= BAND[0]:  # the rate is too low to hold any
        return Part([], piece.mixing[:, :0], waves[:0])

    def take(row: int) -> Array:
        """Replace a wave by its muscle, and mark the bursts."""
        k, wave = components[row], waves[row]
        bands = Bands(piece, wave, _EDGES, f"muscle {k} levels")
        fast, floors = bands.lower >= LOWEST, _resting_levels(bands)
        excess = bands.excess(floors, 1)
        if k in forced:
            wave[:] = excess[fast].sum(axis=0)
        else:
            excess *= _muscle_shares(piece, k, bands, floors)
            firing, high = _firing(bands, piece.sfreq), bands.lower >= HIGH
            low = excess[~high].sum(axis=0) * (fade(firing, edge) if k in mixed else 1)
            wave[:] = np.where(firing, low, without_tones(work, low))
            wave += excess[high].sum(axis=0)
        power, usual = bands.power[fast].sum(axis=0), bands.usual[fast].sum()
        return np.asarray(power > STANDS_OUT * usual)

    bursts = np.any(each(take, range(len(components))), axis=0)
    events = events_of("muscle", find_runs((fade(bursts, edge) > 0) & work.good))
    return Part([*components], piece.mixing[:, components], waves, events)
