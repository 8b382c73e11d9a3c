"""What a kind of artifact must bring, and what it may leave to the defaults."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from ..._core.aliases import Array
from ..choices import Choices, Key, Scope, Targets
from ..estimate.part import Part
from ..events import Event
from ..signal.change import Amplitude, Band, Change
from ..signal.unmixed import Unmixed
from .evidence import Score

# Of a component's power. Below it, removing the component whole adds more error than
# it takes away.
ARTIFACT_SHARE = 0.5
# The advice on what may be an artifact or a discharge.
LOOK = "Look at it. Mark an artifact as unusable, and brain activity as brain."


@dataclass(frozen=True)
class Step:
    """Estimates parts. Each is taken from the working copy before the next is made."""

    turn: int
    parts: Callable[[], Iterable[Part]]


@dataclass(frozen=True)
class Finding:
    """A reason for review. doc/findings.rst has a row for each code."""

    code: str
    # In plain words, with a remedy. "{when}" stands for the open spans, and
    # "{deflections}" or "{large events}" for their number.
    text: str
    spans: Sequence[tuple[int, int]] = ()
    channels: Sequence[str] = ()
    components: Sequence[int] = ()
    of_marks: bool = False  # it is about our own marks, which so do not settle it


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What was decided and found, for a kind's own findings."""

    choices: Choices
    events: tuple[Event, ...]


class Kind:
    """One kind of artifact, as a decomposition of some data shows it.

    A subclass gives the words, :meth:`judge` and :meth:`estimate`.
    """

    name: ClassVar[str]  # its module's, and the one that users give
    noun: ClassVar[str]  # in a sentence
    ic_type: ClassVar[str]  # in the table of components
    aliases: ClassVar[tuple[str, ...]] = ()  # what other programs write there
    mne_key: ClassVar[str]  # in ``ICA.labels_``
    forms: ClassVar[Mapping[str, str]]  # a heading for each ``Score.form``
    events: ClassVar[Mapping[str, str]] = {}  # the noun for each annotation
    figures: ClassVar[
        Mapping[str, str]
    ] = {}  # the words for each of ``measure``'s keys

    precedence: ClassVar[int] = (
        0  # of two kinds that claim a component, the higher wins
    )
    yields: ClassVar[bool] = True  # whether it gives a component up to a diffuse kind
    firm: ClassVar[bool] = False  # it keeps a component of which it is the surer
    turn: ClassVar[int] = 50  # estimates are made in rising order
    is_hum: ClassVar[bool] = False  # the working copy holds none
    incessant: ClassVar[bool] = False  # no second is free of its events
    repairs: ClassVar[bool] = False  # to ask for it is to have electrodes repaired
    surveyed_as: ClassVar[str] = ""  # the survey's name for what is left of it
    one_sided: ClassVar[str] = ""  # an event that shifts the baseline of an epoch
    band: ClassVar[Band] = (None, None)  # Hz; it goes from an event that a person adds

    def __init__(self, unmixed: Unmixed) -> None:
        self.unmixed = unmixed

    # Labelling

    def judge(self) -> list[Score]:
        """Make the score of each component, and then of any blends."""
        raise NotImplementedError

    @cached_property
    def judged(self) -> list[Score]:
        """Those scores. In a long recording, each is the strongest of any piece."""
        return self.judge()

    @property
    def scores(self) -> list[Score]:
        """The score of each component."""
        return self.judged[: len(self.unmixed)]

    def claim(self, yielding: Array) -> list[int]:
        """List its components, given which have no label yet or may lose theirs."""
        return [k for k, score in enumerate(self.scores) if score.holds]

    def stand_in(self, free: Array) -> list[int]:
        """List the unlabelled components that stand for it, if it has got none."""
        return []

    def share(self, k: int) -> float:
        """Give the share of a component's power that is this artifact."""
        return self.scores[k].share

    # Planning

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """List those from which removing it would add more error than it takes."""
        if scope.action != "whole":
            return []
        # One whose score does not hold was labelled by others, and is not doubted.
        held = (k for k in components if self.scores[k].holds)
        return [k for k in held if self.scores[k].share < ARTIFACT_SHARE]

    def blend(self, choices: Choices) -> Array | None:
        """Give the weights of sources that hold it together, though none does alone."""
        return None

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """List the targets that hold it in other data than those that were judged.

        An estimate that finds next to nothing where nothing is needs no such test.
        """
        return targets.keys

    # Estimating

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Estimate it in the targets, for targeted mode."""
        raise NotImplementedError

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Say when to estimate what. Nothing has been taken from the piece yet."""
        return [Step(self.turn, partial(self.estimate, piece, targets))]

    def sources(self, choices: Choices) -> list[tuple[Array, Array]]:
        """Give the filters and maps from which an event goes that a person adds."""
        unmixing, mixing = self.unmixed.unmixing, self.unmixed.mixing
        return [(unmixing[k], mixing[:, k]) for k in choices.marked(self.name)]

    def whole(self, piece: Unmixed, targets: Targets, part: Part) -> Part:
        """Complete the part that takes the targets whole, as with its events."""
        return part

    # Checking

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Give the share of a map, one column, that it cannot make; 0 if unknown."""
        return 0.0

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure it before and after, in one piece."""
        return {}

    def findings(self, facts: Outcomes) -> Iterator[Finding]:
        """Give its own reasons for a review."""
        yield from ()


class DiffuseKind(Kind):
    """An artifact with one cause that reaches many components."""

    @property
    def _shares(self) -> Array:
        return np.array([score.share * score.holds for score in self.scores])

    def claim(self, yielding: Array) -> list[int]:
        """Take the components that it fills."""
        return np.flatnonzero((self._shares >= ARTIFACT_SHARE) & yielding).tolist()

    def stand_in(self, free: Array) -> list[int]:
        """Take the one that holds most of it."""
        shares = self._shares * free
        return [int(shares.argmax())] if shares.any() else []
