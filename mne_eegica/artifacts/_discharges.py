"""Discharges in eye components, which no cleaning may touch."""

import numpy as np

from .._core.aliases import Array
from .._core.filters import BLINK_BAND
from .._core.spans import find_runs
from . import _limits as limits
from ._components import Components
from ._events import find_rhythms

_NEIGHBOURS = 4  # components with the most power along an eye's map


def find_discharges(c: Components, trace: Array) -> Array:
    """Mark where a time course may carry a discharge: rhythmic, or widespread."""
    found = find_rhythms(c.work, trace)
    if c.widespread.any() and (rest := c.live & ~c.widespread).any():
        size = np.abs(c.work.filter(trace[None].astype(float), BLINK_BAND)[0])
        for start, stop in find_runs(c.widespread):
            # Blinks would raise its peaks, but not its median.
            ratio = np.median(size[start:stop]) / (np.median(size[rest]) or np.inf)
            lasting = stop - start >= limits.SEIZURE_SECONDS * c.sfreq
            found[start:stop] |= lasting and ratio**2 > limits.STANDS_OUT
    return found


def leaked_discharges(c: Components, components: list[int]) -> Array:
    """Mark the rhythmic runs of frontal components that reach into these eye ones.

    A discharge that is plain in a component of its own may be hidden in the blinks',
    and still lose a part of itself with them.
    """
    found = np.zeros(c.work.n_samples, bool)
    if not components:
        return found
    maps = c.mixing[c.main]
    along = (maps[:, components].T @ maps) ** 2 / np.sum(maps[:, components] ** 2, 0)[
        :, None
    ]
    sizes = along.max(axis=0) * c.variances
    sizes[components] = 0
    for k in np.argsort(-sizes)[:_NEIGHBOURS].tolist():
        runs = find_runs(find_rhythms(c.work, c.sources[k])) if sizes[k] else []
        if not runs:
            continue
        own, *eyes = c.work.filter(
            c.sources[[k, *components]].astype(float), (None, 7.0)
        )
        for start, stop in runs:
            wave, others = own[start:stop], np.array(eyes)[:, start:stop]
            leak = maps[:, components] @ (others @ wave / (wave @ wave))
            whole = maps[:, k] + leak
            lost = max(abs(leak @ whole), leak @ leak) / (whole @ whole)
            found[start:stop] |= lost > limits.MOST_CUT
    return found
