"""The data at the low rate at which blinks are fitted."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._core.aliases import Array
from .._core.samples import Recording, count_samples, read_pieces
from .._core.spans import Stretches
from ._blink_shapes import Blinks
from ._noise import Noise, fit_noise

_RATE = 64.0  # Hz, at least; blinks need no more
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

    def restore(self, blinks: Blinks) -> Blinks:
        """Express the blinks' times in samples of the full rate."""
        starts = np.array(self.stretches)[:, 0]
        start, stop = np.array(self.originals)[np.searchsorted(starts, blinks.start)].T
        centre = start + (blinks.centre - blinks.start + 0.5) * self.step - 0.5
        width, sfreq = blinks.width * self.step, blinks.sfreq * self.step
        return replace(
            blinks, centre=centre, width=width, start=start, stop=stop, sfreq=sfreq
        )

    def noise(self, rows: Array) -> Noise:
        """Model the rows as noise."""
        return fit_noise(rows, self.stretches, round(MEMORY * self.sfreq))

    def whiten(self, rows: Array, noise: Noise) -> Array:
        """Whiten each stretch of the rows, and take out its offset."""
        white = noise.whiten(rows, self.stretches)
        offsets = noise.whiten(np.ones(rows.shape[1]), self.stretches)
        for start, stop in self.stretches:
            piece, offset = white[:, start:stop], offsets[start:stop]
            piece -= np.outer(piece @ offset / (offset @ offset), offset)
        return white


def read_decimated(
    inst: Recording, ch_names: list[str], weights: Array, stretches: Stretches
) -> Decimated | None:
    """Read ``weights @ data`` at a low rate; None if every stretch is too short."""
    step = max(int(inst.info["sfreq"] // _RATE), 1)
    originals = [(a, b) for a, b in stretches if b - a >= 8 * step]
    if not originals:
        return None
    bounds = np.cumsum([0] + [(b - a) // step for a, b in originals]).tolist()
    low = list(pairwise(bounds))
    bins = np.full(count_samples(inst), -1)
    for (start, _), (first, end) in zip(originals, low, strict=True):
        bins[start : start + (end - first) * step] = np.arange(first, end).repeat(step)
    data = np.zeros((len(weights), bounds[-1]))
    for where, piece in read_pieces(inst, ch_names):
        inside = bins[where] >= 0
        targets, firsts = np.unique(bins[where][inside], return_index=True)
        if len(targets):
            data[:, targets] += weights @ np.add.reduceat(piece[:, inside], firsts, 1)
    for first, end in low:
        data[:, first:end] -= data[:, first:end].mean(axis=1, keepdims=True)
    scale = np.array([np.diff(row).std() or 1.0 for row in data])
    data /= scale[:, None]
    sfreq = inst.info["sfreq"] / step
    return Decimated(data, low, originals, step, sfreq, scale / step)
