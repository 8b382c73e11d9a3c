"""Which part of a recording a page shows, and how."""

from dataclasses import dataclass
from typing import NamedTuple

from ...artifacts import ELECTRODE, UNSURE, UNUSABLE, Mark
from .desk import Desk
from .montages import RECORDED

_SAME_PLACE = 1.0  # seconds


@dataclass
class View:
    """The state of one page. Times are in seconds."""

    start: float = 0.0
    seconds: float = 10.0
    first_row: int = 0
    n_rows: int = 32
    scale: float | None = None  # between two traces, in SI units; None until drawn
    montage: str = RECORDED
    highpass: float | None = 0.5
    removed_only: bool = False
    cursor: float = -1.0  # from where the next finding or event is sought
    selected: Mark | int | None = None

    def clip(self, length: float, n_traces: int) -> None:
        """Keep it within the recording."""
        self.start = max(min(self.start, length - self.seconds), 0)
        self.first_row = max(min(self.first_row, n_traces - self.n_rows), 0)

    @property
    def rows(self) -> slice:
        """The traces that are shown."""
        return slice(self.first_row, self.first_row + self.n_rows)

    def move(self, start: float) -> None:
        """Begin the page at this time."""
        self.start, self.cursor = start, start - 1e-6


class Place(NamedTuple):
    """A time that deserves a look, with its mark or else a channel."""

    time: float
    mark: Mark | None
    ch_name: str = ""

    def __str__(self) -> str:
        if (mark := self.mark) is None:
            return f"the survey still finds a fault, first at {self.ch_name}"
        acted = mark.status == "bad"
        if mark.description == ELECTRODE:
            return f"{mark.channel} fails, and is {'repaired' if acted else 'kept'}"
        return f"an {mark.description} span" + ", kept" * (not acted)


def findings(desk: Desk) -> list[Place]:
    """List the doubtful marks, and where else the cleaned data are not EEG."""
    doubtful = (m for m in desk.marks if m.description in (UNSURE, UNUSABLE, ELECTRODE))
    places = [Place(mark.onset, mark) for mark in doubtful]
    for time, name in desk.saved.details["places"]:
        if all(abs(time - other.time) > _SAME_PLACE for other in places):
            places.append(Place(time, None, name))
    return sorted(places, key=lambda place: place.time)


def mark_at(marks: list[Mark], time: float, slack: float) -> Mark | None:
    """Give the briefest mark at a time, or else one within ``slack`` of it."""
    near = [m for m in marks if m.onset - slack <= time <= m.end + slack]
    return min(
        near,
        key=lambda m: (not m.onset <= time <= m.end, m.end - m.onset),
        default=None,
    )
