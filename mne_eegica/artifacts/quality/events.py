"""What strikes many electrodes at once: a dropout, a glitch, a subject who moves."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spans import bridge, find_runs
from .cells import CELL
from .covariance import PLAUSIBLE
from .scan import ENOUGH, Scan

# In V², as are all sizes here. An event that is smaller spoils no analysis.
HARMLESS = (20e-6) ** 2
_UNREST = 2.0  # times the usual; see Scan.unrest
_EDGE = 20.0, 6.0  # an event ends at its peak unrest over the first, or at the second
_EVIDENCE = 8.0  # the unrest above the usual, summed over an event's cells
# From the recording's usual roughness (0) to that of independent noise (1). Seizures
# and several sources at once gave up to 0.2, and real movement 0.3 to 0.7.
_ROUGH = 0.2
# Roughness tells nothing if so little lies between those two, or with fewer electrodes.
_SPARSE, _FEWEST = 0.25, 12
# Then a blink or a wave is told from movement by being one source. What it leaves of
# the others is up to this many times the usual, shared among the electrodes.
_MANIFOLD = 60.0
_STATE = 60.0  # seconds; what lasts longer on a sparse cap is a state, such as sleep
_HUGE = PLAUSIBLE[1], 1.5e-3  # a typical channel's power and range: beyond any brain
# A background under 25 µV from peak to peak is nearly flat, as between an infant's
# bursts. These have too little field to be told from movement.
_SUPPRESSED = (3.5e-6) ** 2
_TENSION = 2.0  # seconds for which muscle lasts, and a glitch does not
_SWAMPED = 25  # times the usual power below 13 Hz, which no muscle adds everywhere


@dataclass(frozen=True, eq=False)
class Events:
    """Masks of cells."""

    dropout: Array
    gross: Array
    huge: Array  # of those, the ones beyond any brain
    unsure: Array  # large, and either movement or the brain
    restless: Array  # for any cause; no single electrode can be judged there
    guessed: bool  # some are gross though no layout shows that they have no field


def nearly_flat(scan: Scan) -> bool:
    """Tell whether the background is that of a discontinuous EEG."""
    return scan.robust.typical < _SUPPRESSED


def find_events(scan: Scan, *, placed: bool) -> Events:
    """Judge each run of cells in which the typical electrode is unpredictable."""
    silent = scan.robust.silent
    dropout = scan.flat[~silent | silent.all()].mean(axis=0) >= 0.5
    faintest = min(PLAUSIBLE[0], scan.robust.typical / 100)
    dropout |= np.median(scan.body, axis=0) < faintest
    live = ~dropout & ~(huge := _huge(scan))
    roughness = _roughness(scan, live)
    unrest = _over_usual(scan, "unrest", live, local=roughness is None)
    restless = bridge((unrest > _UNREST) | huge, 1)
    manifold = _over_usual(scan, "manifold", live, local=True)
    least = 1 + _MANIFOLD / max(scan.robust.wiring.n_electrodes - 1, 1)
    beyond, foreign = np.zeros((2, len(restless)), bool)
    fieldless = manifold > least if roughness is None else roughness > _ROUGH
    for start, stop in find_runs(restless):
        run = slice(start, stop)
        restless[run] = np.sum(unrest[run] - 1) >= _EVIDENCE or huge[run].any()
        if restless[start] and not _is_muscle(scan, run):
            # A lively stretch of EEG may adjoin it, but that has a field.
            edge = min(unrest[run].max() / _EDGE[0], _EDGE[1])
            inner = start + np.flatnonzero(((unrest >= edge) | huge | fieldless)[run])
            run = slice(inner[0], inner[-1] + 1)
            beyond[run] = huge[run].any()
            sizeable = len(inner) > 1 and scan.spread[run].max() > HARMLESS
            foreign[run] = sizeable and (
                fieldless[run].any()
                if roughness is None
                else roughness[run].mean() > _ROUGH
            )
    dropout = _with_ends(scan, dropout)
    foreign &= ~beyond
    # A movement fades away, and has no field to its very end.
    foreign = ndimage.binary_propagation(foreign, mask=foreign | (fieldless & live))
    restless |= foreign
    unsure = foreign & nearly_flat(scan)
    gross = (beyond | foreign) & ~unsure & ~dropout
    guessed = (gross & foreign).any() and (roughness is None or not placed)
    return Events(
        dropout, gross, gross & huge, unsure, restless | dropout, bool(guessed)
    )


def _with_ends(scan: Scan, dropout: Array) -> Array:
    """Add the cells that a dropout reaches into, but does not fill."""
    cells, whole = scan.cells, dropout.copy()
    joined = ~np.isin(np.arange(1, len(cells)), np.ravel(cells.stretches))
    for k in np.flatnonzero(np.diff(dropout) & joined):
        edge = int(cells.stop[k])
        samples = cells.timeline.read(edge - 1, edge + 1)
        if np.mean(samples[:, 0] == samples[:, 1]) >= 0.5:
            whole[k : k + 2] = True
    return whole


def _over_usual(scan: Scan, name: str, live: Array, *, local: bool) -> Array:
    values: Array = getattr(scan, name)
    usual = max(scan.median(name, values[live]), 1)
    if local and scan.cells.seconds.sum() >= ENOUGH:
        size = round(_STATE / CELL) | 1
        usual = ndimage.median_filter(values, size, mode="reflect").clip(usual)
    return values / usual


def _roughness(scan: Scan, live: Array) -> Array | None:
    """Scale each cell's roughness for _ROUGH; None if the cap is too sparse."""
    judged = scan.neighbours.any(axis=1)
    if not (judged.any() and live.any()):
        return None
    of_noise = (1 + np.sum(scan.neighbours**2) / judged.sum()) / (1 - 1 / judged.sum())
    usual = scan.median("roughness", scan.rough[live])
    if usual > (1 - _SPARSE) * of_noise or judged.sum() < _FEWEST:
        return None
    return (scan.rough - usual) / (of_noise - usual)


def _huge(scan: Scan) -> Array:
    """Mark what is both beyond the brain and far beyond this recording's usual."""
    power, reach = np.median(scan.body, axis=0), np.median(scan.high - scan.low, axis=0)
    return (power > max(_HUGE[0], _SWAMPED * float(np.median(scan.robust.powers)))) | (
        reach > max(_HUGE[1], 5 * scan.robust.range)
    )


def _is_muscle(scan: Scan, run: slice) -> bool:
    """Tell a lasting tension, which a cleaning may yet remove."""
    fast, body = (np.median(power[:, run], axis=0) for power in (scan.fast, scan.body))
    lasting = scan.cells.seconds[run].sum() > _TENSION
    swamped = np.median(body) > _SWAMPED * np.median(scan.robust.powers)
    return bool(
        lasting
        and not swamped
        and np.mean(fast > body / 2) > 0.5
        and np.mean(fast > HARMLESS) > 0.5
    )
