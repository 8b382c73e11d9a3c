"""A published rule, which chooses the eye components in place of the labels."""

from dataclasses import dataclass
from typing import Protocol

from mne import Info

from .._core.aliases import Array
from .._core.eyes import EyeSignals
from .labels.scores import Scores


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen components, best first, every component's score, and the reasons."""

    components: list[int]
    scores: Array
    reasons: list[str]


class Rule(Protocol):
    """Supplies the list of components to remove."""

    def prepare(self, info: Info, ch_names: list[str]) -> EyeSignals | None:
        """Raise if it cannot work on these channels; give those that show the eyes."""

    def choose(self, scores: Scores, l_freq: float | None) -> Selection:
        """Choose the components."""
