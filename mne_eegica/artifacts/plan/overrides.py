"""What a person has decided about spans of a recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..._core.spans import Stretches
from ..events import ELECTRODE, UNSURE, UNUSABLE


@dataclass(frozen=True)
class Override:
    """To act on a span of samples, or to leave it alone."""

    description: str
    kind: str  # of the event that it describes, if it describes one
    start: int
    stop: int
    ch_names: tuple[str, ...]  # empty for all
    act: bool
    origin: str = field(compare=False)  # for messages: the file and the line

    def concerns(self, ch_names: Iterable[str]) -> bool:
        """Tell whether it holds for any of these channels."""
        return not self.ch_names or not {*self.ch_names}.isdisjoint(ch_names)


@dataclass(frozen=True)
class Overrides:
    """All of them. To leave alone overrules us, but not another override to act."""

    items: tuple[Override, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.items)

    @property
    def unusable(self) -> Stretches:
        """The spans to mark."""
        acts = (one for one in self.items if one.act and one.description == UNUSABLE)
        return [(one.start, one.stop) for one in acts]

    @property
    def repairs(self) -> list[Override]:
        """Those to repair electrodes."""
        return [one for one in self.items if one.act and one.description == ELECTRODE]

    def among(self, others: "Overrides") -> "Overrides":
        """Give those that the others have too."""
        return Overrides(tuple(one for one in self.items if one in others.items))

    def without(self, others: "Overrides") -> "Overrides":
        """Give those that the others lack."""
        return Overrides(tuple(one for one in self.items if one not in others.items))

    def keeping(self, *names: str) -> list[Override]:
        """List those that leave these descriptions or kinds alone, or else all."""
        return [
            one
            for one in self.items
            if not one.act
            and {one.description, one.kind} & {UNSURE, *filter(None, names)}
        ]

    @staticmethod
    def joined(runs: Sequence["Overrides"], lengths: Sequence[int]) -> "Overrides":
        """Give those of runs that are laid end to end."""
        items, first = list[Override](), 0
        for run, length in zip(runs, lengths, strict=True):
            items += (
                replace(one, start=first + one.start, stop=first + one.stop)
                for one in run.items
            )
            first += length
        return Overrides(tuple(items))
