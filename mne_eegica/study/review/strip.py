"""The strip of the whole recording: its quality before and after, and its marks."""

from itertools import groupby
from typing import Any

import numpy as np
from bokeh.models import BoxAnnotation, ColumnDataSource, HoverTool, Range1d
from bokeh.models.tickers import FixedTicker
from bokeh.plotting import figure

from ..._core.spans import find_runs
from ...artifacts import KIND_OF, LEGEND, Mark, colour_of
from .session import ReviewSession
from .traces import name_of
from .view import View

_LANES = ("marks", "events", "after", "before")
_COLUMNS = 600  # so that the browser's work does not grow with the recording
_KEYS = ("left", "right", "lane", "colour", "words")
_Bar = tuple[float, float, int, str, str]


class Strip:
    """A click on it goes to that time."""

    def __init__(self, seconds: float) -> None:
        self._bars = ColumnDataSource({key: [] for key in _KEYS}, name="strip")
        self.figure: Any = figure(
            x_range=Range1d(0, seconds), y_range=Range1d(-0.5, len(_LANES) - 0.5),
            height=82, sizing_mode="stretch_width", toolbar_location=None, min_border=4,
            tools=[HoverTool(tooltips="@words")],
        )  # fmt: skip
        self.figure.grid.visible = False
        self.figure.xaxis.formatter.use_scientific = False
        self.figure.yaxis.ticker = FixedTicker(ticks=list(range(len(_LANES))))
        self.figure.yaxis.major_label_overrides = dict(enumerate(_LANES))
        self.figure.hbar(
            y="lane", left="left", right="right", height=0.86, source=self._bars,
            fill_color="colour", line_color=None,
        )  # fmt: skip
        self._page = BoxAnnotation(
            fill_alpha=0.1, fill_color="black", line_color="black", line_alpha=1
        )
        self.figure.add_layout(self._page)

    def draw(self, session: ReviewSession) -> None:
        """Show the quality and the marks."""
        saved = session.saved
        bars = _marks(session.marks, saved.seconds)
        for key in ("before", "after"):
            bars += _quality(saved.details[key], _LANES.index(key), saved.seconds)
        self._bars.data = {key: [bar[k] for bar in bars] for k, key in enumerate(_KEYS)}

    def frame(self, view: View) -> None:
        """Show where the page lies."""
        self._page.update(left=view.start, right=view.start + view.seconds)


def _quality(digits: str, lane: int, seconds: float) -> list[_Bar]:
    bars, place = [], 0.0
    for digit, run in groupby(digits):
        words, colour = LEGEND[int(digit, 16)]
        end = place + len(list(run)) * seconds / len(digits)
        bars.append((place, end, lane, colour, words))
        place = end
    return bars


def _marks(marks: list[Mark], seconds: float) -> list[_Bar]:
    """Give runs of columns for each sort of mark, the rarest on top."""
    step, sorts = seconds / _COLUMNS, dict[tuple[bool, str, str], Any]()
    for mark in marks:
        colour = colour_of(mark.description, mark.status, manual=mark.manual)
        if (sort := (mark.description in KIND_OF, colour, name_of(mark))) not in sorts:
            sorts[sort] = np.zeros(_COLUMNS, bool)
        last = int(min(mark.end, seconds) / step)
        sorts[sort][int(mark.onset / step) : last + 1] = True
    return [
        (
            start * step,
            stop * step,
            _LANES.index("events" if event else "marks"),
            colour,
            words,
        )
        for (event, colour, words), mask in sorted(
            sorts.items(), key=lambda s: -s[1].sum()
        )
        for start, stop in find_runs(mask)
    ]
