"""The order and sign of components."""

import numpy as np

from .aliases import Array


def peak_signs(rows: Array) -> Array:
    """Return the sign of the entry of largest magnitude in each row."""
    peaks = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)
    return np.where(peaks[:, 0] < 0, -1.0, 1.0)


def order_and_signs(maps: Array, sd: Array | float = 1.0) -> tuple[Array, Array]:
    """Order components by explained variance, and make each map's peak positive.

    ``maps`` is (n_channels, n_components), for sources of standard deviation ``sd``.
    New component k is ``signs[k]`` times old component ``order[k]``.
    """
    order = np.argsort(-np.linalg.norm(maps, axis=0) * sd, kind="stable")
    return order, peak_signs(maps.T)[order]
