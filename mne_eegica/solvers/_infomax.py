"""Infomax: maximum likelihood with a fixed density for each source."""

from functools import cache

import numpy as np

from .._typing import Array
from ._blocks import Blocks
from ._contrasts import logcosh_curvature, moments, scatter
from ._lbfgs import (
    Evaluation,
    Progress,
    block_preconditioner,
    minimize,
    relative_step,
)
from ._solution import Solution, no_progress

# The Hessian's dependence between sources costs a pass, and changes slowly.
_REFRESH = 10
# A source that is Gaussian within the noise could change its type for ever.
_MOST_SWITCHES = 10


class _Infomax:
    """The loss sum_i E[a s_i² / 2 + b_i log cosh s_i] - log |det W|.

    Logistic Infomax has a = 0 and b = 2. Extended Infomax has a = 1, and b = 1 for a
    super-Gaussian source or -1 for a sub-Gaussian one.
    """

    def __init__(self, blocks: Blocks, extended: bool) -> None:
        self.n_sources = blocks.n_dims
        self._blocks = blocks
        self._a = float(extended)
        self._b = np.full(self.n_sources, 1.0 if extended else 2.0)
        self._covariance = scatter(blocks)[0] if extended else np.eye(self.n_sources)
        self._switches = np.zeros(self.n_sources, int)
        self._age = 0

    def evaluate(self, point: Array) -> Evaluation:
        self._moments = moments(self._blocks, point, "logcosh")
        return self._combine(point)

    def _combine(self, point: Array) -> Evaluation:
        found, a, b = self._moments, self._a, self._b
        covariance = point @ self._covariance @ point.T
        variance = covariance.diagonal()
        loss = a / 2 * variance.sum() + b @ found.value - np.linalg.slogdet(point)[1]
        gradient = a * covariance + b[:, None] * (found.cross @ point.T)
        gradient -= np.eye(self.n_sources)

        @cache
        def hessian() -> tuple:
            independent = np.outer(found.slope, variance)
            if self._age % _REFRESH == 0:
                self._dependence = logcosh_curvature(self._blocks, point) / independent
            self._age += 1
            curvature = a * variance + b[:, None] * self._dependence * independent
            curvature = np.maximum(curvature, 1e-12)
            return block_preconditioner(curvature), curvature.diagonal() + 1

        def precondition(vector: Array) -> Array:
            solve, diagonal = hessian()
            matrix = vector.reshape(point.shape)
            solved = solve(matrix)
            np.fill_diagonal(solved, matrix.diagonal() / diagonal)
            return solved.ravel()

        return Evaluation(float(loss), gradient.ravel(), precondition)

    def move(self, point: Array, step: Array) -> tuple[Array, Array]:
        return relative_step(point, step), step

    def revise(self, point: Array) -> Evaluation | None:
        """Give each source the density under which its separation is stable."""
        if not self._a:
            return None
        found = self._moments
        variance = np.einsum("ij,ij->i", point @ self._covariance, point)
        peaked = found.slope * variance - np.einsum("ij,ij->i", found.cross, point)
        switch = (peaked * self._b < 0) & (self._switches < _MOST_SWITCHES)
        if not switch.any():
            return None
        self._switches += switch
        self._b = np.where(switch, -self._b, self._b)
        return self._combine(point)


def rough_infomax(
    blocks: Blocks, start: Array, *, extended: bool, max_iter: int, progress: Progress
) -> Array:
    """Get near the optimum, as a start for a more exact or more costly search."""
    problem = _Infomax(blocks, extended)
    return minimize(
        problem, start, max_iter=max_iter, tol=1e-4, progress=progress
    ).point


def infomax(
    blocks: Blocks,
    start: Array,
    *,
    extended: bool,
    max_iter: int,
    tol: float,
    progress: Progress = no_progress,
) -> Solution:
    """Fit Infomax. The trace is the log-likelihood per source, up to a constant."""
    for subset in blocks.ladder():
        start = rough_infomax(
            subset, start, extended=extended, max_iter=max_iter, progress=progress
        )
    descent = minimize(
        _Infomax(blocks, extended), start, max_iter=max_iter, tol=tol, progress=progress
    )
    trace = -descent.losses
    return Solution(descent.point, len(trace) - 1, descent.converged, trace)
