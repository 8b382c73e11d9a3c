"""AMICA's cheaper pass, with each log-density read from a table.

Between the nodes of its table a log-density is a straight line. A sample then needs
only the slope of its bin, and counts as a share of the bin's two nodes. So the mixture
is evaluated at the nodes alone, and the sums are still those of one loss and its
gradient, as a line search needs them.
"""

import numpy as np

from .._core.aliases import Array
from .._core.compiled import kernel
from ._blocks import BLOCK, Blocks
from ._densities import Densities, pack
from ._jit import LN2, ONE, F, aligned, bits, inner, log2
from ._likelihood import Sums, add_source, evaluate_source, sums_by
from ._products import add_correlation, unmix

# The bits of the float 1 + |s| count octaves, and rise evenly within each. Without the
# lowest _SHIFT they number 32 bins to an octave. From bin _KNEE on, where |s| is 15,
# four of those make one, so that the BLOCK nodes reach to 60,000.
_SHIFT, _KNEE, _MIDDLE = 18, 128, BLOCK // 2
_ONE_BITS = int(ONE.view(np.int32))
_STEPS = np.arange(BLOCK, dtype=np.int32) - _MIDDLE
_FINE_STEPS = np.maximum(abs(_STEPS), 4 * abs(_STEPS) - 3 * _KNEE)
_NODES = np.copysign((_ONE_BITS + (_FINE_STEPS << _SHIFT)).view(F) - ONE, F(_STEPS))
# A sharp peak would catch on a node, so it is rounded over about half a bin.
_BLUR = F(0.01**2)
# Samples that are worth tables of their own, which each part of a pass fills.
_SHORTEST_PART = 8192


@inner
def _locate(source: Array, rate: F, weight: Array, bins: Array, shares: Array) -> None:
    """Find the bin of each ``rate * source``.

    The real part of its share is its weight, and the imaginary part is what the bin's
    upper node gets of that. One addition then counts both.
    """
    for t in range(BLOCK):
        size = np.int32(bits(ONE + abs(rate * source[t])) - _ONE_BITS)
        size = min(size, np.int32(size + (3 * _KNEE << _SHIFT)) >> np.int32(2))
        size = min(np.int32(size), np.int32((_MIDDLE - 1 << _SHIFT) - 1))
        place = np.int32((_MIDDLE << _SHIFT) + (size if source[t] > 0 else -size))
        within = F(np.int32(place & (1 << _SHIFT) - 1)) * F(0.5**_SHIFT)
        bins[t] = place >> _SHIFT
        shares[t] = complex(weight[t], weight[t] * within)


@inner
def _fill_scores(
    nodes: Array, terms: Array, work: Array, spare: Array, out: Array
) -> None:
    """Set ``out`` to the score -(log p)' in the bin above each node."""
    top, total = spare[0], spare[1]
    evaluate_source(nodes, terms, _BLUR, work, top, total)
    for k in range(BLOCK):
        top[k] += log2(total[k])
    for k in range(BLOCK - 1):
        out[k] = F(LN2) * (top[k] - top[k + 1]) / (nodes[k + 1] - nodes[k])


@kernel
def _add_sums(
    blocks: Array,
    weights: Array,
    unmixing: Array,
    terms: Array,
    nodes: Array,
    out: Array,
) -> None:
    n, n_terms = terms.shape[:2]
    sources = aligned(n * BLOCK).reshape(-1, BLOCK)
    scores = aligned(n * BLOCK).reshape(-1, BLOCK)
    cross = np.empty((n, n), np.float32)
    work = aligned(3 * n_terms * BLOCK).reshape(3, -1, BLOCK)
    spare = aligned(3 * BLOCK).reshape(3, BLOCK)
    bins, shares = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.complex64)
    counts = np.zeros((n, BLOCK), np.complex64)
    for i in range(n):
        _fill_scores(nodes[i], terms[i], work, spare, scores[i])
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        weight = weights[b]
        for i in range(n):
            source, count, score = sources[i], counts[i], scores[i]
            rate = _NODES[_MIDDLE + 1] / nodes[i, _MIDDLE + 1]
            _locate(source, rate, weight, bins, shares)
            for t in range(BLOCK):
                k = bins[t]
                count[k] += shares[t]
                source[t] = score[k]
            for t in range(BLOCK):
                source[t] *= weight[t]
        add_correlation(sources, blocks[b], cross, out)
    for i in range(n):
        source, count, mass = sources[i], counts[i], scores[i]
        for k in range(BLOCK):
            source[k] = nodes[i, k]
            mass[k] = count[k].real - count[k].imag + count[k - 1].imag
        add_source(source, mass, terms[i], _BLUR, work, spare, out[i, n:])


def tabled_sums(
    blocks: Blocks, weights: Array, unmixing: Array, densities: Densities, unit: Array
) -> Sums:
    """Estimate ``gradient_sums``.

    The bins of a source s are at most ``(unit + abs(s)) / 32`` wide, out to 15 times
    its ``unit``, which is a column.
    """
    given = blocks, weights, unmixing, densities, unit.astype(F) * _NODES
    return sums_by(_add_sums, *given, shortest_part=_SHORTEST_PART)


@kernel
def _add_mass(
    blocks: Array, weights: Array, unmixing: Array, rates: Array, out: Array
) -> None:
    sources = aligned(len(unmixing) * BLOCK).reshape(-1, BLOCK)
    bins, shares = np.empty(BLOCK, np.uint32), np.empty(BLOCK, np.complex64)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        for i in range(len(unmixing)):
            _locate(sources[i], rates[i], weights[b], bins, shares)
            for t in range(BLOCK):
                out[i, bins[t]] += shares[t].real - shares[t].imag
                out[i, bins[t] + 1] += shares[t].imag


def histograms(
    blocks: Blocks, weights: Array, unmixing: Array, unit: Array
) -> tuple[Array, Array]:
    """Give the nodes of each source's table, and their shares of the samples."""
    single, unit = np.ascontiguousarray(unmixing, F), unit.astype(F)
    mass = blocks.total(
        _add_mass, (len(single), BLOCK), single, 1 / unit[:, 0], weights=weights
    )
    return unit * _NODES, (mass / mass.sum(axis=1, keepdims=True)).astype(F)


@kernel
def _add_nodes(nodes: Array, mass: Array, terms: Array, out: Array) -> None:
    work = aligned(3 * terms.shape[1] * BLOCK).reshape(3, -1, BLOCK)
    spare = aligned(3 * BLOCK).reshape(3, BLOCK)
    for i in range(len(terms)):
        add_source(nodes[i].copy(), mass[i], terms[i], _BLUR, work, spare, out[i])


def node_sums(nodes: Array, mass: Array, densities: Densities) -> tuple[Array, Array]:
    """Return ``Sums.value`` and ``Sums.terms`` of histograms."""
    n, n_terms = densities.weight.shape
    sums = np.zeros((n, n + 2 + 4 * n_terms))
    _add_nodes(nodes, mass, pack(densities), sums[:, n:])
    found = Sums.from_columns(sums)
    return found.value, found.terms
