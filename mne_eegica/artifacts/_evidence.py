"""Measurements that speak for a kind of artifact, and what removing it takes."""

from dataclasses import dataclass, field

import numpy as np

from .._core.aliases import Array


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


@dataclass(frozen=True, eq=False)
class Part:
    """What to take from the ICA's channels, ``maps @ waves``, and where it lay."""

    kind: str
    components: list[int]  # from which something was taken
    maps: Array
    waves: Array
    events: dict[str, Array] = field(default_factory=dict)  # spans, by their name
