"""Laying out panels."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure


def panels(
    axes: Any, shape: tuple[int, int], size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and a flat array of its Axes: the user's, or a new grid."""
    if axes is None:
        axes = plt.subplots(*shape, figsize=size, layout="constrained", **options)[1]
    axes, count = np.ravel(axes), shape[0] * shape[1]
    if len(axes) != count:
        raise ValueError(f"axes must hold {count} Axes; got {len(axes)}.")
    return axes[0].figure, axes
