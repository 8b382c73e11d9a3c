"""A span before and after cleaning, with its marks, as a matplotlib figure."""

from collections.abc import Sequence
from typing import cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mne.defaults import DEFAULTS
from mne.viz.utils import plt_show

from ..._core.checks import check_number
from ..._core.samples import Recording
from .mark import Mark
from .resolve import channels_of
from .window import AFTER, BEFORE, Reader, colour_of, for_display, levels, round_scale

_MARGIN = 3.0  # periods of the high-pass that are read on each side


def plot_span(
    pair: tuple[Recording, Recording],
    kept: Sequence[bool],
    marks: Sequence[Mark],
    names: list[str],
    span: tuple[float, float],
    highpass: float | None,
    axes: Axes | None,
    show: bool,
) -> Figure:
    """Draw the cleaned data and the removed part of ``pair`` as before and after."""
    cleaned, sfreq = pair[0], pair[0].info["sfreq"]
    if len(types := set(cleaned.get_channel_types(names))) > 1 and types - {
        "eeg",
        "eog",
        "ecg",
        "emg",
    }:
        raise ValueError(
            f"The channels are of the types {', '.join(sorted(types))}, which share no "
            "scale. Choose one type with picks."
        )
    readers = [Reader(inst, names, kept) for inst in pair]
    start, stop = _samples(span, sfreq, readers[0].n_samples)
    margin = 0
    if highpass is not None:
        check_number("highpass", highpass, high=sfreq / 4, positive=True)
        margin = round(_MARGIN * sfreq / highpass)
    first, end = max(start - margin, 0), min(stop + margin, readers[0].n_samples)
    joins = [sample - first for sample in readers[0].joins(first, end)]
    after, removed = (
        for_display(reader.read(first, end), joins, sfreq, highpass)[
            :, start - first : stop - first
        ]
        for reader in readers
    )
    after -= levels(after)
    if axes is None:
        size = (11, min(1.6 + 0.28 * len(names), 16))
        axes = plt.subplots(figsize=size, layout="constrained")[1]
    scale, times = round_scale(after), np.arange(start, stop) / sfreq
    rows = np.arange(len(names))
    for data, colour in ((after + removed, BEFORE), (after, AFTER)):
        axes.plot(times, data.T / scale - rows, color=colour, linewidth=0.6)
    for sample in readers[0].joins(start, stop):
        axes.axvline(sample / sfreq, color="0.6", linewidth=0.8, linestyle=":")
    axes.set_yticks(-rows, names, fontsize=8, parse_math=False)
    axes.set(xlim=(start / sfreq, stop / sfreq), ylim=(-len(names) - 0.5, 1.5))
    axes.set_xlabel("Time (s)" + ", epochs end to end" * bool(len(kept)))
    _scale_bar(axes, scale, "eeg" if len(types) > 1 else types.pop(), len(names))
    handles = [
        Line2D([], [], color=BEFORE, label="before"),
        Line2D([], [], color=AFTER, label="after"),
        *_shade(axes, marks, names, cleaned.ch_names),
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    plt_show(show)
    return cast(Figure, axes.figure)


def _samples(
    span: tuple[float, float], sfreq: float, n_samples: int
) -> tuple[int, int]:
    start = check_number("start", span[0], low=0, high=(n_samples - 1) / sfreq)
    duration = check_number("duration", span[1], positive=True)
    first = round(start * sfreq)
    return first, min(first + max(round(duration * sfreq), 1), n_samples)


def _scale_bar(axes: Axes, scale: float, ch_type: str, n_rows: int) -> None:
    factor = DEFAULTS["scalings"].get(ch_type, 1.0)
    words = f" {scale * factor:g} {DEFAULTS['units'].get(ch_type, 'AU')}"
    place = axes.get_yaxis_transform()
    axes.plot([1.01] * 2, [-n_rows, 1 - n_rows], "k", transform=place, clip_on=False)
    axes.text(1.01, 0.5 - n_rows, words, transform=place, va="center")


def _shade(
    axes: Axes, marks: Sequence[Mark], names: list[str], ch_names: list[str]
) -> list[Patch]:
    """Shade the marks in view, and give an entry of the legend for each sort."""
    (left, right), legend = axes.get_xlim(), dict[str, Patch]()
    for mark in marks:
        if mark.onset >= right or mark.end <= left:
            continue
        colour = colour_of(mark.description, mark.status)
        times = [max(mark.onset, left), min(mark.end, right)]
        rows = [names.index(n) for n in channels_of(mark, ch_names) if n in names]
        bands = [(-k - 0.5, 0.5 - k) for k in rows]
        for low, high in bands if mark.channel else [axes.get_ylim()]:
            axes.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
            words = mark.description + ", kept" * (mark.status == "good")
            legend[words] = Patch(color=colour, alpha=0.3, label=words)
    return list(legend.values())
