"""Figures of blink removal."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._core.checks import check_channels, check_number, check_option, check_origin
from .._core.eyes import forehead_channels
from ..ocular import BlinkEvaluation, BlinkRemoval
from ._layout import AxesArg, display_unit, figure_doc, figure_legend, finish, panels

_MEASURES = {
    "score_db": "Blinks over error (dB)",
    "r_overall": "Cleaned against clean (r)",
    "r_inside": "Cleaned against clean, in blinks (r)",
    "r_outside": "Cleaned against clean, between blinks (r)",
    "r_worst": "Cleaned against clean, worst channel (r)",
    "r_blinks": "Removed against inserted (r)",
    "r_map": "Map against template (r)",
}
_MARKERS = "os^Dv<>p"


@figure_doc
def plot_blink_evaluation(
    evaluation: BlinkEvaluation,
    *,
    measures: tuple[str, ...] = ("score_db", "r_worst", "r_blinks", "r_map"),
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot the scores of each way of cleaning, preset by preset.

    Colour tells the method, the marker the threshold, and a filled marker targeted
    mode. A score that is not defined, because nothing was removed, is left out.

    Parameters
    ----------
    evaluation : BlinkEvaluation
        From :func:`mne_eegica.evaluate_blink_removal`.
    measures : tuple of str
        The columns of the table to draw, one panel each.
    axes : Axes | list of Axes | None
        One for each measure, or None for a new figure.
    """
    check_origin("evaluation", evaluation, BlinkEvaluation, "evaluate_blink_removal")
    measures = (measures,) if isinstance(measures, str) else measures
    for measure in measures or [None]:
        check_option("Each of measures", measure, _MEASURES)
    rows = evaluation.rows
    presets, methods, thresholds = (
        list(dict.fromkeys(row[key] for row in rows))
        for key in ("preset", "method", "threshold")
    )
    series: dict[tuple[str, str, float], list[dict[str, Any]]] = {}
    for row in rows:
        key = row["method"], row["mode"], row["threshold"]
        series.setdefault(key, []).append(row)
    axes = panels(axes, (len(measures), 1), (9, 1 + 2.1 * len(measures)))
    for ax, measure in zip(axes, measures, strict=True):
        for index, ((method, mode, threshold), members) in enumerate(series.items()):
            shift = 0.7 * ((index + 0.5) / len(series) - 0.5)
            ax.plot(
                [presets.index(row["preset"]) + shift for row in members],
                [row[measure] for row in members],
                _MARKERS[thresholds.index(threshold) % len(_MARKERS)],
                color=f"C{methods.index(method)}",
                fillstyle="full" if mode == "targeted" else "none",
                label=f"{method}, {mode}, {threshold:g}",
            )
        for edge in range(1, len(presets)):
            ax.axvline(edge - 0.5, color="0.85", linewidth=0.8)
        if measure == "score_db":
            ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set_xticks(range(len(presets)), presets)
        ax.set_xlim(-0.5, len(presets) - 0.5)
        ax.set_ylabel(_MEASURES[measure].replace(", ", ",\n"), fontsize="small")
        ax.ticklabel_format(axis="y", useOffset=False)
    axes[-1].set_xlabel("Kind of blink")
    title = "Method, mode, threshold"
    figure_legend(axes[0], "outside right upper", title=title, fontsize="small")
    return finish(axes[0], show)


@figure_doc
def plot_blink_removal(
    removal: BlinkRemoval,
    *,
    ch_name: str | None = None,
    tmin: float = 0.0,
    tmax: float | None = None,
    axes: AxesArg = None,
    show: bool = True,
) -> Figure:
    """Plot one channel before and after cleaning, and the part that was removed.

    Parameters
    ----------
    removal : BlinkRemoval
        From :func:`mne_eegica.remove_blinks`.
    ch_name : str | None
        The channel. None takes one on the forehead, or else the one changed most.
    tmin : float
        The start, in seconds from the first sample. Epochs are laid end to end.
    tmax : float | None
        The end. None is 30 s after ``tmin``.
    axes : list of Axes | None
        Two Axes, or None for a new figure.
    """
    check_origin("removal", removal, BlinkRemoval, "remove_blinks")
    cleaned, blinks = removal.cleaned, removal.blinks
    if ch_name is None:
        names = forehead_channels(removal.ica.info) or removal.ica.ch_names
        ch_name = max(names, key=lambda name: blinks.get_data([name]).var())
    check_channels([ch_name], cleaned.ch_names, "Check ch_name.")
    pick = [cleaned.ch_names.index(ch_name)]
    scale, unit = display_unit(cleaned.get_channel_types(pick)[0])
    after, removed = (scale * inst.get_data(pick).ravel() for inst in (cleaned, blinks))
    times = np.arange(len(after)) / cleaned.info["sfreq"]
    tmin = check_number("tmin", tmin, low=0, high=times[-1])
    tmax = tmin + 30 if tmax is None else check_number("tmax", tmax)
    shown = (times >= tmin) & (times <= tmax)
    if shown.sum() < 2:
        raise ValueError(f"tmax must lie after tmin; got {tmin:g} and {tmax:g} s.")
    times, after, removed = times[shown], after[shown], removed[shown]

    (top, bottom) = panels(axes, (2, 1), (9, 4.5))
    top.plot(times, after + removed, color="C3", linewidth=0.7, label="Before")
    top.plot(times, after, color="k", linewidth=0.7, label="After")
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    top.set_title(f"{ch_name}, {removal.mode} mode", loc="left", parse_math=False)
    top.set(ylabel=f"Signal ({unit})", xlim=times[[0, -1]])
    bottom.plot(times, removed, color="C3", linewidth=0.7)
    bottom.set(xlabel="Time (s)", ylabel=f"Removed ({unit})", xlim=times[[0, -1]])
    return finish(top, show)
