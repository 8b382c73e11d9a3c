"""The ways in which an electrode fails. Each function marks (part, cell)."""

import re

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.filters import filter_stretches
from ..._core.spans import as_spans, bridge, find_runs, indices, stretch_mask
from .cells import CELL
from .covariance import FAILING, FIELD, SIZEABLE, field
from .events import HARMLESS, Events, nearly_flat
from .pursuit import RAISED
from .rhythm import is_rhythmic
from .scan import Scan

_SMALLEST = (25e-6) ** 2  # V²; less does little harm, and may be a focal brain wave
_EVIDENCE = 12.0  # cells at the limit of failing, or fewer that are as much above it
_GAP = 4  # cells for which a failing electrode may seem to recover
# The voltage's share of itself and its prediction. With less, as where one eye blinks
# harder than the other, a field could not be seen.
_TELLING = 0.3
_LOST = -0.3  # a FIELD so far below zero means that the EEG is missing from it
_ALONE = 0.9  # the share of an unrelated electrode's power that no other has
_BURST = (150e-6) ** 2  # V²; a focal burst on a nearly flat background stays below it
_BRIDGED = 0.01  # of the power between a typical electrode and its likest one
_DRIFT = (100e-6) ** 2, 36.0  # V² below 1 Hz, and times that of the neighbours
_DRIFT_SECONDS = 8.0
_MIDLINE, _EAR_LEVEL = 0.15, -0.3  # of the head's radius; references lie there
_POP = 3.0, 8.0  # seconds: the usual length of a pop, and that of a few in a row
_FEWEST_POPS = 3  # of one electrode, for an ICA to isolate them
_EARS = re.compile(r"(?i)(?<![a-z])([am][12]|tp9|tp10|ref\w*)$")


def _by_part(scan: Scan, mask: Array) -> Array:
    """Turn a mask of channels into one of parts."""
    wiring, marked = scan.robust.wiring, np.zeros(scan.own.shape, bool)
    for row in indices(mask.any(axis=1)):
        marked[wiring.part_of(row)] |= mask[row]
    return marked


def references(scan: Scan, *, placed: bool) -> list[int]:
    """List the channels that are flat throughout because they are the reference.

    Its neighbours then are as near to zero as any electrode's are to that one.
    """
    robust, wiring = scan.robust, scan.robust.wiring
    silent = [row for row in indices(robust.silent) if wiring.plain[row]]
    named = [
        row for row in silent if _EARS.search(wiring.ch_names[row].removesuffix("-Ref"))
    ]
    if named or not silent:
        return named
    if not (placed and scan.neighbours.any() and np.isfinite(wiring.directions).all()):
        return silent if len(silent) == 1 else []
    contrasts = wiring.potentials - scan.neighbours @ wiring.potentials
    misfits = np.sum(contrasts @ robust.covariance * contrasts, axis=1)
    best = min(silent, key=lambda row: misfits[wiring.electrode_of(row)])
    electrode, powers = wiring.electrode_of(best), robust.covariance.diagonal()
    fits = misfits[electrode] < 2 * np.quantile(misfits, 0.75)
    # A source right under the reference spoils that fit, but still fades towards it.
    fades = wiring.plain.all() and scan.neighbours[electrode] @ powers < np.median(
        powers
    )
    right, _, up = wiring.directions[electrode]
    return [best] * bool((abs(right) < _MIDLINE or up < _EAR_LEVEL) and (fits or fades))


def flat(scan: Scan, events: Events, spared: list[int]) -> Array:
    """Mark a channel that shows nothing. An ever faint one is near the reference."""
    robust = scan.robust
    fallen = scan.body <= 0.02 * np.quantile(scan.body, 0.98, axis=1, keepdims=True)
    dropping = ndimage.binary_dilation(events.dropout, iterations=2)
    still = scan.flat & (fallen & ~dropping | robust.silent[:, None])
    still[spared] = False
    # It fell silent somewhere in the cell before, and a window later that shows.
    still = ndimage.binary_dilation(still, np.ones((1, 5), bool))
    return _by_part(scan, still)


