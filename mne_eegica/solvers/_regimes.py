"""A first split of a recording into regimes, to start several models from.

States last longer than a sample, so short windows are clustered by their mean and
covariance. A mixture started at random tends to split loud from quiet samples instead.
"""

import numpy as np

from .._typing import Array
from ._blocks import Blocks

_MOST_WINDOWS = 600
_N_STARTS = 10


def _assign(products: Array, members: Array) -> Array:
    """Return the Gaussian log-likelihood of each window under each cluster.

    ``products`` holds each window's mean of [x, 1] [x, 1]^T, so one matrix carries
    both mean and covariance. A pooled window in each cluster keeps it invertible.
    """
    size = products.shape[1]
    flat = products.reshape(len(products), -1)
    pooled = (members @ flat + flat.mean(axis=0)) / (members.sum(1, keepdims=True) + 1)
    pooled = pooled.reshape(-1, size, size) + 1e-9 * np.eye(size)
    distance = np.linalg.inv(pooled).reshape(len(pooled), -1) @ flat.T
    return -0.5 * (distance + np.linalg.slogdet(pooled)[1][:, None])


def find_regimes(
    blocks: Blocks, n_regimes: int, window: int, rng: np.random.Generator
) -> list[Array]:
    """Return, for each regime, the first samples of its windows."""
    n_windows = blocks.n_samples // window
    size = blocks.n_dims + 1
    most = min(_MOST_WINDOWS, max(20 * n_regimes, 5_000_000 // size**2))
    starts = np.linspace(0, n_windows - 1, min(n_windows, most)).astype(int) * window
    products = np.empty((len(starts), size, size))
    for product, start in zip(products, starts, strict=True):
        samples = np.vstack([blocks.read(start, start + window), np.ones(window)])
        # A sample's weight falls with its size, so that artifacts make no regime.
        samples /= np.sqrt(np.mean(samples**2, axis=0))
        product[:] = samples @ samples.T / window

    # Every regime needs enough samples for a model of its own.
    fewest = max(1, len(starts) // (5 * n_regimes))
    clusters = np.arange(n_regimes)[:, None]
    in_turn = np.arange(len(starts)) * n_regimes // len(starts)
    best, best_labels = -np.inf, in_turn
    for attempt in range(_N_STARTS):
        members = in_turn == clusters
        if attempt:
            seeds = rng.choice(len(starts), n_regimes, replace=False)
            members = np.arange(len(starts)) == seeds[:, None]
        for _ in range(30):
            likelihood = _assign(products, members.astype(float))
            previous, members = members, likelihood.argmax(axis=0) == clusters
            if np.array_equal(previous, members):
                break
        score = likelihood.max(axis=0).sum()
        if score > best and members.sum(axis=1).min() >= fewest:
            best, best_labels = score, members.argmax(axis=0)
    return [starts[best_labels == k] for k in range(n_regimes)]
