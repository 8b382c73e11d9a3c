"""The likelihood of one or several AMICA models, as a problem for L-BFGS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .._core.aliases import Array
from ._blocks import Blocks
from ._contrasts import scatter
from ._densities import Bounds, Densities, fisher_information, scores
from ._histograms import fit_densities
from ._lbfgs import Evaluation, block_preconditioner, relative_step
from ._likelihood import dependence, gradient_sums, log_density
from ._tables import histograms, tabled_sums

# No term gets narrower than this share of its source's typical amplitude. Without a
# floor, the likelihood grows without bound as a term closes in on repeated values.
MIN_SCALE = 0.1
# Sources start with a mean amplitude of 1, and no table needs a coarser unit.
_LARGEST_UNIT = 1.25
# Iterations between updates of the densities' Fisher information, and its damping.
_REFRESH = 10
_DAMPING = 0.2
# Iterations at which the dependence between sources is measured, for a pass each time.
_MEASURED = tuple(10 * (3**k - 1) // 2 for k in range(8))
# Nearly Gaussian pairs turn no faster than the search can adapt their densities.
_FLOOR = 0.1


@dataclass(frozen=True, eq=False)
class Model:
    """Sources ``unmixing @ (x - centre)``, their densities, and the model's prior."""

    unmixing: Array
    centre: Array
    densities: Densities
    prior: float = 1.0

    def shifted_densities(self) -> Densities:
        """Return the densities of ``unmixing @ x``, which the kernels work on."""
        shift = (self.unmixing @ self.centre)[:, None]
        return replace(self.densities, location=self.densities.location + shift)


def log_joint(blocks: Blocks, model: Model) -> Array:
    """Return log(prior * p(x | model)) for each sample, as (n_blocks, BLOCK)."""
    values = log_density(blocks, model.unmixing, model.shifted_densities())
    values += np.linalg.slogdet(model.unmixing)[1] + np.log(model.prior)
    return values


def posterior(blocks: Blocks, models: Sequence[Model]) -> tuple[Array, Array]:
    """Return each model's probability and the log-likelihood, for each sample."""
    joint = np.stack([log_joint(blocks, model) for model in models])
    top = joint.max(axis=0)
    joint -= top
    shares = np.exp(np.maximum(joint, -30, out=joint), out=joint)  # no denormals
    total = shares.sum(axis=0)
    shares /= total
    return shares.astype(np.float32), top + np.log(total)


def _unit(bounds: Bounds) -> Array:
    """Give the unit of each source's table: its typical amplitude, as a column."""
    return np.minimum(bounds.min_scale / MIN_SCALE, _LARGEST_UNIT)


def with_fitted_densities(blocks: Blocks, model: Model, bounds: Bounds) -> Model:
    """Fit only the densities, for one pass. The model's centre must be zero."""
    nodes, mass = histograms(blocks, blocks.mask(), model.unmixing, _unit(bounds))
    return replace(model, densities=fit_densities(model.densities, bounds, nodes, mass))


