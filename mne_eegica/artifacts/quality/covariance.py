"""What is usual in a recording, learnt from cells spread all over it."""

from functools import cached_property
from typing import Any

import numpy as np
from mne import Info

from ..._core.aliases import Array
from ..._core.checks import name_list
from ..._core.spans import indices
from ..._core.threads import each
from ..signal.learnt import Learnt
from .cells import Batch, Cells, energy
from .pursuit import Pursuit, pursue
from .wiring import Wiring, find_wiring

_SAMPLE = (36, 10)  # runs of so many cells
_ROUNDS = 3
_ORDINARY = 2.0  # times the usual private power, up to which a cell counts in full
_RIDGE = 0.005  # of the typical power; no channel is taken to be more predictable
# A part's usual private power lies between these multiples of the median part's, so
# that one which always fails does not set its own standard.
_PEERS = (0.5, 2.0)
FAILING = 16.0  # times its usual private power, which is four times the amplitude
SIZEABLE = 4.0  # times a typical electrode's whole power
# What the other channels predict of a part's own voltage, over that voltage. A source
# under the skull reaches the neighbours, and gives 0.2 to 2. An electrode gives none.
FIELD = 0.12
_FLAT = 0.01  # of the median channel's power in the same cell
_FAINT = (2e-6) ** 2  # V²
_STILL = 1e-3  # of the usual range of a cell
_SAME = 1e-9  # of the channels' power; they differ by less only through rounding
PLAUSIBLE = (0.3e-6) ** 2, (400e-6) ** 2  # V², of the median channel of a cap in place
# The power of the channels' mean over their own. An average reference leaves so little
# even after some channels were dropped or replaced.
_AVERAGED = 0.015
_LEARNT = (
    "averaged", "range", "typical", "powers", "silent", "covariance", "precision",
    "private", "failing", "chronic", "_most", "_n_chronic",
)  # fmt: skip


def joined(batches: list[Batch], name: str) -> Array:
    """Put one measure of several batches together."""
    return np.hstack([getattr(batch, name) for batch in batches])


