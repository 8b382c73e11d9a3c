"""A piece of a recording before and after a subtraction, for measuring what is left."""

from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import stretch_mask
from ..events import Event, spans_of
from .unmixed import Unmixed

Band = tuple[float | None, float | None]
FEWEST_CLEAR = 3  # events, by which to judge what is left of an artifact
MOSTLY = 0.5  # of its amplitude, with which an event counts as left


@dataclass(frozen=True)
class Amplitude:
    """An artifact's size before and after, times its events so that pieces add."""

    before: float = 0.0
    after: float = 0.0
    n_clear: int = 0  # events that stand out beyond doubt
    channel: str = ""
    n_left: int = 0  # events in usable time that keep most of their size

    def __add__(self, other: "Amplitude") -> "Amplitude":
        return Amplitude(
            self.before + other.before,
            self.after + other.after,
            self.n_clear + other.n_clear,
            other.channel or self.channel,
            self.n_left + other.n_left,
        )

    @property
    def left(self) -> float:
        """The share that is left; what was not there has not changed."""
        return float(self.after / self.before) if self.before > 0 else 1.0


class Change:
    """The working copy of a piece, ``maps @ waves`` that it loses, and its events."""

    def __init__(
        self, before: Unmixed, maps: Array, waves: Array, events: list[Event]
    ) -> None:
        self.before, self.events = before, events
        self.usable = ~stretch_mask(
            self.spans("unusable").tolist(), before.work.n_samples
        )
        self.maps = maps.astype(np.float32)
        self.waves = (waves * before.work.good).astype(np.float32)
        for start, stop in before.work.stretches:  # the working copy has no offsets
            stretch = self.waves[:, start:stop]
            stretch -= stretch.mean(axis=1, keepdims=True)

    def spans(self, *descriptions: str) -> Array:
        """Give the spans of the events of these descriptions."""
        return spans_of(self.events, *descriptions)

    def pair(self, row: int, band: Band, *, hum: bool = True) -> Array:
        """Give one channel before and after, in a band in Hz."""
        work = self.before.work
        trace = work.data[[row]]
        for carrier, sums in work.hum if hum else ():
            carrier.add(trace, carrier.envelope(sums[[row]]))
        was = trace[0].astype(float)
        return work.filter(np.array([was, was - self.maps[row] @ self.waves]), band)

    def bursts(
        self, name: str, components: list[int], band: Band
    ) -> dict[str, Amplitude]:
        """Measure what events add to the power, each at its own component's channel.

        That is the one from which most is taken during the event.
        """
        spans, work = self.spans(name), self.before.work
        outside = work.good & ~stretch_mask(spans.tolist(), work.n_samples)
        if len(spans) < FEWEST_CLEAR or not (outside.any() and components):
            return {}
        each, most = np.zeros((len(spans), 2)), np.full(len(spans), -1.0)
        for row in sorted({self.before.peak_row([k]) for k in components}):
            pair = self.pair(row, band)
            rest = np.mean(pair[1, outside] ** 2)
            for k, (start, stop) in enumerate(spans):
                part = pair[:, start:stop]
                if (taken := np.sum((part[0] - part[1]) ** 2)) > most[k]:
                    most[k], each[k] = taken, np.sum(part**2 - rest, axis=1)
        excess = each.sum(axis=0) / np.diff(spans).sum()
        left = (each[:, 0] > 0) & (each[:, 1] > MOSTLY**2 * each[:, 0])
        before, after = len(spans) * np.sqrt(excess.clip(0))
        return {
            name: Amplitude(before, after, n_left=self.count_usable(spans[left, 0]))
        }

    def mean_event(
        self, name: str, components: list[int], band: Band, *, either_sign: bool = False
    ) -> dict[str, Amplitude]:
        """Measure events that are too small to show but in their mean."""
        if len(spans := self.spans(name)) < FEWEST_CLEAR:
            return {}
        pair = self.pair(self.before.peak_row(components), band)
        size = max(int(np.median(np.diff(spans))), 2)
        cut = pair.take(spans[:, :1] + np.arange(size), 1, mode="clip")
        if either_sign:
            taken = cut[0] - cut[1]
            cut *= np.sign(taken[:, -1:] - taken[:, :1])
        before, after = len(spans) * cut.mean(axis=1).std(axis=1)
        n_left = self.count_usable(spans[:, 0]) * bool(after > MOSTLY * before)
        return {name: Amplitude(before, after, n_left=n_left)}

    def count_usable(self, samples: Array) -> int:
        """Count those of these samples that are not marked."""
        return int(self.usable[samples].sum())
