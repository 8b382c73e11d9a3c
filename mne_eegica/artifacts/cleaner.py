"""The way that every cleaning takes.

To learn: survey, fit the ICA, label its components. To apply: detect and judge the
events, plan, subtract, survey again, check.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mne import BaseEpochs
from mne.preprocessing import ICA

from .._core.aliases import PathArg, Picks, Seed
from .._core.checks import check_option
from .._core.eyes import EyeChannels
from .._core.kinds import artifact_kinds
from .._core.memory import give_back
from .._core.options import MODES
from .._core.samples import Recording, check_recording, count_samples, readable
from ._apply import apply, mark
from ._fit import check_highpass, fit_ica, fitted_copy, prepare_ica
from ._label_components import check_labeller, eye_traces, find_eyes, label
from .check.soundness import Soundness
from .check.verdict import check
from .choices import Choices, Key, Scope
from .events import UNUSABLE
from .kinds import KINDS
from .labels.cases import Cases
from .labels.component_labels import ComponentLabels, fill_labels
from .labels.given import decisions_in, open_labels, relabelled
from .labels.outcome import outcomes_of
from .labels.table import read_components, write_components
from .marks.listing import marks_of
from .marks.mark import Mark
from .marks.resolve import manual_marks, orders_of
from .plan.decide import overrule, prescribe, propose, settle
from .plan.estimate import make_plan
from .plan.keeping import FADE, keep_events
from .plan.mending import Mending, late_repairs
from .plan.orders import Orders
from .plan.plan import Plan
from .plan.unusable import find_left, usable_share
from .quality.result import is_placed, quality_of, surveyed, with_flat
from .quality.survey import Survey
from .result import ArtifactRemoval
from .rule import Rule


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
    mark_bad: bool = True
    # A table or its rows; of joined runs, the orders of all.
    marks: PathArg | Sequence[Mark] | Orders | None = None
    # A table of what we proposed earlier. It stands, though marks shift the evidence.
    proposed: PathArg | None = None


def _open_marks(
    marks: PathArg | Sequence[Mark] | Orders | None, inst: Recording
) -> tuple[list[Mark], Orders]:
    if isinstance(marks, Orders):
        return [], marks
    manual = manual_marks(marks)
    return manual, orders_of(manual, inst)


class Cleaner:
    """Learns from a recording when it is made; ``clean`` applies what it has learnt."""

    def __init__(self, inst: Recording, request: Request) -> None:
        # Everything that can be checked is checked before the fit, which takes time.
        check_recording(inst)
        kinds = artifact_kinds("kinds", request.kinds)
        check_option("mode", request.mode, MODES)
        check_option("mark_bad", request.mark_bad, (True, False))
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
        self._manual, orders = _open_marks(request.marks, self._inst)
        self._repairer = next((name for name in kinds if KINDS[name].repairs), None)
        self._names, self._surveyed = names, names
        if ica.current_fit != "unfitted":
            self._surveyed = with_flat(self._inst, names)
        self._mending = self._mend(self._inst, orders)
        placed = is_placed(self._mending.survey)
        if not (placed or rule):
            eyes = find_eyes(inst.info, request.ch_name, placed=False)
        self.ica = fit_ica(ica, self._mending, names, request.l_freq)
        give_back()
        self._cases = Cases(self.ica, self._mending.view(), eyes, placed=placed)
        if request.ch_name is not None and not rule:
            eye_traces(self._cases.unmixed)
        self._selection = rule.choose(self._cases, request.l_freq) if rule else None
        ours = self._label(kinds[0])
        earlier = []
        if request.proposed is not None:
            earlier = read_components(request.proposed, len(ours))[: len(ours)]
            ours = relabelled(ours, earlier)
        labels = relabelled(ours, given)
        for k, kind in enumerate(labels.kinds):
            check_option(f"The kind of component {k}", kind, (*KINDS, "other"))
        action = "whole" if request.mode == "component" else "targeted"
        scope = Scope(action, tuple(kinds))
        proposal = settle(
            prescribe(self._selection.components, labels.kinds, scope)
            if self._selection
            else propose(self._cases, labels.kinds, scope),
            {
                row.component: row.status
                for row, kind in zip(earlier, labels.kinds, strict=False)
                if row.kind in (None, kind)
            },
        )
        decisions = decisions_in(given, ours.kinds, proposal)
        self.labels = replace(labels, decisions=decisions)
        self.choices: Choices = overrule(proposal, decisions)
        # Kinds of which a person has kept a component, by its status or by its label.
        self._kept = {
            kind
            for kind, entry in zip(ours.kinds, self.choices.components, strict=True)
            if not entry.marked and (entry.overruled or entry.kind != kind)
        }
        self._found: set[Key] = set()  # the targets in which some run held anything

    def _mend(self, inst: Recording, orders: Orders) -> Mending:
        repaired = self._names if self._repairer else []
        return Mending(inst, surveyed(inst, self._surveyed), repaired, orders)

    def _label(self, sought: str) -> ComponentLabels:
        """Label the components. What a rule chose is of the kind that is sought."""
        if self._selection is None:
            return label(self._cases, self._request.labeller)
        kinds = self._cases.kinds()
        for k in self._selection.components:
            kinds[k] = sought
        return self._cases.labels(kinds)

    def save_components(
        self, path: PathArg, extra: Mapping[str, Sequence[str]]
    ) -> None:
        """Write the table for all that has been cleaned."""
        choices = self.choices.found_only_in(self._found)
        write_components(path, self.labels, *outcomes_of(choices), extra=extra)

    def fitted_copy(self) -> Recording:
        """Give the data as a fit sees them."""
        view = self._mending.fit_view()[0]
        return fitted_copy(view, self.ica.ch_names, self._request.l_freq)

    def clean(
        self, run: Recording | None = None, marks: Sequence[Mark] = (), *, preload: bool
    ) -> ArtifactRemoval:
        """Plan, apply and check. Call it once, or once for each run with its marks."""
        judged, cases, mending = self._cases, self._cases, self._mending
        manual = self._manual
        if run is not None:
            run, known = readable(run), judged.unmixed
            manual, orders = _open_marks(marks, run)
            mending = self._mend(run, orders)
            cases = Cases(self.ica, mending.view(), known.eyes, placed=known.placed)
        plan = make_plan(judged, self.choices, cases.unmixed, mending.orders)
        cases.unmixed.release()
        self._found |= {
            k for k, e in plan.choices.entries.items() if e.action == "targeted"
        }
        inst, before, orders = mending.inst, mending.survey, mending.orders
        sfreq = inst.info["sfreq"]
        # Epochs are kept whole, and a fade would reach into their neighbours.
        fade = 0 if isinstance(inst, BaseEpochs) else round(FADE * sfreq)
        plan = keep_events(plan, orders, fade).marking(orders.unusable, "person")
        give_back()
        after = soundness = None
        if before:
            plan, after = self._complete(plan, mending)
            left = find_left(before, after, plan.all_repairs, self._sought(), orders)
            plan = plan.marking(after.cells.spans(left.unusable))
            plan = replace(plan, marks_bad=self._request.mark_bad)
            soundness = Soundness(plan, before, left)
        cleaned, removed = apply(plan, inst, preload=preload)
        mark(plan, cleaned, removed)
        verdict = check(plan, judged, cases, soundness)
        if orders.unusable:
            usable = usable_share(inst, plan.spans(UNUSABLE).tolist())
            verdict = replace(verdict, usable=usable)
        result = ArtifactRemoval(
            cleaned=cleaned,
            removed=removed,
            labels=self.labels,
            check=verdict,
            quality_before=quality_of(before),
            quality_after=quality_of(after),
            plan=replace(plan, estimates=()),
            events=plan.annotations(inst),
            marks=marks_of(plan, manual, sfreq),
            selection=self._selection,
            sites=plan.sites([name for name, kind in KINDS.items() if kind.repairs]),
            n_samples=count_samples(inst),
            kept=tuple(np.isin(inst.selection, cleaned.selection).tolist())
            if isinstance(inst, BaseEpochs)
            else (),
        )
        self.ica.exclude = result.components
        fill_labels(self.ica, self.labels.kinds)
        return result

    def _complete(self, plan: Plan, mending: Mending) -> tuple[Plan, Survey]:
        """Add the repairs, also of what the components leave; survey the outcome."""
        # Whoever keeps every component means to keep the data as they are.
        kind = (
            self._repairer if len(self.choices.protected) < len(self.labels) else None
        )
        if kind:
            plan = plan.repairing(mending.repairs, kind)
        elif ordered := mending.repairs.ordered():
            plan = plan.repairing(ordered, "")
        after = surveyed(apply(plan, mending.inst, preload=False)[0], self._surveyed)
        assert after is not None
        if (
            kind
            and kind not in self._kept
            and (late := late_repairs(after, self._names, mending.orders))
        ):
            plan = plan.repairing(late, kind, late=True)
            spans = [(one.start, one.stop) for one in late.items]
            after.look_again(apply(plan, mending.inst, preload=False)[0], spans)
        return plan, after

    def _sought(self) -> list[str]:
        """Name what was to go, as the survey does. What a person keeps may stay."""
        asked = (KINDS[k] for k in self.choices.scope.kinds if k not in self._kept)
        return [kind.surveyed_as for kind in asked if kind.surveyed_as]
