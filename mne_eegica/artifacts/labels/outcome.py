"""An entry of the plan as users see it."""

from dataclasses import dataclass

from ..choices import BLEND, MARKED, Choices
from ..kinds import KINDS

_WORDS = {
    "whole": "It was removed whole.",
    "targeted": "Only the {noun} was removed from it.",
    "absent": "Nothing distinct was found in it, so nothing was removed.",
    "kept": "It was kept.",
    "unasked": "It was kept, as {noun} was not to be removed.",
    "unselected": "It was kept, as the selection did not choose it.",
    "faint": "It was kept: the {noun} is too faint, and removing it would add more "
    "error than it takes away.",
    "few_channels": "It was kept: there are too few channels to give up a whole "
    "component. Use targeted mode.",
}


@dataclass(frozen=True)
class Outcome:
    """What happened to one component, or to a blend. It prints as a sentence.

    Attributes
    ----------
    kind : str
        Its label.
    action : str
        It was removed ``"whole"`` or ``"targeted"``, or its artifact was ``"absent"``.
        Or it was kept: simply ``"kept"``, its kind ``"unasked"``, itself
        ``"unselected"``, its artifact too ``"faint"``, or for too ``"few_channels"``.
    overruled : bool
        Whether a decision in the labels changed what would have happened.
    """

    kind: str
    action: str
    overruled: bool = False

    @property
    def bad(self) -> bool:
        """Whether it is marked for removal, and so is in ``ica.exclude``."""
        return self.action in MARKED

    def __str__(self) -> str:
        noun = KINDS[self.kind].noun.removeprefix("an ") if self.kind in KINDS else ""
        text = _WORDS[self.action].format(noun=noun)
        return f"{text[:-1]}, as you decided." if self.overruled else text


def outcomes_of(choices: Choices) -> tuple[list[Outcome], Outcome | None]:
    """Give the outcome of each component, and that of the blend if there is one."""
    outcomes = {
        key: Outcome(entry.kind, entry.action, entry.overruled)
        for key, entry in choices.entries.items()
    }
    blend = outcomes.pop(BLEND, None)
    return list(outcomes.values()), blend
