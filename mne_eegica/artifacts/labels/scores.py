"""From the scores of all kinds to one label for each component."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from mne.preprocessing import ICA

from ..._core.eyes import EyeSignals
from ..._core.samples import Recording, count_samples
from ..._core.threads import each
from ..kinds import KINDS
from ..kinds.evidence import Score
from ..kinds.kind import Kind
from ..signal.learnt import Learnt
from ..signal.pieces import excerpts, pieces
from ..signal.unmixed import Unmixed
from .component_labels import ComponentLabels, Evidence
from .probabilities import class_probabilities

_WORTH_NAMING = 0.1  # the confidence from which a kind that was missed is named


class Scores:
    """Every kind on one recording. Of a long one, ``unmixed`` holds only excerpts."""

    def __init__(
        self, unmixed: Unmixed, judged: Mapping[str, list[Score]] | None = None
    ) -> None:
        self.unmixed = unmixed
        self.judged_in = None if judged else unmixed
        cut = [] if judged else pieces(unmixed.inst, len(unmixed.ch_names))
        self._unjudged = [piece.spans for piece in cut]
        if len(cut) == 1:
            self._unjudged = [unmixed.spans or [(0, count_samples(unmixed.inst))]]
        self._kinds = {name: kind(unmixed) for name, kind in KINDS.items()}
        for name, scores in (judged or {}).items():
            self._kinds[name].judged = scores

    @classmethod
    def of(
        cls,
        ica: ICA,
        inst: Recording,
        eyes: EyeSignals | None,
        *,
        placed: bool = True,
        learnt: Learnt | None = None,
    ) -> Self:
        """Set out to judge the components in a recording."""
        spans = excerpts(inst, len(ica.ch_names))
        return cls(Unmixed(ica, inst, eyes, spans, placed=placed, learnt=learnt))

    def __getitem__(self, name: str) -> Kind:
        return self._kinds[name]

    def _judge_pieces(self) -> None:
        """Judge all of a long recording, so that an artifact in any piece counts."""
        cut, self._unjudged = self._unjudged, []
        kinds = [*self._kinds.values()][::-1]  # the eyes last: they free the sources
        for number, spans in enumerate(cut):
            (unmixed := self.unmixed.at(spans)).prepare()
            judged = unmixed.map(
                lambda one: one.judge(), [type(k)(unmixed) for k in kinds]
            )
            for kind, found in zip(kinds, judged, strict=True):
                pairs = zip(kind.judged if number else found, found, strict=True)
                kind.judged = [max(pair, key=lambda c: c.confidence) for pair in pairs]

    def kinds(self) -> list[str]:
        """Choose a kind for each component."""
        self._judge_pieces()
        chosen = ["other"] * len(self.unmixed)
        ranked = sorted(self._kinds.values(), key=lambda kind: kind.precedence)
        for kind in ranked:
            yielding = np.array([n == "other" or self[n].yields for n in chosen])
            for k in kind.claim(yielding):
                held = self._kinds.get(chosen[k])
                surest = max((kind, held or kind), key=lambda x: x.scores[k].confidence)
                chosen[k] = (surest if held and held.firm else kind).name
        # Only now is it known which are free, and no later claim takes a stand-in away.
        for kind in [kind for kind in ranked[::-1] if kind.name not in chosen]:
            for k in kind.stand_in(np.array(chosen) == "other"):
                chosen[k] = kind.name
        return chosen

    def labels(self, kinds: list[str] | None = None) -> ComponentLabels:
        """Label every component, with these kinds if given."""
        self._judge_pieces()
        kinds = kinds or self.kinds()
        found = each(lambda pair: self._evidence(*pair), enumerate(kinds))
        confidence = np.array([sure for sure, _ in found])
        evidence = [why for _, why in found]
        shares = class_probabilities(self.unmixed, self._kinds, kinds)
        return ComponentLabels(
            kinds, confidence, evidence, self.unmixed.ica, probabilities=shares
        )

    def _evidence(self, k: int, name: str) -> tuple[float, Evidence]:
        """Give the confidence in a component's kind, and the evidence."""
        features = (
            feature
            for kind in self._kinds.values()
            for feature in kind.scores[k].features
        )
        own = self[name].scores[k].features if name in self._kinds else ()
        # Several kinds weigh the cortex, each against its own map.
        measures = {
            feature.name: feature.value
            for feature in (*features, *own)
            if feature.name and feature.value == feature.value
        }
        if name == "other":
            doubt, reason = self._nearest_miss(k)
            return 1 - doubt, Evidence(reason, measures)
        kind, score = self[name], self[name].scores[k]
        measures["artifact_share"] = float(kind.share(k))
        reason = f"{kind.forms[score.form]}: {score.clauses}."
        return score.confidence, Evidence(reason, measures)

    def _nearest_miss(self, k: int) -> tuple[float, str]:
        missed = [kind for kind in self._kinds.values() if not kind.scores[k].holds]
        nearest = max(missed, key=lambda kind: kind.scores[k].confidence, default=None)
        doubt = nearest.scores[k].confidence if nearest else 0.0
        if nearest is None or doubt <= _WORTH_NAMING:
            return doubt, "It shows no clear sign of an artifact."
        return (
            doubt,
            f"It is closest to {nearest.noun}, but {nearest.scores[k].doubt}.",
        )
