"""The figure of the traces, with the marks behind them and a scale bar."""

from collections import Counter
from typing import Any

import numpy as np
from bokeh.models import BoxSelectTool, ColumnDataSource, CustomJS, PlainText, Range1d
from bokeh.models.tickers import FixedTicker
from bokeh.plotting import figure
from mne.defaults import DEFAULTS

from ..._core.aliases import Array
from ...artifacts import (
    AFTER,
    BEFORE,
    BRAIN,
    UNSURE,
    Mark,
    channels_of,
    colour_of,
    levels,
    round_scale,
)
from ..report.charts import round_step
from .montages import Montage
from .session import ReviewSession
from .stops import is_decided, stops_of
from .view import View
from .window import read_window, thinned

_ABOVE, _BELOW = 1.5, 1.0  # rows of room
_FEWEST_ROWS = 8  # that the height is divided into
_MOST_LABELS = 40  # in one column; more stand in two
_MOST_NAMED = 30  # marks on a page; the words of more would run into each other
_FARTHEST = 300  # rows that a trace may stray; a browser is slow to draw beyond
_OWN_SCALE = ("ecg", "emg")
_BOX = ("left", "right", "bottom", "top", "colour", "outline", "words")
_NOTE = ("left", "right", "low", "shade", "words")
# Bokeh sends each array in a frame of its own, which is slow for hundreds of traces.
# So a layer travels as one array, and is cut into traces in the browser.
_UNPACK = """
const data = {xs: [], ys: [], colour: []}
packed.data.colour.forEach((colour, k) => {
  const times = packed.data.times[k], heights = new Float32Array(packed.data.heights[k])
  for (let first = 0; first < heights.length; first += times.length) {
    data.xs.push(times)
    data.ys.push(heights.subarray(first, first + times.length))
    data.colour.push(colour)
  }
})
lines.setv({data}, {sync: false})
"""


