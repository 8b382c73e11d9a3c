"""SOBI: joint diagonalisation of lagged covariances by Jacobi rotations.

Belouchrani, Abed-Meraim, Cardoso and Moulines, "A blind source separation technique
using second-order statistics".
"""

from functools import partial
from itertools import pairwise

import numpy as np

from .._core.aliases import Array
from .._core.compiled import kernel
from ._blocks import BLOCK, Blocks
from ._jit import aligned
from ._products import correlate
from ._solution import Progress, Solution, no_progress

_PIECE = 4 * BLOCK
_LAGS_PER_TASK = 10


@kernel
def _add_lagged(samples: Array, length: int, lags: Array, out: Array) -> None:
    """Add x(t) x(t + lag)^T for t < _PIECE; ``samples`` are 0 from ``length`` on."""
    n = len(samples)
    product = np.empty((n, n), np.float32)
    for k in range(len(lags)):
        for start in range(0, min(_PIECE, length - lags[k]), BLOCK):
            correlate(samples, samples, product, (start, start + lags[k]))
            for i in range(n):
                for j in range(n):
                    out[k, i, j] += product[i, j]


def lagged_covariances(blocks: Blocks, edges: Array, lags: Array) -> Array:
    """Return symmetric matrices (n_lags, n, n), from pairs within one segment."""
    sums = np.zeros((len(lags), blocks.n_dims, blocks.n_dims))

    # An odd number of cache lines, so that the rows do not compete for the same ones.
    width = 16 * (-(-(_PIECE + int(lags.max())) // 16) | 1)
    samples = aligned(blocks.n_dims * width).reshape(-1, width)

    def task(length: int, index: int) -> None:
        own = slice(index * _LAGS_PER_TASK, (index + 1) * _LAGS_PER_TASK)
        _add_lagged(samples, length, lags[own], sums[own])

    for first, last in pairwise(edges):
        for start in range(first, last, _PIECE):
            length = min(width, last - start)
            samples[:, :length] = blocks.read(start, start + length)
            samples[:, length:] = 0
            blocks.workers.run(partial(task, length), -(-len(lags) // _LAGS_PER_TASK))
    pairs = np.maximum(np.diff(edges) - lags[:, None], 0).sum(axis=1)
    return (sums + sums.transpose(0, 2, 1)) / (2 * pairs[:, None, None])


@kernel
def _rotate_row(matrices: Array, rotation: Array, p: int, tol: float) -> float:
    """Turn axis p against each later axis; return the largest sine that was due.

    ``matrices`` is (n, n, n_lags), and only its upper triangle is kept up to date.
    """
    n, _, n_lags = matrices.shape
    largest = 0.0
    for q in range(p + 1, n):
        pp, qq, pq = matrices[p, p], matrices[q, q], matrices[p, q]
        on = off = 0.0
        for k in range(n_lags):
            gap, link = pp[k] - qq[k], 2 * pq[k]
            on += gap * gap - link * link
            off += 2 * gap * link
        angle = np.arctan2(off, on) / 4
        c, s = np.cos(angle), np.sin(angle)
        largest = max(largest, abs(s))
        if abs(s) < tol:
            continue
        for k in range(n_lags):
            a, b, link = pp[k], qq[k], pq[k]
            pp[k] = c * c * a + 2 * c * s * link + s * s * b
            qq[k] = s * s * a - 2 * c * s * link + c * c * b
            pq[k] = (c * c - s * s) * link + c * s * (b - a)
        for r in range(n):
            a, b = rotation[p, r], rotation[q, r]
            rotation[p, r], rotation[q, r] = c * a + s * b, c * b - s * a
            if r != p and r != q:
                rp, rq = matrices[min(r, p), max(r, p)], matrices[min(r, q), max(r, q)]
                for k in range(n_lags):
                    a, b = rp[k], rq[k]
                    rp[k], rq[k] = c * a + s * b, c * b - s * a
    return largest


def sobi(
    blocks: Blocks,
    start: Array,
    *,
    edges: Array,
    lags: Array,
    max_iter: int,
    tol: float,
    progress: Progress = no_progress,
) -> Solution:
    """Fit SOBI to the segments between ``edges``. The trace is the largest sine."""
    turned = start @ lagged_covariances(blocks, edges, lags) @ start.T
    matrices = np.ascontiguousarray(turned.transpose(1, 2, 0))
    rotation = start.copy()
    trace = [np.inf]
    while len(trace) <= max_iter and trace[-1] >= tol:
        sines = [_rotate_row(matrices, rotation, p, tol) for p in range(len(start))]
        trace.append(max(sines))
        progress()
    return Solution(rotation, len(trace) - 1, trace[-1] < tol, np.array(trace[1:]))
