"""Figures of a fit: convergence, densities, likelihood and model probabilities."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne.preprocessing import ICA
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.matrices import check_fitted, source_data
from .._core.samples import Instance, Timeline
from ..fitters import AMICA, AMICAMixture
from ..metrics import picked_components
from ._layout import AxesArg, figure_doc, figure_legend, finish, panels

_MOST_LABELS = 10


@figure_doc
def plot_convergence(
    ica: ICA | AMICAMixture, *, axes: AxesArg = None, show: bool = True
) -> Figure:
    """Plot how a fit approached its result.

    Parameters
    ----------
    ica : AMICA | AMICAMixture | Infomax | FastICA | SOBI
        Fitted. One-by-one FastICA gets a line for each component.
    axes : Axes | None
        Where to draw; None makes a figure.
    """
    name = type(ica).__name__
    ica = ica._fitted()[0] if isinstance(ica, AMICAMixture) else ica
    check_fitted(ica)
    if not hasattr(ica, "trace_"):
        raise TypeError("This ICA kept no trace; read files with mne_eegica.read_ica.")
    (ax,) = panels(axes, (1, 1), (6, 3.6))
    label, scale = ica._TRACE
    traces = np.atleast_2d(ica.trace_)
    steps = np.arange(traces.shape[1]) + (scale == "log")
    for number, trace in enumerate(traces):
        shown = np.maximum(trace, 1e-16) if scale == "log" else trace
        ax.plot(steps, shown, marker=".", markersize=3, label=f"ICA{number:03d}")
    if scale == "log":
        ax.set_yscale("log")
        ax.axhline(ica.tol, color="0.5", linestyle="--", linewidth=0.8, label="tol")
    else:
        ax.ticklabel_format(axis="y", useOffset=False)
    if 1 < len(traces) <= _MOST_LABELS:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    state = {True: ", converged", False: ", not converged", None: ""}[ica.converged_]
    ax.set(xlabel="Iteration", ylabel=label, title=name + state)
    ax.locator_params(axis="x", integer=True)
    return finish(ax, show)


@figure_doc
def plot_densities(
    ica: AMICA,
    inst: Instance,
    *,
    picks: ArrayLike | None = None,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot each fitted density over the histogram of its source, on a log scale.

    Parameters
    ----------
    ica : AMICA
        Fitted.
    inst : Raw | Epochs | Evoked
        Data filtered as those of the fit. BAD spans are left out.
    picks : list of int | None
        Components; None takes the first 12.
    axes : list of Axes | None
        One for each component; None makes a figure.
    """
    check_fitted(ica)
    if not isinstance(ica, AMICA):
        raise TypeError(f"Only AMICA learns densities; got {type(ica).__name__}.")
    n = ica.n_components_
    picks = picked_components(ica, range(min(n, 12)) if picks is None else picks)
    sources = np.moveaxis(source_data(ica, inst), -2, 0).reshape(n, -1)
    good = ~Timeline(inst).bad_mask() & np.isfinite(sources[0])
    n_columns = min(4, len(picks)) if axes is None else len(picks)
    n_rows = -(-len(picks) // n_columns)
    size = (1.2 + 2.2 * n_columns, 0.9 + 1.8 * n_rows)
    axes = panels(axes, (n_rows, n_columns), size, sharex=False)
    for number, (ax, pick) in enumerate(zip(axes, picks, strict=False)):
        values = sources[pick, good]
        low, high = np.quantile(values, [0.0005, 0.9995])
        edges = np.linspace(low, high, 81)
        heights = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
        grid = np.linspace(edges[0], edges[-1], 400)
        density = np.exp(ica.densities_.logpdf(np.tile(grid, (n, 1)))[pick])
        ax.stairs(heights, edges, fill=True, color="0.8", label="Histogram")
        ax.plot(grid, density, color="C3", linewidth=1.2, label="Fitted density")
        lowest = 0.5 * heights[heights > 0].min()
        ax.set(yscale="log", ylim=(lowest, 2 * max(heights.max(), density.max())))
        ax.set_title(f"ICA{pick:03d}", fontsize="medium")
        if number % n_columns == 0:
            ax.set_ylabel("Density")
        if number >= len(picks) - n_columns:
            ax.set_xlabel("Source (AU)")
    for ax in axes[len(picks) :]:
        ax.remove()
    figure_legend(axes[0], "outside upper right", ncols=2)
    return finish(axes[0], show)


def _time_axis(ax: Axes, timeline: Timeline) -> Array:
    """Label the x axis, mark the annotations, and return the time of each sample."""
    inst, raw = timeline.parts[0], timeline.kind == "raw"
    times = np.arange(timeline.n_samples) / timeline.info["sfreq"]
    if timeline.kind == "evoked":
        times += inst.times[0]
    label = "Time (s), epochs end to end" if timeline.kind == "epochs" else "Time (s)"
    ax.set(xlabel=label, xlim=times[[0, -1]])
    if raw and len(inst.annotations):
        annotations = inst.annotations
        # A strip above the axes, so that marks never hide the curves.
        for number, kind in enumerate(dict.fromkeys(annotations.description)):
            own = annotations.description == kind
            onsets = annotations.onset[own] - inst.first_time
            ax.broken_barh(
                list(zip(onsets, annotations.duration[own], strict=True)),
                (1.01, 0.05),
                transform=ax.get_xaxis_transform(),
                color=f"C{9 - number % 10}",
                linewidth=1.2,
                clip_on=False,
                label=f" {kind[:30]}" if number < _MOST_LABELS else None,
            )
    return times


def _legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[1]:
        legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1.06), frameon=False)
        for text in legend.get_texts():
            text.set(text=text.get_text().strip(), parse_math=False)