class _ModelTerms:
    """One model's share of the gradient, of the Hessian and of a step.

    The coordinates are the relative step E, then for each source the four kinds of
    ``_densities.scores``, then the log prior. The diagonal of E stays zero, because
    the densities carry the scale.
    """

    def __init__(self, covariance: Array, bounds: Bounds) -> None:
        self._covariance = covariance
        self._bounds = bounds
        self._age = 0

    def evaluate(
        self, blocks: Blocks, weights: Array, n_total: float, model: Model, tabled: bool
    ) -> Evaluation:
        """Return the weighted loss of this model, per ``n_total`` samples."""
        unmixing, densities = model.unmixing, model.densities
        n = len(unmixing)
        shifted = model.shifted_densities()
        if tabled:
            sums = tabled_sums(blocks, weights, unmixing, shifted, _unit(self._bounds))
        else:
            sums = gradient_sums(blocks, weights, unmixing, shifted)
        count = max(float(weights.sum(dtype=np.float64)), 1e-6)
        share = count / n_total
        loss = -sums.value.sum() / n_total - share * np.linalg.slogdet(unmixing)[1]
        by_terms = -scores(densities, sums.terms, count) / n_total
        mean_score = -(by_terms[1] / densities.scale).sum(axis=1)
        cross = sums.cross / n_total - np.outer(mean_score, model.centre)
        by_matrix = cross @ unmixing.T
        np.fill_diagonal(by_matrix, 0)

        by_terms = by_terms.transpose(1, 0, 2).reshape(n, -1)
        pinned = self._bounds.pinned(densities, by_terms)

        @cache
        def inverses() -> tuple[Callable[[Array], Array], Array]:
            if self._age in _MEASURED:
                self._dependence = dependence(blocks, weights, unmixing, shifted)
            if self._age % _REFRESH == 0:
                self._fisher = fisher_information(densities, _DAMPING)
            self._age += 1
            variance = np.einsum("ij,ij->i", unmixing @ self._covariance, unmixing)
            independent = np.outer(sums.information / count, variance)
            curvature = independent * self._dependence + 1e-12
            stiff = self._fisher + 1e9 * pinned[:, None] * np.eye(pinned.shape[1])
            return block_preconditioner(curvature, _FLOOR), np.linalg.inv(stiff)

        def precondition(vector: Array) -> Array:
            for_matrix, for_terms = inverses()
            matrix = for_matrix(vector[: n * n].reshape(n, n))
            terms = for_terms @ vector[n * n : -1].reshape(n, -1, 1)
            solved = np.concatenate([matrix.ravel(), terms.ravel(), vector[-1:]])
            return solved / max(share, 0.01)

        parts = by_matrix.ravel(), by_terms.ravel()
        return Evaluation(
            float(loss),
            np.concatenate([*parts, [model.prior - share]]),
            precondition,
            np.concatenate([np.zeros(n * n, bool), pinned.ravel(), [False]]),
        )

    def move(self, model: Model, step: Array) -> Model:
        """Take ``step``, and write back to it what the bounds allowed."""
        n = len(model.unmixing)
        new = self._bounds.move(model.densities, step[n * n : -1].reshape(n, -1))
        unmixing = relative_step(model.unmixing, step[: n * n])
        return Model(unmixing, model.centre, new, model.prior * np.exp(step[-1]))


class Likelihood:
    """The negative mean log-likelihood of the samples, weighted by ``weights``.

    While ``tabled`` is set, the densities of a single model are read from tables.
    """

    tabled = False

    def __init__(
        self,
        blocks: Blocks,
        weights: Array,
        models: Sequence[Model],
        shape_bounds: tuple[float, float],
        min_scales: Sequence[Array],
    ) -> None:
        self.n_sources = blocks.n_dims
        self._blocks = blocks
        self._weights = weights
        self._n_total = float(weights.sum(dtype=np.float64))
        self._terms = []
        shares = self._share_out(models)[0]
        for model, own, min_scale in zip(models, shares, min_scales, strict=True):
            second, mean = scatter(blocks, own)
            offset = mean - model.centre
            covariance = second - np.outer(mean, mean) + np.outer(offset, offset)
            bounds = Bounds(shape_bounds, min_scale)
            self._terms.append(_ModelTerms(covariance, bounds))

    def _share_out(self, models: Sequence[Model]) -> tuple[Array, float | None]:
        """Return each model's sample weights, and the loss if that comes with them."""
        if len(models) == 1:
            return self._weights[None], None
        shares, likelihood = posterior(self._blocks, models)
        shares *= self._weights
        return shares, -float(np.sum(likelihood * self._weights)) / self._n_total

    def evaluate(self, point: Sequence[Model]) -> Evaluation:
        """Make one pass, or with several models two for each."""
        shares, loss = self._share_out(point)
        parts = [
            terms.evaluate(self._blocks, own, self._n_total, model, self.tabled)
            for terms, own, model in zip(self._terms, shares, point, strict=True)
        ]
        if loss is None:
            return parts[0]

        def precondition(vector: Array) -> Array:
            pieces = zip(parts, vector.reshape(len(parts), -1), strict=True)
            return np.concatenate([part.precondition(piece) for part, piece in pieces])

        gradient = np.concatenate([part.gradient for part in parts])
        pinned = np.ravel([part.pinned for part in parts])
        return Evaluation(loss, gradient, precondition, pinned)

    def move(self, point: Sequence[Model], step: Array) -> tuple[list[Model], Array]:
        """Step every model, and keep the priors summing to 1."""
        steps = step.reshape(len(point), -1).copy()
        moved = [
            terms.move(model, own)
            for terms, model, own in zip(self._terms, point, steps, strict=True)
        ]
        total = sum(model.prior for model in moved)
        return [replace(m, prior=m.prior / total) for m in moved], steps.ravel()

    def revise(self, point: Sequence[Model]) -> None:
        """Leave the objective as it is."""
