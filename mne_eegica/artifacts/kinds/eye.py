"""The eyes as a kind of artifact."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.aliases import Array
from ..._core.checks import name_list
from ..._core.filters import BLINK_BAND
from ..._core.head import eye_fields
from ..choices import BLEND, Choices, Key, Scope, Targets
from ..estimate import gaze
from ..estimate.eye import Source, eye_parts
from ..estimate.eye_events import EyeEvents
from ..estimate.part import Part
from ..events import RHYTHM, spans_of, taper
from ..features.component import eye_correlations
from ..judge import FORMS, EyeJudge, sideways
from ..model import DOUBTFUL
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed
from .blinks_left import blinks_left
from .evidence import Feature, Score, impossible, learnt_scores
from .kind import LOOK, Finding, Kind, Outcomes, Step

_SHARED = 0.1  # of an EOG's power, which the EEG explains beyond chance if it works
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
    band = (None, 20)

    def judge(self) -> list[Score]:
        """Judge the components, and then the blend for each form."""
        judge = self.unmixed.once(EyeJudge)
        both = [
            learnt_scores(f"{f}_component", judge.features, _WORDS, f) for f in FORMS
        ]
        scores = [
            both[side][k] for k, side in enumerate(sideways(judge.features).tolist())
        ]
        for row in range(len(self.unmixed), len(scores)):
            if not judge.filters[row].any():
                scores[row] = impossible(
                    scores[row].form, "no event is surely the eyes'"
                )
        correlations, labels = eye_correlations(judge.search)
        for k, label in enumerate(labels):
            escaped = label.replace("{", "{{").replace("}", "}}")
            feature = Feature(
                "eye_correlation",
                correlations[k],
                0,
                "it correlates {:+.2f} with " + escaped,
            )
            scores[k] = replace(scores[k], features=(*scores[k].features, feature))
        return scores

    def share(self, k: int) -> float:
        """Give the share of its power that lies above the brain's level."""
        return gaze.ocular_share(self.unmixed, self.unmixed.traces([k])[0])

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """Doubt none, as the label rests on the eyes' events."""
        return []

    def _with(self, form: str, components: list[int]) -> list[int]:
        return [k for k in components if self.scores[k].form == form]

    def _unisolated(self) -> list[str]:
        """List the forms that a blend shows, but no component."""
        isolated = {score.form for score in self.scores if score.holds}
        blends = self.judged[len(self.unmixed) :]
        return [
            score.form for score in blends if score.holds and score.form not in isolated
        ]

    def blend(self, choices: Choices) -> Array | None:
        """Give the blend of a form that no component isolates."""
        isolated = {self.scores[k].form for k in choices.labelled(self.name)}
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
            if max(odds[k], blends[self.scores[k].form]) >= DOUBTFUL
        ]
        return found + [BLEND] * any(blends[f] >= DOUBTFUL for f in self._unisolated())

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Judge the events before anything is taken."""
        piece.once(EyeJudge)
        return super().steps(piece, targets)

    def sources(self, choices: Choices) -> list[tuple[Array, Array]]:
        """Put the blinks' own filter and map first."""
        found, unmixed = super().sources(choices), self.unmixed
        if (found or BLEND in choices.entries) and (
            blinks := unmixed.learnt.values.get("blink")
        ):
            found.insert(0, (blinks[0] @ unmixed.unmixing, blinks[1]))
        return found

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the blinks and the gaze along their own maps, and then the rest."""
        forms = {self.scores[k].form for k in targets.components}
        forms.update(self._unisolated() if targets.blend is not None else ())
        sources = [Source(len(piece) + k, f) for k, f in enumerate(FORMS) if f in forms]
        sources += [
            Source(k, self.scores[k].form, k in targets.forced)
            for k in targets.components
        ]
        for part in eye_parts(piece.once(EyeJudge), sources):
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
        """Say why eye activity may be left."""
        choices, unmixed = facts.choices, self.unmixed
        if self.name not in choices.scope.kinds:
            return
        if not choices.labelled(self.name) and BLEND not in choices.entries:
            if unmixed.eyes is None and len(unmixed.leads.rows) < 3:
                yield Finding(
                    "no_eye_channel",
                    "No channel shows the eyes, so eye activity could not be told. "
                    "Name an EOG channel, or set a montage.",
                    channels=unmixed.ch_names,
                )
            elif choices.scope.action == "whole" and self._unisolated():
                yield Finding(
                    "not_isolated",
                    "The data show eye activity that no component isolates. Another "
                    "method, or targeted mode, may remove it.",
                    channels=unmixed.forehead or unmixed.ch_names,
                )
        if names := _useless_eog(unmixed):
            yield Finding(
                "eog_useless",
                f"The EOG {name_list(names)} is flat or has nothing in common with the "
                "EEG, so it tells nothing of the eyes. Mark it as bad.",
                channels=names,
            )
        if len(runs := spans_of(facts.events, RHYTHM)):
            yield Finding(
                "rhythm",
                "Rhythmic or repeated waves near the eyes may be discharges, and were "
                f"kept ({{when}}). {LOOK}",
                runs.tolist(),
                unmixed.forehead,
            )


def _useless_eog(unmixed: Unmixed) -> list[str]:
    """Name the EOG channels that the components cannot predict."""
    if not unmixed.eog:
        return []
    (step, sources), work = unmixed.thinned, unmixed.work
    eog = work.traces(unmixed.eog, band=BLINK_BAND)[:, ::step].T
    sources = sources.T.astype(float)
    fitted = sources @ np.linalg.lstsq(sources.T @ sources, sources.T @ eog)[0]
    independent = work.good.sum() / max(unmixed.sfreq / 2 / BLINK_BAND[1], step)
    least = min(_SHARED + len(unmixed) / independent, 1 / 2)
    useless = fitted.var(axis=0) <= least * eog.var(axis=0)
    return [name for name, fails in zip(unmixed.eog, useless, strict=True) if fails]


KIND = Eye