@figure_doc
def plot_likelihood(
    ica: AMICA | AMICAMixture,
    inst: Instance,
    *,
    smoothing: float = 0.5,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot the log-likelihood over time, with the annotations above it.

    It falls where the data stop resembling those of the fit. BAD spans stay empty.

    Parameters
    ----------
    ica : AMICA | AMICAMixture
        Fitted.
    inst : Raw | Epochs | Evoked
        Data filtered and referenced as those of the fit.
    smoothing : float
        Length in s of a moving average.
    axes : Axes | None
        Where to draw; None makes a figure.
    """
    if not isinstance(ica, AMICA | AMICAMixture):
        raise TypeError(f"Only AMICA gives a likelihood; got {type(ica).__name__}.")
    smoothing = check_number("smoothing", smoothing, low=0)
    values = ica.score_samples(inst).ravel()
    values /= (ica if isinstance(ica, AMICA) else ica.models_[0]).n_components_
    timeline = Timeline(inst)
    values[timeline.bad_mask()] = np.nan
    width = max(1, round(smoothing * timeline.info["sfreq"]))
    for start, stop in pairwise(timeline.joins(np.isnan(values))):
        values[start:stop] = uniform_filter1d(values[start:stop], width)
    (ax,) = panels(axes, (1, 1), (9, 3.4))
    ax.plot(_time_axis(ax, timeline), values, color="k", linewidth=0.9)
    ax.set_ylabel(AMICA._TRACE[0])
    _legend(ax)
    return finish(ax, show)


@figure_doc
def plot_model_probabilities(
    mixture: AMICAMixture,
    inst: Instance,
    *,
    smoothing: float = 1.0,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot each model's probability over time, with the annotations above it.

    Parameters
    ----------
    mixture : AMICAMixture
        Fitted.
    inst : Raw | Epochs | Evoked
        Data filtered and referenced as those of the fit. BAD spans stay empty.
    smoothing : float
        Length in s of the Hann window that averages the probabilities.
    axes : Axes | None
        Where to draw; None makes a figure.
    """
    if not isinstance(mixture, AMICAMixture):
        raise TypeError(
            f"mixture must be an AMICAMixture; got {type(mixture).__name__}."
        )
    shares = mixture.predict_proba(inst, smoothing=smoothing)
    shares = shares.reshape(len(shares), -1)
    timeline = Timeline(inst)
    shares[:, timeline.bad_mask()] = np.nan
    (ax,) = panels(axes, (1, 1), (9, 3.4))
    times = _time_axis(ax, timeline)
    for number, share in enumerate(shares):
        ax.plot(times, share, f"C{number}", linewidth=1, label=f"model {number}")
    ax.set(ylabel="Probability", ylim=(-0.02, 1.02))
    _legend(ax)
    return finish(ax, show)
