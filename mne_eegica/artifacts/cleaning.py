"""The second half of every cleaning: survey, plan, subtract, survey again, check."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from mne import BaseEpochs

from .._core.agreement import check_applies
from .._core.aliases import PathArg
from .._core.checks import check_channels
from .._core.eyes import EyeSignals
from .._core.memory import give_back
from .._core.samples import Recording, count_samples, without_partial_bads
from ._apply import apply, mark
from .check.left import Output
from .check.soundness import Soundness
from .check.verdict import check
from .choices import Choices, Scope
from .edits import edited
from .kinds import KINDS
from .kinds.evidence import Case
from .labels.cases import Cases
from .labels.component_labels import ComponentLabels
from .marks.listing import marks_of
from .marks.mark import Mark
from .marks.resolve import manual_marks, orders_of
from .plan.estimate import make_plan
from .plan.mending import Mending, late_repairs
from .plan.orders import Orders
from .plan.plan import Plan
from .plan.unusable import find_left
from .quality.result import quality_of, surveyed
from .quality.survey import Survey
from .result import ArtifactRemoval
from .rule import Selection
from .signal.learnt import Learnt
from .signal.pieces import excerpts
from .signal.unmixed import Unmixed

# A table or its rows; of joined runs, the orders of all.
Marks: TypeAlias = PathArg | Sequence[Mark] | Orders | None
_REPAIRER = next(name for name, kind in KINDS.items() if kind.repairs)


def open_marks(marks: Marks, inst: Recording) -> tuple[list[Mark], Orders]:
    """Give a person's rows, and what they order."""
    if isinstance(marks, Orders):
        return [], marks
    manual = manual_marks(marks)
    return manual, orders_of(manual, inst)


def repaired_channels(scope: Scope, ch_names: list[str]) -> list[str]:
    """Give the channels whose failures are to be repaired."""
    return ch_names if _REPAIRER in scope.kinds else []


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """All that was learnt from a recording.

    It holds none of the recording's samples.
    """

    labels: ComponentLabels
    choices: Choices
    judged: dict[str, list[Case]]  # each kind's case for each component
    learnt: Learnt
    eyes: EyeSignals | None
    placed: bool
    surveyed: list[str]
    repaired: list[str]
    selection: Selection | None = None
    kept: list[str] = field(default_factory=list)  # kinds that a person means to stay
    mark_bad: bool = True

    def check_fits(self, inst: Recording) -> None:
        """Raise unless the data have the channels, rate and reference of the fit."""
        ica = self.labels.ica
        if not np.isclose(rate := inst.info["sfreq"], ica.info["sfreq"], 1e-6):
            raise ValueError(
                f"The cleaner was fitted at {ica.info['sfreq']:g} Hz, and these data "
                f"have {rate:g} Hz. Resample them, or fit a cleaner on them."
            )
        ecg, eog = self.learnt.values["references"]
        needed = [
            *self.surveyed,
            *ecg,
            *eog,
            *(self.eyes.ch_names if self.eyes else ()),
        ]
        remedy = "The cleaner was fitted with it. Pass data that have it, or fit anew."
        check_channels(needed, inst.ch_names, remedy)
        check_applies(ica, inst)

    def cleaning(
        self, inst: Recording, orders: Orders, like: Unmixed | None = None
    ) -> "Cleaning":
        """Set out to clean data, with the ``orders`` that were given before the fit.

        ``like`` is an earlier cleaning's decomposition on the same channels.
        """
        seen, epoched = (
            without_partial_bads(inst, self.surveyed),
            isinstance(inst, BaseEpochs),
        )
        if (survey := surveyed(seen, self.surveyed, self.learnt)) and epoched:
            survey = survey.by_epoch()
        orders = Orders(tuple(orders.repairs)) if epoched else orders
        mending = Mending(seen, survey, self.repaired, orders)
        view, ica = mending.view(), self.labels.ica
        if like is None:
            like = Unmixed(ica, view, self.eyes, placed=self.placed, learnt=self.learnt)
        unmixed = like.on(view, excerpts(view, len(ica.ch_names)), self.learnt)
        return Cleaning(self, inst, mending, Cases(unmixed, self.judged))


