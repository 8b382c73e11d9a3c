"""Principal components, and the matrix that whitens them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._core.aliases import Array
from .._core.order import peak_signs
from ._solution import orthonormalize


@dataclass(frozen=True, eq=False)
class Principal:
    """All principal axes, as orthonormal rows, and their variances."""

    axes: Array
    variances: Array

    @classmethod
    def from_factor(cls, factor: Array) -> "Principal":
        """Decompose the covariance ``factor @ factor.T`` without forming it."""
        vectors, singular, _ = np.linalg.svd(factor, full_matrices=False)
        axes = vectors.T
        axes *= peak_signs(axes)[:, None]
        return cls(axes, singular**2)

    def sphering(self, n: int) -> Array:
        """Return the matrix that whitens the first ``n`` principal components.

        At full rank it gives symmetric whitening, V D^(-1/2) V^T. Below, it keeps the
        whitened axes close to the ``n`` channels that span the data best.
        """
        channels = np.sort(qr(self.axes[:n], mode="r", pivoting=True)[1][:n])
        rotation = orthonormalize(self.axes[:n, channels].T)
        return rotation / np.sqrt(self.variances[:n])
