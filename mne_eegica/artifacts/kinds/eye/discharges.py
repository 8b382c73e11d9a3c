"""Discharges in eye components, which no cleaning may touch."""

import numpy as np

from ...._core.aliases import Array
from ...._core.filters import BLINK_BAND
from ...._core.spans import find_runs
from ...signal.events import STANDS_OUT
from ...signal.rhythms import find_rhythms
from ...signal.unmixed import Unmixed

_NEIGHBOURS = 4  # components with the most power along an eye's map
_SEIZURE = 10.0  # seconds, the usual least length of an electrographic seizure
_MOST_CUT = 0.05  # of a run in another component, that may go with the eyes


def find_discharges(unmixed: Unmixed, trace: Array) -> Array:
    """Mark where a time course may carry a discharge: rhythmic, or widespread."""
    found = find_rhythms(unmixed.work, trace)
    if unmixed.widespread.any() and (rest := unmixed.live & ~unmixed.widespread).any():
        size = np.abs(unmixed.work.filter(trace[None].astype(float), BLINK_BAND)[0])
        for start, stop in find_runs(unmixed.widespread):
            # Blinks would raise its peaks, but not its median.
            ratio = np.median(size[start:stop]) / (np.median(size[rest]) or np.inf)
            lasting = stop - start >= _SEIZURE * unmixed.sfreq
            found[start:stop] |= lasting and ratio**2 > STANDS_OUT
    return found


def leaked_discharges(unmixed: Unmixed, components: list[int]) -> Array:
    """Mark the rhythmic runs of frontal components that reach into these eye ones.

    A discharge that is plain in a component of its own may be hidden in the blinks',
    and still lose a part of itself with them.
    """
    found = np.zeros(unmixed.work.n_samples, bool)
    if not components:
        return found
    maps = unmixed.mixing[unmixed.main]
    ocular = maps[:, components]
    along = (ocular.T @ maps) ** 2 / np.sum(ocular**2, axis=0)[:, None]
    sizes = along.max(axis=0) * unmixed.variances
    sizes[components] = 0
    for k in np.argsort(-sizes)[:_NEIGHBOURS].tolist():
        runs = (
            find_runs(find_rhythms(unmixed.work, unmixed.sources[k]))
            if sizes[k]
            else []
        )
        if not runs:
            continue
        neighbour, *eyes = unmixed.work.filter(
            unmixed.sources[[k, *components]].astype(float), (None, 7.0)
        )
        for start, stop in runs:
            wave, others = neighbour[start:stop], np.array(eyes)[:, start:stop]
            leak = ocular @ (others @ wave / (wave @ wave))
            whole = maps[:, k] + leak
            lost = max(abs(leak @ whole), leak @ leak) / (whole @ whole)
            found[start:stop] |= lost > _MOST_CUT
    return found


def spared_runs(unmixed: Unmixed, components: list[int]) -> Array:
    """Mark all the samples in which these eye components are to be left alone."""
    runs = leaked_discharges(unmixed, components)
    for trace in unmixed.traces(components):
        runs |= find_discharges(unmixed, trace)
    return runs
