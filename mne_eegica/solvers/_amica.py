"""AMICA: from a starting point to one or several fitted models.

The model is that of Palmer, "Modeling and Analysis of EEG using ICA and AMICA". It is
fitted by L-BFGS over all parameters at once, where the original uses EM.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._core.aliases import Array
from ._amica_model import MIN_SCALE, Likelihood, Model, posterior, with_fitted_densities
from ._blocks import BLOCK, Blocks
from ._contrasts import scatter
from ._densities import Bounds, Densities
from ._infomax import NEAR, first_steps, rough_infomax, rough_stages, stands_in
from ._lbfgs import Descent, minimize
from ._regimes import find_regimes
from ._reseed import reseed
from ._solution import Budget, Progress

# Stopping tolerance of the stages that only prepare the last one.
_ROUGH = 5e-5
# No term's scale is less than this many times the SD of its source's rounding noise,
# unless that exceeds this many typical amplitudes. A Gaussian's scale is 1.77 of those.
_OVER_ROUNDING = 2.0
_WIDEST_FLOOR = 1.5
# Times that stuck densities get new starts. One can lead into another false optimum.
_RESEEDS = 3
# Nats per sample and source by which an uneven split must beat the even one. On a
# near tie it has only set some artifacts apart, and starves a model of data.
_CLEARLY_BETTER = 0.005


@dataclass(frozen=True)
class Settings:
    """The options of a fit, as the fitters document them."""

    n_mixtures: int
    shape_bounds: tuple[float, float]
    n_rejections: int
    rejection_sd: float
    max_iter: int
    tol: float


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted models, each centred on the mean of its share of the samples."""

    models: list[Model]
    covariances: list[Array]  # of each model's share
    trace: Array  # mean log-likelihood per source, at the start and per iteration
    n_iter: int  # of all stages; the trace has those that fit all samples
    converged: bool
    n_rejected: int


