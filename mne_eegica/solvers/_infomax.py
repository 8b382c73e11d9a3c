"""Infomax: maximum likelihood with a fixed density for each source."""

from functools import cache

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import Moments, logcosh_curvature, moments, newton_step, scatter
from ._lbfgs import Evaluation, block_preconditioner, minimize, relative_step
from ._solution import Progress, Solution, no_progress, orthonormalize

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
        self._sub_gaussian = sub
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

    def revise(self, point: Array) -> Evaluation | None:
        """Give each source the density under which its separation is stable."""
        if self._kind == "logistic":
            return None
        measure = _super_gaussianity(self._moments, point, self._covariance)
        switch = np.where(self._sub_gaussian, measure > 0, measure < -self._margin)
        switch &= self._switches < _MAX_SWITCHES
        if not switch.any():
            return None
        self._switches += switch
        self._set_types(self._sub_gaussian ^ switch)
        return self._combine(point)


def large_subsamples(subsamples: list[Blocks]) -> list[Blocks]:
    """Keep the subsamples that stand in well for the whole."""
    return [
        subset for subset in subsamples if subset.n_samples >= _LARGE * subset.n_dims
    ]


def first_steps(
    blocks: Blocks, start: Array, progress: Progress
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
    for iteration in range(30):
        before = start
        start = orthonormalize(newton_step(smallest, start, "logcosh"))
        progress()
        if iteration > 4 and np.abs(np.sum(start * before, axis=1)).mean() > 0.995:
            break
    return start, large


def rough_infomax(
    stages: list[Blocks], start: Array, kind: str, max_iter: int, progress: Progress
) -> Array:
    """Get near the optimum on each of ``stages`` in turn, to start a finer search."""
    for blocks in stages:
        problem = _Infomax(blocks, kind)
        found = minimize(problem, start, max_iter=max_iter, tol=1e-4, progress=progress)
        start = found.point
    return start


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
    start, subsamples = first_steps(blocks, start, progress)
    stages = [*subsamples, blocks] if extended else subsamples
    start = rough_infomax(stages, start, first, max_iter, progress)
    descent = minimize(
        _Infomax(blocks, kind), start, max_iter=max_iter, tol=tol, progress=progress
    )
    trace = -descent.losses
    return Solution(descent.point, len(trace) - 1, descent.converged, trace)
