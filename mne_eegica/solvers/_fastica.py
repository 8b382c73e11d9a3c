"""FastICA: Newton steps w <- E[x g(w x)] - E[g'(w x)] w on whitened data."""

from collections.abc import Callable

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import newton_step
from ._infomax import first_steps, rough_infomax
from ._solution import Budget, Progress, Solution, no_progress, orthonormalize

ALGORITHMS = ("symmetric", "deflation", "relaxed")
# Iterations without a new smallest change, after which the steps are halved.
_PATIENCE = 40
# A free vector must stand this far out of the span of the earlier ones.
_MIN_RESIDUAL = 0.1

Step = Callable[[Array], Array]


def _iterate(
    newton: Step, constrain: Step, rows: Array, max_iter: int, tol: float
) -> tuple[Array, list[float], bool]:
    """Seek a fixed point; return it, each 1 - |w w_old|, and whether it was found."""
    changes: list[float] = []
    length, best, waited = 1.0, np.inf, 0
    for _ in range(max_iter):
        target = newton(rows)
        target *= np.where(np.sum(target * rows, axis=1, keepdims=True) < 0, -1, 1)
        target = constrain(target)
        change = float(np.max(1 - np.abs(np.sum(target * rows, axis=1))))
        # Beside a saddle the changes are small too, but they grow.
        settling = bool(changes) and (change <= changes[-1] or change < 1e-12)
        changes.append(change)
        if change < tol and settling:
            return target, changes, True
        best, waited = (change, 0) if change < best else (best, waited + 1)
        if waited == _PATIENCE:  # full steps can circle the fixed point for ever
            length, best = max(length / 2, 0.125), np.inf
        rows = target if length == 1 else constrain(rows + length * (target - rows))
    return rows, changes, False


def _normalize(rows: Array) -> Array:
    return rows / np.linalg.norm(rows)


def _one_by_one(
    newton: Step, start: Array, max_iter: int, tol: float, min_distance: float | None
) -> Solution:
    """Deflate; with a ``min_distance``, let each vector go free afterwards."""
    unmixing = np.zeros_like(start)
    basis = np.zeros_like(start)  # orthonormal rows that span the vectors found

    def deflate(rows: Array) -> Array:
        return rows - rows @ basis.T @ basis

    traces, converged = [], True
    for i in range(len(start)):
        row = deflate(start[i : i + 1])
        if np.linalg.norm(row) < 1e-3:  # this start is used up: take the best left
            rest = deflate(start)
            row = rest[[np.argmax(np.linalg.norm(rest, axis=1))]]
        row, changes, found = _iterate(
            newton, lambda w: _normalize(deflate(w)), _normalize(row), max_iter, tol
        )
        converged &= found
        if min_distance is not None and i:
            left = max_iter - len(changes)
            free, more, found = _iterate(newton, _normalize, row, left, tol)
            changes += more
            earlier = np.vstack([unmixing[:i], -unmixing[:i]])
            distinct = np.abs(earlier - free).sum(axis=1).min() > min_distance
            if found and distinct and np.linalg.norm(deflate(free)) > _MIN_RESIDUAL:
                row = free
        unmixing[i] = row[0]
        basis[i] = _normalize(deflate(row))[0]
        traces.append(changes)
    trace = np.full((len(start), max(map(len, traces))), np.nan)
    for line, changes in zip(trace, traces, strict=True):
        line[: len(changes)] = changes
    return Solution(unmixing, trace.shape[1], converged, trace)


def _near_likelihood_peak(blocks: Blocks, start: Array, budget: Budget) -> Array:
    """Move the start by a rough Infomax, which shares the log cosh.

    EEG has many fixed points. From here the iteration takes fewer passes, and ends at
    a good one whatever the seed.
    """
    start, subsamples = first_steps(blocks, start, budget)
    start = rough_infomax([*subsamples, blocks], start, "guarded", 30, budget)
    return orthonormalize(start / np.linalg.norm(start, axis=1, keepdims=True))


def fastica(
    blocks: Blocks,
    start: Array,
    *,
    algorithm: str,
    contrast: str,
    a1: float,
    min_distance: float,
    max_iter: int,
    tol: float,
    progress: Progress = no_progress,
) -> Solution:
    """Fit FastICA from an orthogonal ``start``. The trace is 1 - |w w_old|."""
    gain = a1 if contrast == "logcosh" else 1.0

    def newton(rows: Array) -> Array:
        target = newton_step(blocks, rows, contrast, gain)
        progress()
        return target

    if algorithm != "symmetric":
        distance = min_distance if algorithm == "relaxed" else None
        return _one_by_one(newton, start, max_iter, tol, distance)
    budget = Budget(max_iter, progress)
    if contrast == "logcosh":
        # One is kept back, so that the result and its trace are FastICA's.
        budget.max_iter -= 1
        start = _near_likelihood_peak(blocks, start, budget)
    left = max_iter - budget.used
    rows, changes, converged = _iterate(newton, orthonormalize, start, left, tol)
    return Solution(rows, budget.used + len(changes), converged, np.array(changes))
