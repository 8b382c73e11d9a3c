"""A window of a recording before and after cleaning, ready to be drawn."""

from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np

from ..._core.aliases import Array
from ..._core.filters import filter_rows
from ..._core.samples import Recording, Timeline
from ..._core.spans import find_runs
from ..events import ELECTRODE, UNSURE, UNUSABLE
from ..quality.result import Quality
from ..quality.survey import code
from .mark import KIND_OF

BEFORE, AFTER = "#e0592a", "#1c2127"
_OF_EVENTS = ("#3b82c4", "#22b8cf", "#8a929b", "#8c6d31", "#5f3dc4")
_COLOURS = dict(zip(KIND_OF, cycle(_OF_EVENTS)))
_COLOURS |= {ELECTRODE: "#aa4499", UNUSABLE: "#b3261e", UNSURE: "#e6a100"}


def colour_of(description: str, status: str, *, manual: bool = False) -> str:
    """Give a mark's colour. All that is kept is green, but for our own doubts."""
    if status == "good" and (manual or description != UNSURE):
        return "#2a7d46"
    if status == "bad" and description == UNSURE:
        return _COLOURS[UNUSABLE]
    return _COLOURS[description]


class Reader:
    """Reads samples by their place in the input. Dropped epochs are NaN."""

    def __init__(
        self, inst: Recording, ch_names: list[str], kept: Sequence[bool] = ()
    ) -> None:
        self._timeline = Timeline(inst, ch_names)
        self._kept = np.array(kept, bool)
        self._places = np.cumsum(self._kept) - 1
        self.size = int(self._timeline.edges[1])  # of an epoch, or of the Raw
        self.n_samples = len(kept) * self.size or self._timeline.n_samples

    def read(self, start: int, stop: int) -> Array:
        """Give (n_channels, stop - start) values."""
        if self._kept.all():
            return self._timeline.read(start, stop)
        data = np.full((len(self._timeline.ch_names), stop - start), np.nan)
        for a, b in pairwise([start, *self.joins(start, stop), stop]):
            epoch, offset = divmod(a, self.size)
            if self._kept[epoch]:
                first = self._places[epoch] * self.size + offset
                data[:, a - start : b - start] = self._timeline.read(
                    first, first + b - a
                )
        return data

    def joins(self, start: int, stop: int) -> list[int]:
        """List the samples in between at which an epoch begins."""
        return list(range((start // self.size + 1) * self.size, stop, self.size))


def for_display(
    data: Array, joins: Sequence[int], sfreq: float, highpass: float | None
) -> Array:
    """High-pass rows in place, if asked, and never across a join or a NaN."""
    for start, stop in pairwise([0, *joins, data.shape[1]]) if highpass else ():
        piece = data[:, start:stop]
        if np.isfinite(piece).all():
            filter_rows(piece, sfreq, highpass, None)
            continue
        for row in piece:
            for a, b in find_runs(np.isfinite(row)):
                filter_rows(row[None, a:b], sfreq, highpass, None)
    return data


def levels(data: Array) -> Array:
    """Give each row's median as a column; 0 for a row of NaN."""
    if len(data) and np.isfinite(data).all():
        return np.median(data, axis=1, keepdims=True)
    finite = (row[np.isfinite(row)] for row in data)
    return np.array([np.median(row) if len(row) else 0.0 for row in finite])[:, None]


def round_scale(data: Array) -> float:
    """Give a distance between traces that suits these, as 1, 2 or 5 times a decade."""
    spread = levels(np.abs(data - levels(data)))
    least = 8 * float(np.median(spread[spread > 0])) if spread.any() else 1e-4
    decade = 10.0 ** np.floor(np.log10(least))
    return float(next(k * decade for k in (1, 2, 5, 10, 20) if k * decade >= least))


def troubled(quality: Quality) -> list[tuple[float, float, str]]:
    """List the spans in seconds in which a channel is not EEG, each with the first."""
    spans: dict[tuple[float, float], str] = {}
    for name, row in zip(quality.ch_names, quality._states, strict=True):
        for a, b in find_runs((row > 0) & (row != code("bridged"))):
            start, stop = quality._spans[a, 0], quality._spans[b - 1, 1]
            spans.setdefault((float(start), float(stop)), name)
    return [(*span, name) for span, name in spans.items()]
