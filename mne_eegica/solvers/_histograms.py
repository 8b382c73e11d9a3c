"""Fitting each source's density to its histogram.

For a given unmixing matrix the densities are separate, small and badly conditioned
problems. On histograms their many iterations cost the same for any length of recording.
"""

import numpy as np

from .._core.aliases import Array
from .._core.compiled import kernel
from ._blocks import BLOCK, Blocks
from ._densities import Bounds, Densities, fisher_information, scores
from ._jit import ONE, F, aligned, log2
from ._likelihood import binned_sums
from ._products import unmix

# The BLOCK bins are even in log2(1 + |s|), and reach to 1000 times the unit of s.
_PER_OCTAVE = BLOCK / 20
_PLACES = (np.arange(BLOCK) - (BLOCK - 1) / 2) / _PER_OCTAVE
_CENTRES = np.copysign(2 ** np.abs(_PLACES) - 1, _PLACES)
# A sharp peak would catch on the centre of a bin, so it is rounded over about a bin.
_BLUR = 0.02**2
_DAMPING = 0.02
_LONGEST_STEP = 0.5
# Nats per sample. A density has settled when its next step promises less.
_SETTLED = 1e-7
_MAX_STEPS = 60


@kernel
def _add_counts(
    blocks: Array, weights: Array, unmixing: Array, shift: Array, out: Array
) -> None:
    sources = aligned(len(unmixing) * BLOCK).reshape(-1, BLOCK)
    bins = np.empty(BLOCK, np.uint32)
    for b in range(len(blocks)):
        unmix(unmixing, blocks[b], sources)
        weight = weights[b]
        for i in range(len(unmixing)):
            source, centre, counts = sources[i], shift[i], out[i]
            for t in range(BLOCK):
                s = source[t] - centre
                place = F(_PER_OCTAVE) * log2(ONE + abs(s))
                place = place if place < F(BLOCK / 2 - 1) else F(BLOCK / 2 - 1)
                bins[t] = np.int32(F(BLOCK / 2) + np.copysign(place, s))
            for t in range(BLOCK):
                counts[bins[t]] += weight[t]


def histograms(
    blocks: Blocks, weights: Array, unmixing: Array, centre: Array, unit: Array
) -> tuple[Array, Array]:
    """Return the bins' centres and shares for the sources ``unmixing @ (x - centre)``.

    Bins are 3% of ``unit + abs(s)`` wide; ``unit`` is a column.
    """
    rows = unmixing / unit
    counts = blocks.total(
        _add_counts,
        (len(rows), BLOCK),
        np.ascontiguousarray(rows, np.float32),
        (rows @ centre).astype(np.float32),
        weights=weights,
    )
    counts /= np.maximum(counts.sum(axis=1, keepdims=True), 1e-30)
    return (unit * _CENTRES).astype(np.float32), counts.astype(np.float32)


def _choose(mask: Array, these: Densities, others: Densities) -> Densities:
    """Take ``these`` for the sources in ``mask``, and ``others`` for the rest."""
    pairs = zip(vars(these).values(), vars(others).values(), strict=True)
    return Densities(*(np.where(mask[:, None], *pair) for pair in pairs))


class DensityFit:
    """BFGS for each source on its own, which keeps its Hessians from call to call."""

    def __init__(self, start: Densities, bounds: Bounds) -> None:
        self.bounds = bounds
        self._hessian = fisher_information(start, _DAMPING)

    def improve(self, densities: Densities, values: Array, mass: Array) -> Densities:
        """Return densities that fit the histograms at least as well."""

        def evaluate(trial: Densities) -> tuple[Array, Array]:
            value, sums = binned_sums(values, mass, trial, _BLUR)
            by_terms = scores(trial, sums, sums[0].sum(axis=1, keepdims=True))
            return -value, -by_terms.swapaxes(0, 1).reshape(len(value), -1)

        loss, gradient = evaluate(densities)
        reach = np.full(len(loss), _LONGEST_STEP)
        identity = np.eye(gradient.shape[1])
        for _ in range(_MAX_STEPS):
            pinned = self.bounds.pinned(densities, gradient)
            stiff = self._hessian + (1e-6 + 1e9 * pinned[:, None]) * identity
            step = -np.linalg.solve(stiff, gradient[..., None])[..., 0] * ~pinned
            size = np.abs(step).max(axis=1) + 1e-300
            step *= np.minimum(1, reach / size)[:, None]
            promise = -np.sum(step * gradient, axis=1)
            if not promise.mean() > _SETTLED:
                break
            trial = self.bounds.move(densities, step)
            new_loss, new_gradient = evaluate(trial)
            self._learn(step, new_gradient - gradient, promise > _SETTLED)
            better = new_loss < loss
            reach = np.where(better, 2 * reach, 0.3 * np.minimum(size, reach))
            reach = np.minimum(reach, _LONGEST_STEP)
            loss = np.where(better, new_loss, loss)
            gradient[better] = new_gradient[better]
            densities = _choose(better, trial, densities)
        return densities

    def _learn(self, step: Array, change: Array, usable: Array) -> None:
        """Update the Hessians, with Powell's damping, which keeps them positive."""
        usable = usable & np.isfinite(change).all(axis=1)
        step, change = step[usable], change[usable]
        expected = np.einsum("ijk,ik->ij", self._hessian[usable], step)
        before = np.sum(step * expected, axis=1, keepdims=True) + 1e-300
        met = np.sum(step * change, axis=1, keepdims=True)
        share = 0.8 * before / np.maximum(before - met, 0.8 * before)
        change = share * change + (1 - share) * expected
        met = share * met + (1 - share) * before
        self._hessian[usable] += (
            change[:, :, None] * (change / met)[:, None]
            - expected[:, :, None] * (expected / before)[:, None]
        )
