"""The table of marks, in the columns of BIDS events and channels."""

from collections.abc import Iterable

from ..._core.aliases import PathArg
from ..._core.words import listed
from ...io import read_table, write_tsv
from ..events import BRAIN, DECIMALS, ELECTRODE, UNUSABLE
from .mark import ACCEPTED, Mark

COLUMNS = (
    "onset", "duration", "description", "channel", "status", "status_description",
)  # fmt: skip
_NEEDED = ("onset", "duration", "description", "status")
_BLANK = ("", "n/a", "na", "nan", "#n/a")  # as pandas, R and Excel save our n/a


def _seconds(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.{DECIMALS}f}".rstrip("0").rstrip(".")


def write_marks(
    path: PathArg, marks: Iterable[Mark], *, overwrite: bool = False
) -> None:
    """Write a row for each mark."""
    rows = (
        [
            _seconds(mark.onset),
            _seconds(mark.duration),
            mark.description,
            mark.channel or "n/a",
            mark.status,
            mark.note or "n/a",
        ]
        for mark in marks
    )
    write_tsv(path, [COLUMNS, *rows], overwrite=overwrite)


def read_marks(path: PathArg) -> list[Mark]:
    """Read every row, however the table was saved."""
    table = read_table(path, *_NEEDED)
    records = [
        (line, {key: text for key, text in cells.items() if text.lower() not in _BLANK})
        for line, cells in table.records("a table of marks", *_NEEDED)
    ]
    times = [
        (line, key, cells[key])
        for line, cells in records
        for key in ("onset", "duration")
        if key in cells
    ]
    numbers = table.numbers([(line, text) for line, _, text in times])
    seconds = {
        (line, key): round(number, DECIMALS)
        for (line, key, _), number in zip(times, numbers, strict=True)
    }
    return [
        _mark(
            f"{table.path}, line {line}",
            seconds.get((line, "onset")),
            seconds.get((line, "duration")),
            cells,
        )
        for line, cells in records
    ]


def _mark(
    origin: str, onset: float | None, duration: float | None, cells: dict[str, str]
) -> Mark:
    mark = Mark(
        onset or 0.0,
        duration,
        cells.get("description", "").lower().removeprefix("bad_"),
        cells.get("channel", ""),
        cells.get("status", "").lower(),
        cells.get("status_description", ""),
        origin,
    )
    if mark.description not in ACCEPTED:
        raise mark.error(
            f"the description is {cells.get('description', '')!r}. Write "
            f"{listed(ACCEPTED, 'or')}."
        )
    if mark.status not in ("good", "bad"):
        raise mark.error(
            f"the status is {cells.get('status', '')!r}. Write bad to act on the row, "
            "or good to leave the data there alone."
        )
    if (mark.description, mark.status) == (BRAIN, "bad"):
        raise mark.error(
            "brain activity is left alone, so its status is good. To leave it out, "
            "write unusable under description."
        )
    _check_times(mark, has_onset=onset is not None)
    _check_channel(mark)
    return mark


def _check_times(mark: Mark, *, has_onset: bool) -> None:
    open_ended = mark.duration is None
    if (open_ended and mark.description != ELECTRODE) or not (has_onset or open_ended):
        raise mark.error(
            "the onset or the duration is missing. Give both in seconds; only an "
            "electrode may have n/a for both, which means throughout."
        )
    if mark.onset < 0 or mark.end <= mark.onset:
        raise mark.error(
            "the onset must be at least 0 and the duration above 0, in seconds from "
            "the first sample."
        )


def _check_channel(mark: Mark) -> None:
    if (mark.description, mark.status, mark.channel) == (ELECTRODE, "bad", ""):
        raise mark.error("no channel is named. Write which to repair under channel.")
    if mark.description == UNUSABLE and mark.channel:
        raise mark.error(
            f"a span is unusable on all channels, not only on {mark.channel!r}. Write "
            "n/a under channel, or electrode under description to repair it."
        )
