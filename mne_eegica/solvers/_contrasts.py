"""Fixed nonlinearities: one pass gives all that FastICA and Infomax need."""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Array
from .._core.compiled import kernel
from ._blocks import BLOCK, Blocks
from ._jit import LN2, ONE, ZERO, F, aligned, exp2, inner, log2
from ._products import add_correlation, unmix

CONTRASTS = ("logcosh", "gauss", "kurtosis")
_LOG2E = F(1 / LN2)


class Moments(NamedTuple):
    """Means over the samples x, for sources s = W x and a contrast G with G' = g."""

    cross: Array  # E[g(s) x^T]
    slope: Array  # E[g'(s)]
    value: Array  # E[G(s)]


@inner
def _logcosh(s: Array) -> tuple[F, F]:
    """Replace s by tanh s; return the sums of 1 - tanh² s and of log cosh s."""
    slope = value = ZERO
    for t in range(BLOCK):
        size = abs(s[t])
        decay = exp2(F(-2) * _LOG2E * size)
        g = (ONE - decay) / (ONE + decay)
        value += size + F(LN2) * log2(F(0.5) + F(0.5) * decay)
        slope += ONE - g * g
        s[t] = np.copysign(g, s[t])
    return slope, value


@inner
def _gauss(s: Array) -> tuple[F, F]:
    """As _logcosh, for G = 1 - exp(-s² / 2)."""
    slope = value = ZERO
    for t in range(BLOCK):
        square = s[t] * s[t]
        bell = exp2(F(-0.5) * _LOG2E * square)
        value += ONE - bell
        slope += (ONE - square) * bell
        s[t] *= bell
    return slope, value


@inner
def _kurtosis(s: Array) -> tuple[F, F]:
    """As _logcosh, for G = s⁴ / 4."""
    slope = value = ZERO
    for t in range(BLOCK):
        square = s[t] * s[t]
        value += F(0.25) * square * square
        slope += F(3) * square
        s[t] *= square
    return slope, value


@kernel
def _add_moments(blocks: Array, unmixing: Array, contrast: int, out: Array) -> None:
    n_sources, n_dims = unmixing.shape
    sources = aligned(n_sources * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n_sources, n_dims), np.float32)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        for i in range(n_sources):
            if contrast == 0:
                slope, value = _logcosh(sources[i])
            elif contrast == 1:
                slope, value = _gauss(sources[i])
            else:
                slope, value = _kurtosis(sources[i])
            out[i, n_dims] += slope
            out[i, n_dims + 1] += value
        add_correlation(sources, blocks[b], cross, out)


def moments(blocks: Blocks, unmixing: Array, contrast: str) -> Moments:
    """Make one pass over the data."""
    n_dims = blocks.n_dims
    sums = blocks.total(
        _add_moments,
        (len(unmixing), n_dims + 2),
        np.ascontiguousarray(unmixing, np.float32),
        CONTRASTS.index(contrast),
    )
    if contrast != "kurtosis":  # the padding has g' = 1, and nothing else
        sums[:, n_dims] -= len(blocks.data) * BLOCK - blocks.n_samples
    sums /= blocks.n_samples
    return Moments(sums[:, :n_dims], sums[:, n_dims], sums[:, n_dims + 1])


def newton_step(blocks: Blocks, rows: Array, contrast: str, gain: float = 1.0) -> Array:
    """Return FastICA's E[x g(a w x)] - a E[g'(a w x)] w for each row w; a is gain."""
    found = moments(blocks, gain * rows, contrast)
    return found.cross - gain * found.slope[:, None] * rows


@kernel
def _add_curvature(blocks: Array, unmixing: Array, out: Array) -> None:
    n = len(unmixing)
    sources = aligned(n * BLOCK).reshape(-1, BLOCK)
    squares = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        for i in range(n):
            row, square = sources[i], squares[i]
            for t in range(BLOCK):
                square[t] = row[t] * row[t]
                decay = exp2(F(-2) * _LOG2E * abs(row[t]))
                row[t] = F(4) * decay / ((ONE + decay) * (ONE + decay))
        add_correlation(sources, squares, cross, out)


def logcosh_curvature(blocks: Blocks, unmixing: Array) -> Array:
    """Return E[(1 - tanh² s_i) s_j²]."""
    single = np.ascontiguousarray(unmixing, np.float32)
    return blocks.total(_add_curvature, (len(single),) * 2, single) / blocks.n_samples


@kernel
def _add_scatter(blocks: Array, weights: Array, out: Array) -> None:
    n = blocks.shape[1]
    weighted = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    for b in range(len(blocks)):
        for i in range(n):
            total = ZERO
            for t in range(BLOCK):
                weighted[i, t] = blocks[b, i, t] * weights[b, t]
                total += weighted[i, t]
            out[i, n] += total
        add_correlation(weighted, blocks[b], cross, out)


def scatter(blocks: Blocks, weights: Array | None = None) -> tuple[Array, Array]:
    """Return the weighted means E[x x^T] and E[x]."""
    weights = blocks.mask() if weights is None else weights
    n = blocks.n_dims
    sums = blocks.total(_add_scatter, (n, n + 1), weights=weights)
    sums /= weights.sum(dtype=np.float64)
    return sums[:, :n], sums[:, n]
