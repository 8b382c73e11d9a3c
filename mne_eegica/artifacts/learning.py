"""The first half of every cleaning: survey, fit the ICA, label its components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from mne import BaseEpochs
from mne.preprocessing import ICA

from .._core.aliases import PathArg, Picks, Seed
from .._core.checks import check_int, check_option
from .._core.eyes import EyeChannels
from .._core.kinds import artifact_kinds
from .._core.memory import trim_heap
from .._core.options import MODES
from .._core.samples import Recording, check_recording, readable, without_partial_bads
from .._core.threads import use_threads
from ._fit import check_highpass, fit_ica, fitted_copy, prepare_ica
from ._label_components import check_labeller, eye_traces, find_eyes, label
from .choices import Choices, Key, Scope
from .cleaning import Cleaning, Fit, Marks, open_marks, repaired_channels
from .kinds import KINDS
from .labels.component_labels import ComponentLabels, fill_labels
from .labels.given import decisions_in, open_labels, relabelled
from .labels.outcome import outcomes_of
from .labels.scores import Scores
from .labels.table import read_components, write_components
from .marks.mark import Mark
from .plan.decide import overrule, prescribe, propose, settle
from .plan.estimate import learn_levels
from .plan.interpolation import Interpolation
from .quality.result import is_placed, surveyed, with_flat
from .result import ArtifactRemoval
from .rule import Rule, Selection
from .signal.learnt import Learnt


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
    # A table or its rows; of joined runs, the overrides of all.
    marks: Marks = None
    fitted_with: Marks = None  # those that a fitted ``ica`` has left out
    fit: Fit | None = None  # a saved cleaner's, in place of all that we would learn
    # A table of what we proposed earlier. It stands, though marks shift the evidence.
    proposed: PathArg | None = None


class Learner:
    """Learns ``fit`` from a recording when it is made, and keeps what it measured."""

    @np.errstate(all="ignore")  # a feature that cannot be measured is NaN
    def __init__(self, inst: Recording, request: Request) -> None:
        # Everything that can be checked is checked before the fit, which takes time.
        check_recording(inst)
        kinds = artifact_kinds("kinds", request.kinds)
        check_option("mode", request.mode, MODES)
        check_option("mark_bad", request.mark_bad, (True, False))
        if request.n_jobs is not None:
            check_int("n_jobs", request.n_jobs)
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
        self._request, self._inst = request, readable(inst)
        action = "whole" if request.mode == "component" else "targeted"
        overrides = open_marks(request.marks, self._inst)[1]
        if ica.current_fit != "unfitted":
            overrides = overrides.among(open_marks(request.fitted_with, self._inst)[1])
        self._overrides, self._found = (
            overrides,
            set[Key](),
        )  # targets that held anything
        if request.fit:
            request.fit.check_fits(inst)
        with use_threads(request.n_jobs):
            ours = request.fit or self._learn(ica, names, Scope(action, tuple(kinds)))
        earlier = []
        if request.proposed is not None:
            earlier = read_components(request.proposed, len(ours.labels))
        known = (
            relabelled(ours.labels, earlier[: len(ours.labels)])
            if earlier
            else ours.labels
        )
        labels = relabelled(known, given)
        for k, kind in enumerate(labels.kinds):
            check_option(f"The kind of component {k}", kind, (*KINDS, "other"))
        statuses = {
            row.component: row.status
            for row, kind in zip(earlier, labels.kinds, strict=False)
            if row.kind in (None, kind)
        }
        proposal = settle(self._propose(ours, labels.kinds), statuses)
        decisions = ours.labels.decisions | decisions_in(given, known.kinds, proposal)
        choices = overrule(proposal, decisions)
        # Kinds of which a person has kept a component, by its status or by its label.
        kept = {
            kind
            for kind, entry in zip(known.kinds, choices.components, strict=True)
            if not entry.marked and (entry.overruled or entry.kind != kind)
        }
        labels = replace(labels, decisions=decisions)
        if request.fit:
            labels, kept = replace(labels, ica=ica), kept | {*ours.kept}
        self.fit = replace(
            ours,
            labels=labels,
            choices=choices,
            kept=sorted(kept),
            mark_bad=request.mark_bad,
        )
        self.ica, self.choices = labels.ica, choices
        self.ica.exclude = [k for k, e in enumerate(choices.components) if e.marked]
        fill_labels(self.ica, labels.kinds)
        self._frozen: Fit | None = self.fit if request.fit else None

    def _learn(self, ica: ICA, names: list[str], scope: Scope) -> Fit:
        """Survey, fit and label. The choices are yet to be made."""
        request, info, rule = self._request, self._inst.info, self._request.rule
        eyes = rule.prepare(info, names) if rule else find_eyes(info, request.ch_name)
        inst, learnt = without_partial_bads(self._inst, names), Learnt()
        channels = names if ica.current_fit == "unfitted" else with_flat(inst, names)
        survey = surveyed(inst, channels, learnt)
        repaired = repaired_channels(scope, names)
        self._interpolation = interpolation = Interpolation(
            inst, survey, repaired, self._overrides
        )
        if not ((placed := is_placed(survey)) or rule):
            eyes = find_eyes(info, request.ch_name, placed=False)
        ica = fit_ica(ica, interpolation, names, request.l_freq)
        trim_heap()
        self._scores = scores = Scores.of(
            ica, interpolation.view(), eyes, placed=placed, learnt=learnt
        )
        if request.ch_name is not None and not rule:
            eye_traces(scores.unmixed)
        selection = rule.choose(scores, request.l_freq) if rule else None
        return Fit(
            labels=self._label(selection, scope.kinds[0]),
            choices=Choices(scope, {}),
            judged={name: scores[name].judged for name in KINDS},
            learnt=learnt,
            eyes=eyes,
            placed=placed,
            surveyed=channels,
            repaired=repaired,
            selection=selection,
        )

    def _label(self, selection: Selection | None, sought: str) -> ComponentLabels:
        """Label the components. What a rule chose is of the kind that is sought."""
        if selection is None:
            return label(self._scores, self._request.labeller)
        kinds = self._scores.kinds()
        for k in selection.components:
            kinds[k] = sought
        return self._scores.labels(kinds)

    def _propose(self, ours: Fit, kinds: list[str]) -> Choices:
        if self._request.fit:
            return ours.choices.proposal()
        if ours.selection:
            return prescribe(ours.selection.components, kinds, ours.choices.scope)
        return propose(self._scores, kinds, ours.choices.scope)

    def frozen(self) -> Fit:
        """Give the fit with all its levels and templates, for other data."""
        if self._frozen is None:
            with use_threads(self._request.n_jobs):
                learn_levels(self._scores, self.choices)
            self._frozen = replace(self.fit, learnt=self.fit.learnt.freeze())
        return self._frozen

    def cleaning(
        self, run: Recording | None = None, fitted_with: Sequence[Mark] = ()
    ) -> Cleaning:
        """Set out to clean the recording, or one of its joined runs."""
        inst = self._inst if run is None else readable(run)
        overrides = self._overrides if run is None else open_marks(fitted_with, inst)[1]
        if self._request.fit or isinstance(inst, BaseEpochs):
            return self.frozen().cleaning(inst, overrides)
        if run is None:  # as the frozen fit would, but with what has been measured
            return Cleaning(self.fit, inst, self._interpolation, self._scores)
        # A run is long enough for levels of its own, and may lack an artifact.
        return replace(self.fit, learnt=Learnt()).cleaning(inst, overrides)

    def clean(
        self,
        run: Recording | None = None,
        marks: Sequence[Mark] = (),
        fitted_with: Sequence[Mark] = (),
        *,
        preload: bool,
    ) -> ArtifactRemoval:
        """Plan, apply and check. Call it once, or once for each run with its marks."""
        with use_threads(self._request.n_jobs):
            cleaning = self.cleaning(run, [one for one in marks if one in fitted_with])
            marks_given = self._request.marks if run is None else marks
            result = cleaning.result(marks_given, preload=preload)
        entries = result.plan.choices.entries
        self._found |= {key for key, e in entries.items() if e.action == "targeted"}
        self.ica.exclude = result.components
        return result

    def save_components(
        self, path: PathArg, extra: Mapping[str, Sequence[str]]
    ) -> None:
        """Write the table for all that has been cleaned."""
        choices = self.choices.found_only_in(self._found)
        write_components(path, self.fit.labels, *outcomes_of(choices), extra=extra)

    def fitted_copy(self) -> Recording:
        """Give the data as a fit sees them."""
        view = self._inst if self._request.fit else self._interpolation.fit_view()[0]
        return fitted_copy(view, self.ica.ch_names, self._request.l_freq)
