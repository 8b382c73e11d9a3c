"""Whitened samples in cache-sized float32 blocks, and sums over them."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from .._core.aliases import Array
from .._core.threads import Workers
from ._jit import aligned

# Samples per block: a block and its sources then stay in the L2 cache.
BLOCK = 448
# Samples that a subsample takes at even steps, before it shifts its grid.
_RUN = 32


def spread_evenly(count: int, total: int) -> Array:
    """Choose ``count`` of ``total`` places, in order.

    Even steps stand in best for a smooth signal, but could lock onto a rhythm or an
    epoch. So each short run of them has another offset.
    """
    index = np.arange(count)
    offset = (index // _RUN * 0.6180339887498949) % 1
    return ((index + offset) * (total / count)).astype(np.intp)


class Blocks:
    """Samples as an array (n_blocks, n_dims, BLOCK), padded with zeros.

    A pass is split into parts that depend on the size of the data alone, and the
    parts are added in order, so the number of threads cannot change a sum.
    """

    def __init__(self, n_dims: int, n_samples: int, workers: Workers) -> None:
        self.n_dims = n_dims
        self.n_samples = n_samples
        self.workers = workers
        # F, where F F^T is the covariance of the rounding noise of the stored samples.
        self.rounding: Array = np.zeros((n_dims, 0))
        n_blocks = -(-n_samples // BLOCK)
        self.data = aligned(n_blocks * n_dims * BLOCK).reshape(-1, n_dims, BLOCK)
        # Parts are large enough to hide the cost of a call, many enough to feed
        # the cores, and short enough for Ctrl-C to be noticed.
        size = self.data.size
        n_parts = max(min(size >> 17, 32), size >> 22, 2)
        self._n_parts = min(n_parts + n_parts % 2, n_blocks)

    @classmethod
    def from_array(cls, samples: Array, workers: Workers | None = None) -> "Blocks":
        """Copy an array (n_dims, n_samples) into blocks."""
        blocks = cls(samples.shape[0], samples.shape[1], workers or Workers())
        blocks.write(0, samples)
        return blocks

    def write(self, start: int, samples: Array) -> None:
        """Store an array (n_dims, k) from sample ``start`` on."""
        done = 0
        while done < samples.shape[1]:
            block, offset = divmod(start + done, BLOCK)
            count = min(BLOCK - offset, samples.shape[1] - done)
            piece = samples[:, done : done + count]
            self.data[block, :, offset : offset + count] = piece
            done += count

    def read(self, start: int, stop: int) -> Array:
        """Return the samples ``start`` to ``stop`` as an array (n_dims, k)."""
        first, offset = divmod(start, BLOCK)
        joined = np.hstack(tuple(self.data[first : -(-stop // BLOCK)]))
        return joined[:, offset : offset + stop - start]

    def subsample(self, n_samples: int) -> "Blocks":
        """Return ``n_samples`` samples from all over the data.

        See ``spread_evenly`` for which.
        """
        chosen = spread_evenly(n_samples, self.n_samples)
        subset = Blocks(self.n_dims, n_samples, self.workers)
        for start in range(0, n_samples, BLOCK):
            block, offset = np.divmod(chosen[start : start + BLOCK], BLOCK)
            subset.write(start, self.data[block, :, offset].T)
        return subset

    def subsamples(self) -> Iterator["Blocks"]:
        """Yield growing subsamples, on which a solver nears its goal cheaply."""
        fewest = max(4096, 100 * self.n_dims)
        for divisor in (64, 16, 4):
            if self.n_samples // divisor >= fewest:
                yield self.subsample(self.n_samples // divisor)

    def mask(self) -> Array:
        """Return weights (n_blocks, BLOCK): 1 for a sample and 0 for padding."""
        weights = np.zeros((len(self.data), BLOCK), np.float32)
        weights.reshape(-1)[: self.n_samples] = 1
        return weights

    def parts(self, shortest: int = 1) -> list[slice]:
        """Share out the blocks. Beyond two parts, each has ``shortest`` samples."""
        count = min(self._n_parts, 2 * max(self.n_samples // (2 * shortest), 1))
        edges = [len(self.data) * part // count for part in range(count + 1)]
        return [slice(*pair) for pair in pairwise(edges)]

    def each_part(self, task: Callable[[slice], object]) -> None:
        """Call ``task`` with the blocks of every part."""
        parts = self.parts()
        self.workers.run(lambda k: task(parts[k]), len(parts))

    def total(
        self,
        kernel: Callable[..., object],
        shape: tuple[int, ...],
        *args: object,
        weights: Array | None = None,
        shortest_part: int = 1,
    ) -> Array:
        """Add up what ``kernel(blocks, [weights,] *args, out)`` adds to ``out``."""
        parts = self.parts(shortest_part)
        sums = np.zeros((len(parts), *shape))

        def task(k: int) -> None:
            own = () if weights is None else (weights[parts[k]],)
            kernel(self.data[parts[k]], *own, *args, sums[k])

        self.workers.run(task, len(parts))
        return sums.sum(axis=0)
