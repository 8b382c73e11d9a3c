"""Fit the blinks of one trace as pulses that share a learned shape.

Blink ``k`` is ``height[k] * B(u) @ (mean + deviation[k])``. ``B`` is a cubic spline
basis, which reaches zero smoothly, and ``u`` is time from the blink's centre in units
of its width (far from the centre, in a fixed unit). The deviations are Gaussian, with a
covariance learned from the blinks themselves. Every fit is by least squares after
whitening the noise.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from ...._core.aliases import Array
from ...._core.spans import Stretches
from ...signal.noise import Noise

# Dense knots hold the pulse. The sparse ones can hold a slow opening of the lid, or
# the undershoot that a high-pass filter leaves.
_EDGE = 1.2
_TAIL = _EDGE + np.array([0.2, 0.5, 0.9, 1.5, 2.2, 3.0, 4.0])
_TAIL_UNIT = 0.3  # seconds; an undershoot lasts as long after a brief blink
_KNOTS = np.concatenate([-_TAIL[::-1], np.linspace(-_EDGE, _EDGE, 13), _TAIL])
_PLACES = _KNOTS[2:-2]  # where each basis function peaks
_CORE = np.abs(_PLACES) < 0.7
_PADDED = np.pad(_KNOTS, 3, mode="edge")
_BASIS = BSpline(_PADDED, np.eye(len(_PADDED) - 4)[:, 3:-3], 3)

# Prior covariances of the coefficients: of the mean shape, and of a blink about it.
_SMOOTH = np.exp(-0.5 * (np.subtract.outer(_PLACES, _PLACES) / 0.3) ** 2)
_SMOOTH += 0.05 * np.eye(len(_PLACES))
_ENVELOPE = np.maximum(np.exp(-(_PLACES**2)), 0.2)
_MEAN = 0.4**2 * _SMOOTH
_DEVIATION = 0.15**2 * _SMOOTH * np.outer(_ENVELOPE, _ENVELOPE)
_PRIOR_BLINKS = 2  # the weight of the default covariance against the learned one
_EM_STEPS = 8


@dataclass(frozen=True, eq=False)
class Blinks:
    """Blinks, with times in samples. ``start`` and ``stop`` bound their stretches."""

    centre: Array
    width: Array
    start: Array
    stop: Array
    height: Array
    shapes: Array  # spline coefficients of each blink at unit height
    mean: Array  # those of the mean shape
    used: Array  # which basis functions take part
    sfreq: float

    def __len__(self) -> int:
        return len(self.centre)

    def take(self, which: Array) -> "Blinks":
        """Keep some of the blinks."""
        fields = ("centre", "width", "start", "stop", "height", "shapes")
        return replace(self, **{name: getattr(self, name)[which] for name in fields})

    def spans(self) -> Array:
        """Give the first and the end sample of each blink."""
        used = np.flatnonzero(self.used)
        ends = _KNOTS[[used[0], used[-1] + 4], None]
        inner = np.clip(ends, -_EDGE, _EDGE)
        reach = inner * self.width + (ends - inner) * _TAIL_UNIT * self.sfreq
        first, end = np.ceil(self.centre + reach)
        bounds = [np.maximum(first, self.start), np.minimum(end, self.stop)]
        return np.column_stack(bounds).astype(int)

    def peaks(self) -> Array:
        """Give about the height that each fitted blink reaches."""
        return self.height * self.shapes[:, np.abs(_PLACES) < 0.3].mean(axis=1)

    def cores(self) -> Array:
        """Give the spans of the pulses proper, without any tails."""
        return replace(self, used=_CORE).spans()

    def basis(self, spans: Array) -> tuple[Array, Array, sparse.csr_array]:
        """Give blink, sample and scaled basis for the spans, laid end to end."""
        lengths = spans[:, 1] - spans[:, 0]
        k = np.repeat(np.arange(len(self)), lengths)
        samples = np.arange(len(k)) + (spans[:, 1] - np.cumsum(lengths))[k]
        u = (samples - self.centre[k]) / self.width[k]
        inner = np.clip(u, -_EDGE, _EDGE)
        u = inner + (u - inner) * self.width[k] / (_TAIL_UNIT * self.sfreq)
        basis = BSpline.design_matrix(np.clip(u, _KNOTS[0], _KNOTS[-1]), _PADDED, 3)
        basis.data *= np.repeat(self.height[k], 4) * np.pad(self.used, 3)[basis.indices]
        return k, samples, basis

    def waveform(self, n_samples: int) -> Array:
        """Add up the blinks."""
        if not len(self):
            return np.zeros(n_samples)
        k, samples, basis = self.basis(self.spans())
        shapes = np.pad(self.shapes, [(0, 0), (3, 3)])
        terms = basis.data * shapes[np.repeat(k, 4), basis.indices]
        return np.bincount(np.repeat(samples, 4), terms, n_samples)


def make_blinks(pulses: Array, sfreq: float, like: Blinks | None = None) -> Blinks:
    """Give pulses the mean shape of other blinks, or else a bell's."""
    mean = np.where(_CORE, np.exp(-4 * np.log(2) * _PLACES**2), 0.0)
    mean, used = (mean, _CORE) if like is None else (like.mean, like.used)
    return Blinks(
        centre=pulses["peak"] + (pulses["fall"] - pulses["rise"]) / 2,
        width=pulses["rise"] + pulses["fall"],
        start=pulses["start"],
        stop=pulses["stop"],
        height=pulses["height"],
        shapes=np.tile(mean, (len(pulses), 1)),
        mean=mean,
        used=used,
        sfreq=sfreq,
    )


