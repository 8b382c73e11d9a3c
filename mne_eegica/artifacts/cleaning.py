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
from .._core.samples import Recording, count_samples, without_partial_bads
from ._apply import apply, mark, subtracted
from .check.left import Output
from .check.residual_quality import ResidualQuality
from .check.stray import stray_eye_events
from .check.verdict import check
from .choices import Choices, Scope
from .edits import edited
from .kinds import KINDS
from .kinds.evidence import Score
from .labels.component_labels import ComponentLabels
from .labels.scores import Scores
from .marks.listing import marks_of
from .marks.mark import Mark
from .marks.resolve import manual_marks, overrides_of
from .plan.estimate import make_plan
from .plan.interpolation import Interpolation, late_repairs
from .plan.overrides import Overrides
from .plan.plan import Plan
from .plan.unusable import find_left
from .quality.result import quality_of, surveyed
from .quality.survey import Survey
from .quality.wiring import Wiring
from .result import ArtifactRemoval
from .rule import Selection
from .signal.learnt import Learnt
from .signal.pieces import excerpts
from .signal.unmixed import Unmixed

# A table or its rows; of joined runs, the overrides of all.
Marks: TypeAlias = PathArg | Sequence[Mark] | Overrides | None
Channels: TypeAlias = tuple[Unmixed, Wiring | None]
_REPAIRER = next(name for name, kind in KINDS.items() if kind.repairs)


def open_marks(marks: Marks, inst: Recording) -> tuple[list[Mark], Overrides]:
    """Give a person's rows, and the overrides that they make."""
    if isinstance(marks, Overrides):
        return [], marks
    manual = manual_marks(marks)
    return manual, overrides_of(manual, inst)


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
    judged: dict[str, list[Score]]  # each kind's score for each component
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
        self, inst: Recording, overrides: Overrides, like: Channels | None = None
    ) -> "Cleaning":
        """Set out to clean data, with the ``overrides`` that were given before the fit.

        ``like`` is what an earlier cleaning has worked out about the same channels.
        """
        seen, epoched = (
            without_partial_bads(inst, self.surveyed),
            isinstance(inst, BaseEpochs),
        )
        unmixed, wiring = like or (None, None)
        if (survey := surveyed(seen, self.surveyed, self.learnt, wiring)) and epoched:
            survey = survey.by_epoch()
        overrides = Overrides(tuple(overrides.repairs)) if epoched else overrides
        interpolation = Interpolation(seen, survey, self.repaired, overrides)
        view, ica = interpolation.view(), self.labels.ica
        if unmixed is None:
            unmixed = Unmixed(
                ica, view, self.eyes, placed=self.placed, learnt=self.learnt
            )
        unmixed = unmixed.on(view, excerpts(view, len(ica.ch_names)), self.learnt)
        return Cleaning(self, inst, interpolation, Scores(unmixed, self.judged))


@dataclass(frozen=True, eq=False)
class Cleaning:
    """One recording under a fit. It is planned once, whatever a person then marks."""

    fit: Fit
    inst: Recording
    interpolation: Interpolation
    scores: Scores

    @cached_property
    @np.errstate(all="ignore")
    def _planned(self) -> tuple[Plan, Survey | None]:
        """Our own plan, and the survey of its output if the repairs needed one."""
        fit, interpolation, survey = (
            self.fit,
            self.interpolation,
            self.interpolation.survey,
        )
        plan = make_plan(self.scores, fit.choices, self.scores.unmixed)
        self.scores.unmixed.release(measures=True)
        # Whoever keeps every component means to keep the data as they are.
        if not fit.repaired or len(fit.choices.protected) == len(fit.labels):
            return plan.repairing(interpolation.repairs.ordered(), ""), None
        plan = plan.repairing(interpolation.repairs, _REPAIRER)
        if not survey or survey.single_epochs or _REPAIRER in fit.kept:
            return plan, None
        after = survey.of_output(subtracted(plan, interpolation.inst, preload=False))
        late = late_repairs(after, fit.repaired)  # of what the components leave
        return plan.repairing(late, _REPAIRER, late=True), after

    def plan(self, overrides: Overrides) -> Plan:
        """Give our own plan with a person's marks carried into it."""
        return edited(
            self._planned[0], overrides, self.inst, self.interpolation, self.scores
        )

    def data(self, marks: Marks = None, *, preload: bool = True) -> Recording:
        """Give the cleaned samples alone, with nothing marked or dropped."""
        plan = self.plan(open_marks(marks, self.inst)[1])
        return subtracted(plan, self.inst, preload=preload)

    @np.errstate(all="ignore")  # a figure that cannot be measured is NaN
    def result(self, marks: Marks = None, *, preload: bool) -> ArtifactRemoval:
        """Clean, mark and check. This uses the working copy up."""
        fit, inst, before = self.fit, self.inst, self.interpolation.survey
        manual, overrides = open_marks(marks, inst)
        plan, after, residual = self.plan(overrides), None, None
        if before:
            after = self._survey_output(before, plan, overrides)
            asked = (KINDS[k] for k in fit.choices.scope.kinds if k not in fit.kept)
            sought = [kind.surveyed_as for kind in asked if kind.surveyed_as]
            left = find_left(before, after, plan.all_repairs, sought, overrides)
            plan = plan.marking(after.cells.spans(left.unusable))
            plan = replace(plan, marks_bad=fit.mark_bad)
            residual = ResidualQuality(plan, before, left)
        cleaned, removed = apply(plan, inst, preload=preload)
        output = Output(plan, self.scores.unmixed, self.interpolation.inst, cleaned)
        if plan.marks_bad:
            plan = plan.marking(stray_eye_events(output, overrides))
        mark(plan, cleaned, removed)
        return ArtifactRemoval(
            cleaned=cleaned,
            removed=removed,
            labels=fit.labels,
            check=check(plan, overrides, self.scores, output, residual, cleaned),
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

    def _survey_output(
        self, before: Survey, plan: Plan, overrides: Overrides
    ) -> Survey:
        cleaned, after = (
            subtracted(plan, self.interpolation.inst, preload=False),
            self._planned[1],
        )
        if after is None:
            return before.of_output(cleaned)
        changed = [*self._planned[0].late_repairs.items, *overrides.items]
        if spans := [(one.start, one.stop) for one in changed]:  # type: ignore[attr-defined]
            after.look_again(cleaned, spans)
        return after
