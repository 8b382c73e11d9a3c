"""The way that every cleaning takes: fit, label, plan, apply, check."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from mne import Info
from mne.preprocessing import ICA

from .._core.aliases import PathArg, Picks, Seed
from .._core.checks import check_option
from .._core.eyes import EyeChannels, EyeSignals
from .._core.kinds import artifact_kinds
from .._core.options import MODES
from .._core.samples import Recording, check_recording, readable
from ._apply import apply
from ._fit import check_highpass, fit_ica, fitted_copy, prepare_ica
from .check.verdict import Check, check
from .labels.cases import Cases
from .labels.component_labels import ComponentLabels
from .labels.given import decisions_in, open_labels, relabelled
from .labels.label_components import check_labeller, find_eyes, label
from .labels.table import write_components
from .plan.decide import overrule, propose
from .plan.entries import Choices, Key, Scope
from .plan.estimate import make_plan
from .plan.outcome import Outcome, outcomes_of
from .plan.plan import Plan


class Rule(Protocol):
    """Chooses the components in place of the labels, as ``remove_blinks`` does."""

    @property
    def trusted(self) -> bool:
        """Whether it is a published rule, which is not second-guessed."""

    @property
    def thorough(self) -> bool:
        """Whether it seeks every form of the artifact."""

    def prepare(self, info: Info, ch_names: list[str]) -> EyeSignals | None:
        """Raise if it cannot work on these channels; give those that show the eyes."""

    def choose(self, cases: Cases, l_freq: float | None) -> list[int]:
        """Choose the components."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The arguments of ``remove_artifacts``, unchecked, and perhaps a rule."""

    kinds: str | Sequence[str]
    mode: str
    l_freq: float | None
    ica: ICA | None = None
    labels: ComponentLabels | PathArg | None = None
    method: str = "amica"
    labeller: str = "eegica"
    ch_name: EyeChannels = None
    picks: Picks = None
    n_components: int | None = None
    rng: Seed = 0
    n_jobs: int | None = None
    rule: Rule | None = None


@dataclass(frozen=True, eq=False)
class Cleaning:
    """A recording after the pipeline, as facts."""

    inst: Recording
    cleaned: Recording
    removed: Recording
    labels: ComponentLabels
    plan: Plan
    check: Check

    @property
    def mode(self) -> str:
        """The mode that was asked for."""
        return "component" if self.plan.choices.scope.action == "whole" else "targeted"

    @property
    def outcomes(self) -> list[Outcome]:
        """What happened to each component."""
        return outcomes_of(self.plan.choices)[0]

    @property
    def blend(self) -> Outcome | None:
        """What happened to a blend of them, if there is one."""
        return outcomes_of(self.plan.choices)[1]

    @property
    def held_back_notes(self) -> list[str]:
        """Sentences on what of the removed components was left in the data."""
        words = {"offset": "offset", "drift": "drift", "hum": "mains hum"}
        held = [said for name, said in words.items() if name in self.plan.held_back]
        return [f"Each channel keeps its own {' and '.join(held)}."] * bool(held)


class Pipeline:
    """Fits, labels and decides once. Then it cleans the recording or its runs."""

    def __init__(self, inst: Recording, request: Request) -> None:
        # Everything that can be checked is checked before the fit, which takes time.
        check_recording(inst)
        kinds = artifact_kinds("kinds", request.kinds)
        check_option("mode", request.mode, MODES)
        check_highpass(request.l_freq, inst.info["sfreq"])
        ica, given = open_labels(request.ica, request.labels)
        ica, names = prepare_ica(
            inst,
            ica,
            request.picks,
            request.method,
            request.n_components,
            request.rng,
            request.n_jobs,
        )
        check_labeller(request.labeller, inst.info, names)
        rule = request.rule
        eyes = (
            rule.prepare(inst.info, names)
            if rule
            else find_eyes(inst.info, request.ch_name)
        )

        self._request, self._inst = request, readable(inst)
        self.ica = fit_ica(ica, self._inst, names, request.l_freq)
        self._cases = Cases(self.ica, self._inst, eyes)
        ours, scope = self._label(tuple(kinds))
        labels = relabelled(ours, given)
        proposal = propose(self._cases, labels.kinds, scope)
        decisions = decisions_in(given, ours.kinds, proposal)
        self.labels = replace(labels, decisions=decisions)
        self.choices: Choices = overrule(proposal, decisions)
        self._found: set[Key] = set()  # the targets in which some run held anything

    def _label(self, kinds: tuple[str, ...]) -> tuple[ComponentLabels, Scope]:
        request, cases = self._request, self._cases
        action = "whole" if request.mode == "component" else "targeted"
        if (rule := request.rule) is None:
            return label(cases, request.labeller), Scope(action, kinds)
        chosen = rule.choose(cases, request.l_freq)
        named = [
            kinds[0] if k in chosen else old for k, old in enumerate(cases.kinds())
        ]
        scope = Scope(action, kinds, tuple(chosen), rule.trusted, True, rule.thorough)
        return cases.labels(named), scope

    def save_components(
        self, path: PathArg, extra: Mapping[str, Sequence[str]]
    ) -> None:
        """Write the table for all that has been cleaned."""
        choices = self.choices.found_only_in(self._found)
        write_components(path, self.labels, *outcomes_of(choices), extra=extra)

    def fitted_copy(self) -> Recording:
        """Give the data as a fit sees them."""
        return fitted_copy(self._inst, self.ica.ch_names, self._request.l_freq)

    def clean(self, run: Recording | None = None, *, preload: bool) -> Cleaning:
        """Plan, apply and check. Call it once, or once for each run."""
        judged = cases = self._cases
        if run is not None:
            cases = Cases(self.ica, readable(run), judged.unmixed.eyes)
        inst = cases.unmixed.inst
        plan = make_plan(judged, self.choices, cases.unmixed)
        self._found |= {
            k for k, e in plan.choices.entries.items() if e.action == "targeted"
        }
        cleaned, removed = apply(plan, inst, preload=preload)
        return Cleaning(
            inst, cleaned, removed, self.labels, plan, check(plan, judged, cases)
        )
