"""Fitting each source's density to its histogram.

For a given unmixing matrix the densities are separate, small and badly conditioned
problems. On histograms their many iterations cost the same for any length of recording.
"""

import numpy as np

from .._core.aliases import Array
from ._densities import Bounds, Densities, fisher_information, scores
from ._tables import node_sums

_DAMPING = 0.02
_LONGEST_STEP = 0.5
# Nats per sample. A density has settled when its next step promises less.
_SETTLED = 1e-7
_MAX_STEPS = 60


def fit_densities(
    densities: Densities, bounds: Bounds, nodes: Array, mass: Array
) -> Densities:
    """Fit the histograms at least as well, by BFGS for each source on its own."""

    def evaluate(trial: Densities) -> tuple[Array, Array]:
        value, sums = node_sums(nodes, mass, trial)
        by_terms = scores(trial, sums, sums[0].sum(axis=1, keepdims=True))
        return -value, -by_terms.swapaxes(0, 1).reshape(len(value), -1)

    loss, gradient = evaluate(densities)
    hessian = fisher_information(densities, _DAMPING)
    reach = np.full(len(loss), _LONGEST_STEP)
    identity = np.eye(gradient.shape[1])
    for _ in range(_MAX_STEPS):
        pinned = bounds.pinned(densities, gradient)
        stiff = hessian + (1e-6 + 1e9 * pinned[:, None]) * identity
        step = -np.linalg.solve(stiff, gradient[..., None])[..., 0] * ~pinned
        size = np.abs(step).max(axis=1) + 1e-300
        step *= np.minimum(1, reach / size)[:, None]
        promise = -np.sum(step * gradient, axis=1)
        if not promise.mean() > _SETTLED:
            break
        trial = bounds.move(densities, step)
        new_loss, new_gradient = evaluate(trial)
        change = new_gradient - gradient
        some = (promise > _SETTLED) & np.isfinite(change).all(axis=1)
        hessian[some] += _update(hessian[some], step[some], change[some])
        better = new_loss < loss
        reach = np.where(better, 2 * reach, 0.3 * np.minimum(size, reach))
        reach = np.minimum(reach, _LONGEST_STEP)
        loss = np.where(better, new_loss, loss)
        gradient[better] = new_gradient[better]
        densities = _choose(better, trial, densities)
    return densities


def _update(hessian: Array, step: Array, change: Array) -> Array:
    """Give the change of the Hessians, with Powell's damping to keep them positive."""
    expected = np.einsum("ijk,ik->ij", hessian, step)
    before = np.sum(step * expected, axis=1, keepdims=True) + 1e-300
    met = np.sum(step * change, axis=1, keepdims=True)
    share = 0.8 * before / np.maximum(before - met, 0.8 * before)
    change = share * change + (1 - share) * expected
    met = share * met + (1 - share) * before
    return (
        change[:, :, None] * (change / met)[:, None]
        - expected[:, :, None] * (expected / before)[:, None]
    )


def _choose(mask: Array, these: Densities, others: Densities) -> Densities:
    """Take ``these`` for the sources in ``mask``, and ``others`` for the rest."""
    pairs = zip(vars(these).values(), vars(others).values(), strict=True)
    return Densities(*(np.where(mask[:, None], *pair) for pair in pairs))
