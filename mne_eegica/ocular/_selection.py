"""What the rules share: correlating, and ranking by score."""

import numpy as np

from .._core.aliases import Array


def best_first(chosen: Array, scores: Array) -> list[int]:
    """List the components of a mask by falling size of score."""
    return [int(i) for i in np.argsort(-np.abs(scores), kind="stable") if chosen[i]]


def correlations(rows: Array, others: Array) -> Array:
    """Compute Pearson's r of each row with each other row; 0 where one is flat."""
    others = others - others.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(others, axis=1)
    result = np.zeros((len(rows), len(others)))
    for out, row in zip(result, rows, strict=True):
        centred = row - row.mean()
        scale = np.linalg.norm(centred) * sizes
        np.divide(others @ centred, scale, out=out, where=scale > 0)
    return result
