"""Spans of samples, each a ``(start, stop)`` pair.

Epochs count as laid end to end. A stretch is a span that holds no BAD annotation, no
join and no NaN.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from .aliases import Array

Stretches = list[tuple[int, int]]


def find_runs(mask: Array) -> Stretches:
    """Find the runs of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


def as_spans(runs: Iterable[Sequence[int]] = ()) -> Array:
    """Give spans as an array (n_spans, 2), even if there are none."""
    return np.array(list(runs), int).reshape(-1, 2)


def cut_out(stretches: Stretches, spans: Stretches) -> Stretches:
    """Give what is left of the stretches without the spans."""
    if not stretches:
        return []
    free = ~stretch_mask(spans, stretches[-1][1])
    return [
        (start + a, start + b)
        for start, stop in stretches
        for a, b in find_runs(free[start:stop])
    ]


def stretch_mask(stretches: Iterable[Sequence[int]], n_samples: int) -> Array:
    """Mark the samples that lie in a stretch."""
    mask = np.zeros(n_samples, bool)
    for start, stop in stretches:
        mask[start:stop] = True
    return mask


def clip_spans(spans: Stretches, start: int, stop: int) -> Stretches:
    """Give the spans' parts from ``start`` to ``stop``, counted from ``start``."""
    parts = ((max(a, start) - start, min(b, stop) - start) for a, b in spans)
    return [(a, b) for a, b in parts if a < b]


def indices(mask: Array | np.bool_) -> list[int]:
    """List the places at which a mask is True."""
    return np.flatnonzero(mask).tolist()


def bridge(mask: Array, longest: int) -> Array:
    """Fill the inner gaps of a mask, up to the ``longest``."""
    filled = mask.copy()
    for start, stop in find_runs(~mask):
        filled[start:stop] = stop - start <= longest and start > 0 and stop < len(mask)
    return filled
