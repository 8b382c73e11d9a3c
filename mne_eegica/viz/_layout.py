"""What all figures share: their panels, their showing and the end of their help."""

import inspect
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias, TypeVar, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne.defaults import DEFAULTS
from mne.viz.utils import plt_show

from .._core.aliases import Array

AxesArg: TypeAlias = Axes | Sequence[Axes] | Sequence[Sequence[Axes]] | Array | None


_Plot = TypeVar("_Plot", bound=Callable[..., Figure])
_DOC_ENDING = """
show : bool
    Whether to show the figure.

Returns
-------
matplotlib.figure.Figure
    The figure.
"""


def figure_doc(plot: _Plot) -> _Plot:
    """End a docstring's parameters with ``show``, and add what is returned."""
    plot.__doc__ = inspect.cleandoc(plot.__doc__ or "") + _DOC_ENDING
    return plot


def given_axes(axes: AxesArg, count: int) -> list[Axes]:
    """Return the Axes as a flat list, or raise if there are not ``count``."""
    flat = list(np.array(axes, object).ravel())
    if len(flat) != count:
        raise ValueError(f"axes must hold {count} Axes; got {len(flat)}.")
    return flat


def panels(
    axes: AxesArg,
    shape: tuple[int, int],
    size: tuple[float, float],
    *,
    sharex: bool = True,
) -> list[Axes]:
    """Return a flat list of Axes: the user's, or a new grid."""
    if axes is None:
        _, axes = plt.subplots(
            *shape, figsize=size, sharex=sharex, layout="constrained"
        )
    return given_axes(axes, shape[0] * shape[1])


def figure_legend(
    ax: Axes,
    outside: Literal["outside upper right", "outside right upper"],
    **style: object,
) -> None:
    """Explain the lines of ``ax``, beside the panels if the layout can make room."""
    fits = ax.figure.get_constrained_layout()
    handles, labels = ax.get_legend_handles_labels()
    ax.figure.legend(handles, labels, loc=outside if fits else "upper right", **style)


def display_unit(ch_type: str) -> tuple[float, str]:
    """Give the factor from SI to the unit in which MNE draws a type, and its name."""
    return DEFAULTS["scalings"].get(ch_type, 1.0), DEFAULTS["units"].get(ch_type, "AU")


def finish(ax: Axes, show: bool) -> Figure:
    """Return the figure of ``ax``, shown if that is asked for."""
    plt_show(show)
    return cast(Figure, ax.figure)
