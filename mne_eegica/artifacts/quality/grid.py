"""A survey on an even grid of time, with the words and colours for drawing it."""

import numpy as np

from ..._core.aliases import Array
from .result import Quality
from .survey import REASONS

_STYLES = {
    "": ("EEG", "#eef4ee"),
    "flat": ("flat", "#222222"),
    "clipped": ("clipped", "#882255"),
    "unrelated": ("unrelated", "#aa4499"),
    "noisy": ("noisy", "#d55e00"),
    "drifting": ("drifting", "#117733"),
    "bridged": ("bridged", "#44aa99"),
    "gross": ("gross event", "#332288"),
    "muscle": ("muscle", "#e6b800"),
    "hum": ("hum", "#88ccee"),
    "unsure": ("unsure", "#f0b6c0"),
}
LEGEND = [*(_STYLES[reason] for reason in REASONS), ("already BAD", "#bbbbbb")]


def grid(quality: Quality, n_columns: int) -> tuple[Array, float]:
    """Give places in LEGEND (channel, column), and the seconds that they cover.

    Of several cells in a column the gravest shows, so that no glitch is lost.
    """
    starts, stops = quality._spans.T
    edges = np.linspace(0, stops[-1], n_columns + 1)
    first, end = (
        np.searchsorted(stops, edges[:-1], "right"),
        np.searchsorted(starts, edges[1:]),
    )
    ranked = np.where(quality._states == 0, len(LEGEND), quality._states)
    columns = [
        ranked[:, a:b].min(axis=1) % len(LEGEND)
        if b > a
        else np.full(len(ranked), len(REASONS))
        for a, b in zip(first, end, strict=True)
    ]
    return np.column_stack(columns), float(stops[-1])
