"""The page that shows a whole study: a row and a few dots for each recording."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ..._core.words import count
from ...io import atomic_path
from .._result import FileResult
from . import markup as page
from .markup import label, percent, rule, text

INDEX = "index.html"
_STATES = {
    "failed": "failed",
    "review": "to review",
    "unchecked": "cleaned without a check",
    "ok": "ok",
}
_COLOURS = {"review": "#c77700", "unchecked": "#8a929b", "ok": "#2a7d46"}
_TITLES = (
    "Recording", "Verdict", "Components cleaned", "Blinks", "Amplitude left",
    "Events left", "Repaired", "Usable",
    "Alpha kept, back", "Alpha kept, front", "Growth", "Rank",
)  # fmt: skip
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


def write_index(path: Path, rows: Iterable[FileResult], out: Path) -> None:
    """Write the page, with links relative to the study's folder ``out``."""
    order = list(_STATES)
    rows = sorted(rows, key=lambda row: (order.index(_state(row)), row.path))
    states = [_state(row) for row in rows]
    counts = [
        f"{states.count(k)} {words}" for k, words in _STATES.items() if k in states
    ]
    worst = states[0] if states else ""
    lines = (_row(number, row, out) for number, row in enumerate(rows))
    parts = [
        f'<p class="box {worst}"><b>{count(len(rows), "recording")}'
        f"{': ' * bool(rows)}{', '.join(counts)}.</b></p>",
        _picture(rows),
        f"<h2>Recordings</h2>{page.table(_TITLES, lines)}",
        '<p class="small">Alpha is the power kept away from the artifacts, on the '
        "channel that kept least. A spectrum can fall by more, as artifacts have alpha "
        "power too, a heartbeat above all. Growth is the largest rise of a channel’s "
        "standard deviation. Events are counted as left if they lie in usable time and "
        "keep half their size.</p>",
    ]
    with atomic_path(path, overwrite=True) as target:
        page.write_page(target, "Study", "index", parts)


def is_index(path: Path) -> bool:
    """Tell our page from another file of its name."""
    start = page.page_start("index").encode()
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _state(row: FileResult) -> str:
    return "failed" if row.status == "failed" else row.verdict or "unchecked"


def _row(number: int, row: FileResult, out: Path) -> str:
    name, state = text(row.name), _state(row)
    for file in row.outputs:
        if file.name.endswith("_report.html"):
            # Quoted as bytes, since a name need not be valid text.
            steps = Path(os.path.relpath(file, out)).parts
            link = "/".join(quote(os.fsencode(step), safe="") for step in steps)
            name = f'<a href="{link}">{name}</a>'
    signed = f"<br>signed off by {text(row.signed_off)}" if row.signed_off else ""
    start = (
        f'<tr id="row-{number}" class="{state}"><td '
        f'title="{text(row.path.name)}">{name}</td>'
        f"<td><b>{state}</b>{signed}</td>"
    )
    if state == "failed":
        return f'{start}<td colspan="{len(_TITLES) - 2}">{text(row.error)}</td></tr>'
    kinds = [f"{n}\xa0{kind}" for kind, n in row.removed_kinds.items()]
    cells = [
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
    markup = f"{start}{''.join(f'<td>{text(cell)}</td>' for cell in cells)}</tr>"
    remarks = [*row.findings, *["The fit did not converge."] * (row.converged is False)]
    if remarks:
        markup += (
            f'<tr class="{state}"><td></td>'
            f'<td colspan="{len(_TITLES) - 1}" class="small">'
            f"{text(' '.join(remarks))}</td></tr>"
        )
    return markup


def _picture(rows: Sequence[FileResult]) -> str:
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
        return ""
    return (
        '<h2>Who differs from the rest</h2><p class="small">Each dot is a recording '
        "and "
        "leads to its row: orange is to review, green is ok. The line is the median, "
        "and those farthest from it are named.</p>"
        + page.svg(1120, _DOWN * len(strips), "The figures of every recording", strips)
    )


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
    for tick in page.ticks(low, high, min(8, int(high - low))):
        parts += [rule(place(tick), 46, 0, 4), label(place(tick), 60, f"{tick:g}")]
    for k, value in reversed(values.items()):  # those to review come to lie on top
        y = 21 + 20 * (0.618 * k % 1)
        parts.append(
            f'<a href="#row-{k}"><circle cx="{place(value):.1f}" cy="{y:.0f}" r="3.5" '
            f'fill="{_COLOURS[_state(rows[k])]}" opacity=".7"><title>'
            f"{text(rows[k].name)}: {value:.3g}</title></circle></a>"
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
