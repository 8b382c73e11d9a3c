"""New starts for densities that are stuck, such as on the wrong peaks of a source."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import logsumexp

from .._core.aliases import Array
from ._amica_model import Model
from ._blocks import Blocks
from ._densities import Densities
from ._likelihood import gradient_sums

_N_SAMPLES = 8192
_N_STARTS = 24
# A density this many nats short of its source's entropy is given new starts.
_MISFIT = 0.03
_GROSS = 1.0  # nats
_SUB_GAUSSIAN = -0.3  # excess kurtosis below which a source is given new starts too
_MIN_GAIN = 1e-3  # nats


def _best_gaussian_mixture(values: Array, n_terms: int, min_scale: float) -> Array:
    """Run EM from many starts; return the best (weight, location, scale)."""
    rng = np.random.default_rng(0)
    size = (_N_STARTS, n_terms, 1)
    weight = np.full(size, 1 / n_terms)
    location = rng.choice(values, size)
    scale = np.maximum(values.std() * 10 ** rng.uniform(-1, 0.2, size), min_scale)
    for _ in range(25):
        joint = np.log(weight / scale) - ((values - location) / scale) ** 2
        share = np.exp(joint - joint.max(axis=1, keepdims=True)) + 1e-12
        share /= share.sum(axis=1, keepdims=True)
        weight = share.mean(axis=2, keepdims=True)
        share /= weight * len(values)
        location = np.sum(share * values, axis=2, keepdims=True)
        variance = np.sum(share * (values - location) ** 2, axis=2, keepdims=True)
        scale = np.maximum(np.sqrt(2 * variance), min_scale)
    best = logsumexp(joint, axis=1).sum(axis=1).argmax()
    return np.stack([weight, location, scale])[:, best, :, 0]


def _kurtosis(sources: Array) -> Array:
    squares = (sources - sources.mean(axis=-1, keepdims=True)) ** 2
    return np.mean(squares**2, axis=-1) / squares.mean(axis=-1) ** 2 - 3


def _parted(sources: Array, flat: Array) -> Array:
    """Give the matrix that turns by 45° each pair of sources that is then far flatter.

    Two flat sources that are mixed evenly are a true optimum, once the densities have
    taken the triangular shape of their sum. Of three that are mixed, a turn frees only
    one, so the pair is judged by its mean.
    """
    turn, sd = np.eye(len(sources)), sources.std(axis=1)
    free = set(np.flatnonzero(flat).tolist())
    for pair in map(list, combinations(sorted(free), 2)):
        if free.issuperset(pair):
            matrix = (
                np.sqrt(0.5) * np.array([[1, 1], [-1, 1]]) * sd[pair, None] / sd[pair]
            )
            before, after = _kurtosis(np.array([sources[pair], matrix @ sources[pair]]))
            if after.mean() < before.mean() + _SUB_GAUSSIAN:
                turn[np.ix_(pair, pair)] = matrix
                free -= {*pair}
    return turn


def reseed(
    blocks: Blocks,
    weights: Array,
    model: Model,
    min_scale: Array,
    shape_bounds: tuple[float, float],
    *,
    settled: bool = True,
) -> Model | None:
    """Return a model with better densities, or None if none were found.

    Until the matrix has ``settled``, only a gross misfit is worth the iterations.
    """

    def fit(candidate: Model) -> Array:
        densities = candidate.shifted_densities()
        sums = gradient_sums(blocks, weights, candidate.unmixing, densities)
        return sums.value / weights.sum(dtype=np.float64)

    count = min(blocks.n_samples, _N_SAMPLES)
    samples = blocks.subsample(count).read(0, count)
    samples -= model.centre[:, None]
    sources = model.unmixing.astype(np.float32) @ samples
    # Terms that have merged into one Gaussian are slow to part for a flat source.
    flat = settled & (_kurtosis(sources) < _SUB_GAUSSIAN)
    turn = _parted(sources, flat)
    sources = np.sort(turn.astype(np.float32) @ sources, axis=1)
    gap = round(np.sqrt(count))  # entropy from the spacings of the sorted values
    spacings = np.maximum(sources[:, gap:] - sources[:, :-gap], 1e-6)
    entropy = np.log(spacings * (count / gap)).mean(axis=1)
    before = fit(model)
    # The spacings cut off the tails, and so fall short by about this much.
    misfit = -before - entropy - 5 * gap / count
    stuck = np.flatnonzero(flat | (misfit > (_MISFIT if settled else _GROSS)))
    if not len(stuck):
        return None

    old = model.densities
    terms = np.stack([old.weight, old.location, old.scale, old.shape])
    trial = terms.copy()
    for i in stuck:
        values = sources[i, gap // 8 :: max(1, gap // 4)].astype(float)
        trial[:3, i] = _best_gaussian_mixture(values, terms.shape[2], min_scale[i, 0])
        trial[3, i] = np.clip(2, *shape_bounds)
    turned = turn @ model.unmixing
    after = fit(replace(model, unmixing=turned, densities=Densities(*trial)))
    # A turn keeps the determinant, and its two sources gain or lose together.
    better = (turn != 0) @ (after - before) > _MIN_GAIN
    if not better.any():
        return None
    terms[:, better] = trial[:, better]
    unmixing = np.where(better[:, None], turned, model.unmixing)
    return replace(model, unmixing=unmixing, densities=Densities(*terms))
