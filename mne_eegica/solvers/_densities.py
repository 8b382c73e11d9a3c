"""Source densities that are mixtures of generalized Gaussians."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln, logsumexp

from .._core.aliases import Array
from ._jit import LN2

# This near, a shape counts as on its bound. Left free it would be stopped at once,
# and the rest of a step that relies on it may go uphill, however short.
_NEAR = 1e-4


@dataclass(frozen=True, eq=False)
class Densities:
    """Each source's density, a mixture of generalized Gaussians.

    The density of source ``i`` at ``s`` is the sum over terms ``k`` of
    ``weight * exp(-abs((s - location) / scale) ** shape)``, each divided by
    ``2 * scale * gamma(1 + 1 / shape)``.

    Attributes
    ----------
    weight : ndarray, shape (n_components, n_mixtures)
        Share of each term; rows sum to 1.
    location : ndarray, shape (n_components, n_mixtures)
        Centre of each term, in the units of the sources.
    scale : ndarray, shape (n_components, n_mixtures)
        Width of each term, in the units of the sources.
    shape : ndarray, shape (n_components, n_mixtures)
        Exponent of each term: 1 is Laplacian and 2 Gaussian.
    """

    weight: Array
    location: Array
    scale: Array
    shape: Array

    def __repr__(self) -> str:
        return "<Densities | {} sources, {} terms each>".format(*self.weight.shape)

    def logpdf(self, sources: Array) -> Array:
        """Evaluate the log-densities in float64.

        Parameters
        ----------
        sources : ndarray, shape (n_components, n_values)
            Values of each source.

        Returns
        -------
        log_density : ndarray, shape (n_components, n_values)
            In nats.
        """
        y = (sources[:, None] - self.location[..., None]) / self.scale[..., None]
        power = np.abs(y) ** self.shape[..., None]
        return logsumexp(log_heights(self)[..., None] - power, axis=1)


def log_heights(densities: Densities) -> Array:
    """Return the log of each weighted term at its peak."""
    weight = np.maximum(densities.weight, 1e-300)
    return np.log(weight / (2 * densities.scale)) - gammaln(1 + 1 / densities.shape)


def transform(densities: Densities, order: Array, factors: Array) -> Densities:
    """Return the densities of ``factors[:, None] * sources[order]``."""
    return Densities(
        densities.weight[order],
        factors[:, None] * densities.location[order],
        np.abs(factors)[:, None] * densities.scale[order],
        densities.shape[order],
    )


def pack(densities: Densities) -> Array:
    """Lay the terms out for the kernels: (n_sources, n_terms, 4) in float32."""
    columns = log_heights(densities) / LN2, densities.location, 1 / densities.scale
    return np.stack([*columns, densities.shape], axis=-1).astype(np.float32)


def scores(densities: Densities, sums: Array, count: Array | float) -> Array:
    """Turn sums over samples into derivatives of the log-likelihood.

    With y = (s - location) / scale, p = |y| ** shape and r the share of a term in a
    sample, ``sums`` (4, ..., n_sources, n_terms) holds the sums of r, r p / y, r p and
    r p log |y|. The result has the same layout, and holds the derivatives by the log
    weight, the location in units of the scale, the log scale and the shape.
    """
    share, slope, power, log_power = sums
    shape = densities.shape
    by_shape = share * digamma(1 + 1 / shape) / shape**2 - log_power
    by_weight = share - count * densities.weight
    return np.stack([by_weight, shape * slope, shape * power - share, by_shape])


@dataclass(frozen=True, eq=False)
class Bounds:
    """The shapes that terms may take, and each source's narrowest scale, as a column.

    Gradients and steps are (n_sources, 4 n_terms), in the coordinates of ``scores``.
    """

    shape: tuple[float, float]
    min_scale: Array

    def pinned(self, densities: Densities, gradient: Array) -> Array:
        """Tell which coordinates the ``gradient`` of a loss presses against a bound."""
        falling = gradient.reshape(len(gradient), 4, -1) > 0
        pinned: Array = np.zeros(falling.shape, bool)
        pinned[:, 2] = (densities.scale <= self.min_scale) & falling[:, 2]
        low = densities.shape <= self.shape[0] + _NEAR
        high = densities.shape >= self.shape[1] - _NEAR
        pinned[:, 3] = np.where(falling[:, 3], low, high)
        return pinned.reshape(gradient.shape)

    def move(self, old: Densities, step: Array) -> Densities:
        """Take ``step``, and write back to it what the bounds allowed."""
        weight, location, scale, shape = step.reshape(len(step), 4, -1).swapaxes(0, 1)
        weights = old.weight * np.exp(weight)
        new = Densities(
            weights / weights.sum(axis=1, keepdims=True),
            old.location + location * old.scale,
            np.maximum(old.scale * np.exp(scale), self.min_scale),
            np.clip(old.shape + shape, *self.shape),
        )
        scale[:] = np.log(new.scale / old.scale)
        shape[:] = new.shape - old.shape
        return new


# A midpoint rule in y = sinh(u), dense at the peak and reaching far into the tails.
_U = (np.arange(24) - 11.5) * 0.25
_NODES, _NODE_WIDTHS = np.sinh(_U), np.cosh(_U)


def fisher_information(densities: Densities, damping: float) -> Array:
    """Return (n_sources, 4 n_terms, 4 n_terms), in the coordinates of ``scores``.

    Overlapping terms can stand in for each other, which leaves the matrix nearly
    singular. ``damping`` adds that share of what each term would have on its own.
    """
    n_sources, n_terms = densities.weight.shape
    mass = _NODE_WIDTHS[:, None, None] * np.exp(
        -(np.abs(_NODES)[:, None, None] ** densities.shape)
    )
    mass *= densities.weight / mass.sum(axis=0)
    values = densities.location + densities.scale * _NODES[:, None, None]
    # From here on the axes are (node, source, term), with the nodes of all terms.
    mass, values = (
        a.transpose(0, 2, 1).reshape(-1, n_sources, 1) for a in (mass, values)
    )
    y = (values - densities.location) / densities.scale
    size = np.abs(y) + 1e-9
    log_size = np.log(size)
    power = np.exp(densities.shape * log_size)
    share = log_heights(densities) - power
    share = np.exp(share - share.max(axis=-1, keepdims=True))
    share /= share.sum(axis=-1, keepdims=True)
    power *= share
    sums = np.stack([share, power / np.copysign(size, y), power, power * log_size])
    rows = scores(densities, sums, 1.0) * np.sqrt(mass)
    rows = rows.transpose(2, 0, 3, 1).reshape(n_sources, 4 * n_terms, -1)
    information = rows @ rows.transpose(0, 2, 1)
    shape, weight = densities.shape, densities.weight + 1e-4
    alone = np.hstack([weight, weight * shape, weight * shape, weight / shape**3])
    diagonal = np.arange(4 * n_terms)
    information[:, diagonal, diagonal] += damping * alone
    return information
