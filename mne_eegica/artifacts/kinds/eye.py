"""The eyes as a kind of artifact."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.aliases import Array
from ..._core.filters import BLINK_BAND
from ..._core.head import eye_fields
from ..._core.samples import Timeline
from ..choices import BLEND, Choices, Key, Scope, Targets
from ..estimate import gaze
from ..estimate.eye import Source, eye_parts
from ..estimate.eye_events import EyeEvents
from ..estimate.part import Part
from ..events import RHYTHM, spans_of, taper
from ..features.component import eye_correlations
from ..judge import FORMS, EyeJudge, sideways
from ..model import DOUBTFUL
from ..signal.change import FEWEST_CLEAR, Amplitude, Change
from ..signal.unmixed import Unmixed
from .blinks_left import SMALLEST, blinks_left
from .evidence import Case, Cue, impossible, learnt_cases
from .kind import Finding, Kind, Outcomes

_MOST_LEFT = 1 / 3  # of the blinks' amplitude, which is a tenth of their power
# What a feature says for a component's being the eyes', and what against it.
_WORDS = {
    "eye_fit": (
        "eyes explain {:.0%} of its map",
        "eyes explain only {:.0%} of its map",
    ),
    "eye_focus": ("its map peaks at the eyes", "its map does not peak at the eyes"),
    "eye_over_cortex": ("", "a source in the cortex explains its map better"),
    "blink_share": ("its peaks are the eyes' events", "its peaks are no blinks"),
    "saccade_share": ("it moves in steps with the gaze", ""),
    "frequency": ("it is slow (about {:.1f} Hz)", "it is fast (about {:.0f} Hz)"),
}


class Eye(Kind):
    """The dipoles of the eyes, as the lids cover them and the gaze turns them."""

    name = "eye"
    noun = "eye activity"
    ic_type = "eye blink"
    aliases = ("eog",)
    mne_key = "eog"
    forms = {"blink": "Blinks", "saccade": "Horizontal eye movements"}
    events = {"blink": "blink", "saccade": "saccade"}
    figures = {"blink": "blinks", "saccade": "saccades"}
    precedence = 30
    yields = False
    turn = 30
    one_sided = "blink"

    def judge(self) -> list[Case]:
        """Judge the components, and then the blend for each form."""
        judge = self.unmixed.once(EyeJudge)
        both = [
            learnt_cases(f"{f}_component", judge.features, _WORDS, f) for f in FORMS
        ]
        cases = [
            both[side][k] for k, side in enumerate(sideways(judge.features).tolist())
        ]
        for row in range(len(self.unmixed), len(cases)):
            if not judge.filters[row].any():
                cases[row] = impossible(cases[row].form, "no event is surely the eyes'")
        scores, labels = eye_correlations(judge.search)
        for k, label in enumerate(labels):
            escaped = label.replace("{", "{{").replace("}", "}}")
            cue = Cue(
                "eye_correlation", scores[k], 0, "it correlates {:+.2f} with " + escaped
            )
            cases[k] = replace(cases[k], cues=(*cases[k].cues, cue))
        return cases

    def share(self, k: int) -> float:
        """Give the share of its power that lies above the brain's level."""
        return gaze.ocular_share(self.unmixed, self.unmixed.traces([k])[0])

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """Doubt none, as the label rests on the eyes' events."""
        return []

    def _with(self, form: str, components: list[int]) -> list[int]:
        return [k for k in components if self.cases[k].form == form]

    def _unisolated(self) -> list[str]:
        """List the forms that a blend shows, but no component."""
        isolated = {case.form for case in self.cases if case.holds}
        blends = self.judged[len(self.unmixed) :]
        return [
            case.form for case in blends if case.holds and case.form not in isolated
        ]

    def blend(self, choices: Choices) -> Array | None:
        """Give the blend of a form that no component isolates."""
        isolated = {self.cases[k].form for k in choices.labelled(self.name)}
        if not (forms := [form for form in self._unisolated() if form not in isolated]):
            return None
        rows = [len(self.unmixed) + FORMS.index(form) for form in forms]
        return np.asarray(self.unmixed.once(EyeJudge).filters[rows].sum(axis=0))

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask the eyes to move here too."""
        odds = piece.once(EyeJudge).probabilities
        blends = dict(zip(FORMS, odds[len(piece) :], strict=True))
        found: list[Key] = [
            k
            for k in targets.components
            if max(odds[k], blends[self.cases[k].form]) >= DOUBTFUL
        ]
        return found + [BLEND] * any(blends[f] >= DOUBTFUL for f in self._unisolated())

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the blinks and the gaze along their own maps, and then the rest."""
        forms = {self.cases[k].form for k in targets.components}
        forms.update(self._unisolated() if targets.blend is not None else ())
        sources = [Source(len(piece) + k, f) for k, f in enumerate(FORMS) if f in forms]
        sources += [
            Source(k, self.cases[k].form, k in targets.forced)
            for k in targets.components
        ]
        for part in eye_parts(piece.once(EyeJudge), sources, [*targets.ordered]):
            yield replace(part, origins=targets.keys)

    def whole(self, piece: Unmixed, targets: Targets, part: Part) -> Part:
        """Find the blinks and saccades, and spare rhythms unless a person says not to.

        Single deflections go with the component, as they do in ``ICA.apply``.
        """
        judged, waves = EyeEvents(piece.once(EyeJudge)), part.waves.copy()
        events = []
        for form in FORMS:
            own = self._with(form, targets.components)
            events += judged.found(form) * bool(own)
            if ours := [k for k in own if k not in targets.forced]:
                runs = [e for e in judged.spared(form) if e.description == RHYTHM]
                free = taper(spans_of(runs), 0, waves.shape[1], round(piece.sfreq / 4))
                waves[np.isin(targets.components, ours)] *= free
                events += runs
        return replace(part, waves=waves, events=events)

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit dipoles in the eyes."""
        return float(unmixed.fitter.misfit(unmixed.leads.field(eye_fields), field)[0])

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the blinks, and the mean saccade."""
        sideways = self._with("saccade", choices.marked(self.name))
        blinking = self._with("blink", choices.labelled(self.name))
        left = blinks_left(change, blinking)
        if not sideways:
            return left
        return left | change.mean_event(
            "saccade", sideways, BLINK_BAND, either_sign=True
        )

    def findings(self, facts: Outcomes) -> Iterator[Finding]:
        """Say why eye activity may be left. A known cause explains any blinks left."""
        if self.name in facts.choices.scope.kinds:
            yield from [*self._causes(facts)] or self._blinks_left(facts)

    def _causes(self, facts: Outcomes) -> Iterator[Finding]:
        choices, inst = facts.choices, self.unmixed.inst
        if not choices.labelled(self.name) and BLEND not in choices.entries:
            if self.unmixed.eyes is None:
                yield Finding(
                    "no_eye_channel",
                    "No channel shows the eyes, so eye activity could not be told. "
                    "Name an EOG channel, or set a montage.",
                )
            elif choices.scope.action == "whole" and self._unisolated():
                yield Finding(
                    "not_isolated",
                    "The data show eye activity that no component isolates. Another "
                    "method, or targeted mode, may remove it.",
                )
        if len(runs := spans_of(facts.events, RHYTHM)):
            seconds = np.diff(runs).sum() / inst.info["sfreq"]
            yield Finding(
                "rhythm",
                f"An eye component holds {seconds:.0f} "
                "s of rhythmic or repeated waves, first at "
                f"{Timeline(inst).describe(int(runs.min()))}, which may be discharges. "
                "They were kept. Look at them.",
            )

    def _blinks_left(self, facts: Outcomes) -> Iterator[Finding]:
        """Tell if large pulses are left on the forehead that nobody meant to stay."""
        blinks, entries = (
            facts.amplitudes.get("blink", Amplitude()),
            facts.choices.entries,
        )
        meant = any(
            e.action == "few_channels"
            or (e.kind == self.name and e.overruled and not e.marked)
            for e in entries.values()
        )
        if meant or blinks.n_clear < FEWEST_CLEAR:
            return
        # Of a huge blink, less than that share can still be as large as a small one.
        row = self.unmixed.ch_names.index(blinks.channel)
        large = self.unmixed.types[row] == "eeg"
        large &= blinks.after / blinks.n_clear > 3 / 2 * SMALLEST
        if blinks.left > _MOST_LEFT / (2 if large else 1):
            yield Finding(
                "blinks_left",
                f"{blinks.left:.0%} of the large deflections at {blinks.channel} are "
                "left. They may be blinks, or the brain's. Look at them, and overrule "
                "a component if need be.",
            )


KIND = Eye