class WhiteTrace:
    """A trace after whitening, with an unknown offset in each stretch."""

    def __init__(self, trace: Array, stretches: Stretches, noise: Noise) -> None:
        self.noise = noise
        self.values = noise.whiten(trace, stretches)
        ones = noise.whiten(np.ones(len(trace)), stretches)
        bounds = [0] + [stop for _, stop in stretches]
        self.offsets = sparse.csc_array((ones, np.arange(len(trace)), bounds))

    def normal_equations(
        self, blinks: Blinks, mix: Array
    ) -> tuple[sparse.csc_array, Array]:
        """Give D'D and D'y; D holds ``basis @ mix`` of each blink, then the offsets."""
        spans = blinks.spans() + np.array([-1, 1]) * self.noise.order
        spans = np.clip(spans, blinks.start[:, None], blinks.stop[:, None]).astype(int)
        _, samples, basis = blinks.basis(spans)
        lengths, size = spans[:, 1] - spans[:, 0], mix.shape[1]
        pieces = list(pairwise([0, *np.cumsum(lengths).tolist()]))
        curves = self.noise.whiten((basis @ np.pad(mix, [(3, 3), (0, 0)])).T, pieces)
        columns = sparse.csc_array(
            (
                np.concatenate([curves[:, a:b].ravel() for a, b in pieces]),
                np.concatenate([np.tile(samples[a:b], size) for a, b in pieces]),
                np.cumsum([0, *np.repeat(lengths, size)]),
            ),
            (len(self.values), len(blinks) * size),
        )
        design = sparse.hstack([columns, self.offsets], format="csc")
        return sparse.csc_array(design.T @ design), design.T @ self.values


def _solve(matrix: sparse.sparray, right: Array) -> Array:
    """Solve a positive definite system whose dense rows come last."""
    factors = splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0)
    return factors.solve(right)


def fit_heights(
    blinks: Blinks, trace: WhiteTrace, least: float, z: float
) -> tuple[Blinks, Array]:
    """Fit the mean shape's height to all pulses at once, and drop the weak ones.

    A pulse stays if it reaches ``least`` and ``z`` standard errors. The heights of
    those that stay are also returned in standard errors.
    """
    if not len(blinks):
        return blinks, np.empty(0)
    gram, right = trace.normal_equations(blinks, blinks.mean[:, None])
    gram = gram + 1e-9 * sparse.diags_array(gram.diagonal() + 1)
    n = len(blinks)
    error = gram.diagonal()[:n] ** -0.5
    needed = np.maximum(least / blinks.height, z * error)
    keep, gains = np.ones(len(right), bool), np.zeros(len(right))
    # The weakest go first: a false pulse takes from the height of its neighbours.
    for share in (0.25, 0.5, 0.75, 1.0, 1.0):
        gains[keep] = _solve(gram[keep][:, keep], right[keep])
        keep[:n] &= gains[:n] >= share * needed
    blinks = replace(blinks, height=blinks.height * gains[:n])
    return blinks.take(keep[:n]), (gains[:n] / error)[keep[:n]]


