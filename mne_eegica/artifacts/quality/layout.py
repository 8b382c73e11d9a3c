"""Which electrodes are neighbours, and whether the data agree with their positions."""

import numpy as np

from ..._core.aliases import Array
from .covariance import RobustCovariance

_FEWEST_PLACED = 8  # electrodes; the pairs of fewer agree with any layout by chance
# The correlation, over pairs, of their nearness with their likeness. Caps give 0.6 to
# 0.9, and shuffled names about 0.
_AGREEMENT = 0.3
# The share of electrodes that are most like one in the ring around them. Caps give 0.9
# or more. The layout of another cap, whose regions are right, gives about a half.
_CLOSE_PARTNERS = 0.7
_RING = 6
_SMALLEST_GROUP = 6  # electrodes, among which some are nearer than others


def positions_fit(robust: RobustCovariance) -> bool | None:
    """Tell whether neighbours are more alike than the rest; None if unknown."""
    wiring = robust.wiring
    sound = robust.failing[: wiring.n_electrodes] < 0.5
    linked = wiring.groups == np.bincount(wiring.groups).argmax()
    rows = np.flatnonzero(np.isfinite(wiring.directions[:, 0]) & sound & linked)
    if len(rows) < _FEWEST_PLACED:
        return None
    others = ~np.eye(len(rows), dtype=bool)
    nearness, likeness = (
        matrix[np.ix_(rows, rows)][others].reshape(len(rows), -1)
        for matrix in (wiring.directions @ wiring.directions.T, robust.likeness)
    )
    if not (nearness.std() > 1e-9 and likeness.std() > 1e-9):
        return None
    partner = np.take_along_axis(nearness, likeness.argmax(axis=1)[:, None], 1)
    close = np.sum(nearness > partner, axis=1) < max(_RING, len(rows) / 20)
    agreement = np.corrcoef(nearness.ravel(), likeness.ravel())[0, 1]
    return bool(agreement > _AGREEMENT and close.mean() > _CLOSE_PARTNERS)


def neighbours(robust: RobustCovariance, *, placed: bool) -> Array:
    """Give rows that average each electrode's neighbours, or zeros if it has too few.

    They are the nearest sixth, which is the same patch of scalp on any cap. Without
    positions the most alike count as nearest.
    """
    wiring = robust.wiring
    nearness = robust.likeness.copy()
    if placed and np.isfinite(wiring.directions).all():
        nearness = wiring.directions @ wiring.directions.T
    same = wiring.groups[:, None] == wiring.groups
    nearness[~same | np.eye(len(same), dtype=bool)] = -np.inf
    weights = np.zeros_like(nearness)
    for row, near, size in zip(weights, nearness, same.sum(axis=1), strict=True):
        if size >= _SMALLEST_GROUP:
            count = max(round(size / 6), 2)
            row[np.argsort(-near)[:count]] = 1 / count
    return weights
