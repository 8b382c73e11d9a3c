"""Measure every cell of every channel against what is usual."""

import numpy as np

from ..._core.aliases import Array
from ..._core.threads import each
from ..signal.learnt import Learnt
from .cells import Batch, Cells, energy
from .covariance import RobustCovariance

_COPIED = "fast", "local", "hum", "level", "low", "high", "held_low", "held_high"
_FEW = 32  # channels; among more, one source hardly moves the unrest
_UPPER = 0.7  # the quantile of the electrodes that tells their unrest


ENOUGH = 30.0  # seconds, from which a recording shows what is usual in it


class Scan:
    """The measures, in single precision. The last axis of each is the cell."""

    def __init__(
        self, cells: Cells, robust: RobustCovariance, neighbours: Array, learnt: Learnt
    ) -> None:
        self._learnt = learnt
        self.cells, self.robust, self.neighbours = cells, robust, neighbours
        n_channels, n_parts = robust.wiring.parts.shape
        by_channel, by_part = (n_channels, len(cells)), (n_parts, len(cells))
        self.body, self.fast, self.hum, self.level, self.low, self.high = np.zeros(
            (6, *by_channel), np.float32
        )
        self.local = np.zeros_like(self.fast)
        self.flat, self.held_low, self.held_high = np.zeros((3, *by_channel), bool)
        self.own = np.zeros(by_part, np.float32)  # the power of a part that stands out
        self.field = np.zeros((3, *by_part), np.float32)  # see its ``field_sums``
        # A restless electrode's private power over its usual one, without the parts
        # that stand out. In EEG it hardly moves, even in a blink.
        self.unrest = np.zeros(len(cells))
        # The mean power of the electrodes about their mean, and the share of it by
        # which they differ from their neighbours.
        self.spread, self.rough = np.zeros((2, len(cells)))
        self.manifold = np.zeros(len(cells))  # see ``beyond_one_source``
        self.measure(np.arange(len(cells)))

    def median(self, name: str, values: Array) -> float:
        """Give the usual value of a measure; in a few cells, that of the fit."""
        own = float(np.median(values)) if len(values) else 0.0
        learnt = self._learnt(f"survey {name}", lambda: own)
        return own if self.cells.seconds.sum() >= ENOUGH else learnt

    def measure(self, cells: Array) -> None:
        """Measure these cells, for the first time or again."""
        each(
            lambda some: self._add(self.cells.measure(some)), self.cells.batches(cells)
        )

    def _add(self, batch: Batch) -> None:
        at, robust, terms = batch.cells, self.robust, batch.body
        for name in _COPIED:
            getattr(self, name)[:, at] = getattr(batch, name)
        self.body[:, at] = power = energy(terms)
        self.flat[:, at] = flat = robust.flat(power, batch.high - batch.low)
        found = robust.pursue(terms, flat)
        self.own[:, at] = energy(found.voltages)
        self.field[:, :, at] = robust.field_sums(terms, found, found.chosen)
        wiring, count = robust.wiring, robust.wiring.n_electrodes
        ratios = np.where(found.chosen, np.inf, found.private / robust.private[:, None])
        ordered, free = (
            np.sort(ratios[:count], axis=0),
            np.isfinite(ratios[:count]).sum(0),
        )
        place = np.minimum(int(_UPPER * count), free - 1).clip(0)
        self.unrest[at] = np.where(free > 0, ordered[place, np.arange(len(at))], 1)
        chronic = found.voltages[robust.chronic]
        mended = terms - np.tensordot(wiring.parts[:, robust.chronic], chronic, 1)
        potentials = np.tensordot(wiring.potentials, mended, 1)
        self.spread[at] = energy(potentials).mean(axis=0)
        few = len(terms) <= _FEW
        self.manifold[at] = robust.beyond_one_source(mended) if few else self.unrest[at]
        judged = self.neighbours.any(axis=1)
        near = np.tensordot(self.neighbours[judged], potentials, 1)
        apart = energy(potentials[judged] - near).sum(axis=0)
        self.rough[at] = apart / energy(potentials[judged]).sum(axis=0).clip(1e-300)
