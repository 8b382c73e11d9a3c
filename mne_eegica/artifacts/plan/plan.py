"""The plan: everything that will be done to a recording."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass, field, replace
from pathlib import Path

import mne
import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline
from ..._core.spans import Stretches, as_spans
from ..choices import Choices
from ..events import ELECTRODE, UNSURE, UNUSABLE, Decider, Event
from ..signal.pieces import Piece
from .repairs import Repairs


class Waves:
    """Rows of samples. Those of a recording in several pieces wait on disk."""

    def __init__(self, values: Array, *, on_disk: bool) -> None:
        self._n_rows, self._held = len(values), values
        self._path: Path | None = None
        if on_disk and len(values):
            folder = Path(tempfile.mkdtemp(prefix="mne_eegica-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self._path, self._held = folder / "waves", np.empty(0)
            values.T.tofile(self._path)

    def read(self, start: int, stop: int) -> Array:
        """Give these samples of every row."""
        if self._path is None:
            return self._held[:, start:stop]
        count, offset = (stop - start) * self._n_rows, 8 * start * self._n_rows
        values = np.fromfile(self._path, float, count, offset=offset)
        return values.reshape(-1, self._n_rows).T


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is taken from one piece: ``maps @ waves``."""

    piece: Piece
    maps: Array
    waves: Waves
    entries: tuple[tuple[str, str], ...]  # the kind and the action of each wave
    events: list[Event]  # in samples from the piece's start, with its overlaps'


@dataclass(frozen=True, eq=False)
class Plan:
    """Every component and event with its fate, and the samples that go with them.

    What is not in it does not happen. Tables, reports and annotations are views of it.
    """

    ch_names: tuple[str, ...]
    choices: Choices
    events: tuple[Event, ...]
    estimates: tuple[Estimate, ...]
    held_back: frozenset[str]  # "offset", "drift" or "hum" that would have spread
    repairs: Repairs = field(default_factory=Repairs)  # they come before the estimates
    late_repairs: Repairs = field(default_factory=Repairs)  # of what those leave
    marks_bad: bool = False  # whether our marked events become BAD, as a person's do

    def spans(self, description: str) -> Array:
        """Give the spans of the events of one description, but for a person's kept."""
        found = (
            event
            for event in self.events
            if event.description == description
            and (event.action, event.decided_by) != ("kept", "person")
        )
        return as_spans((event.start, event.stop) for event in found)

    def removed(self) -> list[Event]:
        """List the events that are removed."""
        return [event for event in self.events if event.action == "removed"]

    def sites(self, kinds: list[str]) -> list[str]:
        """Name the channel at which each map that is taken for these kinds peaks."""
        rows = {
            int(np.abs(column).argmax())
            for estimate in self.estimates
            for column, (name, _) in zip(estimate.maps.T, estimate.entries, strict=True)
            if name in kinds
        }
        return [self.ch_names[row] for row in sorted(rows)]

    def events_in(self, inst: Recording) -> list[Event]:
        """List the events, cut where one epoch ends, since the next lies elsewhere."""
        size = len(inst.times)
        return [
            replace(e, start=max(e.start, first), stop=min(e.stop, first + size))
            for e in self.events
            for first in range(e.start - e.start % size, max(e.stop, e.start + 1), size)
        ]

    def annotations(self, inst: Recording) -> mne.Annotations:
        """Annotate the events that are acted on, and those that are unsure."""
        events = [
            e
            for e in self.events_in(inst)
            if e.action != "kept" or e.description == UNSURE
        ]
        starts, stops = as_spans((event.start, event.stop) for event in events).T
        texts, names = [e.description for e in events], [e.ch_names for e in events]
        return Timeline(inst).annotate(starts, stops, texts, ch_names=names)

    def repairing(self, repairs: Repairs, kind: str, *, late: bool = False) -> "Plan":
        """Add repairs, which are a matter of this kind."""
        if not repairs:
            return self
        events = (
            Event(
                ELECTRODE,
                one.start,
                one.stop,
                kind,
                "repaired",
                one.decided_by,
                one.ch_names,
            )
            for one in repairs.items
        )
        plan = replace(self, events=(*self.events, *events))
        if not late:
            return replace(plan, repairs=repairs)
        both = repairs.having([*self.late_repairs.items, *repairs.items])
        return replace(plan, late_repairs=both)

    @property
    def all_repairs(self) -> Repairs:
        """The early and the late ones together, for counting."""
        names = self.repairs.ch_names or self.late_repairs.ch_names
        return Repairs(names, self.repairs.items + self.late_repairs.items)

    def marking(self, spans: Stretches, decided_by: Decider = "eegica") -> "Plan":
        """Add spans that can be neither cleaned nor repaired."""
        events = (Event(UNUSABLE, *span, "", "marked", decided_by) for span in spans)
        return replace(self, events=(*self.events, *events))

    @property
    def bad_spans(self) -> Stretches:
        """The spans that become BAD."""
        return [
            (event.start, event.stop)
            for event in self.events
            if event.action == "marked"
            and (self.marks_bad or event.decided_by == "person")
        ]