@dataclass(frozen=True, eq=False)
class Cleaning:
    """One recording under a fit. It is planned once, whatever a person then marks."""

    fit: Fit
    inst: Recording
    mending: Mending
    cases: Cases

    @cached_property
    def _planned(self) -> tuple[Plan, Survey | None]:
        """Our own plan, and the survey of its output if the repairs needed one."""
        fit, mending, survey = self.fit, self.mending, self.mending.survey
        plan = make_plan(self.cases, fit.choices, self.cases.unmixed)
        self.cases.unmixed.release()
        give_back()
        # Whoever keeps every component means to keep the data as they are.
        if not fit.repaired or len(fit.choices.protected) == len(fit.labels):
            return plan.repairing(mending.repairs.ordered(), ""), None
        plan = plan.repairing(mending.repairs, _REPAIRER)
        if not survey or survey.single_epochs or _REPAIRER in fit.kept:
            return plan, None
        after = survey.of_output(apply(plan, mending.inst, preload=False)[0])
        late = late_repairs(after, fit.repaired)  # of what the components leave
        return plan.repairing(late, _REPAIRER, late=True), after

    def _plan(self, orders: Orders) -> Plan:
        return edited(self._planned[0], orders, self.inst, self.mending, self.cases)

    def data(self, marks: Marks = None, *, preload: bool = True) -> Recording:
        """Give the cleaned samples alone, with nothing marked or dropped."""
        plan = self._plan(open_marks(marks, self.inst)[1])
        return apply(plan, self.inst, preload=preload)[0]

    def result(self, marks: Marks = None, *, preload: bool) -> ArtifactRemoval:
        """Clean, mark and check. This uses the working copy up."""
        fit, inst, before = self.fit, self.inst, self.mending.survey
        manual, orders = open_marks(marks, inst)
        plan, after, soundness = self._plan(orders), None, None
        if before:
            after = self._survey_output(before, plan, orders)
            asked = (KINDS[k] for k in fit.choices.scope.kinds if k not in fit.kept)
            sought = [kind.surveyed_as for kind in asked if kind.surveyed_as]
            left = find_left(before, after, plan.all_repairs, sought, orders)
            plan = plan.marking(after.cells.spans(left.unusable))
            plan = replace(plan, marks_bad=fit.mark_bad)
            soundness = Soundness(plan, before, left)
        cleaned, removed = apply(plan, inst, preload=preload)
        output = Output(plan, self.cases.unmixed, self.mending.inst, cleaned)
        if plan.marks_bad:
            plan = plan.marking(output.stray_eye_events(orders))
        mark(plan, cleaned, removed)
        return ArtifactRemoval(
            cleaned=cleaned,
            removed=removed,
            labels=fit.labels,
            check=check(plan, orders, self.cases, output, soundness, cleaned),
            quality_before=quality_of(before),
            quality_after=quality_of(after),
            plan=replace(plan, estimates=()),
            events=plan.annotations(inst),
            marks=marks_of(plan, manual, inst.info["sfreq"]),
            selection=fit.selection,
            sites=plan.sites([_REPAIRER]),
            n_samples=count_samples(inst),
            kept=tuple(np.isin(inst.selection, cleaned.selection).tolist())
            if isinstance(inst, BaseEpochs)
            else (),
        )

    def _survey_output(self, before: Survey, plan: Plan, orders: Orders) -> Survey:
        cleaned, after = (
            apply(plan, self.mending.inst, preload=False)[0],
            self._planned[1],
        )
        if after is None:
            return before.of_output(cleaned)
        changed = [*self._planned[0].late_repairs.items, *orders.items]
        if spans := [(one.start, one.stop) for one in changed]:  # type: ignore[attr-defined]
            after.look_again(cleaned, spans)
        return after