class RobustCovariance:
    """The covariance of the EEG, without what fails in it."""

    def __init__(
        self, cells: Cells, info: Info, learnt: Learnt, wiring: Wiring | None = None
    ) -> None:
        vars(self).update(learnt("survey", lambda: self._fit(cells, info, wiring)))
        if not hasattr(self, "wiring"):
            names = cells.timeline.ch_names
            wiring = wiring or find_wiring(info, names, averaged=self.averaged)
            self.wiring: Wiring = wiring

    def _fit(self, cells: Cells, info: Info, wiring: Wiring | None) -> dict[str, Any]:
        batches = each(cells.measure, cells.batches(_spread(len(cells))))
        self.index, terms = joined(batches, "cells"), joined(batches, "body")
        power, ranges = energy(terms), joined(batches, "high") - joined(batches, "low")
        # Over live cells, as the amplifier may run on without the cap, and a file may
        # be padded with zeros. In a wrong unit next to none is plausible.
        middle, usual = np.quantile(ranges, 0.75, axis=0), np.median(power, axis=0)
        live = (usual > PLAUSIBLE[0]) & (usual < PLAUSIBLE[1])
        live |= live.mean() < 1 / 10
        live &= middle > _STILL * np.quantile(middle[live], 0.9)
        live = live if live.any() else ~live
        self.range = float(np.median(middle[live]))
        common = (energy(terms.mean(axis=0)) / power.mean(axis=0).clip(1e-300))[live]
        exact = np.mean(common * len(terms) ** 2 < 1e-3) > 1 / 10
        nearly = len(terms) > 7 and np.median(common) < _AVERAGED
        self.averaged: bool = bool(len(terms) > 2 and (exact or nearly))
        names = cells.timeline.ch_names
        self.wiring = wiring or find_wiring(info, names, averaged=self.averaged)
        self.typical = max(float(np.median(self.size(terms)[live])), 1e-60)
        self.powers = np.median(power[:, live], axis=1)  # of each channel, as recorded
        if self.typical < (least := _SAME * np.median(self.powers)):
            apart = np.median(energy(terms - np.median(terms, axis=0))[:, live], axis=1)
            same = [names[row] for row in indices(apart < least)]
            raise ValueError(
                f"Most channels are identical: {name_list(same)}. Check the export and "
                "the reference, or leave the copies out with picks or info['bads']."
            )
        self._most = max(len(terms) // 6, 1)  # parts that are told apart in one cell
        self._n_chronic = 0  # and beside those, the ones that mostly fail
        flat = self.flat(power, ranges)
        self.silent = flat[:, live].mean(axis=1) > 0.95  # a reference, or dead
        self._learn(terms[:, live], flat[:, live])
        self.index = self.index[live]
        return {name: getattr(self, name) for name in _LEARNT}

    def size(self, terms: Array) -> Array:
        """Give the median electrode's power in each cell, whatever the reference."""
        if len(terms) < 3:
            potentials = terms
        elif self.wiring.plain.all():  # one failing electrode would move their mean
            potentials = terms - np.median(terms[:: len(terms) // 20 + 1], axis=0)
        else:
            potentials = np.tensordot(self.wiring.potentials, terms, 1)
        return np.median(energy(potentials), axis=0)

    def flat(self, power: Array, ranges: Array) -> Array:
        """Mark the channels that stand still, or nearly so beside the others."""
        # Beside a stimulation of millivolts, sound EEG is faint too.
        least = min(_FLAT * self.typical, _FAINT)
        faint = power < np.minimum(_FLAT * np.median(power, axis=0), least)
        return faint | (ranges <= _STILL * self.range)

    def pursue(self, terms: Array, flat: Array) -> Pursuit:
        """Find the parts that stand out in these cells."""
        forced = np.zeros((self.wiring.parts.shape[1], flat.shape[1]), bool)
        few = flat.mean(axis=0) < 0.5
        for row in indices(flat.any(axis=1)):
            forced[self.wiring.part_of(row)] |= flat[row] & few
        parts = self.wiring.parts
        return pursue(
            terms,
            parts,
            self.precision,
            self.private,
            forced,
            self._most + self._n_chronic,
        )

    def beyond_one_source(self, terms: Array) -> Array:
        """Give each cell's whitened power without its strongest pattern."""
        white = np.tensordot(np.linalg.cholesky(self.precision).T, terms, 1).swapaxes(
            0, 1
        )
        return np.linalg.eigvalsh(white @ white.swapaxes(1, 2))[:, :-1].sum(axis=1)

    def field_sums(self, terms: Array, found: Pursuit, wanted: Array) -> Array:
        """Give three rows to sum over cells, for ``field`` where ``wanted`` marks."""
        parts, own = self.wiring.parts, found.voltages
        sums = np.zeros((3, *found.chosen.shape))
        if not len(some := np.flatnonzero(wanted.any(axis=1))):
            return sums
        rest, own = terms - np.tensordot(parts, own, 1), own[some]
        if self.wiring.plain.all():  # what the reference adds is no field
            rest -= rest.mean(axis=0)
        predicted = np.tensordot((parts / np.sum(parts**2, axis=0)).T[some], rest, 1)
        beside = np.tensordot(self.wiring.nearest[some], rest, 1)
        # Each cell counts alike, but less if a blink, say, drowns the comparison.
        total = (energy(own) + np.maximum(energy(predicted), energy(beside))).clip(
            1e-300
        )
        sums[:, some] = (
            np.einsum("pck,rpck->rpc", own, np.array([predicted, beside, own])) / total
        )
        return sums

    def _learn(self, terms: Array, flat: Array) -> None:
        """Fill in what fails from the other channels, and estimate again, in turns."""
        parts, sizes = self.wiring.parts, self.size(terms)
        weights = self.typical / np.maximum(sizes, self.typical)
        # A fault that is learnt now stays hidden if an interpolated channel has it too.
        powers = energy(terms)
        rises = powers / np.quantile(powers, 0.4, axis=1)[:, None].clip(self.typical)
        weights = np.minimum(weights, (FAILING / rises.max(axis=0).clip(FAILING)) ** 3)
        failing = np.zeros((parts.shape[1], len(sizes)), bool)
        self.filled, self.private = terms, np.zeros(len(failing))
        for _ in range(_ROUNDS):
            self._estimate(weights, failing)
            found = self.pursue(terms, flat)
            failing = self._failing(terms, found, flat)
            self._n_chronic = min(int(np.sum(failing.mean(axis=1) > 0.5)), self._most)
            voltages = found.voltages * failing[..., None]
            self.filled = terms - np.tensordot(parts, voltages, 1)
            # No cell counts for more than an ordinary one, however wild it is.
            private = np.where(
                found.chosen, energy(found.voltages - voltages), found.private
            )
            excess = np.nan_to_num(private / self.private[:, None], nan=1).mean(axis=0)
            weights = 1 / (excess / _ORDINARY).clip(1)
        self._estimate(weights, failing)
        self.weights, self.failing = weights, failing.mean(axis=1)
        self.chronic = np.average(failing, 1, weights) > 0.05

    def _failing(self, terms: Array, found: Pursuit, flat: Array) -> Array:
        power = energy(found.voltages)
        large = (
            power > np.maximum(FAILING * self.private, SIZEABLE * self.typical)[:, None]
        )
        sums = np.sum(self.field_sums(terms, found, large) * large, axis=-1)
        failing = large & (field(sums) < FIELD)[:, None]
        for row in indices(flat.any(axis=1) & ~self.silent):
            part = self.wiring.part_of(row)
            failing[part] |= flat[row] & found.chosen[part]
        return failing

    def _estimate(self, weights: Array, failing: Array) -> None:
        parts = self.wiring.parts
        # What was filled in lacks the part's private activity.
        lacking = np.median(self.private) * np.average(failing, 1, weights)
        self.covariance = covariance(self.filled, weights) + (parts * lacking) @ parts.T
        self.precision = self.inverse(self.covariance)
        filters = parts.T @ self.precision
        filters /= np.sum(filters * parts.T, axis=1, keepdims=True)
        private = energy(np.tensordot(filters, self.filled, 1))
        own = np.array(
            [np.median(row[~bad]) if not bad.all() else np.inf
             for row, bad in zip(private, failing, strict=True)]
        )  # fmt: skip
        peers = np.median(np.median(private, axis=1)[: self.wiring.n_electrodes])
        peers = max(peers, 4 * _RIDGE * self.typical)
        self.private = own.clip(_PEERS[0] * peers, _PEERS[1] * peers)

    def unshared(self) -> Array:
        """Give the share of each part's power that no other has, and that power."""
        parts = self.wiring.parts
        private = 1 / np.sum(self.precision @ parts * parts, axis=0)
        whole = (
            np.sum(self.covariance @ parts * parts, axis=0)
            / np.sum(parts**2, axis=0) ** 2
        )
        return np.array([private / np.maximum(whole, private), whole])

    def inverse(self, matrix: Array) -> Array:
        """Invert a covariance of the channels, whatever its rank."""
        return np.linalg.inv(matrix + _RIDGE * self.typical * np.eye(len(matrix)))

    @cached_property
    def likeness(self) -> Array:
        """The correlation between the electrodes' potentials."""
        matrix = self.wiring.potentials @ self.covariance @ self.wiring.potentials.T
        sizes = np.sqrt(matrix.diagonal()).clip(1e-150)
        return matrix / np.outer(sizes, sizes)


def field(sums: Array) -> Array:
    """Give how much of a voltage shows in its prediction, or right beside it."""
    return np.maximum(sums[0], sums[1]) / sums[2].clip(1e-300)


def covariance(terms: Array, weights: Array) -> Array:
    """Give the weighted mean covariance of cells."""
    rows = (terms * np.sqrt(weights / weights.sum())[:, None]).reshape(len(terms), -1)
    return rows @ rows.T


def _spread(n_cells: int) -> Array:
    n_runs, length = _SAMPLE
    if n_cells <= n_runs * length:
        return np.arange(n_cells)
    firsts = np.linspace(0, n_cells - length, n_runs).astype(int)
    return (firsts[:, None] + np.arange(length)).ravel()
