"""A survey as a picture of channels against time."""

from typing import cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from mne.viz.utils import plt_show

from .grid import LEGEND, grid
from .result import Quality

_COLUMNS = 1200
_MOST_NAMES = 32


def plot_quality(quality: Quality, axes: Axes | None, show: bool) -> Figure:
    """Draw a survey."""
    names = quality.ch_names
    if not names:
        raise ValueError(f"There is nothing to draw. {quality.notes[0]}")
    if axes is None:
        height = 1.4 + 0.14 * min(len(names), _MOST_NAMES)
        axes = plt.subplots(figsize=(10, height), layout="constrained")[1]
    states, seconds = grid(quality, _COLUMNS)
    colours = ListedColormap([colour for _, colour in LEGEND])
    axes.imshow(
        states, colours, aspect="auto", interpolation="nearest", vmin=-0.5,
        vmax=len(LEGEND) - 0.5, extent=(0, seconds, len(names) - 0.5, -0.5),
    )  # fmt: skip
    step = -(-len(names) // _MOST_NAMES)
    bad = [names.index(name) for name in quality.bad_channels]
    rows = sorted(
        {
            *bad,
            *(
                r
                for r in range(0, len(names), step)
                if all(abs(r - b) >= step for b in bad)
            ),
        }
    )
    axes.set_yticks(rows, [names[row] for row in rows], fontsize=7, parse_math=False)
    axes.set_xlabel("Time (s)" + ", epochs end to end" * quality._epoched)
    shown = [LEGEND[state] for state in np.unique(states)]
    handles = [
        Patch(facecolor=colour, edgecolor="0.6", label=words) for words, colour in shown
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    plt_show(show)
    return cast(Figure, axes.figure)
