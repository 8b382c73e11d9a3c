"""The figure of the components' stability."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._core.checks import check_origin
from ..metrics import Stability
from ._layout import AxesArg, figure_doc, finish, panels


@figure_doc
def plot_stability(
    stability: Stability, *, axes: AxesArg = None, show: bool = True
) -> Figure:
    """Plot each component's stability as a bar, with a dot for each new fit.

    Parameters
    ----------
    stability : Stability
        From :func:`mne_eegica.metrics.stability`.
    axes : Axes | None
        The Axes to draw in, or None for a new figure.
    """
    check_origin("stability", stability, Stability, "stability")
    (ax,) = panels(axes, (1, 1), (9, 3.2))
    each, numbers = stability.resample_scores, np.arange(len(stability.scores))
    ax.bar(numbers, stability.scores, color="#92c5de", label="Score")
    ax.plot(
        np.tile(numbers, len(each)), each.ravel(), "k.", markersize=3, label="One fit"
    )
    ax.set(xlabel="Component", ylabel="Stability", ylim=(0, 1.02))
    ax.set_xlim(-0.7, len(numbers) - 0.3)
    ax.xaxis.set_major_locator(MaxNLocator(nbins=17, integer=True))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return finish(ax, show)
