"""Projection pursuit for sub-Gaussian sources that lie hidden in several components.

Spread over super-Gaussian components, such a source leaves each of them super-Gaussian,
so no density changes its type and the mixture is a true optimum of Infomax.
"""

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import moments
from ._solution import Budget

_N_STARTS = 8
_MAX_STEPS = 15
# Keeps a step finite where a projection looks Gaussian.
_MIN_CURVATURE = 0.02
# Times the root of dimensions per sample: how sub-Gaussian a search can make noise.
_CHANCE = 0.5


def _unit(rows: Array) -> Array:
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def expose_sub_gaussian(
    blocks: Blocks, unmixing: Array, measure: Array, known: Array, budget: Budget
) -> Array | None:
    """Return ``unmixing`` with a row for a hidden sub-Gaussian source, or None.

    The search climbs E[log cosh s] at unit variance, from the rows that ``measure``
    calls least super-Gaussian, and away from the sub-Gaussian rows that are ``known``.
    """
    others = np.flatnonzero(~known)
    if len(others) < 2:
        return None
    basis = np.linalg.qr(unmixing[known].T)[0]
    free = np.eye(blocks.n_dims) - basis @ basis.T
    rows = _unit(unmixing[others[np.argsort(measure[others])[:_N_STARTS]]] @ free)
    best, lowest = None, -_CHANCE * np.sqrt(blocks.n_dims / blocks.n_samples)
    for _ in range(min(_MAX_STEPS, budget.left)):
        found = moments(blocks, rows, "logcosh")
        budget()
        along = np.sum(found.cross * rows, axis=1)
        excess = found.slope - along
        if excess.min() < lowest:
            settled = best is not None and excess.min() > 1.01 * lowest
            best, lowest = rows[excess.argmin()], excess.min()
            if settled:
                break
        # FastICA's Newton step, but always uphill: super-Gaussians repel it.
        curvature = np.maximum(np.abs(excess), _MIN_CURVATURE)
        uphill = found.cross - along[:, None] * rows
        rows = _unit((rows + uphill / curvature[:, None]) @ free)
    if best is None:
        return None
    # It replaces the component that it needs most, and leaves all the others.
    need = np.linalg.solve(_unit(unmixing).T, best)
    exposed = unmixing - np.outer(unmixing @ best, best)
    exposed[others[np.abs(need[others]).argmax()]] = best
    return exposed
