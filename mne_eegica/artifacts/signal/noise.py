"""An autoregressive model of what lies under the blinks."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..._core.aliases import Array
from ..._core.spans import Stretches

_MOST_VALUES = 200_000  # more would not improve the fit
_FLOOR = 0.02  # white noise added, relative to the variance of first differences


@dataclass(frozen=True, eq=False)
class Noise:
    """A whitening filter. Row ``t`` of ``head`` serves a stretch's sample ``t``."""

    head: Array

    @property
    def order(self) -> int:
        """Count the samples that the filter looks back."""
        return len(self.head) - 1

    def whiten(self, rows: Array, pieces: Stretches) -> Array:
        """Whiten pieces that lie end to end, each as if it began a stretch."""
        white = signal.lfilter(self.head[-1, ::-1], 1.0, rows)
        for start, stop in pieces:
            n = min(self.order, stop - start)
            first = slice(start, start + n)
            white[..., first] = rows[..., first] @ self.head[:n, :n].T
        return white


def fit_noise(rows: Array, stretches: Stretches, order: int) -> Noise:
    """Fit one model to all rows by Burg's method, never across a stretch's end.

    A floor of white noise keeps the filter from blowing up bands that a low-pass or
    notch filter has emptied.
    """
    pieces, room = [], max(_MOST_VALUES // len(rows), 20 * order)
    for start, stop in stretches:
        piece = rows[:, start : min(stop, start + room)]
        pieces.append(piece - piece.mean(axis=1, keepdims=True))
        if not (room := room - piece.shape[1]):
            break
    position = np.concatenate([np.arange(piece.shape[1]) for piece in pieces])
    forward = backward = np.hstack(pieces, dtype=float)
    order = min(order, int(position.max()) // 2)
    floor = _FLOOR * np.diff(forward).var() + 1e-12
    variance, taps = forward.var() + floor, np.ones(1)
    head = np.zeros((order + 1, order + 1))
    head[0, 0] = variance**-0.5
    for m in range(1, order + 1):
        valid = position[m:] >= m
        f, b = forward[:, 1:] * valid, backward[:, :-1] * valid
        taps = np.append(taps, 0.0)
        white = floor * valid.sum() * len(rows)
        cross = np.vdot(f, b) + white * (taps @ taps[::-1])
        power = np.vdot(f, f) + np.vdot(b, b) + 2 * white * (taps @ taps)
        reflection = -2 * cross / power
        forward, backward = f + reflection * b, b + reflection * f
        taps = taps + reflection * taps[::-1]
        variance *= 1 - reflection**2
        head[m, : m + 1] = taps[::-1] / np.sqrt(variance)
    return Noise(head)
