"""AMICA's kernels: the likelihood of each sample, and the sums for its gradient."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.aliases import Array
from .._core.compiled import kernel
from ._blocks import BLOCK, Blocks
from ._densities import Densities, pack
from ._jit import LN2, ONE, ZERO, F, aligned, exp2, inner, larger, log2
from ._products import add_correlation, unmix

# Added to y², this keeps log |y| finite where a sample sits on a term's centre.
_TINY = F(1e-14)
_LOG2E = F(1 / LN2)


@inner
def evaluate_source(
    source: Array, terms: Array, blur: F, work: Array, top: Array, total: Array
) -> None:
    """Evaluate one source's mixture, whose density is ``total * 2 ** top``.

    ``blur`` is added to y², which rounds the peak of each term.
    ``work[:, k]`` is left with log2 |y|, with |y| ** shape, and with the term's part of
    ``total``. The three must not interleave: the compiler would take them to overlap,
    and silently run the scalar loop.
    """
    for k in range(len(terms)):
        location, rate = terms[k, 1], terms[k, 2]
        logs = work[0, k]
        for t in range(BLOCK):
            y = rate * (source[t] - location)
            logs[t] = F(0.5) * log2(y * y + blur)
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
        unmix(unmixing, blocks[b], sources)
        for i in range(len(unmixing)):
            evaluate_source(sources[i], terms[i], _TINY, work, top, total)
            for t in range(BLOCK):
                out[b, t] += top[t] + log2(total[t])


def log_density(blocks: Blocks, unmixing: Array, densities: Densities) -> Array:
    """Return sum_i log p_i(s_i) in nats for each sample, as (n_blocks, BLOCK)."""
    out = np.zeros((len(blocks.data), BLOCK))
    single, terms = np.ascontiguousarray(unmixing, np.float32), pack(densities)
    blocks.each_part(
        lambda span: _fill_log_density(blocks.data[span], single, terms, out[span])
    )
    out *= LN2
    return out


@inner
def add_source(
    source: Array,
    weight: Array,
    terms: Array,
    blur: F,
    work: Array,
    spare: Array,
    out: Array,
) -> None:
    """Add one source's sums to ``out``, and replace it by its weighted score."""
    n_terms = len(terms)
    top, total, score = spare[0], spare[1], spare[2]
    evaluate_source(source, terms, blur, work, top, total)
    value = ZERO
    for t in range(BLOCK):
        value += weight[t] * (top[t] + log2(total[t]))
        total[t] = ONE / total[t]
        score[t] = ZERO
    for k in range(n_terms):
        location, rate, shape = terms[k, 1], terms[k, 2], terms[k, 3]
        logs, powers, parts = work[0, k], work[1, k], work[2, k]
        shares = slopes = weighted = logged = ZERO
        for t in range(BLOCK):
            y = rate * (source[t] - location)
            share = parts[t] * total[t]
            power = share * powers[t]
            slope = power * y / (y * y + blur)
            score[t] += (shape * rate) * slope
            slope *= weight[t]
            shares += weight[t] * share
            slopes += slope
            weighted += slope * y
            logged += weight[t] * power * logs[t]
        out[2 + k] += shares
        out[2 + k + n_terms] += slopes
        out[2 + k + 2 * n_terms] += weighted
        out[2 + k + 3 * n_terms] += logged * LN2
    squares = ZERO
    for t in range(BLOCK):
        source[t] = weight[t] * score[t]
        squares += source[t] * score[t]
    out[0] += value * LN2
    out[1] += squares


@kernel
def _add_sums(
    blocks: Array, weights: Array, unmixing: Array, terms: Array, out: Array
) -> None:
    n, n_terms = terms.shape[:2]
    sources = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    work = aligned(3 * n_terms * BLOCK).reshape(3, -1, BLOCK)
    spare = aligned(3 * BLOCK).reshape(3, BLOCK)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        for i in range(n):
            add_source(sources[i], weights[b], terms[i], _TINY, work, spare, out[i, n:])
        add_correlation(sources, blocks[b], cross, out)


class Sums(NamedTuple):
    """Weighted sums over samples x, with s = W x and the score psi = -(log p)'."""

    cross: Array  # psi(s) x^T
    value: Array  # log p(s)
    information: Array  # psi(s)²
    terms: Array  # (4, n_sources, n_terms), as _densities.scores takes them

    @classmethod
    def from_columns(cls, sums: Array) -> "Sums":
        """Name the columns of a kernel's result, which has a row for each source."""
        n = len(sums)
        terms = sums[:, n + 2 :].reshape(n, 4, -1).transpose(1, 0, 2)
        return cls(sums[:, :n], sums[:, n], sums[:, n + 1], terms)


def sums_by(
    add: Callable[..., object],
    blocks: Blocks,
    weights: Array,
    unmixing: Array,
    densities: Densities,
    *args: object,
    shortest_part: int = 1,
) -> Sums:
    """Run the kernel ``add(blocks, weights, unmixing, terms, *args, out)``."""
    n, n_terms = densities.weight.shape
    sums = blocks.total(
        add,
        (n, n + 2 + 4 * n_terms),
        np.ascontiguousarray(unmixing, np.float32),
        pack(densities),
        *args,
        weights=weights,
        shortest_part=shortest_part,
    )
    return Sums.from_columns(sums)


def gradient_sums(
    blocks: Blocks, weights: Array, unmixing: Array, densities: Densities
) -> Sums:
    """Make one pass over the data, with a float32 weight for each sample."""
    return sums_by(_add_sums, blocks, weights, unmixing, densities)


@kernel
def _add_dependence(
    blocks: Array, weights: Array, unmixing: Array, terms: Array, out: Array
) -> None:
    n, n_terms = terms.shape[:2]
    sources = aligned(n * BLOCK).reshape(-1, BLOCK)
    precisions = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    work = aligned(3 * n_terms * BLOCK).reshape(3, -1, BLOCK)
    top, total = aligned(BLOCK), aligned(BLOCK)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        weight = weights[b]
        for i in range(n):
            source, precision = sources[i], precisions[i]
            evaluate_source(source, terms[i], _TINY, work, top, total)
            precision[:] = ZERO
            for k in range(n_terms):
                parts, own = work[2, k], terms[i, k, 3] * terms[i, k, 2] ** 2
                for t in range(BLOCK):
                    precision[t] += own * parts[t]
            precise = square = ZERO
            for t in range(BLOCK):
                precision[t] *= weight[t] / total[t]
                source[t] *= source[t]
                precise += precision[t]
                square += weight[t] * source[t]
            out[i, n] += precise
            out[i, n + 1] += square
        add_correlation(precisions, sources, cross, out)


def dependence(
    blocks: Blocks, weights: Array, unmixing: Array, densities: Densities
) -> Array:
    """Return E[p_i s_j²] / (E[p_i] E[s_j²]), which is 1 for independent sources.

    Here p is ``shape / scale²`` of the terms that account for a sample, which stands in
    for the curvature of the log-density. In a movement many sources are large at once,
    each where its density is nearly flat, and the ratio falls to a hundredth.
    """
    n = len(unmixing)
    single = np.ascontiguousarray(unmixing, np.float32)
    sums = blocks.total(
        _add_dependence, (n, n + 2), single, pack(densities), weights=weights
    )
    count = weights.sum(dtype=np.float64)
    return (sums[:, :n] * count + 1e-30) / (
        np.outer(sums[:, n], sums[:, n + 1]) + 1e-30
    )
