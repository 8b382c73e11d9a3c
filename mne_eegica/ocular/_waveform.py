"""Fit the blinks of one trace as pulses that share a learned shape.

Blink ``k`` is ``height[k] * B(u) @ (mean + deviation[k])``. ``B`` is a cubic spline
basis, which reaches zero smoothly, and ``u`` is time from the blink's centre in units
of its width. The deviations are Gaussian, with a covariance learned from the blinks
themselves. Every fit is by least squares after whitening the noise.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from .._typing import Array
from ..simulation._traces import Stretches
from ._noise import Noise

# Dense knots hold the pulse. The sparse ones can hold a slow opening of the lid, or
# the undershoot that a high-pass filter leaves.
_TAIL = np.array([1.45, 1.8, 2.3, 3.0, 3.8, 4.6])
_KNOTS = np.concatenate([-_TAIL[::-1], np.linspace(-1.2, 1.2, 13), _TAIL])
_PLACES = _KNOTS[2:-2]  # where each basis function peaks
_CORE = np.abs(_PLACES) < 0.7
_PADDED = np.pad(_KNOTS, 3, mode="edge")
_BASIS = BSpline(_PADDED, np.eye(len(_PADDED) - 4)[:, 3:-3], 3)

_PRIOR_BLINKS = 2  # the weight of the default covariance against the learned one
_EM_STEPS = 8


@dataclass(frozen=True, eq=False)
class Train:
    """Blinks, with times in samples. ``start`` and ``stop`` bound their stretches."""

    centre: Array
    width: Array
    start: Array
    stop: Array
    height: Array
    shapes: Array  # spline coefficients of each blink at unit height
    mean: Array  # those of the mean shape
    used: Array  # which basis functions take part

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, which: Array) -> "Train":
        """Keep some of the blinks."""
        fields = ("centre", "width", "start", "stop", "height", "shapes")
        return replace(self, **{name: getattr(self, name)[which] for name in fields})

    def spans(self) -> Array:
        """Give the first and the end sample of each blink."""
        used = np.flatnonzero(self.used)
        first = np.ceil(self.centre + _KNOTS[used[0]] * self.width)
        end = np.floor(self.centre + _KNOTS[used[-1] + 4] * self.width) + 1
        bounds = [np.maximum(first, self.start), np.minimum(end, self.stop)]
        return np.column_stack(bounds).astype(int)

    def basis(self, k: int, first: int, end: int) -> Array:
        """Evaluate the basis of one blink, shape (n_samples, n_functions)."""
        u = (np.arange(first, end) - self.centre[k]) / self.width[k]
        return _BASIS(np.clip(u, _KNOTS[0], _KNOTS[-1])) * self.used

    def waveform(self, n_samples: int) -> Array:
        """Add up the blinks."""
        wave = np.zeros(n_samples)
        for k, (first, end) in enumerate(self.spans()):
            wave[first:end] += (
                self.basis(k, first, end) @ self.shapes[k] * self.height[k]
            )
        return wave


def make_train(pulses: Array, like: Train | None = None) -> Train:
    """Give pulses the mean shape of another train, or else a bell's."""
    mean = np.where(_CORE, np.exp(-4 * np.log(2) * _PLACES**2), 0.0)
    mean, used = (mean, _CORE) if like is None else (like.mean, like.used)
    return Train(
        centre=pulses["peak"] + (pulses["fall"] - pulses["rise"]) / 2,
        width=pulses["rise"] + pulses["fall"],
        start=pulses["start"],
        stop=pulses["stop"],
        height=pulses["height"],
        shapes=np.tile(mean, (len(pulses), 1)),
        mean=mean,
        used=used,
    )


class WhiteTrace:
    """A trace after whitening, with an unknown offset in each stretch."""

    def __init__(self, trace: Array, stretches: Stretches, noise: Noise) -> None:
        self.noise = noise
        self.values = np.zeros(len(trace))
        offsets = []
        for start, stop in stretches:
            piece = trace[start:stop]
            self.values[start:stop] = noise.whiten(piece - piece.mean())
            offsets.append((start, noise.whiten(np.ones((1, stop - start)))))
        self.offsets = self._columns(offsets)

    def _columns(self, blocks: list[tuple[int, Array]]) -> sparse.csc_array:
        """Make a column of each row of each block, from the block's first sample."""
        rows = [(first, row) for first, block in blocks for row in block]
        values = np.concatenate([row for _, row in rows])
        samples = np.concatenate([first + np.arange(len(row)) for first, row in rows])
        bounds = np.cumsum([0] + [len(row) for _, row in rows])
        return sparse.csc_array(
            (values, samples, bounds), (len(self.values), len(rows))
        )

    def normal_equations(
        self, train: Train, mix: Array
    ) -> tuple[sparse.csc_array, Array]:
        """Give D'D and D'y; D holds ``basis @ mix`` of each blink, then the offsets."""
        blocks = []
        for k, (first, end) in enumerate(train.spans()):
            first = max(first - self.noise.order, int(train.start[k]))
            end = min(end + self.noise.order, int(train.stop[k]))
            curves = (train.basis(k, first, end) @ mix).T * train.height[k]
            blocks.append((first, self.noise.whiten(curves)))
        design = sparse.hstack([self._columns(blocks), self.offsets], format="csc")
        return sparse.csc_array(design.T @ design), design.T @ self.values


