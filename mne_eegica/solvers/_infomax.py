"""Infomax: maximum likelihood with a fixed density for each source."""

from functools import cache

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import Moments, logcosh_curvature, moments, newton_step, scatter
from ._lbfgs import Descent, Evaluation, block_preconditioner, minimize, relative_step
from ._pursuit import expose_sub_gaussian
from ._solution import Budget, Progress, Solution, no_progress, orthonormalize

# The Hessian's dependence between sources costs a pass, and changes slowly.
_REFRESH = 10
# A source that is Gaussian within the noise could change its type for ever.
_MAX_SWITCHES = 10
# Over the root of the number of samples: how far chance moves a Gaussian's type.
_CLEAR = 1.0
# Mean non-Gaussianity below which the sources of a start pass for Gaussian.
_MIXED = 0.01
# Samples per source with which a subsample stands in well for the whole.
_LARGE = 800
# Stopping tolerance of the stages that only prepare the last one.
_ROUGH = 1e-4
# The log of the sub-Gaussian density's integral, over that of the logistic one.
_SUB_GAUSSIAN_COST = np.log(np.sqrt(2 * np.pi * np.e) / 2)


def _super_gaussianity(found: Moments, unmixing: Array, covariance: Array) -> Array:
    """Return a measure that is positive for super- and negative for sub-Gaussians."""
    variance = np.einsum("ij,ij->i", unmixing @ covariance, unmixing)
    return found.slope * variance - np.einsum("ij,ij->i", found.cross, unmixing)


class _Infomax:
    """The loss sum_i E[a_i s_i² / 2 + b_i log cosh s_i] - log |det W|.

    Logistic Infomax has a = 0 and b = 2. Extended Infomax has a = 1, and b = 1 for a
    super-Gaussian source or -1 for a sub-Gaussian one. "guarded" is logistic, except
    for sources that are clearly sub-Gaussian, which the logistic density would mix.
    """

    def __init__(self, blocks: Blocks, kind: str) -> None:
        n = self.n_sources = blocks.n_dims
        self._blocks = blocks
        self._kind = kind
        self._margin = _CLEAR / np.sqrt(blocks.n_samples) if kind == "guarded" else 0
        self._set_types(np.zeros(n, bool))
        self._covariance = np.eye(n) if kind == "logistic" else scatter(blocks)[0]
        self._switches = np.zeros(n, int)
        self._age = 0

    def _set_types(self, sub: Array) -> None:
        a, b = (1.0, 1.0) if self._kind == "extended" else (0.0, 2.0)
        self.sub_gaussian = sub
        self._a, self._b = np.where(sub, 1.0, a), np.where(sub, -1.0, b)

    def evaluate(self, point: Array) -> Evaluation:
        self._moments = moments(self._blocks, point, "logcosh")
        return self._combine(point)

    def _combine(self, point: Array) -> Evaluation:
        found, a, b = self._moments, self._a, self._b
        covariance = point @ self._covariance @ point.T
        variance = covariance.diagonal()
        loss = a @ variance / 2 + b @ found.value - np.linalg.slogdet(point)[1]
        gradient = a[:, None] * covariance + b[:, None] * (found.cross @ point.T)
        gradient -= np.eye(self.n_sources)

        @cache
        def hessian() -> tuple:
            independent = np.outer(found.slope, variance)
            if self._age % _REFRESH == 0:
                self._dependence = logcosh_curvature(self._blocks, point) / independent
            self._age += 1
            curvature = b[:, None] * self._dependence * independent
            curvature += np.outer(a, variance)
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

    def super_gaussianity(self, point: Array) -> Array:
        """Measure the sources at ``point``, where the last pass was made."""
        return _super_gaussianity(self._moments, point, self._covariance)

    def revise(self, point: Array) -> Evaluation | None:
        """Give each source the density under which its separation is stable."""
        if self._kind == "logistic":
            return None
        measure = self.super_gaussianity(point)
        switch = np.where(self.sub_gaussian, measure > 0, measure < -self._margin)
        switch &= self._switches < _MAX_SWITCHES
        if not switch.any():
            return None
        self._switches += switch
        self._set_types(self.sub_gaussian ^ switch)
        return self._combine(point)


def large_subsamples(subsamples: list[Blocks]) -> list[Blocks]:
    """Keep the subsamples that stand in well for the whole."""
    return [
        subset for subset in subsamples if subset.n_samples >= _LARGE * subset.n_dims
    ]


def first_steps(
    blocks: Blocks, start: Array, budget: Budget
) -> tuple[Array, list[Blocks]]:
    """Return a start, and the growing subsamples on which to go on from it.

    Whitened EEG is half separated, and its start stays as it is. Where many sources are
    mixed evenly, all look Gaussian and the likelihood is almost flat. The Newton steps
    of FastICA cross that plain in far fewer passes.
    """
    subsamples = list(blocks.subsamples())
    probe = subsamples[-1] if subsamples else blocks
    measure = _super_gaussianity(
        moments(probe, start, "logcosh"), start, scatter(probe)[0]
    )
    if np.abs(measure).mean() > _MIXED:
        return start, subsamples
    large = large_subsamples(subsamples)
    smallest = large[0] if large else blocks
    for iteration in range(min(30, budget.left)):
        before = start
        start = orthonormalize(newton_step(smallest, start, "logcosh"))
        budget()
        if iteration > 4 and np.abs(np.sum(start * before, axis=1)).mean() > 0.995:
            break
    return start, large


def rough_infomax(
    stages: list[Blocks], start: Array, kind: str, max_iter: int, budget: Budget
) -> Array:
    """Get near the optimum on each of ``stages`` in turn, to start a finer search."""
    for blocks in stages:
        start = _descend(_Infomax(blocks, kind), start, _ROUGH, budget, max_iter).point
    return start


def _descend(
    problem: _Infomax, start: Array, tol: float, budget: Budget, most: float = np.inf
) -> Descent[Array]:
    max_iter = int(min(most, budget.left))
    return minimize(problem, start, max_iter=max_iter, tol=tol, progress=budget)


def _find_types(blocks: Blocks, start: Array, budget: Budget) -> Array:
    """Fit roughly, and go on from each hidden sub-Gaussian source while that pays."""
    best, lowest = start, np.inf
    trial: Array | None = start
    while trial is not None:
        problem = _Infomax(blocks, "guarded")
        descent = _descend(problem, trial, _ROUGH, budget)
        known = problem.sub_gaussian
        loss = descent.losses[-1] + _SUB_GAUSSIAN_COST * known.mean()
        if loss > lowest - _ROUGH:
            break
        best, lowest = descent.point, loss
        measure = problem.super_gaussianity(best)
        trial = expose_sub_gaussian(blocks, best, measure, known, budget)
    return best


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
    kind = "extended" if extended else "logistic"
    # While sources are mixed they look Gaussian, and the extended density would hold
    # those that chance calls sub-Gaussian in their mixture. So it comes last.
    first = "guarded" if extended else kind
    budget = Budget(max_iter, progress)
    start, subsamples = first_steps(blocks, start, budget)
    start = rough_infomax(subsamples, start, first, max_iter, budget)
    if extended:
        start = _find_types(blocks, start, budget)
    descent = _descend(_Infomax(blocks, kind), start, tol, budget)
    return Solution(descent.point, budget.used, descent.converged, -descent.losses)
