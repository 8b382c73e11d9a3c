"""Which part of a recording a page shows, and how."""

from dataclasses import dataclass, field

from ...artifacts import KIND_OF, Mark
from .montages import RECORDED
from .stops import Stop

SLACK = 0.004  # of the page's width, by which a click may miss, and a drag must move


@dataclass
class View:
    """The state of one page. Times are in seconds."""

    start: float = 0.0
    seconds: float = 10.0
    first_row: int = 0
    n_rows: int = 32
    scale: float | None = None  # between two traces, in SI units; None until drawn
    montage: str = RECORDED
    channels: list[tuple[str, ...]] = field(default_factory=list)  # of each trace
    highpass: float | None = 0.5
    removed_only: bool = False
    cursor: float = -1.0  # from where the next event, repair or span is sought
    place: int | None = None  # among the stops, the one that was last visited
    selected: Mark | Stop | int | None = None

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


def marks_at(marks: list[Mark], time: float, slack: float) -> list[Mark]:
    """List the marks within ``slack`` of a time, the one most likely meant first.

    That is the largest sort of event, a blink before all, and then the briefest.
    """
    sorts = [*KIND_OF]

    def rank(mark: Mark) -> tuple[bool, int, float]:
        sort = (
            sorts.index(mark.description) if mark.description in sorts else len(sorts)
        )
        return not mark.onset <= time <= mark.end, sort, mark.end - mark.onset

    return sorted(
        (m for m in marks if m.onset - slack <= time <= m.end + slack), key=rank
    )
