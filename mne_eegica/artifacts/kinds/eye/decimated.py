"""The data at the low rate at which blinks are fitted."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ...._core.aliases import Array
from ...._core.filters import filter_stretches
from ...._core.spans import Stretches
from ...._core.working import WorkingCopy
from ...signal.noise import Noise, fit_noise
from . import undershoot
from .blink_shapes import Blinks

_RATE = 64.0  # Hz, at least; blinks need no more
_DRIFT = 0.3  # Hz
_GROUP = 2**19  # values
MEMORY = 1.0  # seconds that the noise model looks back


@dataclass(frozen=True, eq=False)
class Decimated:
    """Channels averaged over ``step`` samples, centred, and scaled to one size."""

    data: Array
    stretches: Stretches
    originals: Stretches  # the same stretches at the full rate
    step: int
    sfreq: float
    scale: Array
    steps: Array = field(default_factory=lambda: np.empty(0))  # where pops begin
    highpass: float = 0.0  # Hz, of a zero-phase filter that has spread the blinks

    def restore(self, blinks: Blinks) -> Blinks:
        """Express the blinks' times in samples of the full rate."""
        starts = np.array(self.stretches)[:, 0]
        start, stop = np.array(self.originals)[np.searchsorted(starts, blinks.start)].T
        centre = start + (blinks.centre - blinks.start + 0.5) * self.step - 0.5
        width, sfreq = blinks.width * self.step, blinks.sfreq * self.step
        return replace(
            blinks, centre=centre, width=width, start=start, stop=stop, sfreq=sfreq
        )

    def lost(self, wave: Array) -> Array:
        """Give what the data's high-pass has taken from a wave, if it counts."""
        if not self.highpass:
            return np.zeros(len(wave))
        return undershoot.lost(wave, self.stretches, self.sfreq, self.highpass)

    def places(self, samples: Array) -> Array:
        """Give the places of those samples of the full rate that lie in a stretch."""
        originals = np.array(self.originals)
        home = np.searchsorted(originals[:, 0], samples, side="right") - 1
        inside = (home >= 0) & (samples < originals[home, 1])
        places = (
            np.array(self.stretches)[home, 0]
            + (samples - originals[home, 0]) / self.step
        )
        return places[inside]

    def samples(self, places: Array) -> Array:
        """Give the samples of the full rate that lie at these places."""
        starts = np.array(self.stretches)[:, 0]
        home = np.searchsorted(starts, places, side="right") - 1
        since = (places - starts[home]) * self.step + self.step // 2
        return np.asarray(np.array(self.originals)[home, 0] + since)

    def groups(self) -> list[slice]:
        """Split the channels so that a copy of each group is small."""
        size = max(_GROUP // self.data.shape[1], 1)
        return [slice(k, k + size) for k in range(0, len(self.data), size)]

    def noise(self, rows: Array) -> Noise:
        """Model the rows as noise."""
        return fit_noise(rows, self.stretches, round(MEMORY * self.sfreq))

    def steady(self, rows: Array) -> Array:
        """Take drift out of the rows in place; no noise model whitens millivolts."""
        return filter_stretches(rows, self.stretches, self.sfreq, _DRIFT, None)

    def whiten(self, rows: Array, noise: Noise) -> Array:
        """Whiten each stretch of the rows, and take out its offset."""
        white = noise.whiten(rows, self.stretches)
        offsets = noise.whiten(np.ones(rows.shape[1]), self.stretches)
        for start, stop in self.stretches:
            piece, offset = white[:, start:stop], offsets[start:stop]
            piece -= np.outer(piece @ offset / (offset @ offset), offset)
        return white


def decimate(work: WorkingCopy, rows: Array, stretches: Stretches) -> Decimated | None:
    """Average rows of a working copy down; None if every stretch is too short."""
    step = max(int(work.sfreq // _RATE), 1)
    originals = [(a, b) for a, b in stretches if b - a >= 8 * step]
    if not originals:
        return None
    bounds = np.cumsum([0] + [(b - a) // step for a, b in originals]).tolist()
    low = list(pairwise(bounds))
    data = np.zeros((len(rows), bounds[-1]))
    for (start, _), (first, end) in zip(originals, low, strict=True):
        block = data[:, first:end]
        for offset in range(start, start + step):
            block += rows[:, offset : start + (end - first) * step : step]
        block -= block.mean(axis=1, keepdims=True)
    scale = np.array([np.diff(row).std() or 1.0 for row in data])
    data /= scale[:, None]
    return Decimated(data, low, originals, step, work.sfreq / step, scale / step)
