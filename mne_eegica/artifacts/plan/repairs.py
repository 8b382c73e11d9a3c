"""Repairs: for a while, a failing electrode gives way to what the others predict."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import mne
import numpy as np

from ..._core.aliases import Array
from ..._core.mne_private import data_buffer
from ..._core.samples import Recording, computed_like
from ..._core.spans import stretch_mask
from ..events import Decider


@dataclass(frozen=True, eq=False)
class Repair:
    """Takes ``column * (filter @ data - level)`` from the samples of a span."""

    reason: str
    method: str  # "covariance" or "spline"
    part: int
    ch_names: tuple[str, ...]  # that are replaced
    start: int
    stop: int
    column: Array
    filter: Array
    fades: tuple[int, int] = (0, 0)  # samples at the span's start and end
    # The electrode's offset at each end, which stays so that no step arises.
    levels: tuple[float, float] = (0.0, 0.0)
    decided_by: Decider = "eegica"

    def voltage(self, data: Array, start: int) -> Array:
        """Give what goes from samples that lie in the span, the first at ``start``."""
        since = start - self.start + np.arange(data.shape[1]) + 0.5
        length = self.stop - self.start
        with np.errstate(invalid="ignore"):
            wave = self.filter @ data - np.interp(since, (0, length), self.levels)
        wave[~np.isfinite(wave)] = 0  # a NaN under a BAD span stays on its own channel
        for distance, fade in zip((since, length - since), self.fades, strict=True):
            near = distance < fade
            wave[near] *= np.sin(np.pi / 2 * distance[near] / max(fade, 1)) ** 2
        return np.asarray(wave)

    def without(self, start: int, stop: int, fade: int) -> list["Repair"]:
        """Cut a span out. Beyond the fades, what is left takes the same voltage."""
        if start >= self.stop or stop <= self.start:
            return [self]
        pieces = []
        for a, b, fades in (
            (self.start, start, (self.fades[0], fade)),
            (stop, self.stop, (fade, self.fades[1])),
        ):
            if b - a > sum(fades):
                low, high = np.interp((a, b), (self.start, self.stop), self.levels)
                pieces.append(
                    replace(self, start=a, stop=b, fades=fades, levels=(low, high))
                )
        return pieces


@dataclass(frozen=True, eq=False)
class Repairs:
    """Repairs in their order. Each sees the data as the earlier ones leave them."""

    ch_names: tuple[str, ...] = ()
    items: tuple[Repair, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.items)

    @cached_property
    def _spans(self) -> Array:
        return np.array([(one.start, one.stop) for one in self.items], int).reshape(
            -1, 2
        )

    def having(self, items: Iterable[Repair]) -> "Repairs":
        """Give other repairs of the same channels."""
        return replace(self, items=tuple(items))

    def ordered(self) -> "Repairs":
        """Give those that a person asked for."""
        return self.having(one for one in self.items if one.decided_by == "person")

    def by_part(self) -> dict[int, list[Repair]]:
        """Gather the repairs of each part."""
        found: dict[int, list[Repair]] = {}
        for one in self.items:
            found.setdefault(one.part, []).append(one)
        return found

    def shares(self, n_samples: int) -> dict[str, float]:
        """Give the share of the samples in which each channel is replaced, if any."""
        spans = {
            name: [(one.start, one.stop) for one in self.items if name in one.ch_names]
            for name in self.ch_names
        }
        return {
            name: float(stretch_mask(some, n_samples).mean())
            for name, some in spans.items()
            if some
        }

    def within(self, start: int, stop: int) -> list[Repair]:
        """List those that touch these samples."""
        touching = (self._spans[:, 0] < stop) & (self._spans[:, 1] > start)
        return [self.items[k] for k in np.flatnonzero(touching)]

    def mend(self, data: Array, ch_names: list[str], start: int) -> Array:
        """Repair samples of these channels in place, the first being ``start``."""
        if found := self.within(start, start + data.shape[1]):
            rows = np.array([ch_names.index(name) for name in self.ch_names])
            for one in found:
                first = max(one.start - start, 0)
                span, struck = (
                    slice(first, one.stop - start),
                    np.flatnonzero(one.column),
                )
                wave = one.voltage(data[rows, span], start + first)
                data[rows[struck], span] -= np.outer(one.column[struck], wave)
        return data

    def applied(self, inst: Recording) -> Recording:
        """Give a repaired copy. That of a Raw is computed as it is read."""
        names = list(inst.ch_names)
        if isinstance(inst, mne.BaseEpochs):
            copy = inst.copy()
            for k, epoch in enumerate(data_buffer(copy)):
                self.mend(epoch, names, k * len(inst.times))
            return copy

        def read(start: int, stop: int) -> Array:
            return self.mend(inst.get_data(None, start, stop), names, start)

        return computed_like(inst, inst.info, read)
