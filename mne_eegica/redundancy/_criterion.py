"""The smallest set of channels that reproduces the others, from their correlations.

A residual here is a variance, as a share of its channel's variance.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from .._core.aliases import Array

# Keeps exact dependences solvable. The lowest threshold allowed, squared, is 1e-8.
_RIDGE = 1e-12
# Fits that leave under a tenth of the threshold's amplitude count as equally good.
_EXACT = 0.1**2
# So do fits whose residual variances differ by less than this factor.
_ALIKE = 1.5


def correlation(scatter: Array) -> tuple[Array, Array]:
    """Split a centred scatter matrix into correlations and each channel's scale."""
    scale = np.sqrt(np.diag(scatter))
    return scatter / np.outer(scale, scale) + _RIDGE * np.eye(len(scale)), scale


def regress(
    corr: Array, sources: Sequence[int], targets: Sequence[int]
) -> tuple[Array, Array]:
    """Give least-squares weights, (n_sources, n_targets), and residuals."""
    rows = corr[list(sources)]
    cross = rows[:, list(targets)]
    weights = np.linalg.solve(rows[:, list(sources)], cross)
    return weights, np.maximum(1 - np.sum(weights * cross, axis=0), 0)


def dof_ratio(n_samples: float, n_sources: int) -> float:
    """Give the share of an unrelated channel's variance that a fit leaves."""
    return (n_samples - 1 - n_sources) / (n_samples - 1)


def residual_given_all(corr: Array) -> Array:
    """Give each channel's residual after regression on all the others."""
    return 1 / np.diag(np.linalg.inv(corr))


def smallest_subset(
    corr: Array, n_samples: float, threshold: float, *, budget: int
) -> list[int]:
    """Find few channels that reproduce every other one to within ``threshold``.

    The set is the smallest if it meets the bound from the eigenvalues, or if the
    sets of one channel fewer number at most ``budget``, so that all are tried.
    """
    n_channels = len(corr)
    limits = [threshold**2 * dof_ratio(n_samples, k) for k in range(n_channels + 1)]
    needed = residual_given_all(corr) > threshold**2
    if needed.all():
        return list(range(n_channels))

    # No k channels leave less, in sum, than the first k principal components do.
    tails = np.cumsum(np.linalg.eigvalsh(corr))[::-1]
    fewest = next(
        (k for k in range(1, n_channels) if tails[k] <= (n_channels - k) * limits[k]),
        n_channels,
    )
    fewest = max(fewest, int(needed.sum()))

    keep = _grow(corr, needed, limits)
    while len(keep) > fewest:
        size = len(keep) - 1
        if math.comb(int((~needed).sum()), size - int(needed.sum())) <= budget:
            smaller, worst = _try_all(corr, needed, size)
        else:
            smaller, worst = _exchange(corr, _drop_one(corr, keep), limits[size])
        if worst > limits[size]:
            break
        keep = smaller
    return sorted(keep)


def preferred_subset(
    corr: Array, keep: list[int], n_samples: float, threshold: float, cost: Array
) -> list[int]:
    """Exchange channels for a closer fit and then, among like fits, a lower cost."""
    if len(keep) == len(corr):
        return keep
    limit = threshold**2 * dof_ratio(n_samples, len(keep))
    keep, worst = _exchange(corr, keep, _EXACT * limit)
    allowed = min(limit, max(_ALIKE * worst, _EXACT * limit))
    while True:
        rest, after = _after_exchange(corr, keep)
        saving = np.where(after <= allowed, cost[keep, None] - cost[rest], 0)
        out, into = np.unravel_index(saving.argmax(), saving.shape)
        if saving[out, into] <= 0:
            return sorted(keep)
        keep[out] = rest[into]


def fewest_terms(
    corr: Array, keep: list[int], target: int, n_samples: float, threshold: float
) -> list[int]:
    """Leave out the kept channels that add next to nothing to the fit of one."""
    limit = threshold**2 * dof_ratio(n_samples, len(keep))
    terms = list(keep)
    weights, residual = regress(corr, terms, [target])
    allowed = min(limit, max(_ALIKE * residual[0], _EXACT * limit))
    while len(terms) > 1:
        loss = weights[:, 0] ** 2 * residual_given_all(corr[np.ix_(terms, terms)])
        if residual[0] + loss.min() > allowed:
            break
        del terms[int(loss.argmin())]
        weights, residual = regress(corr, terms, [target])
    return terms


