"""Infomax: maximum likelihood with a fixed density for each source."""

from functools import cache

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import Moments, logcosh_curvature, moments, newton_step, scatter
from ._lbfgs import (
    BRIEF,
    Descent,
    Evaluation,
    block_preconditioner,
    minimize,
    relative_step,
)
from ._pursuit import expose_sub_gaussian
from ._solution import Budget, Progress, Solution, no_progress, orthonormalize

# The Hessian's dependence between sources costs a pass, and changes slowly.
_REFRESH = 10
# A source that is Gaussian within the noise could change its type for ever.
MAX_SWITCHES = 10
# Over the root of the number of samples: how far chance moves a Gaussian's type.
_CLEAR = 1.0
# Mean non-Gaussianity below which the sources of a start pass for Gaussian.
_MIXED = 0.01
# Samples per source with which a subsample stands in well for the whole.
_LARGE = 800
# Samples per source with which a subsample gets near enough to hand over to the whole.
_ENOUGH = 400
# Stopping tolerance of the stages that only prepare the last one.
_ROUGH = 1e-4
# The same for the last subsample, whose iterations save as many on all samples.
NEAR = 2e-6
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
    The Hessian is measured on ``probe``, a subsample, if there is one.
    """

    def __init__(self, blocks: Blocks, kind: str, probe: Blocks | None = None) -> None:
        n = self.n_sources = blocks.n_dims
        self._blocks = blocks
        self._probe = probe or blocks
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
                self._dependence = logcosh_curvature(self._probe, point) / independent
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
        switch &= self._switches < MAX_SWITCHES
        if not switch.any():
            return None
        self._switches += switch
        self._set_types(self.sub_gaussian ^ switch)
        return self._combine(point)


def stands_in(subset: Blocks) -> bool:
    """Tell whether a subsample is large enough to prepare the fit to all samples."""
    return subset.n_samples >= _ENOUGH * subset.n_dims


def rough_stages(blocks: Blocks, subsamples: list[Blocks]) -> list[Blocks]:
    """Return the samples for a rough fit: the subsamples, and all if those are few.

    Nearly Gaussian sources wander on few samples, and what follows would settle on
    whatever they find.
    """
    if subsamples and stands_in(subsamples[-1]):
        return subsamples
    return [*subsamples, blocks]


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
    large = [part for part in subsamples if part.n_samples >= _LARGE * part.n_dims]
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
        start = _approach(_Infomax(blocks, kind), start, budget, most=max_iter).point
    return start


def _approach(
    problem: _Infomax,
    start: Array,
    budget: Budget,
    tol: float = _ROUGH,
    most: float = np.inf,
) -> Descent[Array]:
    most = int(min(most, budget.left))
    return minimize(
        problem, start, max_iter=most, tol=tol, progress=budget, window=BRIEF
    )


def _find_types(blocks: Blocks, subset: Blocks, start: Array, budget: Budget) -> Array:
    """Fit roughly, and go on from each hidden sub-Gaussian source while that pays.

    The fits use ``subset``. The search is cheap, and keener on all the ``blocks``.
    """
    best, lowest = start, np.inf
    trial: Array | None = start
    while trial is not None:
        problem = _Infomax(subset, "guarded")
        descent = _approach(problem, trial, budget)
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
    *smaller, last = rough_stages(blocks, subsamples)
    start = rough_infomax(smaller, start, first, max_iter, budget)
    if extended:
        start = _find_types(blocks, last, start, budget)
    if last is not blocks:
        start = _approach(_Infomax(last, kind), start, budget, max(tol, NEAR)).point
    problem = _Infomax(blocks, kind, probe=last)
    descent = minimize(problem, start, max_iter=budget.left, tol=tol, progress=budget)
    return Solution(descent.point, budget.used, descent.converged, -descent.losses)
