"""A first split of a recording into regimes, to start several models from.

States last longer than a sample, so short windows are clustered by their mean and
covariance. A mixture started at random tends to split loud from quiet samples instead.
"""

from collections.abc import Callable

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks

_MAX_WINDOWS = 600
_N_STARTS = 20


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


def _share_equally(likelihood: Array) -> Array:
    """Label the windows, the clearest first, so that the clusters are equally large."""
    room = np.full(len(likelihood), likelihood.shape[1] // len(likelihood))
    room[: likelihood.shape[1] % len(likelihood)] += 1
    labels = np.empty(likelihood.shape[1], int)
    preferences = np.argsort(-likelihood, axis=0).T.tolist()
    for window in np.argsort(-np.ptp(likelihood, axis=0)):
        labels[window] = next(k for k in preferences[window] if room[k])
        room[labels[window]] -= 1
    return labels


def _cluster(
    products: Array,
    n_clusters: int,
    label: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Array:
    """Alternate between fitting and labelling, from several starts; keep the best."""
    n_windows = len(products)
    best, labels = -np.inf, np.zeros(n_windows, int)
    for _ in range(_N_STARTS):
        trial = np.full(n_windows, -1)
        trial[rng.choice(n_windows, n_clusters, replace=False)] = range(n_clusters)
        for _ in range(15):
            likelihood = _assign(products, 1.0 * (trial == np.c_[:n_clusters]))
            previous, trial = trial, label(likelihood)
            if np.array_equal(previous, trial):
                break
        score = likelihood[trial, np.arange(n_windows)].sum()
        if score > best:
            best, labels = score, trial
    return labels


def find_regimes(
    blocks: Blocks, n_regimes: int, window: int, rng: np.random.Generator
) -> list[list[Array]]:
    """Return one or two splits, each as the first samples of each regime's windows.

    The first split has regimes of equal size. If free sizes give another, it follows.
    """
    n_windows = blocks.n_samples // window
    size = blocks.n_dims + 1
    most = min(_MAX_WINDOWS, max(20 * n_regimes, 5_000_000 // size**2))
    starts = np.linspace(0, n_windows - 1, min(n_windows, most)).astype(int) * window
    products = np.empty((len(starts), size, size))
    for product, start in zip(products, starts, strict=True):
        samples = np.vstack([blocks.read(start, start + window), np.ones(window)])
        # A sample's weight falls with its size, so that artifacts make no regime.
        samples /= np.sqrt(np.mean(samples**2, axis=0))
        product[:] = samples @ samples.T / window

    splits = [_cluster(products, n_regimes, _share_equally, rng)]
    free = _cluster(products, n_regimes, lambda values: values.argmax(axis=0), rng)
    sizes = np.bincount(free, minlength=n_regimes)
    if sizes.min() * window >= 10 * size and sizes.max() > 1.2 * sizes.min():
        splits.append(free)
    return [[starts[labels == k] for k in range(n_regimes)] for labels in splits]
