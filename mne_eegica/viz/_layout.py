"""Laying out panels."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure


def given_axes(axes: Any, count: int) -> list[Any]:
    """Return the Axes as a flat list, or raise if there are not ``count``."""
    flat = list(np.ravel(axes))
    if len(flat) != count:
        raise ValueError(f"axes must hold {count} Axes; got {len(flat)}.")
    return flat


def panels(
    axes: Any, shape: tuple[int, int], size: tuple[float, float], *, sharex: bool = True
) -> tuple[Figure, list[Any]]:
    """Return a figure and a flat list of its Axes: the user's, or a new grid."""
    if axes is None:
        _, axes = plt.subplots(
            *shape, figsize=size, sharex=sharex, layout="constrained"
        )
    flat = given_axes(axes, shape[0] * shape[1])
    return flat[0].figure, flat