def clipped(scan: Scan, events: Events) -> Array:
    """Mark where a channel rests at the highest or the lowest value that it reaches."""
    live = ~events.dropout & ~scan.flat
    low = np.where(live, scan.low, np.inf).min(axis=1, keepdims=True)
    high = np.where(live, scan.high, -np.inf).max(axis=1, keepdims=True)
    # In a narrow range, a coarse converter repeats values too.
    wide = live & (high - low > 10 * np.sqrt(HARMLESS))
    at_rail = (scan.held_low & (scan.low <= low)) | (
        scan.held_high & (scan.high >= high)
    )
    beside_dropout = ndimage.binary_dilation(
        events.dropout | scan.flat, np.ones((1, 5), bool)
    )
    return _by_part(scan, at_rail & wide & ~beside_dropout)


def _limits(scan: Scan) -> Array:
    """Give the power of each part's own voltage from which it may be failing."""
    robust = scan.robust
    least = max(SIZEABLE * robust.typical, _BURST if nearly_flat(scan) else _SMALLEST)
    return np.maximum(FAILING * robust.private, least)


def in_single_epochs(scan: Scan, spared: list[int]) -> tuple[Array, Array]:
    """Mark the flat and the noisy parts, from nothing but each epoch's own cells."""
    robust, (first, end) = scan.robust, np.transpose(scan.cells.stretches)
    lengths = end - first
    fallen = (scan.body < robust.powers[:, None] / 50) | robust.silent[:, None]
    still = scan.flat & fallen & (scan.flat.mean(axis=0) < 1 / 2)
    still[spared] = False
    flat = np.logical_or.reduceat(_by_part(scan, still), first, axis=1)
    # Where all electrodes are restless, one must stand out the more.
    excess = scan.own / _limits(scan)[:, None] / (scan.unrest / 2).clip(1)
    evidence = np.add.reduceat(excess, first, axis=1)
    weights = np.add.reduceat(excess.clip(max=4), first, axis=1).clip(1e-9)
    sums = np.add.reduceat(scan.field * excess.clip(max=4), first, axis=2) / weights
    noisy = (evidence > np.minimum(_EVIDENCE, 3 * lengths / 2)) & (field(sums) < FIELD)
    noisy &= sums[2] > _TELLING
    for part, k in np.argwhere(noisy):
        noisy[part, k] = not is_rhythmic(scan, part, np.arange(first[k], end[k]))
    return flat.repeat(lengths, axis=1), noisy.repeat(lengths, axis=1)


def erratic(scan: Scan, events: Events) -> Array:
    """Mark a large voltage without a field: on the EEG, in its place, and rhythmic."""
    limits = _limits(scan)
    noisy, unrelated, rhythmic = found = np.zeros((3, *scan.own.shape), bool)
    for part in indices((scan.own > limits[:, None]).any(axis=1)):
        excess = scan.own[part] / limits[part] * ~events.restless
        raised = excess > 1 / RAISED
        for start, stop in find_runs(bridge(raised | events.restless, _GAP)):
            cells = start + np.flatnonzero(raised[start:stop])
            if excess[cells].max(initial=0) < 1 or excess[cells].sum() < _EVIDENCE:
                continue
            sums = np.average(scan.field[:, part, cells], 1, excess[cells].clip(max=4))
            lost = sums[0] < _LOST * sums[2]
            # An electrode that has lost the EEG lacks it between the blinks too.
            steady = len(cells) >= max(
                _EVIDENCE / 2, 0.8 * np.sum(~events.restless[cells[0] : cells[-1]])
            )
            if field(sums) < FIELD and sums[2] > _TELLING and (steady or not lost):
                mask = unrelated if lost else noisy
                if is_rhythmic(scan, part, cells):
                    mask = rhythmic
                # Once known to fail, it may begin or end amid unrest.
                loud = scan.own[part, start:stop] > limits[part]
                ends = [*cells[[0, -1]], *(start + np.flatnonzero(loud))]
                mask[part, min(ends) : max(ends) + 1] = True
    return found


