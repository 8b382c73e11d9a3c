"""Infomax: maximum likelihood with a fixed density for each source."""

from functools import cache

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import Moments, logcosh_curvature, moments, newton_step, scatter
from ._lbfgs import (
    Evaluation,
    Progress,
    block_preconditioner,
    minimize,
    relative_step,
)
from ._solution import Solution, no_progress, orthonormalize

# The Hessian's dependence between sources costs a pass, and changes slowly.
_REFRESH = 10
# A source that is Gaussian within the noise could change its type for ever.
_MOST_SWITCHES = 10
# Over the root of the number of samples: how far chance moves a Gaussian's type.
_CLEAR = 1.0
# Mean peakedness below which the sources of a start pass for Gaussian.
_MIXED = 0.01
# Samples per source with which a subsample stands in well for the whole.
_AMPLE = 800


def _peakedness(found: Moments, unmixing: Array, covariance: Array) -> Array:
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

    def _set_types(self, flat: Array) -> None:
        a, b = (1.0, 1.0) if self._kind == "extended" else (0.0, 2.0)
        self._flat = flat
        self._a, self._b = np.where(flat, 1.0, a), np.where(flat, -1.0, b)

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
        peaked = _peakedness(self._moments, point, self._covariance)
        switch = np.where(self._flat, peaked > 0, peaked < -self._margin)
        switch &= self._switches < _MOST_SWITCHES
        if not switch.any():
            return None
        self._switches += switch
        self._set_types(self._flat ^ switch)
        return self._combine(point)


def ample_subsets(ladder: list[Blocks]) -> list[Blocks]:
    """Keep the subsamples that stand in well for the whole."""
    return [subset for subset in ladder if subset.n_samples >= _AMPLE * subset.n_dims]


def first_steps(
    blocks: Blocks, start: Array, progress: Progress
) -> tuple[Array, list[Blocks]]:
    """Return a start, and the growing subsamples on which to go on from it.

    Whitened EEG is half separated, and its start stays as it is. Where many sources are
    mixed evenly, all look Gaussian and the likelihood is almost flat. The Newton steps
    of FastICA cross that plain in far fewer passes.
    """
    ladder = list(blocks.ladder())
    probe = ladder[-1] if ladder else blocks
    peaked = _peakedness(moments(probe, start, "logcosh"), start, scatter(probe)[0])
    if np.abs(peaked).mean() > _MIXED:
        return start, ladder
    ample = ample_subsets(ladder)
    smallest = ample[0] if ample else blocks
    for iteration in range(30):
        before = start
        start = orthonormalize(newton_step(smallest, start, "logcosh"))
        progress()
        if iteration > 4 and np.abs(np.sum(start * before, axis=1)).mean() > 0.995:
            break
    return start, ample


def rough_infomax(
    blocks: Blocks, start: Array, *, kind: str, max_iter: int, progress: Progress
) -> Array:
    """Get near the optimum, as a start for a more exact or more costly search."""
    problem = _Infomax(blocks, kind)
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
    kind = "extended" if extended else "logistic"
    # While sources are mixed they look Gaussian, and the extended density would hold
    # those that chance calls sub-Gaussian in their mixture. So it comes last.
    first = "guarded" if extended else kind
    start, ladder = first_steps(blocks, start, progress)
    for subset in [*ladder, blocks] if extended else ladder:
        start = rough_infomax(
            subset, start, kind=first, max_iter=max_iter, progress=progress
        )
    descent = minimize(
        _Infomax(blocks, kind), start, max_iter=max_iter, tol=tol, progress=progress
    )
    trace = -descent.losses
    return Solution(descent.point, len(trace) - 1, descent.converged, trace)
