"""Figures of redundant channels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.lib.stride_tricks import sliding_window_view

from .._core.aliases import Array
from .._core.checks import check_origin
from ..redundancy import Components, Redundancy
from ._layout import AxesArg, figure_doc, finish, panels

_ORDER = 30  # of the moving average, which so spans 31 samples


@figure_doc
def plot_redundancy(
    result: Redundancy, *, axes: AxesArg = None, show: bool = True
) -> Figure:
    """Plot the number of independent signals through the recording.

    Each group gets a panel. Windows that could not be judged are gaps.

    Parameters
    ----------
    result : Redundancy
        From :func:`mne_eegica.find_redundancy`.
    axes : Axes | list of Axes | None
        One for each group, or None for a new figure.
    """
    check_origin("result", result, Redundancy, "find_redundancy")
    if not len(result.times):
        raise ValueError(
            f"The recording is shorter than one window of {result.window:g} s. Call "
            "find_redundancy with a shorter window."
        )
    groups = result.groups
    axes = panels(axes, (len(groups), 1), (8, 1 + 1.4 * len(groups)))
    edges = np.append(result.times, result.times[-1] + result.window)
    unit, seconds = "s", 1
    if edges[-1] > 600:
        unit, seconds = ("h", 3600) if edges[-1] > 7200 else ("min", 60)
    for ax, (name, part) in zip(axes, groups.items(), strict=True):
        n_channels = len(part.ch_names)
        ax.plot(
            np.repeat(edges / seconds, 2)[1:-1],
            np.repeat(part.window_counts, 2),
            color="C0",
            linewidth=1.8 if len(edges) < 500 else 0.6,
            label=f"{result.window:g} s windows",
        )
        ax.axhline(
            part.n_independent, color="C1", ls="--", lw=1, label="Whole recording"
        )
        title = f"{name}: {part.n_independent} of {n_channels}"
        if part.slow:
            title += f" ({len(part.slow)} too slow to count in windows)"
        ax.set_title(title, loc="left", fontsize="medium", parse_math=False)
        ax.set(
            xlim=(0, edges[-1] / seconds),
            ylim=(-0.05 * n_channels, 1.1 * n_channels),
            ylabel="Independent\nsignals",
        )
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes[-1].set_xlabel(f"Time ({unit})")
    axes[0].legend(loc="best", ncols=2, fontsize="small")
    return finish(axes[0], show)


@figure_doc
def plot_redundancy_components(
    components: Components,
    *,
    smooth: bool = False,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot a group's channels beside its independent components.

    Every trace is scaled to its own range, since the units may differ.

    Parameters
    ----------
    components : Components
        From the ``components`` method of a :func:`mne_eegica.find_redundancy` result.
    smooth : bool
        Whether to draw the components through a centred moving average of order 30,
        which spans 31 samples.
    axes : list of Axes | None
        Two, for the channels and the components, or None for a new figure.
    """
    check_origin(
        "components", components, Components, "find_redundancy(...).components(raw)"
    )
    times, sources, title = components.times, components.sources, "Components"
    if smooth:
        if len(times) <= _ORDER + 1:
            raise ValueError(
                f"The moving average spans {_ORDER + 1} samples and the stretch has "
                f"only {len(times)}. Take a longer one, or pass smooth=False."
            )
        sources = sliding_window_view(sources, _ORDER + 1, axis=1).mean(axis=2)
        times = times[_ORDER // 2 : -_ORDER // 2]
        title += f", moving average of order {_ORDER}"
    n_rows = len(components.ch_names)
    (left, right) = panels(axes, (1, 2), (10, min(2 + 0.45 * n_rows, 16)))
    _stack(left, components.times, components.data, components.ch_names, "0.15")
    _stack(right, times, sources, [f"IC {i}" for i in range(len(sources))], "C0")
    left.set_title("Channels", fontsize="medium")
    right.set_title(title, fontsize="medium")
    for ax in (left, right):
        ax.set(xlim=components.times[[0, -1]], xlabel="Time (s)")
        ax.set_ylabel("Amplitude (scaled to each range)")
    return finish(left, show)


def _stack(ax: Axes, times: Array, traces: Array, names: list[str], color: str) -> None:
    """Draw traces one below the other."""
    for row, trace in enumerate(traces):
        low, high = np.fmin.reduce(trace), np.fmax.reduce(trace)
        scaled = 0.9 * (trace - (low + high) / 2) / (high - low or 1)
        ax.plot(times, scaled - row, color=color, linewidth=0.7)
    ax.set_yticks(-np.arange(len(names)), names, parse_math=False)
    ax.set_ylim(0.4 - len(names), 0.6)