def align(blinks: Blinks, trace: WhiteTrace) -> Blinks:
    """Improve centres and widths by one Gauss-Newton step on the mean shape.

    Log widths have a Gaussian prior taken from the blinks, so that a pulse in much
    noise gets the usual width and a clear one keeps its own.
    """
    u = np.linspace(_KNOTS[0], _KNOTS[-1], 400)
    slope = _BASIS(u, nu=1) @ blinks.mean * (np.abs(u) < _EDGE)
    moves = np.zeros((len(_PLACES), 2))
    moves[blinks.used] = np.linalg.lstsq(
        _BASIS(u)[:, blinks.used], -np.column_stack([slope, u * slope]), rcond=None
    )[0]
    gram, right = trace.normal_equations(blinks, np.column_stack([blinks.mean, moves]))
    n, logs = len(blinks), np.log(blinks.width)
    usual, spread = _usual_width(blinks)
    precision = np.zeros(len(right))
    precision[: 3 * n] = np.tile([1e-6, 0.25**-2, spread**-2], n)
    right[2 : 3 * n : 3] += (usual - logs) / spread**2
    solution = _solve(gram + sparse.diags_array(precision), right)
    gain, shift, stretch = solution[: 3 * n].reshape(n, 3).T
    shift, stretch = np.clip([shift, stretch] / np.maximum(gain, 1), -0.3, 0.3)
    centre = np.clip(
        blinks.centre + shift * blinks.width, blinks.start, blinks.stop - 1
    )
    width = np.maximum(blinks.width * np.exp(stretch), 2.0)
    return replace(blinks, centre=centre, width=width)


def _usual_width(blinks: Blinks) -> tuple[float, float]:
    """Give the median and a robust spread of the log widths."""
    logs = np.log(blinks.width)
    middle = float(np.median(logs))
    spread = 1.4826 * np.median(np.abs(logs - middle))
    n = len(blinks)
    return middle, float(
        np.sqrt((n * spread**2 + _PRIOR_BLINKS * 0.3**2) / (n + _PRIOR_BLINKS))
    )


def fit_shapes(blinks: Blinks, trace: WhiteTrace) -> Blinks:
    """Learn the mean shape, how far it reaches, and each blink's deviation from it."""
    n, size = len(blinks), len(_PLACES)
    whole = replace(blinks, used=np.ones(size, bool))
    gram, right = trace.normal_equations(whole, np.eye(size))
    mean, error, _ = _posterior(gram, right, n, whole.used, blinks.mean, 1)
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
        used,
        blinks.mean,
        _EM_STEPS,
    )
    return replace(blinks, shapes=shapes, mean=mean, used=used)


def _posterior(
    gram: sparse.sparray, right: Array, n: int, used: Array, guess: Array, steps: int
) -> tuple[Array, Array, Array]:
    """Give the mean shape, its standard error and each blink's shape.

    The covariance of the deviations is learned by expectation maximization.
    """
    default, vague = (prior[used][:, used] for prior in (_DEVIATION, _MEAN))
    size = len(default)
    n_offsets = len(right) - n * size
    corners = range(0, n * size, size)
    blocks = np.array([gram[i : i + size, i : i + size].toarray() for i in corners])
    # The unknowns are the blinks' coefficients, the offsets, and the mean shape.
    system = sparse.block_diag([gram, np.linalg.inv(vague)])
    targets = np.zeros((len(right) + size, 1 + size))
    targets[:, 0] = np.concatenate([right, np.linalg.solve(vague, guess[used])])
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
