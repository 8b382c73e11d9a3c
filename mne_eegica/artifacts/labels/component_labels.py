"""The label of each component, and a person's decisions about them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

from mne.preprocessing import ICA

from ..._core.aliases import Array
from ..._core.matrices import check_components, set_label
from ..choices import BLEND, Key
from ..kinds import KINDS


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
        The probability of each label against a source in the brain. That of ``"other"``
        is what the likeliest artifact leaves.
    evidence : list of Evidence
        The measurements, and a sentence on them.
    ica : mne.preprocessing.ICA
        The decomposition that was labelled.
    decisions : dict
        ``"good"`` or ``"bad"`` for each component, or ``"blend"``, that a person has
        decided about.
    labeller : str
        ``"eegica"`` or ``"iclabel"``.
    probabilities : dict
        For ``"brain"``, ``"eye"``, ``"heart"``, ``"muscle"``, ``"line"``, ``"channel"``
        and ``"other"``, an array of each component's probability. They sum to 1. Here
        ``"other"`` is neither an artifact nor one source in the brain. They are the
        labeller's, whatever a person decides; see :doc:`/methods/sources`.
    """

    kinds: list[str]
    confidence: Array
    evidence: list[Evidence]
    ica: ICA
    decisions: dict[int | str, str] = field(default_factory=dict)
    labeller: str = "eegica"
    probabilities: dict[str, Array] = field(default_factory=dict)

    def overrule(
        self, *, keep: Iterable[int | str] = (), remove: Iterable[int | str] = ()
    ) -> Self:
        """Decide about some components yourself.

        Parameters
        ----------
        keep : list of int | str
            Components to leave exactly as they are, whatever else is removed.
            ``"blend"`` keeps the blinks that lie in a blend of components.
        remove : list of int | str
            Components to remove. One of kind ``"other"`` is removed whole.

        Returns
        -------
        labels : ComponentLabels
            A copy, for ``labels=`` of :func:`~mne_eegica.remove_artifacts`.
        """
        good, bad = _keys(self.ica, keep), _keys(self.ica, remove)
        if both := [key for key in good if key in bad]:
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
        brain = [f"brain {p:.2f}  " for p in self.probabilities.get("brain", ())]
        return "\n".join(
            f"{k:3d}  {kind:8}{sure:.2f}  {''.join(brain[k : k + 1])}{why}"
            for k, (kind, sure, why) in rows
        )


def fill_labels(ica: ICA, kinds: list[str]) -> None:
    """Note the kinds in ``ica.labels_``, in place of earlier findings."""
    for name, kind in KINDS.items():
        set_label(ica, kind.mne_key, [k for k, its in enumerate(kinds) if its == name])


def _keys(ica: ICA, named: Iterable[int | str]) -> list[Key]:
    """Check the numbers of components, among which may be ``"blend"``."""
    if named is None or not isinstance(named, Iterable):
        return [*check_components(ica, named)]
    items = [named] if isinstance(named, str) else list(named)
    numbers = [item for item in items if not (isinstance(item, str) and item == BLEND)]
    return [*check_components(ica, numbers), *[BLEND] * (len(numbers) < len(items))]