def others(keep: Sequence[int], n_channels: int) -> list[int]:
    """List the channels that are not kept."""
    return sorted(set(range(n_channels)).difference(keep))


def _grow(corr: Array, needed: Array, limits: list[float]) -> list[int]:
    """Add the worst-fitted channel until all fit: Cholesky with pivoting."""
    left = corr.copy()
    keep: list[int] = []
    first = np.flatnonzero(needed).tolist()
    while first or left.diagonal().max() > limits[len(keep)]:
        # Rounded, so that the units of the channels do not break ties.
        pivot = first.pop() if first else int(left.diagonal().round(13).argmax())
        keep.append(pivot)
        left -= np.outer(left[pivot], left[pivot] / left[pivot, pivot])
    return keep


def _try_all(corr: Array, needed: Array, size: int) -> tuple[list[int], float]:
    """Give the best of all sets of a size, and its worst residual."""
    fixed, free = np.flatnonzero(needed), np.flatnonzero(~needed)
    explained = corr[np.ix_(free, fixed)] @ regress(corr, [*fixed], [*free])[0]
    left = corr[np.ix_(free, free)] - explained
    sets = np.array(list(combinations(range(len(free)), size - len(fixed))), int)
    worst = []
    for batch in np.array_split(sets, 1 + sets.size * len(free) // 100_000):
        cross = left[batch]
        weights = np.linalg.solve(left[batch[:, :, None], batch[:, None, :]], cross)
        worst.append((left.diagonal() - np.sum(weights * cross, axis=1)).max(axis=1))
    scores = np.concatenate(worst)
    return [*fixed.tolist(), *free[sets[scores.argmin()]].tolist()], scores.min()


def _without_each(corr: Array, keep: list[int]) -> tuple[list[int], Array, Array]:
    """Give the other channels, their residual covariance, and what each loss adds.

    Losing ``keep[j]`` adds the outer product of row j of the last array to that
    covariance. Its extra, last row and column stand for the lost channel.
    """
    rest = others(keep, len(corr))
    inverse = np.linalg.inv(corr[np.ix_(keep, keep)])
    cross = corr[np.ix_(keep, rest)]
    weights = inverse @ cross
    left = np.zeros((len(rest) + 1, len(rest) + 1))
    left[:-1, :-1] = corr[np.ix_(rest, rest)] - cross.T @ weights
    loss = np.column_stack([weights, np.ones(len(keep))])
    return rest, left, loss / np.sqrt(inverse.diagonal())[:, None]


def _drop_one(corr: Array, keep: list[int]) -> list[int]:
    """Remove the kept channel that is missed least."""
    _, left, loss = _without_each(corr, keep)
    out = int((left.diagonal() + loss**2).max(axis=1).argmin())
    return keep[:out] + keep[out + 1 :]


def _after_exchange(corr: Array, keep: list[int]) -> tuple[list[int], Array]:
    """Give the other channels, and the worst residual after each possible exchange."""
    rest, left, loss = _without_each(corr, keep)
    variance = left.diagonal() + loss**2
    cross = left[:-1] + loss[:, :-1, None] * loss[:, None, :]
    gain = cross**2 / np.maximum(variance[:, :-1, None], _RIDGE)
    after = (variance[:, None, :] - gain).max(axis=2)
    # A channel that the remaining ones reproduce exactly brings only rounding error.
    return rest, np.where(variance[:, :-1] > 1e3 * _RIDGE, after, np.inf)


def _exchange(corr: Array, keep: list[int], enough: float) -> tuple[list[int], float]:
    """Exchange one channel at a time while that lowers the worst residual."""
    keep = list(keep)
    worst = regress(corr, keep, others(keep, len(corr)))[1].max()
    while worst > enough:
        rest, after = _after_exchange(corr, keep)
        out, into = np.unravel_index(after.argmin(), after.shape)
        if after[out, into] > 0.999 * worst:
            break
        keep[out], worst = rest[into], after[out, into]
    return keep, worst