def _solve(matrix: sparse.sparray, right: Array) -> Array:
    """Solve a positive definite system whose dense rows come last."""
    factors = splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0)
    return factors.solve(right)


def fit_heights(train: Train, trace: WhiteTrace, least: float, z: float) -> Train:
    """Fit the mean shape's height to all pulses at once, and drop the weak ones.

    A pulse stays if it reaches ``least`` and ``z`` standard errors.
    """
    gram, right = trace.normal_equations(train, train.mean[:, None])
    gram = gram + 1e-9 * sparse.diags_array(gram.diagonal() + 1)
    n = len(train)
    error = gram.diagonal()[:n] ** -0.5
    needed = np.maximum(least / train.height, z * error)
    keep, gains = np.ones(len(right), bool), np.zeros(len(right))
    # The weakest go first: a false pulse takes from the height of its neighbours.
    for share in (0.25, 0.5, 0.75, 1.0, 1.0):
        gains[keep] = _solve(gram[keep][:, keep], right[keep])
        keep[:n] &= gains[:n] >= share * needed
    return replace(train, height=train.height * gains[:n]).take(keep[:n])


def fit_shapes(train: Train, trace: WhiteTrace) -> Train:
    """Learn the mean shape, how far it reaches, and each blink's deviation from it."""
    n, size = len(train), len(_PLACES)
    whole = replace(train, used=np.ones(size, bool))
    gram, right = trace.normal_equations(whole, np.eye(size))
    smooth = np.exp(-0.5 * (np.subtract.outer(_PLACES, _PLACES) / 0.3) ** 2)
    smooth += 0.05 * np.eye(size)
    envelope = np.maximum(np.exp(-(_PLACES**2)), 0.2)
    default = smooth * np.outer(envelope, envelope) * 0.15**2

    mean, error, _ = _posterior(gram, right, n, default, train.mean, 1)
    clear = np.abs(mean) > np.maximum(3 * error, 0.04 * np.abs(mean).max())
    reach = np.flatnonzero(_CORE | clear)
    # One weak function between clear ones is where the waveform crosses zero.
    groups = np.split(reach, np.flatnonzero(np.diff(reach) > 3) + 1)
    reach = next(group for group in groups if _CORE[group].any())
    used = np.zeros(size, bool)
    used[reach[0] : reach[-1] + 1] = True

    keep = np.concatenate([np.tile(used, n), np.ones(len(right) - n * size, bool)])
    shapes, mean = np.zeros((n, size)), np.zeros(size)
    mean[used], _, shapes[:, used] = _posterior(
        gram[keep][:, keep],
        right[keep],
        n,
        default[used][:, used],
        train.mean[used],
        _EM_STEPS,
    )
    return replace(train, shapes=shapes, mean=mean, used=used)


def _posterior(
    gram: sparse.sparray, right: Array, n: int, default: Array, guess: Array, steps: int
) -> tuple[Array, Array, Array]:
    """Give the mean shape, its standard error and each blink's shape.

    The covariance of the deviations is learned by expectation maximization.
    """
    size = len(default)
    n_offsets = len(right) - n * size
    corners = range(0, n * size, size)
    blocks = np.array([gram[i : i + size, i : i + size].toarray() for i in corners])
    # The unknowns are the blinks' coefficients, the offsets, and the mean shape.
    system = sparse.block_diag([gram, np.linalg.inv(default) / 9])
    targets = np.zeros((len(right) + size, 1 + size))
    targets[:, 0] = np.concatenate([right, np.linalg.solve(9 * default, guess)])
    targets[-size:, 1:] = np.eye(size)
    minus_mean = sparse.hstack(
        [
            sparse.eye_array(n * size, n * size + n_offsets),
            -sparse.kron(np.ones((n, 1)), sparse.eye_array(size)),
        ]
    )
    covariance = default
    for _ in range(steps):
        precision = np.linalg.inv(covariance)
        penalty = (
            minus_mean.T @ sparse.kron(sparse.eye_array(n), precision) @ minus_mean
        )
        solution = _solve(system + penalty, targets)
        mean, shapes = solution[-size:, 0], solution[: n * size, 0].reshape(n, size)
        scatter = (shapes - mean).T @ (shapes - mean)
        scatter += np.linalg.inv(blocks + precision).sum(axis=0)
        covariance = (scatter + _PRIOR_BLINKS * default) / (n + _PRIOR_BLINKS)
    return mean, np.sqrt(np.diag(solution[-size:, 1:])), shapes
