"""Measurements that speak for a kind of artifact."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Cue:
    """A measurement against its limit, with words for both outcomes."""

    name: str
    value: float
    support: float  # 0 to 1, and 0.5 at the limit
    met: str  # formats for the value
    missed: str

    def __str__(self) -> str:
        return (self.met if self.support >= 0.5 else self.missed).format(self.value)


def _support(ratio: float) -> float:
    """Give 0.5 for a ratio of 1, and 0.94 for a ratio of 2."""
    return float(1 - 1 / (1 + np.clip(np.nan_to_num(ratio), 0, 100) ** 4))


def at_least(name: str, value: float, limit: float, met: str, missed: str) -> Cue:
    """Make a cue that a large value meets."""
    return Cue(name, float(value), _support(value / limit), met, missed)


def at_most(name: str, value: float, limit: float, met: str, missed: str) -> Cue:
    """Make a cue that a small value meets."""
    return Cue(name, float(value), 1 - _support(value / limit), met, missed)


def share_of(name: str, value: float, limit: float, met: str, missed: str) -> Cue:
    """Make a cue that a share near 1 meets."""
    ratio = (1 - limit) / max(1 - value, 1e-9) * value / limit
    return Cue(name, float(value), _support(ratio), met, missed)


@dataclass(frozen=True)
class Case:
    """The case for one component being one kind of artifact. Every cue must be met."""

    cues: tuple[Cue, ...]
    form: str  # such as "blinks" or "saccades"
    share: float = 0.0  # of the component's power that the artifact holds

    @property
    def weakest(self) -> Cue:
        """The cue that decides."""
        return min(self.cues, key=lambda cue: cue.support)

    @property
    def confidence(self) -> float:
        """How well the weakest cue is met."""
        return self.weakest.support

    @property
    def holds(self) -> bool:
        """Whether every cue is met."""
        return self.confidence >= 0.5

    @property
    def clauses(self) -> str:
        """What the cues say, joined."""
        said = [text for cue in self.cues if (text := str(cue))]
        *rest, last = said or ["it was chosen"]
        return f"{', '.join(rest)}{',' * (len(rest) > 1)} and {last}" if rest else last
