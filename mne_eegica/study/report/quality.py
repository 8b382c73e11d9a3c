"""The surveys before and after a cleaning, as channels against time."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from markupsafe import Markup, escape

from ..._core.aliases import Array
from ..._core.samples import Timeline
from ..._core.words import listed
from ...artifacts import LEGEND, ArtifactRemoval, Repair, grid
from . import charts
from .charts import label, rule
from .markup import render

_LEFT, _ACROSS = 96, 1000  # pixels
_HEIGHT = 230, 11  # of a picture at most, and of a row with its name
_BRIDGED = ": it shows nearly the same as another electrode, and was left as it is"
_MOST_SPANS = 3  # that are given for one electrode


def surveys(removal: ArtifactRemoval, timeline: Timeline) -> Markup:
    """Draw both, with a legend, what could not be told, and what was repaired."""
    before, after = removal.quality_before, removal.quality_after
    both = {"Before": before, "After": after} if before.ch_names else {}
    grids = {title: grid(quality, _ACROSS // 2) for title, quality in both.items()}
    bad = [
        f"{name} is {why}{_BRIDGED * (why == 'bridged')}."
        for name, why in after.bad_channels.items()
    ]
    repairs = _repaired(removal.plan.all_repairs.items, timeline)
    return render(
        "quality.html",
        pictures={t: _picture(t, before.ch_names, *one) for t, one in grids.items()},
        legend=[LEGEND[k] for k in np.unique([states for states, _ in grids.values()])],
        notes=[*bad, *before.notes, *repairs],
    )


def _repaired(repairs: Sequence[Repair], timeline: Timeline) -> list[str]:
    """Say which electrodes were repaired, why and when."""
    spans: dict[tuple[str, str], list[str]] = {}
    for one in sorted(repairs, key=lambda one: one.start):
        first, last = (timeline.describe(at, 1) for at in (one.start, one.stop - 1))
        whole = one.stop - one.start == timeline.n_samples
        spans.setdefault((listed(one.ch_names), one.reason), []).append(
            "throughout" if whole else f"from {first} to {last}"
        )
    said = []
    for (names, reason), times in spans.items():
        if len(more := times[_MOST_SPANS:]) > 1:
            times[_MOST_SPANS:] = [f"in {len(more)} more spans of the table of marks"]
        said.append(
            f"Repaired from the other channels: {names} ({reason}) {listed(times)}."
        )
    return said


def _picture(title: str, names: list[str], states: Array, seconds: float) -> Markup:
    row = min(_HEIGHT[0] / len(names), _HEIGHT[1] + 3)
    down, column = row * len(names), _ACROSS / states.shape[1]
    parts = [_box(0, 0, _ACROSS, down, 0, "")]
    for k, (name, line) in enumerate(zip(names, states, strict=True)):
        edges = np.flatnonzero(np.diff(line, prepend=-1, append=-1))
        parts += [
            _box(a * column, k * row, (b - a) * column, row, line[a], name)
            for a, b in pairwise(edges)
            if line[a]
        ]
    # The channels with the most trouble of their own are named first.
    trouble = np.mean(states != np.median(states, axis=0), axis=1)
    named: list[int] = []
    for k in np.argsort(-trouble, kind="stable").tolist():
        if all(abs(k - other) * row >= _HEIGHT[1] for other in named):
            named.append(k)
            parts.append(label(_LEFT - 6, 8 + (k + 0.5) * row, names[k], "end"))
    for time in charts.ticks(0, seconds, 12):
        x = _LEFT + _ACROSS * time / seconds
        parts += [rule(x, down + 4, 0, 4), label(x, down + 19, f"{time:g} s")]
    return charts.svg(1120, down + 24, f"{title}: channels against time", parts)


def _box(x: float, y: float, width: float, height: float, state: int, name: str) -> str:
    words, colour = LEGEND[state]
    tip = name and f"<title>{escape(name)}: {words}</title>"
    return (
        f'<rect x="{_LEFT + x:.0f}" y="{4 + y:.2f}" width="{width:.0f}" '
        f'height="{height:.2f}" fill="{colour}" shape-rendering="crispEdges">'
        f"{tip}</rect>"
    )
