"""The spatial filter of least variance, and the covariance that it is made from."""

import numpy as np

from ..._core.aliases import Array


def covariance(rows: Array, weights: Array) -> Array:
    """Give the weighted mean product of the rows, from at most 100,000 samples."""
    some = slice(None, None, rows.shape[1] // 100_000 + 1)
    rows, weights = rows[:, some], weights[some].astype(rows.dtype)
    return np.asarray((rows * weights) @ rows.T / (weights.sum() or 1), float)


def least_variance(noise: Array, field: Array, loading: float) -> Array:
    """Give the filter that passes ``field`` with a gain of 1, and the least noise.

    ``loading`` adds white noise, as a share of the median variance. It keeps the filter
    from cancelling a source whose field is not quite the given one.
    """
    level = loading * (np.median(noise.diagonal()) or noise.max() or 1)
    weights = np.linalg.solve(noise + level * np.eye(len(noise)), field)
    return np.asarray(weights / (weights @ field or 1))
