"""Figures of clustered single-trial components."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._core.checks import check_origin
from .._core.names import Picks
from ..clustering import MU_BAND, SIMILARITIES, TrialClusters, score_clusters
from ._layout import AxesArg, figure_doc, finish, panels


@figure_doc
def plot_cluster_similarity(
    result: TrialClusters, *, axes: AxesArg = None, show: bool = True
) -> Figure:
    """Plot the mean similarity within each cluster, with its number of members.

    Parameters
    ----------
    result : TrialClusters
        From :func:`mne_eegica.cluster_trials`.
    axes : Axes | None
        Where to draw, or None for a new figure.
    """
    check_origin("result", result, TrialClusters, "cluster_trials")
    (ax,) = panels(axes, (1, 1), (7, 3.8))
    clusters = np.arange(result.n_clusters)
    task = clusters == result.task_cluster
    for label, color, shown in (
        ("Task", "C3", task),
        ("Other", "C0", result.eligible & ~task),
        ("Too small", "0.75", ~result.eligible),
    ):
        if shown.any():
            heights = np.nan_to_num(result.mean_similarity[shown])
            bars = ax.bar(clusters[shown], heights, color=color, label=label)
            ax.bar_label(bars, result.sizes[shown], fontsize="small")
    ax.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    ax.margins(y=0.1)
    ax.set(
        xlabel="Cluster (members above each bar)",
        ylabel=f"Mean {SIMILARITIES[result.similarity]}",
        xlim=(-0.6, result.n_clusters - 0.4),
    )
    ax.legend(fontsize="small")
    return finish(ax, show)


@figure_doc
def plot_cluster_fisher(
    result: TrialClusters,
    classes: ArrayLike | None = None,
    *,
    clusters: str | Sequence[int] = "task",
    picks: Picks = ("C3", "C4"),
    band: tuple[float, float] = MU_BAND,
    window: float = 1.0,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot the Fisher score over time, of the input and of reconstructed clusters.

    A cluster is scored on the trials in which it has a member, and the legend counts
    them. Clusters that are too small are dotted: few trials score high by chance.

    Parameters
    ----------
    result : TrialClusters
        From :func:`mne_eegica.cluster_trials`.
    classes : array-like, shape (n_trials,) | None
        One of two values for each trial. None takes the event codes.
    clusters : "task" | "all" | list of int
        The clusters to draw beside the input.
    picks : str | list | slice | None
        The channels, one panel each.
    band : tuple of float
        The band in Hz.
    window : float
        Length of the Hann window in seconds.
    axes : Axes | list of Axes | None
        One for each channel, or None for a new figure.
    """
    check_origin("result", result, TrialClusters, "cluster_trials")
    shown = [None, *_chosen(result, clusters)]
    curves = list(score_clusters(result, shown, classes, picks, band, window))
    names = curves[0].ch_names
    size = (2.5 + 3.5 * len(names), max(3.6, 0.8 + 0.2 * len(curves)))
    axes = panels(axes, (1, len(names)), size)
    for i, ax in enumerate(axes):
        for cluster, curve in zip(shown, curves, strict=True):
            ax.plot(curve.times, curve.scores[i], **_style(result, cluster))
        ax.set_title(names[i], fontsize="medium", parse_math=False)
        ax.set(xlabel="Time (s)", ylabel=f"Fisher score, {band[0]:g}–{band[1]:g} Hz")
    top = max(ax.get_ylim()[1] for ax in axes)
    for ax in axes:
        ax.set_ylim(0, top)
    axes[-1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small")
    return finish(axes[0], show)


def _chosen(result: TrialClusters, clusters: str | Sequence[int]) -> list[int]:
    if isinstance(clusters, str) and clusters in ("task", "all"):
        everything = list(range(result.n_clusters))
        return everything if clusters == "all" else [result._resolve(None)]
    if isinstance(clusters, str) or np.ndim(clusters) != 1:
        raise ValueError(
            f"clusters must be 'task', 'all' or a list of numbers; got {clusters!r}."
        )
    return [result._resolve(cluster) for cluster in clusters]


def _style(result: TrialClusters, cluster: int | None) -> dict[str, Any]:
    if cluster is None:
        return {"label": "Before", "color": "k", "linewidth": 2, "zorder": 3}
    count = f"{len(np.unique(result.trials[result.labels == cluster]))} trials"
    if cluster == result.task_cluster:
        label = f"Task cluster {cluster}, {count}"
        return {"label": label, "color": "C3", "linewidth": 2, "zorder": 4}
    return {
        "label": f"Cluster {cluster}, {count}",
        "color": f"C{(4 + cluster % 9) % 10}",  # all but the task cluster's
        "linewidth": 1,
        "linestyle": "-" if result.eligible[cluster] else ":",
    }
