"""What is to happen to each component, and why."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._core.checks import check_option
from .._core.kinds import KINDS
from . import _heart
from . import _limits as limits
from ._labels import NOUNS, Cases, ComponentLabels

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
    """What happened to one component. Printing it gives a sentence.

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
        return self.action in ("whole", "targeted", "absent")

    def __str__(self) -> str:
        noun = NOUNS.get(self.kind, "").removeprefix("an ")
        text = _WORDS[self.action].format(noun=noun)
        return f"{text[:-1]}, as you decided." if self.overruled else text


def plan(
    cases: Cases,
    labels: ComponentLabels,
    mode: str,
    kinds: Collection[str],
    selected: list[int] | None = None,
    *,
    by_name: bool = False,
) -> list[Outcome]:
    """Decide about each component.

    ``selected`` are the eye components that a rule chose, which is not doubted if it
    was asked for ``by_name``.
    """
    c, how = cases.c, "whole" if mode == "component" else "targeted"
    actions = []
    for k, kind in enumerate(labels.kinds):
        check_option(f"The kind of component {k}", kind, (*KINDS, "other"))
        if kind == "other" or kind not in kinds:
            actions.append("kept" if kind == "other" else "unasked")
        elif selected is not None:
            actions.append(how if k in selected else "unselected")
        else:
            case = cases.of[kind][k]  # one that does not hold was labelled by others
            faint = how == "whole" and case.holds and case.share < limits.ARTIFACT_SHARE
            actions.append("faint" if faint else how)
    eyes = [k for k, a in enumerate(actions) if (a, labels.kinds[k]) == (how, "eye")]
    if not by_name and (worth := cases.worth(eyes)) and not worth.distinct:
        for k in eyes:
            case = cases.of["eye"][k]
            if case.holds and case.form == "blinks" and case.share < limits.EYES_ALONE:
                actions[k] = "faint"
    hearts = [
        k
        for k, a in enumerate(actions)
        if (a, labels.kinds[k]) == ("targeted", "heart")
    ]
    cases.heartbeat = _heart.estimate(c, hearts, force=False) if hearts else None
    if cases.heartbeat and not cases.heartbeat.components:
        actions = ["faint" if k in hearts else a for k, a in enumerate(actions)]
    if (
        not by_name
        and dimensions(cases) - actions.count("whole") < limits.FEWEST_DIMENSIONS
    ):
        actions = [
            "few_channels" if action == "whole" else action for action in actions
        ]

    outcomes = []
    for k, (kind, action) in enumerate(zip(labels.kinds, actions, strict=True)):
        outcome = Outcome(kind, action)
        if k in labels.decisions and (labels.decisions[k] == "bad") != outcome.bad:
            action = "kept" if outcome.bad else "whole" if kind == "other" else how
            outcome = Outcome(kind, action, overruled=True)
        outcomes.append(outcome)
    return outcomes


def dimensions(cases: Cases) -> int:
    """Give the rank of the decomposed channels, as the fit found it."""
    ica = cases.c.ica
    variances = ica.pca_explained_variance_
    found = getattr(ica, "rank_", None) or np.sum(variances > 1e-10 * variances.max())
    return max(int(found), ica.n_components_)
