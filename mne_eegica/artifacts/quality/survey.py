"""The survey of some channels: a reason for each cell that is not EEG."""

from copy import copy
from functools import cached_property

import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline
from ..._core.spans import Stretches, indices
from ..._core.words import listed
from ..signal.learnt import Learnt
from . import faults, interference
from .cells import Cells
from .covariance import RobustCovariance
from .events import find_events, nearly_flat
from .layout import neighbours, positions_fit
from .scan import ENOUGH, Scan
from .wiring import Wiring

# A cell's state is its reason's place here, and the first reason that holds counts.
FAULTS = ("flat", "clipped", "unrelated", "noisy", "drifting", "bridged")
REASONS = ("", *FAULTS, "gross", "muscle", "hum", "unsure")
_THROUGHOUT = 0.9  # of the time; an electrode that fails so long is not trusted between


def code(reason: str) -> int:
    """Give the state that stands for a reason."""
    return REASONS.index(reason)


class Survey:
    """The state of each part and each channel in every cell. It reads all samples."""

    def __init__(
        self,
        inst: Recording,
        ch_names: list[str],
        learnt: Learnt | None = None,
        wiring: Wiring | None = None,
    ) -> None:
        self.learnt = learnt = learnt or Learnt()
        self.ch_names, self.cells = ch_names, Cells(inst, ch_names)
        self.robust = robust = RobustCovariance(self.cells, inst.info, learnt, wiring)
        self.wiring = robust.wiring
        self.positions_fit = learnt("survey positions", lambda: positions_fit(robust))
        placed = self.positions_fit is not False
        near = learnt("survey neighbours", lambda: neighbours(robust, placed=placed))
        self.scan = scan = Scan(self.cells, robust, near, learnt)
        self.references = learnt(
            "survey references", lambda: faults.references(scan, placed=placed)
        )
        self.seconds = float(self.cells.seconds.sum())
        self._brief = self.seconds < learnt("survey seconds", lambda: self.seconds) / 2
        self.single_epochs = False
        self._judge()

    def of_output(self, cleaned: Recording) -> "Survey":
        """Survey the cleaned data anew; a few seconds of it, by the fit's levels."""
        if self.seconds >= ENOUGH or not self._brief:
            return Survey(cleaned, self.ch_names, wiring=self.wiring)
        repaired = {"survey chronic": np.zeros(len(self.parts), np.int8)}
        return Survey(cleaned, self.ch_names, Learnt(self.learnt.values | repaired))

    def by_epoch(self) -> "Survey":
        """Give a copy in which no epoch's failures depend on another epoch."""
        other, chronic = copy(self), self.learnt.values["survey chronic"][:, None]
        flat, noisy = faults.in_single_epochs(self.scan, self.references)
        other.parts = np.select([flat, noisy], [code("flat"), code("noisy")], chronic)
        other.single_epochs = True
        return other

    def look_again(self, inst: Recording, spans: Stretches) -> None:
        """Survey a recording that differs from the last only in these spans."""
        self.cells.timeline, reach = Timeline(inst, self.ch_names), self.cells.size
        changed = self.cells.covered([(a - reach, b + reach) for a, b in spans])
        self.scan.measure(np.flatnonzero(changed))
        vars(self).pop("states", None)
        self._judge()

    def _judge(self) -> None:
        scan = self.scan
        self.events = find_events(scan, placed=bool(self.positions_fit))
        self.parts, self.rhythmic = self._part_states(scan)
        self.pops = faults.pops(self.parts > 0, self.parts == code("noisy"))
        self.muscle, self.hum = interference.muscle(scan), interference.hum(scan)
        self.notes = self._notes(scan)

    def _part_states(self, scan: Scan) -> tuple[Array, Array]:
        noisy, unrelated, rhythmic = faults.erratic(scan, self.events)
        found = {
            "flat": faults.flat(scan, self.events, self.references),
            "clipped": faults.clipped(scan, self.events),
            "unrelated": unrelated,
            "noisy": noisy,
            "drifting": faults.drifting(scan, self.events),
        }
        states = np.zeros(scan.own.shape, np.int8)
        alone = np.False_ if self.learnt.frozen else faults.alone(scan)
        for reason, mask in [
            *found.items(),
            ("unrelated", alone & ~rhythmic.any(axis=1, keepdims=True)),
            ("bridged", faults.bridged(scan)),
        ]:
            states[mask & (states == 0)] = code(reason)
        judged = ~self.events.restless
        for row in states if judged.any() else ():
            if np.mean(row[judged] > 0) > _THROUGHOUT:
                row[row == 0] = np.bincount(row[row > 0]).argmax()
        chronic = self.learnt(
            "survey chronic",
            lambda: np.median(states, axis=1).astype(np.int8) * states.all(axis=1),
        )
        if self.learnt.frozen:  # the ICA has no dimension for such an electrode
            states = np.where(states == 0, chronic[:, None], states)
        return states, rhythmic & (states == 0)

    @property
    def everywhere(self) -> Array:
        """The cells in which no channel can be used."""
        return self.events.gross | self.events.dropout

    @cached_property
    def states(self) -> Array:
        """The state of each channel in each cell."""
        states = np.zeros(self.muscle.shape, np.int8)
        states[:, self.events.unsure] = code("unsure")
        for part in indices(self.rhythmic.any(axis=1)):
            states[np.ix_(self.wiring.rows(part), self.rhythmic[part])] = code("unsure")
        states[self.hum], states[self.muscle] = code("hum"), code("muscle")
        for part in indices(self.parts.any(axis=1)):
            cells = np.flatnonzero(self.parts[part])
            states[np.ix_(self.wiring.rows(part), cells)] = self.parts[part, cells]
        states[:, self.events.gross] = code("gross")
        states[:, self.events.dropout] = code("flat")
        return states

    def failing(self, *, with_pops: bool) -> Array:
        """Mark (part, cell) where no EEG shows. Bridged electrodes still show some."""
        failing = (self.parts > 0) & (self.parts < code("bridged"))
        return (
            failing
            if with_pops or self.single_epochs
            else failing & ~faults.pops(failing, self.parts == code("noisy"), 1)
        )

    def by_channel(self, mask: Array) -> Array:
        """Turn a mask of parts into one of the channels that they spoil."""
        return np.asarray((np.abs(self.wiring.parts) > 0.5) @ mask)

    def shares(self, mask: Array) -> Array:
        """Give the share of the time that a mask covers, gross events aside."""
        seconds = self.cells.seconds * ~self.everywhere
        return mask @ seconds / (seconds.sum() or 1)

    def _notes(self, scan: Scan) -> list[str]:
        """Say what could not be told."""
        names = [self.ch_names[row] for row in self.references]
        said = {
            f"{listed(names)} is flat, and was taken for the reference.": bool(names),
            "The positions or names of the electrodes do not fit the data.": (
                self.positions_fit is False
            ),
            "Too few electrodes have a position to tell whether they fit the data.": (
                self.positions_fit is None
            ),
            "There are too few electrodes to tell whether one drifts, is bridged or is "
            "unrelated to the others.": not scan.neighbours.any(),
            "The electrodes are too far apart to tell movement from a large discharge, "
            "so gross events were judged without their field.": self.events.guessed,
            "The background is nearly flat, so bursts cannot be told from movement. "
            "They count as EEG.": nearly_flat(scan) and self.events.unsure.any(),
        }
        return [text for text, holds in said.items() if holds]
