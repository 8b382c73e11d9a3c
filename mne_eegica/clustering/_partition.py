"""From a similarity matrix to clusters. Nothing here sees a class label."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import ClusterError, kmeans2

from .._core.aliases import Array

# A task component's recurrence lies this far from the median towards the best ones.
_THRESHOLD = 0.25
_N_STARTS = 10
_MOST_STEPS = 100


class Partition(NamedTuple):
    """A cluster for each component."""

    labels: Array
    means: Array
    task: int | None
    weak_trials: Array


def partition(
    matrix: Array, trials: Array, n_clusters: int | None, rng: np.random.Generator
) -> Partition:
    """Cluster components, which come trial by trial. None needs no K and no seed."""
    if n_clusters is None:
        task, weak = _recurring(matrix, trials)
        labels = np.where(task, 0, 1)
        return Partition(labels, _means(matrix, labels), 0, weak)
    if n_clusters > len(matrix):
        raise ValueError(
            f"n_clusters must be at most the number of components, {len(matrix)}; got "
            f"{n_clusters}."
        )
    labels = _k_means(matrix, n_clusters, rng)
    means = _means(matrix, labels)
    order = np.argsort(-means, kind="stable")  # NaN, of a lone member, goes last
    labels = np.argsort(order)[labels]
    large = np.flatnonzero(np.bincount(labels) > trials[-1])
    first = int(large[0]) if len(large) else None
    return Partition(labels, means[order], first, np.empty(0, int))


def _recurring(matrix: Array, trials: Array) -> tuple[Array, Array]:
    """Mark the components that find a close match in the other trials.

    The match may differ from component to component, so that several task sources,
    which K-means would hold apart, end up together.
    """
    starts = np.flatnonzero(np.diff(trials, prepend=-1))
    matches = np.maximum.reduceat(matrix, starts, axis=1)
    matches[np.arange(len(trials)), trials] = 0
    recurrence = matches.sum(axis=1) / (len(starts) - 1)
    usual, best = np.median(recurrence), np.sort(recurrence)[-len(starts) :].mean()
    task = recurrence > usual + _THRESHOLD * (best - usual)
    # To lose the trials in which the rhythm is weakest would bias its power.
    weak = np.flatnonzero(~np.logical_or.reduceat(task, starts))
    for trial in weak:
        task[starts[trial] + recurrence[trials == trial].argmax()] = True
    return task, weak


def _means(matrix: Array, labels: Array) -> Array:
    """Average over the pairs of different members of each cluster."""
    means = np.full(labels.max() + 1, np.nan)
    for cluster in range(len(means)):
        member = labels == cluster
        if (size := member.sum()) > 1:
            total = member @ matrix @ member - matrix.diagonal()[member].sum()
            means[cluster] = total / (size * (size - 1))
    return means


def _k_means(matrix: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    """Cluster the rows, keeping the tightest of several starts."""
    # A component's likeness to itself dwarfs the rest of its row, and would tie it to
    # whichever centre it joined first.
    rows = matrix.copy()
    np.fill_diagonal(rows, -np.inf)
    np.fill_diagonal(rows, rows.max(axis=1))
    best, most = None, -np.inf
    for _ in range(_N_STARTS):
        try:
            centres, labels = _converge(rows, n_clusters, rng)
        except ClusterError:  # a cluster emptied
            continue
        explained = np.bincount(labels) @ (centres**2).sum(axis=1)
        if explained > most:
            best, most = labels, explained
    if best is None:
        raise ValueError(
            f"The components do not fall into {n_clusters} clusters. Lower n_clusters."
        )
    return best


def _converge(rows: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Run k-means++ until no label changes; ``kmeans2`` has no rule for stopping."""
    step = partial(kmeans2, rows, iter=1, missing="raise", check_finite=False)
    with np.errstate(invalid="ignore"):  # too few distinct rows; a cluster stays empty
        centres, labels = step(count, minit="++", seed=rng)
    for _ in range(_MOST_STEPS - 1):
        previous = labels
        centres, labels = step(centres, minit="matrix")
        if np.array_equal(labels, previous):
            break
    return centres, labels
