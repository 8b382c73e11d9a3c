"""Channels before and after the removal of components."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mne.preprocessing import ICA
from numpy.typing import ArrayLike

from .._core.agreement import warn_if_changed
from .._core.aliases import Array
from .._core.checks import check_int
from .._core.matrices import (
    check_components,
    check_fitted,
    sensor_mean,
    sensor_mixing,
    sensor_unmixing,
)
from .._core.mne_private import picks_to_indices
from .._core.names import Picks, named_or_eog
from .._core.samples import Instance, Timeline
from .._core.selection import sample_range
from ._layout import AxesArg, display_unit, figure_doc, finish, panels

_RAW_SECONDS = 5.0


def _excerpt(
    inst: Instance, names: list[str], epoch: int, tmin: float | None, tmax: float | None
) -> tuple[Array, Array]:
    """Return the times in s, and the samples of these channels."""
    if isinstance(inst, list | tuple):
        raise TypeError("inst must be one Raw, Epochs or Evoked; loop over the list.")
    timeline, sfreq = Timeline(inst, names), inst.info["sfreq"]
    if check_int("epoch", epoch, low=0) >= len(timeline.edges) - 1:
        raise ValueError(f"epoch must be below {len(timeline.edges) - 1}; got {epoch}.")
    first, last = sample_range(inst, None, None, tmin, tmax)
    if timeline.kind == "raw" and tmax is None:
        last = min(last, first + round(_RAW_SECONDS * sfreq))
    offset = timeline.edges[epoch]
    return inst.times[first:last], timeline.read(offset + first, offset + last)


def _spacing(traces: Array) -> float:
    """Choose a round distance between traces that most of them fit into."""
    spans = np.fmax.reduce(traces, axis=1) - np.fmin.reduce(traces, axis=1)
    wanted = max(np.median(np.nan_to_num(spans)), np.nan_to_num(spans).max() / 3) or 1
    return float(MaxNLocator(1, steps=[1, 2, 5, 10]).tick_values(0, wanted)[-1])


def _stack(
    ax: Axes, times: Array, traces: Array, step: float, rows: list[tuple[str, str]]
) -> None:
    """Draw traces ``step`` apart, each with its (name, colour)."""
    for row, (trace, (_, colour)) in enumerate(zip(traces, rows, strict=True)):
        level = np.ma.median(np.ma.masked_invalid(trace))
        ax.plot(times, (trace - level) / step - row, color=colour, linewidth=0.7)
    names = [name for name, _ in rows]
    ax.set_yticks(-np.arange(len(rows)), names, parse_math=False, fontsize=8)
    ax.margins(x=0, y=0.02)
    ax.set_xlabel("Time (s)")


@figure_doc
def plot_reconstruction(
    ica: ICA,
    inst: Instance,
    *,
    exclude: ArrayLike | None = None,
    picks: Picks = None,
    ch_name: str | list[str] | None = None,
    epoch: int = 0,
    tmin: float | None = None,
    tmax: float | None = None,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Draw the channels and the EOG, the components, and the channels without some.

    Both sets of channels are drawn to one scale.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs | Evoked
        The data before cleaning. They are not changed.
    exclude : list of int | None
        The components to remove, drawn in red. None takes ``ica.exclude``.
    picks : str | list | slice | None
        The fitted channels to draw, all of one unit. None takes those of the
        commonest type.
    ch_name : str | list of str | None
        The channels to draw as EOG. None takes the good EOG channels, if any.
    epoch : int
        Which of the Epochs to draw.
    tmin, tmax : float | None
        Time window in s. Without ``tmax``, 5 s of Raw are drawn.
    axes : list of Axes | None
        Three Axes, or None for a new figure.
    """
    check_fitted(ica)
    removed = sorted(
        set(check_components(ica, ica.exclude if exclude is None else exclude))
    )
    times, data = _excerpt(inst, ica.ch_names, epoch, tmin, tmax)
    warn_if_changed(ica, inst)
    eyes = named_or_eog(inst.info, ch_name)
    types = ica.info.get_channel_types()
    rows = picks_to_indices(
        ica.info, max(types, key=types.count) if picks is None else picks
    )
    units = {display_unit(types[row])[1] for row in rows}
    if len(units) > 1:
        raise ValueError(f"picks mixes the units {sorted(units)}; pick one type.")
    factor, unit = display_unit(types[rows[0]])

    sources = sensor_unmixing(ica) @ (data - sensor_mean(ica)[:, None])
    cleaned = data - sensor_mixing(ica)[:, removed] @ sources[removed]
    before, after = factor * data[rows], factor * cleaned[rows]
    channels, step = [(ica.ch_names[row], "k") for row in rows], _spacing(before)
    title = f"Channels, {step:g} {unit} apart"
    if eyes:
        eog = 1e6 * _excerpt(inst, eyes, epoch, tmin, tmax)[1]
        if unit != "µV":
            title += f"; EOG, {_spacing(eog):g} µV"
            eog *= step / _spacing(eog)
        before = np.vstack([before, eog])

    size = (11, 1.2 + max(3.5, 0.24 * max(len(before), len(sources))))
    (left, middle, right) = panels(axes, (1, 3), size)
    _stack(left, times, before, step, channels + [(name, "C0") for name in eyes])
    left.set_title(title, fontsize=10)
    labels = [(str(k), "C3" if k in removed else "k") for k in range(len(sources))]
    _stack(middle, times, sources, _spacing(sources), labels)
    middle.set_title(f"Components, {_spacing(sources):g} a.u. apart", fontsize=10)
    _stack(right, times, after, step, channels)
    gone = ", ".join(map(str, removed)) if len(removed) < 6 else "those in red"
    right.set_title(
        f"Reconstruction without {gone}" if removed else "Reconstruction from all",
        fontsize=10,
    )
    ends = [*left.get_ylim(), *right.get_ylim()]
    for ax in (left, right):
        ax.set_ylim(min(ends), max(ends))
    return finish(left, show)
