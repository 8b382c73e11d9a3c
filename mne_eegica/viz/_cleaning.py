"""The figures of a cleaning report. They are bare Figures, which need no display."""

import mne
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mne import Info
from scipy.signal import find_peaks

from .._core.matrices import sensor_mixing
from .._core.positions import located
from ..ocular import BlinkRemoval
from ._blinks import plot_blink_removal

_MAPS_ACROSS = 8
_FEWEST_POSITIONS = 4
_SHOWN_SECONDS = 20.0


def draw_traces(removal: BlinkRemoval) -> Figure:
    """Draw the stretch with the most blinks, before and after."""
    blinks = removal.blinks
    rows = [blinks.ch_names.index(name) for name in removal.ica.ch_names]
    row = max(rows, key=lambda row: blinks.get_data([row]).var())
    removed = blinks.get_data([row]).ravel()
    sfreq = blinks.info["sfreq"]
    size = round(_SHOWN_SECONDS * sfreq)
    spare = max(0, len(removed) - size)
    # Counting peaks prefers many blinks to one huge artifact.
    peaks, _ = find_peaks(
        np.abs(removed - np.median(removed)),
        height=np.ptp(np.quantile(removed, [0.002, 0.998])) / 2,
        distance=max(1, sfreq / 2),
    )
    start = min(int(np.bincount(peaks // size, minlength=1).argmax()) * size, spare)
    tmin = start / sfreq
    figure = Figure(figsize=(9, 4), layout="constrained")
    axes = figure.subplots(2, sharex=True)
    plot_blink_removal(
        removal, tmin=tmin, tmax=tmin + _SHOWN_SECONDS, axes=axes, show=False
    )
    return figure


def draw_scores(removal: BlinkRemoval, threshold: float | None, label: str) -> Figure:
    """Draw the size of every component's score."""
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    ax = figure.subplots()
    sizes, numbers = np.abs(removal.scores), np.arange(len(removal.scores))
    ocular = np.isin(numbers, removal.components)
    for mask, color, name in ((ocular, "C3", "Ocular"), (~ocular, "0.6", "Kept")):
        if mask.any():
            ax.bar(numbers[mask], sizes[mask], color=color, label=name)
    if threshold is not None:
        ax.axhline(threshold, color="k", linestyle="--", linewidth=1, label="Threshold")
    ax.set(xlabel="Component", ylim=(0, 1), xlim=(-0.7, len(sizes) - 0.3))
    ax.set_ylabel(f"{label}\n(absolute)", fontsize="small")
    ax.xaxis.set_major_locator(MaxNLocator(nbins=17, integer=True))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return figure


def draw_maps(removal: BlinkRemoval, most: int) -> Figure:
    """Draw the ocular components' maps, then the largest others', up to ``most``.

    Raises ValueError, with the reason, if the positions allow no map.
    """
    ica, chosen = removal.ica, removal.components
    rows = _mappable(ica.info)
    info, maps = mne.pick_info(ica.info, rows), sensor_mixing(ica)[rows]
    others = [k for k in range(ica.n_components_) if k not in chosen]
    shown = [*chosen, *others][: max(most, len(chosen))]
    down = -(-len(shown) // _MAPS_ACROSS)
    # A fixed grid, because laying out so many axes takes seconds.
    height = 0.4 + 1.3 * down
    figure = Figure(figsize=(9, height))
    grid = figure.add_gridspec(
        down, _MAPS_ACROSS, left=0.01, right=0.99, bottom=0.01, top=1 - 0.6 / height
    )
    for place, k in enumerate(shown):
        ax = figure.add_subplot(grid[place])
        limit = np.abs(maps[:, k]).max() or 1.0
        mne.viz.plot_topomap(
            maps[:, k] / limit,
            info,
            axes=ax,
            cmap="RdBu_r",
            vlim=(-1, 1),
            contours=0,
            res=48,
            show=False,
        )
        color, weight = ("C3", "bold") if k in chosen else ("k", "normal")
        title = f"{k}: ocular" if k in chosen else str(k)
        ax.set_title(title, y=1, pad=2, size="small", color=color, weight=weight)
        ax.set_axis_off()
    figure.suptitle(
        f"{len(shown)} of {ica.n_components_} components on {len(rows)} of "
        f"{len(ica.ch_names)} channels, each scaled to its peak; red is positive",
        fontsize="small",
    )
    return figure


def _mappable(info: Info) -> list[int]:
    """Choose the placed channels of one type that lies on or over the scalp."""
    placed, types = located(info), info.get_channel_types()
    for kind in ("eeg", "csd", "mag", "grad"):
        rows = [
            row
            for row, name in enumerate(info["ch_names"])
            if types[row] == kind and name in placed
        ]
        if len(rows) >= _FEWEST_POSITIONS:
            return rows
    raise ValueError(
        f"fewer than {_FEWEST_POSITIONS} of the decomposed channels have a position on "
        "the scalp. Pass --montage."
    )