def alone(scan: Scan) -> Array:
    """Mark an electrode that has nothing in common with the others, which agree."""
    robust, wiring = scan.robust, scan.robust.wiring
    share, power = robust.unshared()
    marked = np.zeros(scan.own.shape, bool)
    if np.median(share[: wiring.n_electrodes]) >= 0.5:
        return marked
    for part in indices((share > _ALONE) & (power > max(robust.typical, HARMLESS / 4))):
        electrode = part
        if part >= wiring.n_electrodes:  # a channel, changed after the referencing
            electrode = wiring.electrode_of(row := wiring.rows(part)[0])
            if not wiring.plain[row]:
                continue
        if scan.neighbours[electrode].any():
            marked[part] = not is_rhythmic(scan, part, np.arange(len(scan.cells)))
    return marked


def drifting(scan: Scan, events: Events) -> Array:
    """Mark slow waves, as from sweat, that an electrode's neighbours do not show."""
    cells, marked = scan.cells, np.zeros(scan.own.shape, bool)
    judged = np.flatnonzero(scan.neighbours.any(axis=1))
    if not len(judged):
        return marked
    slow = scan.robust.wiring.potentials.astype(np.float32) @ scan.level
    # A steady slope is how an amplifier without a high-pass settles, and does no harm.
    filter_stretches(slow, cells.stretches, 1 / np.median(cells.seconds), 0.1, None)
    slow -= np.median(slow[judged], axis=0)
    slow *= ~ndimage.binary_dilation(events.restless, iterations=_GAP)
    power = ndimage.uniform_filter1d(slow**2, round(_DRIFT_SECONDS / CELL))
    for part in judged[power[judged].max(axis=1) > _DRIFT[0]]:
        around = np.median(power[scan.neighbours[part] > 0], axis=0)
        limit = np.maximum(_DRIFT[1] * around, _DRIFT[0])
        for start, stop in find_runs(bridge(power[part] > limit / RAISED, _GAP)):
            run = slice(start, stop)
            # A pop or a jump is over in a moment, though the filter rings on.
            lasting = np.sum(slow[part, run] ** 2 > limit[run] / RAISED) * CELL
            marked[part, run] = (
                power[part, run] > limit[run]
            ).any() and lasting > _DRIFT_SECONDS
    return marked


def bridged(scan: Scan) -> Array:
    """Mark pairs of electrodes that show the same, as when gel joins them."""
    robust, marked = scan.robust, np.zeros(scan.own.shape, bool)
    potentials = robust.wiring.potentials
    matrix = potentials @ robust.covariance @ potentials.T
    apart = matrix.diagonal() + matrix.diagonal()[:, None] - 2 * matrix
    np.fill_diagonal(apart, np.inf)
    sound = robust.failing[: len(apart)] < 0.5
    sound[[robust.wiring.electrode_of(row) for row in indices(robust.silent)]] = False
    nearest = apart[:, sound].min(axis=1, initial=np.inf)
    marked[: len(apart)][
        sound & (nearest < _BRIDGED * np.median(nearest)) & scan.neighbours.any(axis=1)
    ] = True
    return marked


def pops(failing: Array, noisy: Array, fewest: int = _FEWEST_POPS) -> Array:
    """Mark the brief, noisy failures that recur at one electrode."""
    marked = np.zeros_like(noisy)
    for part in indices(noisy.any(axis=1)):
        runs = as_spans(
            (a, b) for a, b in find_runs(failing[part]) if noisy[part, a:b].all()
        )
        seconds = CELL * np.diff(runs)[:, 0]
        if len(runs) >= fewest and np.median(seconds) <= _POP[0]:
            marked[part] = stretch_mask(runs[seconds <= _POP[1]], noisy.shape[1])
    return marked
