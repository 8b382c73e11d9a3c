"""The plan: everything that will be done to a recording."""

import shutil
import tempfile
import weakref
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline
from ..._core.spans import as_spans
from ..signal.pieces import Piece
from .entries import Choices, Decider


@dataclass(frozen=True, slots=True)
class Event:
    """A span of samples, and what happens in it."""

    description: str
    start: int
    stop: int
    kind: str
    action: str  # "removed", or "kept" where the kind is left alone
    decided_by: Decider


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
    events: dict[str, Array]  # spans from the piece's start, with its overlaps'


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

    def spans(self, description: str) -> Array:
        """Give the spans of the events of one description."""
        found = (event for event in self.events if event.description == description)
        return as_spans((event.start, event.stop) for event in found)

    def removed(self) -> list[Event]:
        """List the events that are removed."""
        return [event for event in self.events if event.action == "removed"]

    def annotations(self, inst: Recording, only: str | None = None) -> mne.Annotations:
        """Annotate the removed events, or ``only`` those of one description."""
        events = [e for e in self.removed() if only in (None, e.description)]
        starts, stops = as_spans((event.start, event.stop) for event in events).T
        return Timeline(inst).annotate(starts, stops, [e.description for e in events])