class Traces:
    """Trace k lies at the height -k."""

    def __init__(self) -> None:
        drag = BoxSelectTool(continuous=False, persistent=False, renderers=[])
        self._x, self._y = Range1d(0, 1, name="times"), Range1d(0, 1)
        self.figure: Any = figure(
            x_range=self._x, y_range=self._y, tools=[drag], toolbar_location=None,
            sizing_mode="stretch_both", min_border=4, name="traces",
        )  # fmt: skip
        self.figure.toolbar.active_drag = drag
        self.figure.ygrid.visible = False
        self.figure.xaxis.axis_label_text_font_style = "normal"
        self.figure.xaxis.axis_label_standoff = 0
        self.figure.xaxis.formatter.use_scientific = False
        self.figure.yaxis.ticker = self._ticks = FixedTicker(ticks=[])
        self._boxes = ColumnDataSource({key: [] for key in _BOX}, name="marks")
        self._lines = ColumnDataSource({"xs": [], "ys": [], "colour": []}, name="lines")
        self._bar = ColumnDataSource({"x": [], "y": [], "top": [], "words": []})
        self._joins = ColumnDataSource({"x": []})
        self._notes = ColumnDataSource({key: [] for key in _NOTE}, name="notes")
        self._packed = ColumnDataSource({"times": [], "heights": [], "colour": []})
        self.unpack = CustomJS(
            args={"packed": self._packed, "lines": self._lines}, code=_UNPACK
        )
        self._packed.js_on_change("data", self.unpack)
        self.figure.tags = [self._packed]  # only what a figure refers to is sent
        self._add_glyphs()

    def _add_glyphs(self) -> None:
        plot = self.figure
        plot.quad(
            "left", "right", "top", "bottom", source=self._boxes, fill_color="colour",
            fill_alpha=0.16, line_color="colour", line_alpha="outline", line_width=2,
        )  # fmt: skip
        plot.vstrip(
            "left", "right", source=self._notes, fill_color="black", fill_alpha="shade",
            line_color="#8a929b", line_alpha=0.5,
        )  # fmt: skip
        plot.vspan("x", source=self._joins, line_color="#555d66", line_dash="dotted")
        plot.multi_line("xs", "ys", source=self._lines, line_color="colour")
        small = {"text_font_size": "11px", "background_fill_color": "white"}
        plot.text(
            "left", "top", "words", source=self._boxes, text_color="colour",
            text_baseline="top", x_offset=2, y_offset=2, **small,
        )  # fmt: skip
        plot.text(
            "left", "low", "words", source=self._notes, text_color="#555d66",
            x_offset=2, y_offset=-2, **small,
        )  # fmt: skip
        plot.segment("x", "y", "x", "top", source=self._bar, color="black", width=3)
        plot.text(
            "x", "y", "words", source=self._bar, text_align="right", x_offset=-5,
            **small,
        )  # fmt: skip

    def draw(self, session: ReviewSession, view: View, montage: Montage) -> None:
        """Read the window of the view, and show it."""
        saved, labels = session.saved, montage.labels[view.rows]
        start = round(view.start * saved.sfreq)
        stop = min(start + round(view.seconds * saved.sfreq), saved.before.n_samples)
        before, after = read_window(
            session, montage, view.rows, slice(start, stop), view.highpass
        )
        spare = max(_FEWEST_ROWS - len(labels), 0) / 2
        low, high = 1 - len(labels) - _BELOW - spare / 2, _ABOVE + spare / 2
        # The heart and the muscles have their own electrodes, and far larger voltages.
        types = dict(
            zip(saved.info.ch_names, saved.info.get_channel_types(), strict=True)
        )
        apart = np.isin(
            [types[own[0]] for own in montage.channels[view.rows]], _OWN_SCALE
        )
        shown = np.where(np.isnan(after), before, after)
        view.scale = view.scale or round_scale(shown if apart.all() else shown[~apart])
        for k in np.flatnonzero(apart):
            size = np.nanmax(np.abs(shown[k] - levels(shown[[k]])[0]), initial=0)
            if size > view.scale:
                factor = round_step(size / view.scale)
                before[k] /= factor
                after[k] /= factor
                labels[k] += f" ÷{factor:g}"
        offsets, dropped = levels(after), np.isnan(after).all(axis=1)
        offsets[dropped] = levels(before[dropped])
        layers = [(before - offsets, BEFORE), (after - offsets, AFTER)]
        if view.removed_only:
            layers = [(before - after, BEFORE)]
        boxes = _boxes(session, view, montage, (low, high))
        # Each change is a message of its own, after which the browser would paint.
        self.figure.hold_render = True
        self._x.update(start=view.start, end=view.start + view.seconds)
        self._y.update(start=low, end=high)
        self._label(labels)
        self.figure.xaxis.axis_label = "Time (s)" + ", epochs end to end" * bool(
            saved.kept
        )
        self._boxes.data = boxes
        self._packed.data = _packed(layers, view.scale, start, saved.sfreq)
        self._notes.data = _notes(saved.notes, view, low)
        self._joins.data = {
            "x": np.divide(saved.before.joins(start, stop), saved.sfreq)
        }
        self._bar.data = {
            "x": [view.start + 0.992 * view.seconds],
            "y": [low + 0.1],
            "top": [low + 1.1],
            "words": [
                _with_unit(view.scale, saved.info.get_channel_types(saved.shown))
            ],
        }
        self.figure.hold_render = False

    def _label(self, labels: list[str]) -> None:
        step, axis = -(-len(labels) // (3 * _MOST_LABELS)), self.figure.yaxis[0]
        indent = "\u2007" * (max(map(len, labels)) + 1) * (len(labels) > _MOST_LABELS)
        named = {
            -k: labels[k] + indent * (k // step % 2)
            for k in range(0, len(labels), step)
        }
        axis.major_label_text_font_size = (
            "11px" if len(labels) <= 2 * _MOST_LABELS else "8px"
        )
        if named != {k: v.text for k, v in axis.major_label_overrides.items()}:
            self._ticks.ticks = list(named)
            # Bokeh would take a plain string with dollar signs for TeX.
            axis.major_label_overrides = {k: PlainText(v) for k, v in named.items()}


def _with_unit(scale: float, types: list[str]) -> str:
    ch_type = (
        types[0] if len({*types}) == 1 and types[0] in DEFAULTS["units"] else "eeg"
    )
    return f"{scale * DEFAULTS['scalings'][ch_type]:g} {DEFAULTS['units'][ch_type]}"


def _packed(
    layers: list[tuple[Array, str]], scale: float, start: int, sfreq: float
) -> dict[str, Any]:
    packed: dict[str, Any] = {"times": [], "heights": [], "colour": []}
    for traces, colour in layers:
        places, values = thinned(traces)
        heights = (values / scale).clip(-_FARTHEST, _FARTHEST)
        heights -= np.arange(len(heights))[:, None]
        packed["times"].append((start + places) / sfreq)
        packed["heights"].append(heights.astype(np.float32).ravel())
        packed["colour"].append(colour)
    return packed


def name_of(mark: Mark) -> str:
    """Name a mark's sort. What a person keeps is not called unsure."""
    if mark.status == "bad" or mark.description == BRAIN:
        return mark.description
    if mark.description == UNSURE:
        return "kept" if mark.manual else UNSURE
    return f"{mark.description}, kept"


def rows_of(
    mark: Mark, session: ReviewSession, channels: list[tuple[str, ...]]
) -> list[int]:
    """List the traces that show one of a mark's channels."""
    named = {*channels_of(mark, session.saved.info["ch_names"])}
    return [k for k, own in enumerate(channels) if named & {*own}]


def _notes(
    notes: list[tuple[float, float, str]], view: View, low: float
) -> dict[str, Any]:
    """Give the recording's own annotations in view. The BAD ones are shaded."""
    left, right = view.start, view.start + view.seconds
    shown = [
        (max(a, left), min(b, right), low, 0.1 * words.lower().startswith("bad"), words)
        for a, b, words in notes
        if a < right and b >= left
    ]
    return {key: [note[k] for note in shown] for k, key in enumerate(_NOTE)}


def _boxes(
    session: ReviewSession, view: View, montage: Montage, heights: tuple[float, float]
) -> dict[str, Any]:
    left, right = view.start, view.start + view.seconds
    marks = [mark for mark in session.marks if mark.onset < right and mark.end > left]
    boxes, taken = [], list[tuple[float, float]]()
    # The rarer marks get their names first, or heartbeats would crowd them out.
    counts = Counter(mark.description for mark in marks)
    for mark in sorted(marks, key=lambda mark: counts[mark.description]):
        times = max(mark.onset, left), min(mark.end, right)
        words = name_of(mark)
        look = (
            colour_of(mark.description, mark.status, manual=mark.manual),
            float(mark == view.selected),
        )
        if mark.channel:
            rows = rows_of(mark, session, montage.channels[view.rows])
            boxes += [(*times, -k - 0.5, 0.5 - k, *look, words) for k in rows]
            continue
        end = times[0] + 0.006 * len(words) * view.seconds
        free = all(end <= a or times[0] >= b for a, b in taken)
        if named := free and len(marks) <= _MOST_NAMED:
            taken.append((times[0], end))
        boxes.append((*times, *heights, *look, words * named))
    for stop in stops_of(session):
        if (
            stop.span
            and stop.span[0] < right
            and stop.span[1] > left
            and not is_decided(session, stop)
        ):
            times = max(stop.span[0], left), min(stop.span[1], right)
            top = heights[1] - (heights[1] - heights[0]) / 32  # below the marks' names
            look = colour_of(UNSURE, "good"), float(stop == view.selected)
            roomy = times[1] - times[0] > 0.06 * view.seconds
            boxes.append((*times, heights[0], top, *look, "to check" * roomy))
    return {key: [box[k] for box in boxes] for k, key in enumerate(_BOX)}
