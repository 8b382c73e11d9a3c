"""The label stage: from the cases of all kinds to one label for each component."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from .._core.aliases import Array
from .._core.kinds import KINDS
from .._core.matrices import check_components
from . import _channel, _eye, _heart, _line, _muscle
from . import _limits as limits
from ._components import Components
from ._evidence import Case, Part
from ._worth import Worth, weigh_blinks

# The keys of ``ICA.labels_``, as MNE and mne-icalabel spell them.
MNE_KEYS = dict(
    zip(KINDS, ("eog", "ecg", "muscle", "line_noise", "ch_noise"), strict=True)
)
NOUNS = {
    "eye": "eye activity",
    "heart": "heartbeat",
    "muscle": "muscle",
    "line": "line noise",
    "channel": "an electrode fault",
}
_FORMS = {
    "blinks": "Blinks",
    "saccades": "Horizontal eye movements",
    "heart": "Heartbeat",
    "bursts": "Muscle bursts",
    "steady": "Steady muscle tension",
    "line": "Line noise",
    "pops": "Electrode pops",
    "noise": "A noisy electrode",
}


@dataclass(frozen=True)
class Evidence:
    """Why a component has its label. Printing it gives ``reason``.

    Attributes
    ----------
    reason : str
        A short sentence.
    measures : dict
        The numbers behind it by name, as :doc:`/methods/artifacts` lists them.
    """

    reason: str
    measures: dict[str, float] = field(repr=False)

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True, eq=False, repr=False)
class ComponentLabels:
    """What each component of an ICA is. Printing it gives a line for each.

    Attributes
    ----------
    kinds : list of str
        ``"eye"``, ``"heart"``, ``"muscle"``, ``"line"``, ``"channel"``, or ``"other"``
        for everything that is kept. An entry may be changed.
    confidence : ndarray, shape (n_components,)
        From 0 to 1: how clearly the weakest piece of evidence passes its limit, where
        0.5 is at the limit. It is not a probability, unless it comes from ICLabel.
    evidence : list of Evidence
        The measurements, and a sentence on them.
    ica : mne.preprocessing.ICA
        The decomposition that was labelled.
    decisions : dict
        ``"good"`` or ``"bad"`` for the components that :meth:`overrule` has decided.
    labeller : str
        ``"eegica"`` or ``"iclabel"``.
    """

    kinds: list[str]
    confidence: Array
    evidence: list[Evidence]
    ica: ICA
    decisions: dict[int, str] = field(default_factory=dict)
    labeller: str = "eegica"

    def overrule(self, *, keep: Iterable[int] = (), remove: Iterable[int] = ()) -> Self:
        """Decide about some components yourself.

        Parameters
        ----------
        keep : list of int
            Components to leave in the data, whatever their kind.
        remove : list of int
            Components to remove. One of kind ``"other"`` is removed whole.

        Returns
        -------
        labels : ComponentLabels
            A copy, for ``labels=`` of :func:`~mne_eegica.remove_artifacts`.
        """
        good, bad = (check_components(self.ica, own) for own in (keep, remove))
        if both := sorted({*good} & {*bad}):
            raise ValueError(f"Component {both[0]} is in both keep and remove.")
        decisions = (
            self.decisions | dict.fromkeys(good, "good") | dict.fromkeys(bad, "bad")
        )
        return replace(self, kinds=list(self.kinds), decisions=decisions)

    def __len__(self) -> int:
        return len(self.kinds)

    def __repr__(self) -> str:
        counts = [
            f"{self.kinds.count(k)} {k}" for k in (*KINDS, "other") if k in self.kinds
        ]
        return f"<ComponentLabels | {', '.join(counts)}>"

    def __str__(self) -> str:
        rows = enumerate(zip(self.kinds, self.confidence, self.evidence, strict=True))
        return "\n".join(
            f"{k:3d}  {kind:8}{sure:.2f}  {why}" for k, (kind, sure, why) in rows
        )


class Cases:
    """The case of every component for every kind. A new kind is added here."""

    def __init__(self, c: Components) -> None:
        self.c, self.eye = c, _eye.EyeJudge(c)
        self._worth: dict[tuple[int, ...], Worth] = {}
        self.heartbeat: Part | None = None  # estimated to plan, and kept to remove
        muscle = _muscle.judge(c)
        self.of: dict[str, list[Case]] = {
            "eye": _eye.judge(self.eye),
            "heart": _heart.judge(c),
            "muscle": muscle,
            "line": _line.judge(c),
            "channel": _channel.judge(c, muscle),
        }

    def kinds(self) -> list[str]:
        """Choose a kind for each component."""
        kinds = ["other"] * len(self.c)
        for kind in ("muscle", "channel", "eye"):  # the later has the stricter test
            kinds = [
                kind if case.holds else old
                for case, old in zip(self.of[kind], kinds, strict=True)
            ]
        # These two reach many components. They claim those that they fill, or else the
        # free one of which they hold the most.
        for kind in ("heart", "line"):
            shares = np.array([case.share * case.holds for case in self.of[kind]])
            filled = shares >= limits.ARTIFACT_SHARE
            chosen = np.flatnonzero(filled & (np.array(kinds) != "eye"))
            free = shares * (np.array(kinds) == "other")
            if not len(chosen) and free.any():
                chosen = free.argmax(keepdims=True)
            for k in chosen:
                kinds[k] = kind
        return kinds

    def share(self, k: int, kind: str) -> float:
        """Give the share of a component that is an artifact of this kind."""
        share = self.of[kind][k].share
        return share or (self.eye.share(np.eye(len(self.c))[k]) if kind == "eye" else 0)

    def worth(self, components: list[int]) -> Worth | None:
        """Weigh the blinks of these eye components; None if they move only sideways."""
        key = tuple(k for k in components if self.of["eye"][k].form == "blinks")
        if key and key not in self._worth:
            self._worth[key] = weigh_blinks(self.c, list(key))
        return self._worth.get(key)

    def evidence(self, k: int, kind: str) -> tuple[float, Evidence]:
        """Give the confidence in a component's kind, and the evidence."""
        cases = {name: own[k] for name, own in self.of.items()}
        measures = {
            c.name: c.value for case in cases.values() for c in case.cues if c.name
        }
        if kind != "other":
            case = cases[kind]
            measures["artifact_share"] = float(self.share(k, kind))
            return case.confidence, Evidence(
                f"{_FORMS[case.form]}: {clauses(case)}.", measures
            )
        rivals = {name: case for name, case in cases.items() if not case.holds}
        nearest = max(rivals, key=lambda name: rivals[name].confidence, default="")
        doubt = rivals[nearest].confidence if nearest else 0.0
        reason = "It shows no clear sign of an artifact."
        if doubt > 0.1:
            reason = (
                f"It is closest to {NOUNS[nearest]}, but {rivals[nearest].weakest}."
            )
        return 1 - doubt, Evidence(reason, measures)

    def labels(self, kinds: list[str] | None = None) -> ComponentLabels:
        """Label every component."""
        kinds = kinds or self.kinds()
        found = [self.evidence(k, kind) for k, kind in enumerate(kinds)]
        confidence = np.array([sure for sure, _ in found])
        return ComponentLabels(kinds, confidence, [why for _, why in found], self.c.ica)


def clauses(case: Case) -> str:
    """Join what the cues say."""
    *rest, last = [text for cue in case.cues if (text := str(cue))] or ["it was chosen"]
    return f"{', '.join(rest)}{',' * (len(rest) > 1)} and {last}" if rest else last


def fill_labels(ica: ICA, kinds: list[str]) -> None:
    """Note the kinds in ``ica.labels_``, in place of earlier findings."""
    for kind, key in MNE_KEYS.items():
        set_label(ica, key, [k for k, own in enumerate(kinds) if own == kind])


def set_label(ica: ICA, key: str, components: list[int]) -> None:
    """Set a key of ``ica.labels_``, and drop the ``key/...`` that it outdates."""
    ica.labels_ = {k: v for k, v in ica.labels_.items() if not k.startswith(f"{key}/")}
    ica.labels_[key] = list(components)
