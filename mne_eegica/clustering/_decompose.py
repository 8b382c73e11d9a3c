"""Infomax on each trial, or on all trials pooled."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._core.aliases import Array
from .._core.order import order_and_signs
from .._core.rank import Summary
from .._core.threads import Workers
from ..solvers import Blocks, Principal, infomax, starting_point


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Components of unit variance, the strongest first."""

    unmixing: Array  # (n_components, n_channels)
    mixing: Array  # (n_channels, n_components)
    converged: bool


def decompose_trials(
    data: Array,
    decomposition: str,
    *,
    n_components: int | None,
    max_iter: int,
    tol: float,
    rng: np.random.Generator,
    workers: Workers,
) -> list[Decomposition]:
    """Decompose each trial of (n_trials, n_channels, n_times). None may be flat."""
    seeds = rng.integers(2**63, size=len(data) + 1)
    start = None
    if decomposition != "trial":
        joined = np.hstack(tuple(data - data.mean(axis=2, keepdims=True)))
        pooled = _fit(joined, n_components, None, max_iter, tol, seeds[-1], workers)
        if decomposition == "pooled":
            return [pooled] * len(data)
        start, n_components = pooled.unmixing, len(pooled.unmixing)
    found: dict[int, Decomposition] = {}

    def fit(i: int) -> None:
        found[i] = _fit(
            data[i], n_components, start, max_iter, tol, seeds[i], Workers()
        )

    workers.run(fit, len(data))
    return [found[i] for i in range(len(data))]


def _whiten(samples: Array, n_components: int | None) -> tuple[Array, Array]:
    """Return the whitening matrix and its inverse. Flat channels get zeros."""
    summary = Summary(len(samples))
    summary.add(samples.copy(), samples.min(axis=1), samples.max(axis=1))
    rows = np.flatnonzero(summary.high > summary.low)
    n = min(summary.rank(rows)[0], n_components or len(rows))
    principal = Principal.from_factor(summary.factor(rows))
    sphering = principal.sphering(n)
    forward, back = np.zeros((n, len(samples))), np.zeros((len(samples), n))
    forward[:, rows] = sphering @ principal.axes[:n]
    back[rows] = principal.axes[:n].T @ np.linalg.inv(sphering)
    return forward, back


def _fit(
    samples: Array,
    n_components: int | None,
    pooled: Array | None,
    max_iter: int,
    tol: float,
    seed: int,
    workers: Workers,
) -> Decomposition:
    forward, back = _whiten(samples, n_components)
    n = len(forward)
    start = starting_point(n, np.random.default_rng(seed))
    if pooled is not None:
        # A trial of lower rank keeps the pooled components that span it best.
        start = pooled @ back
        start = start[np.sort(qr(start.T, mode="r", pivoting=True)[1][:n])]
        start /= np.linalg.norm(start, axis=1, keepdims=True)
    white = forward @ (samples - samples.mean(axis=1, keepdims=True))
    blocks = Blocks.from_array(white, workers)
    solution = infomax(blocks, start, extended=True, max_iter=max_iter, tol=tol)
    rotation = solution.unmixing / np.linalg.norm(solution.unmixing, axis=1)[:, None]
    mixing = back @ np.linalg.inv(rotation)
    order, signs = order_and_signs(mixing)
    unmixing = signs[:, None] * rotation[order] @ forward
    return Decomposition(unmixing, mixing[:, order] * signs, solution.converged)