def _first_model(
    blocks: Blocks, start: Array, settings: Settings, budget: Budget
) -> tuple[Model, Array]:
    """Fit one model roughly; return it with the narrowest scale for each source."""
    unmixing, subsamples = first_steps(blocks, start, budget)
    stages = rough_stages(blocks, subsamples)
    unmixing = rough_infomax(stages, unmixing, "guarded", 100, budget)
    count = min(blocks.n_samples, 4096)
    sources = unmixing @ blocks.subsample(count).read(0, count)
    spread = np.abs(sources).mean(axis=1, keepdims=True)
    low, high = np.quantile(sources / spread, [0.1, 0.9], axis=1)
    # For a Gaussian, the mean amplitude is 0.31 of the span between these quantiles.
    typical = np.maximum(0.31 * (high - low), 0.01)[:, None]

    m = settings.n_mixtures
    grid = np.linspace(-1, 1, m) if m > 1 else np.zeros(1)
    ones = np.ones((len(unmixing), m))
    # Terms differ in place and width from the start, so that they soon part ways.
    densities = Densities(
        weight=ones / m,
        location=ones * 0.3 * np.roll(grid, -(m // 2)),
        scale=ones * 1.4 * 1.5**grid,
        shape=ones * np.clip(1.5, *settings.shape_bounds),
    )
    model = Model(unmixing / spread, np.zeros(len(unmixing)), densities)
    stand_ins = [*filter(stands_in, subsamples)]
    for subset in stand_ins:
        model = _approach(subset, *_floored(blocks, model, typical), settings, budget)
    model, min_scale = _floored(blocks, model, typical)
    # On a short recording iterations are cheap, and densities that adapt slowly beside
    # the matrix tend to end a little higher.
    if stand_ins:
        bounds = Bounds(settings.shape_bounds, min_scale)
        model = with_fitted_densities(blocks, model, bounds)
    return model, min_scale


def _approach(
    subset: Blocks, model: Model, min_scale: Array, settings: Settings, budget: Budget
) -> Model:
    """Get near the optimum on a subsample. Each search leaves half the iterations."""
    shapes, mask = settings.shape_bounds, subset.mask()
    model = with_fitted_densities(subset, model, Bounds(shapes, min_scale))
    problem = Likelihood(subset, mask, [model], shapes, [min_scale])
    problem.tabled = True
    descend = partial(minimize, problem, tol=max(NEAR, settings.tol), progress=budget)
    (model,) = descend([model], max_iter=budget.left // 2).point
    # A density that is stuck keeps the matrix creeping, which costs most later.
    if better := reseed(subset, mask, model, min_scale, shapes, settled=False):
        (model,) = descend([better], max_iter=budget.left // 2).point
    return model


def _floored(blocks: Blocks, model: Model, typical: Array) -> tuple[Model, Array]:
    """Give the narrowest scale for each source, after a model that keeps to it.

    The difference of two bridged channels may span only a few steps of the file's
    grid. Terms that could resolve those would draw a source onto it, very slowly.
    """
    noise = np.linalg.norm(model.unmixing @ blocks.rounding, axis=1, keepdims=True)
    floor = np.clip(
        _OVER_ROUNDING * noise, MIN_SCALE * typical, _WIDEST_FLOOR * typical
    )
    densities = replace(model.densities, scale=np.maximum(model.densities.scale, floor))
    return replace(model, densities=densities), floor


def _maximize(
    blocks: Blocks,
    weights: Array,
    models: Sequence[Model],
    min_scales: Sequence[Array],
    settings: Settings,
    budget: Budget,
) -> Descent:
    """Descend to the optimum. Tables take one model nearly all the way."""
    problem = Likelihood(blocks, weights, models, settings.shape_bounds, min_scales)
    descend = partial(minimize, problem, tol=settings.tol, progress=budget)
    most = min(settings.max_iter, budget.left)
    if len(models) > 1:
        return descend(list(models), max_iter=most)
    problem.tabled = True
    first = descend(list(models), max_iter=most)
    problem.tabled = False
    gains = -np.diff(first.losses)
    last = descend(first.point, max_iter=most - len(gains), earlier=gains.tolist())
    # The tables' error is nearly constant, and is known at the point that both share.
    corrected = first.losses[:-1] + (last.losses[0] - first.losses[-1])
    return replace(last, losses=np.concatenate([corrected, last.losses]))


def _finish(
    blocks: Blocks,
    models: Sequence[Model],
    min_scales: Sequence[Array],
    settings: Settings,
    budget: Budget,
) -> Fit:
    """Fit all samples, less those that the rejection passes find unlikely."""
    weights = blocks.mask()
    losses = []
    for _ in range(settings.n_rejections):
        rough = replace(settings, tol=max(_ROUGH, settings.tol))
        descent = _maximize(blocks, weights, models, min_scales, rough, budget)
        models = descent.point
        losses.append(descent.losses[:-1])
        likelihood = posterior(blocks, models)[1]
        kept = likelihood[weights > 0]
        weights[likelihood < kept.mean() - settings.rejection_sd * kept.std()] = 0
    descent = _maximize(blocks, weights, models, min_scales, settings, budget)
    for _ in range(_RESEEDS if len(models) == 1 else 0):
        last, bounds = descent.point[0], settings.shape_bounds
        model = budget.left and reseed(blocks, weights, last, min_scales[0], bounds)
        if not model:
            break
        losses.append(descent.losses)
        descent = _maximize(blocks, weights, [model], min_scales, settings, budget)
    models = descent.point
    shares = posterior(blocks, models)[0] if len(models) > 1 else [1]
    centred, covariances = [], []
    for model, share in zip(models, shares, strict=True):
        second, mean = scatter(blocks, weights * share)
        shift = (model.unmixing @ (mean - model.centre))[:, None]
        densities = replace(model.densities, location=model.densities.location - shift)
        centred.append(replace(model, centre=mean, densities=densities))
        covariances.append(second - np.outer(mean, mean))
    trace = -np.concatenate([*losses, descent.losses])
    n_rejected = blocks.n_samples - int(np.count_nonzero(weights))
    return Fit(centred, covariances, trace, budget.used, descent.converged, n_rejected)


def amica(blocks: Blocks, start: Array, settings: Settings, progress: Progress) -> Fit:
    """Fit one model."""
    budget = Budget(settings.max_iter, progress)
    model, min_scale = _first_model(blocks, start, settings, budget)
    return _finish(blocks, [model], [min_scale], settings, budget)


def amica_mixture(
    blocks: Blocks,
    start: Array,
    settings: Settings,
    progress: Progress,
    *,
    n_models: int,
    window: int,
    rng: np.random.Generator,
) -> Fit:
    """Fit several models, each started on the windows of one regime.

    Starts that do not build on each other count as made side by side.
    """
    rough = replace(settings, tol=_ROUGH, max_iter=20)
    splits = find_regimes(blocks, n_models, window, rng)
    best = np.inf
    for split in splits:
        models, min_scales, budgets = [], [], []
        for starts in split:
            own = Blocks(blocks.n_dims, window * len(starts), blocks.workers)
            for k, first in enumerate(starts):
                own.write(k * window, blocks.read(first, first + window))
            centre, whitener = _whiten_in_place(own)
            own.rounding = whitener @ blocks.rounding
            budget = Budget(settings.max_iter, progress)
            budgets.append(budget)
            model, floor = _first_model(own, start, settings, budget)
            (model,) = _maximize(own, own.mask(), [model], [floor], rough, budget).point
            prior = len(starts) / sum(map(len, split))
            unmixing = model.unmixing @ whitener
            models.append(Model(unmixing, centre, model.densities, prior))
            min_scales.append(floor)
        budget = max(budgets, key=lambda each: each.used)
        descent = _maximize(blocks, blocks.mask(), models, min_scales, rough, budget)
        if descent.losses[-1] < best - _CLEARLY_BETTER:
            best, chosen = descent.losses[-1], (descent.point, min_scales, budget)
    models, min_scales, budget = chosen
    return _finish(blocks, models, min_scales, settings, budget)


def _whiten_in_place(blocks: Blocks) -> tuple[Array, Array]:
    """Whiten symmetrically; return the mean and the matrix."""
    second, mean = scatter(blocks)
    values, vectors = np.linalg.eigh(second - np.outer(mean, mean))
    whitener = vectors / np.sqrt(np.maximum(values, 1e-4)) @ vectors.T
    for start in range(0, blocks.n_samples, BLOCK):
        samples = blocks.read(start, min(start + BLOCK, blocks.n_samples))
        blocks.write(start, whitener @ (samples - mean[:, None]))
    return mean, whitener
