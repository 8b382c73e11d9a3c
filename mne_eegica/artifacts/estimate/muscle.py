"""Muscle in a component: the fast activity above its resting level."""

from collections.abc import Collection, Mapping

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
    WINDOW,
    loudest,
    top_frequency,
)
from ..signal.rhythms import find_rhythms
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
    most = np.where(bursting, _STEEPEST[1], _STEEPEST[0] * fast)
    usual = np.minimum(most, _SPREAD * steep)
    # In a burst, now one motor unit leads and now another.
    firing = high > STANDS_OUT * bands.usual[rows[0]]
    most = np.where(firing & bursting[:, None], most[:, None], usual[:, None])
    shares = (2 - steepness / most.clip(1e-9)).clip(0, 1) * (
        most > 0
    )  # none at twice the most
    shares[bands.lower >= edge] = 1
    return np.asarray(shares)


def _firing(bands: Bands, sfreq: float) -> Array:
    """Mark the bursts that reach above the beta band; motor units make tones there."""
    high = bands.lower >= min(HIGH, bands.lower[-1])
    rises = bands.power[high].sum(axis=0) > STANDS_OUT * bands.usual[high].sum()
    return np.asarray(ndimage.maximum_filter1d(rises, round(_STEADY * sfreq) | 1))


def _around_bursts(foreign: Array, sfreq: float) -> Array:
    """Close a band in all components while the brain bursts in one, as that leaks."""
    size = round(WINDOW * sfreq)
    lasting = ndimage.minimum_filter1d(foreign, size)
    return 1 - fade(ndimage.maximum_filter1d(lasting, 3 * size), sfreq / 4)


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
    gains: Mapping[int, float],
    mixed: Collection[int],
    forced: Collection[object],
) -> Part:
    """Take a share of the muscle in each component, outside any rhythmic run.

    The ``mixed`` ones hold the brain's beta too, and lose that band only in bursts.
    Nothing is spared in those that a person has ``forced``.
    """
    components = list(gains)
    work, waves = piece.work, piece.traces(components)
    if 0.4 * piece.sfreq <= BAND[0]:  # the rate is too low to hold any
        return Part([], piece.mixing[:, :0], waves[:0])
    edge, below = piece.sfreq / 10, dict[int, tuple[Array, Array]]()

    def take_fast(row: int) -> tuple[Array, Array]:
        """Give the bursts, and where each low band holds more than muscle."""
        k, wave = components[row], waves[row]
        bands = Bands(piece, wave, _EDGES, f"muscle {k} levels")
        fast, floors = bands.lower >= LOWEST, _resting_levels(bands)
        low = (bands.lower >= _SLOWEST) & (bands.lower < HIGH)
        loud = bands.power[fast].sum(axis=0) > STANDS_OUT * bands.usual[fast].sum()
        if k in forced:
            wave[:] = bands.excess(floors, 1)[fast].sum(axis=0)
            return loud, np.zeros((low.sum(), len(wave)), bool)
        name = f"muscle {k} rhythms"
        rhythmic = find_rhythms(piece, wave, name) if loud.any() else loud
        free = (1 - fade(rhythmic, piece.sfreq / 4)) * work.good
        shares = _muscle_shares(piece, k, bands, floors)
        excess = bands.excess(floors, 1) * shares * (gains[k] * free).astype("f4")
        firing = _firing(bands, piece.sfreq)
        if k in mixed:
            excess[low] *= fade(firing, edge)
        wave[:], below[row] = excess[~low].sum(axis=0), (excess[low], firing)
        foreign = (shares[low] < 0.5) & (bands.power[low] > 2 * bands.usual[low, None])
        return loud & (free > 0), foreign

    def take_low(row: int) -> None:
        excess, firing = below[row]
        noise = np.sum(gates * excess, axis=0)
        waves[row] += np.where(firing, noise, without_tones(work, noise))

    found = each(take_fast, range(len(components)))
    bursts, foreign = (np.any(masks, axis=0) for masks in zip(*found, strict=True))
    gates = np.array([_around_bursts(row, piece.sfreq) for row in foreign], "f4")
    each(take_low, below)
    events = events_of("muscle", find_runs((fade(bursts, edge) > 0) & work.good))
    return Part([*components], piece.mixing[:, components], waves, events)
