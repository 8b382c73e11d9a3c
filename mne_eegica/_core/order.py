"""The order and sign of components."""

import numpy as np

from .aliases import Array


def peak_signs(rows: Array) -> Array:
    """Return the sign of the entry of largest magnitude in each row."""
    peaks = np.take_along_axis(rows, np.abs(rows).argmax(axis=1)[:, None], axis=1)
    return np.where(peaks[:, 0] < 0, -1.0, 1.0)
