"""The page that shows a whole study: a row and a few dots for each recording."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from markupsafe import Markup, escape

from ..._core.checks import name_list
from ..._core.words import count
from .._result import STATES, FileResult, state_of
from ..store.account import Account
from ..store.items import Item
from ..store.record import REPORT, relative
from . import charts
from .charts import label, rule
from .markup import percent, quoted, render
from .methods import paragraphs

INDEX = "index.html"
_START = (
    b'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
    b'<meta name="generator" content="mne_eegica index">'
)
_COLOURS = {"review": "#c77700", "unchecked": "#8a929b"}
_LEFT, _ACROSS, _DOWN = 250, 800, 66  # of a strip of dots
_MOST_NAMED = 3


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _growth(row: FileResult) -> float | None:
    return None if row.most_growth is None else max(row.most_growth - 1, 0)


def _repairs(row: FileResult) -> float | None:
    return None if row.usable is None else 100 * sum(row.repaired.values())


def _of_time(share: float | None) -> str:
    """Give a share of the time in percent, without rounding a brief span away."""
    if share is not None and 0 < min(share, 1 - share) < 0.01:
        return "<1%" if share < 0.5 else ">99%"
    return percent(share)


def _n_cleaned(row: FileResult) -> int:
    return sum(row.removed_kinds.values()) if row.verdict else len(row.components)


# Each measure, with the least difference from the median that is worth a name.
_MEASURES: dict[str, tuple[Callable[[FileResult], float | None], float]] = {
    "Usable time (%)": (lambda r: _percent(r.usable), 10),
    "Repairs (% of one channel's time)": (_repairs, 10),
    "Components cleaned": (_n_cleaned, 3),
    "Blink amplitude left (%)": (lambda r: _percent(r.artifact_left.get("blink")), 10),
    "Alpha kept at the back (%)": (lambda r: _percent(r.alpha_kept_occipital), 5),
    "Alpha kept at the front (%)": (lambda r: _percent(r.alpha_kept_forehead), 10),
    "Most growth of a channel (%)": (lambda r: _percent(_growth(r)), 2),
    "Rank after cleaning": (lambda r: r.rank_after, 3),
}


def index_page(rows: Sequence[FileResult], out: Path, cleaned: Sequence[Item]) -> str:
    """Show the rows of the study in ``out``, and the methods of the ``cleaned``."""
    stored = {
        item.row.name: item.record.result_of(item.row.name).get("account")
        for item in cleaned
    }
    return render(
        "index.html",
        rows=rows,
        counts=headline(rows),
        picture=_picture(rows),
        report=lambda row: report_link(row, out),
        cells=_cells,
        caveats=list(_caveats(rows, [name for name in stored if not stored[name]])),
        paragraphs=paragraphs(Account(**one) for one in stored.values() if one),
    )


def is_index(path: Path) -> bool:
    """Tell our page from another file of its name."""
    with path.open("rb") as file:
        return file.read(len(_START)) == _START


def headline(rows: Sequence[FileResult]) -> str:
    """Count the recordings in each state."""
    states = Counter(map(state_of, rows))
    counts = [f"{states[key]} {words}" for key, words in STATES.items() if states[key]]
    return f"{count(len(rows), 'recording')}{': ' * bool(rows)}{', '.join(counts)}."


def report_link(row: FileResult, out: Path) -> str | None:
    """Give the way from the study's folder to a recording's report, if it has one."""
    reports = (file for file in row.outputs if file.name.endswith(REPORT))
    return next((quoted(relative(file, out)) for file in reports), None)


def _caveats(rows: Sequence[FileResult], untold: list[str]) -> Iterator[str]:
    """Say what the methods leave out, or what may yet change them."""
    states = Counter(map(state_of, rows))
    if failed := states["failed"]:
        yield f"The text leaves out the {count(failed, 'recording')} that failed."
    if untold:
        yield (
            f"The text leaves out {name_list(untold)}, which an earlier version "
            "cleaned. Run mne-eegica clean with --update."
        )
    if waiting := states["review"]:
        yield f"Its figures await the review of {count(waiting, 'recording')}."


def _cells(row: FileResult) -> list[object]:
    kinds = [f"{n}\xa0{kind}" for kind, n in row.removed_kinds.items()]
    return [
        kinds if row.verdict else len(row.components),
        row.n_blinks,
        [f"{key}\xa0{percent(share)}" for key, share in row.artifact_left.items()]
        or "–",
        [f"{key}\xa0{n}" for key, n in row.events_left.items() if n] or "–",
        [f"{key}\xa0{_of_time(share)}" for key, share in row.repaired.items()] or "–",
        _of_time(row.usable),
        percent(row.alpha_kept_occipital),
        percent(row.alpha_kept_forehead),
        percent(_growth(row)),
        row.rank if row.rank_after is None else f"{row.rank_after}\xa0of\xa0{row.rank}",
    ]


def _picture(rows: Sequence[FileResult]) -> Markup | None:
    """Draw a strip of dots for each measure."""
    strips: list[str] = []
    for title, (measure, least) in _MEASURES.items():
        found = {
            k: measure(row) for k, row in enumerate(rows) if row.status != "failed"
        }
        values = {k: x for k, x in found.items() if x is not None and np.isfinite(x)}
        if len(values) > 1:
            strip = label(0, 36, title, "start") + _strip(rows, values, least)
            strips.append(
                f'<g transform="translate(0 {_DOWN * len(strips)})">{strip}</g>'
            )
    if not strips:
        return None
    height = _DOWN * len(strips)
    return charts.svg(1120, height, "The figures of every recording", strips)


def _strip(rows: Sequence[FileResult], values: dict[int, float], least: float) -> str:
    median = float(np.median(list(values.values())))
    distance = {k: abs(x - median) for k, x in values.items()}
    # For normal values, five median deviations are about 3.4 standard deviations.
    far = max(least, 5 * float(np.median(list(distance.values()))))
    low = max(min(*values.values(), median - least), 0)
    high = max(*values.values(), low + least)

    def place(value: float) -> float:
        return _LEFT + _ACROSS * (value - low) / (high - low)

    parts = [rule(_LEFT, 46, _ACROSS, 0), rule(place(median), 16, 0, 30, "after")]
    for tick in charts.ticks(low, high, min(8, int(high - low))):
        parts += [rule(place(tick), 46, 0, 4), label(place(tick), 60, f"{tick:g}")]
    for k, value in reversed(values.items()):  # those to review come to lie on top
        colour = _COLOURS.get(state_of(rows[k]), "#2a7d46")
        y = 21 + 20 * (0.618 * k % 1)
        parts.append(
            f'<a href="#row-{k}"><circle cx="{place(value):.1f}" cy="{y:.0f}" r="3.5" '
            f'fill="{colour}" opacity=".7"><title>'
            f"{escape(rows[k].name)}: {value:.3g}</title></circle></a>"
        )
    named: list[tuple[float, float]] = []
    for k in sorted(values, key=lambda k: -distance[k]):
        if distance[k] < far or len(named) == _MOST_NAMED:
            break
        name = rows[k].name if len(rows[k].name) <= 32 else f"{rows[k].name[:31]}…"
        half = 3.6 * len(name)
        x = min(place(values[k]), 1118 - half)
        if all(abs(x - other) > half + room for other, room in named):
            named.append((x, half))
            parts.append(label(x, 13, name))
    return "".join(parts)
