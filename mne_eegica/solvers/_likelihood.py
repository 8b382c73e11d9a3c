"""AMICA's kernels: the likelihood of each sample, and the sums for its gradient."""

from typing import NamedTuple

import numpy as np

from .._core.aliases import Array
from ._blocks import BLOCK, Blocks
from ._densities import Densities, pack
from ._jit import LN2, ONE, ZERO, F, aligned, exp2, kernel, larger, log2

_TINY = F(1e-7)  # keeps log |y| finite where a sample sits on a term's centre
_LOG2E = F(1 / LN2)


@kernel
def _evaluate(
    source: Array, terms: Array, work: Array, top: Array, total: Array
) -> None:
    """Evaluate one source's mixture, whose density is ``total * 2 ** top``.

    ``work[:, k]`` is left with log2 |y|, with |y| ** shape, and with the term's part of
    ``total``. The three must not interleave: the compiler would take them to overlap,
    and silently run the scalar loop.
    """
    for k in range(len(terms)):
        location, rate = terms[k, 1], terms[k, 2]
        logs = work[0, k]
        for t in range(BLOCK):
            logs[t] = log2(abs(rate * (source[t] - location)) + _TINY)
    top[:] = F(-3e38)
    for k in range(len(terms)):
        height, shape = terms[k, 0], terms[k, 3]
        logs, powers, parts = work[0, k], work[1, k], work[2, k]
        for t in range(BLOCK):
            power = exp2(shape * logs[t])
            level = height - _LOG2E * power
            powers[t], parts[t] = power, level
            top[t] = larger(top[t], level)
    total[:] = ZERO
    for k in range(len(terms)):
        parts = work[2, k]
        for t in range(BLOCK):
            part = exp2(parts[t] - top[t])
            parts[t] = part
            total[t] += part


@kernel
def _fill_log_density(blocks: Array, unmixing: Array, terms: Array, out: Array) -> None:
    sources = aligned(len(unmixing) * BLOCK).reshape(-1, BLOCK)
    work = aligned(3 * terms.shape[1] * BLOCK).reshape(3, -1, BLOCK)
    top, total = aligned(BLOCK), aligned(BLOCK)
    for b in range(len(blocks)):
        np.dot(unmixing, blocks[b], sources)
        for i in range(len(unmixing)):
            _evaluate(sources[i], terms[i], work, top, total)
            for t in range(BLOCK):
                out[b, t] += top[t] + log2(total[t])


def log_density(blocks: Blocks, unmixing: Array, densities: Densities) -> Array:
    """Return sum_i log p_i(s_i) in nats for each sample, as (n_blocks, BLOCK)."""
    out = np.zeros((len(blocks.data), BLOCK))
    single, terms = np.ascontiguousarray(unmixing, np.float32), pack(densities)
    blocks.each_part(
        lambda _, span: _fill_log_density(blocks.data[span], single, terms, out[span])
    )
    out *= LN2
    return out


@kernel
def _add_sums(
    blocks: Array, weights: Array, unmixing: Array, terms: Array, out: Array
) -> None:
    n, n_terms = terms.shape[:2]
    sources = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    work = aligned(3 * n_terms * BLOCK).reshape(3, -1, BLOCK)
    top, total = aligned(BLOCK), aligned(BLOCK)
    score = aligned(BLOCK)
    for b in range(len(blocks)):
        np.dot(unmixing, blocks[b], sources)
        weight = weights[b]
        for i in range(n):
            source = sources[i]
            _evaluate(source, terms[i], work, top, total)
            value = ZERO
            for t in range(BLOCK):
                value += weight[t] * (top[t] + log2(total[t]))
                total[t] = ONE / total[t]
                score[t] = ZERO
            for k in range(n_terms):
                location, rate, shape = terms[i, k, 1], terms[i, k, 2], terms[i, k, 3]
                logs, powers, parts = work[0, k], work[1, k], work[2, k]
                shares = slopes = weighted = logged = ZERO
                for t in range(BLOCK):
                    y = rate * (source[t] - location)
                    share = parts[t] * total[t]
                    power = share * powers[t]
                    slope = power / (y + np.copysign(_TINY, y))
                    score[t] += (shape * rate) * slope
                    shares += weight[t] * share
                    slopes += weight[t] * slope
                    power *= weight[t]
                    weighted += power
                    logged += power * logs[t]
                column = n + 2 + k
                out[i, column] += shares
                out[i, column + n_terms] += slopes
                out[i, column + 2 * n_terms] += weighted
                out[i, column + 3 * n_terms] += logged * LN2
            squares = ZERO
            for t in range(BLOCK):
                source[t] = weight[t] * score[t]
                squares += source[t] * score[t]
            out[i, n] += value * LN2
            out[i, n + 1] += squares
        np.dot(sources, blocks[b].T, cross)
        for i in range(n):
            for j in range(n):
                out[i, j] += cross[i, j]


class Sums(NamedTuple):
    """Weighted sums over samples x, with s = W x and the score psi = -(log p)'."""

    cross: Array  # psi(s) x^T
    value: Array  # log p(s)
    information: Array  # psi(s)²
    terms: Array  # (4, n_sources, n_terms), as _densities.scores takes them


def gradient_sums(
    blocks: Blocks, weights: Array, unmixing: Array, densities: Densities
) -> Sums:
    """Make one pass over the data, with a float32 weight for each sample."""
    n, n_terms = densities.weight.shape
    sums = blocks.total(
        _add_sums,
        (n, n + 2 + 4 * n_terms),
        np.ascontiguousarray(unmixing, np.float32),
        pack(densities),
        weights=weights,
    )
    terms = sums[:, n + 2 :].reshape(n, 4, n_terms).transpose(1, 0, 2)
    return Sums(sums[:, :n], sums[:, n], sums[:, n + 1], terms)
