"""What a cleaning leaves that is not EEG: spans to mark, and channels to name."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline
from ..._core.spans import Stretches, stretch_mask
from ..events import ELECTRODE, UNUSABLE
from ..quality.interference import tense
from ..quality.survey import Survey
from .failures import OF_ELECTRODES
from .overrides import Overrides
from .repairs import Repairs

# Of the time. To mark more for the sake of one channel would cost more than it.
_MOST_FOR_ONE = 0.2


@dataclass(frozen=True, eq=False)
class Left:
    """The junk in a cleaned recording. The masks are of its survey's cells."""

    survey: Survey
    gross: Array
    dropout: Array
    brief: dict[str, Array]  # (channel, cell), for "electrode" and for interference
    lasting: dict[str, list[str]]  # the channels in which it is too frequent to mark
    lasting_cells: dict[str, Array]

    @property
    def unusable(self) -> Array:
        """The cells to mark."""
        brief = [mask.any(axis=0) for mask in self.brief.values()]
        return np.any([self.gross, self.dropout, *brief], axis=0)


def find_left(
    before: Survey,
    after: Survey,
    repairs: Repairs,
    sought: Collection[str],
    overrides: Overrides,
) -> Left:
    """Gather it. Of muscle, hum and pops, only what is ``sought`` counts.

    What a person keeps may stay, and what a person has marked needs no other mark.
    """
    # A component may have taken enough of a failure to hide it, but not to mend it.
    unrepaired = before.failing(with_pops=False)
    for part, items in repairs.by_part().items():
        unrepaired[part] &= ~before.cells.covered(
            [(one.start, one.stop) for one in items]
        )
    failing = before.by_channel(unrepaired)
    failing |= after.by_channel(after.failing(with_pops="pop" in sought))
    gross = before.events.gross | after.events.gross  # the first were not cleaned
    settled = _settled(after, overrides)
    gross, dropout = gross & ~settled, before.events.dropout & ~settled
    masks = {"electrode": failing, "muscle": after.muscle, "hum": after.hum}
    brief: dict[str, Array] = {}
    lasting, lasting_cells = dict[str, list[str]](), dict[str, Array]()
    for name in ("electrode", *(name for name in sought if name in masks)):
        mask = (
            masks[name] & ~(gross | dropout | settled) & ~_kept(after, overrides, name)
        )
        # A filter removes hum, so it is worth no time.
        often = after.shares(mask) > (0 if name == "hum" else _MOST_FOR_ONE)
        lasting[name] = [after.ch_names[row] for row in np.flatnonzero(often)]
        lasting_cells[name] = np.asarray(mask[often].any(axis=0))
        brief[name] = mask & ~often[:, None]
    if "muscle" in sought:
        rest = ~(gross | dropout | settled | brief["muscle"].any(axis=0))
        loud = tense(after.scan, rest & ~_kept(after, overrides, "muscle")) & ~failing
        names = {*lasting["muscle"], *np.array(after.ch_names)[loud.any(axis=1)]}
        lasting["muscle"] = [name for name in after.ch_names if name in names]
        lasting_cells["muscle"] |= loud.any(axis=0)
    return Left(after, gross, dropout, brief, lasting, lasting_cells)


def _settled(survey: Survey, overrides: Overrides) -> Array:
    """Mark the cells that a person calls usable, or has marked whole."""
    cells = survey.cells
    settled = cells.covered(
        [(one.start, one.stop) for one in overrides.keeping(UNUSABLE)]
    )
    for start, stop in overrides.unusable:
        settled |= (cells.start >= start) & (cells.stop <= stop)
    return settled


def _kept(survey: Survey, overrides: Overrides, name: str) -> Array:
    """Mark (channel, cell) where a person keeps what the survey calls ``name``."""
    kept = np.zeros(survey.muscle.shape, bool)
    for one in overrides.keeping(*(OF_ELECTRODES if name == ELECTRODE else [name])):
        rows = np.array([one.concerns([ch_name]) for ch_name in survey.ch_names])
        kept[np.ix_(rows, survey.cells.covered([(one.start, one.stop)]))] = True
    return kept


def usable_share(inst: Recording, spans: Stretches) -> float:
    """Give the share of the time that is neither BAD nor in these spans."""
    bad = Timeline(inst).bad_mask()
    return float(np.mean(~(bad | stretch_mask(spans, len(bad)))))
