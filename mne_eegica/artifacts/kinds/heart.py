"""The heart as a kind of artifact."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import signal

from ..._core.aliases import Array
from ..._core.checks import name_list
from ..choices import Choices, Key, Targets
from ..detect.beats import CYCLE, FEWEST_BEATS, INTERVALS, QRS, QRS_BAND, Band, around
from ..detect.trains import Train, detect_beats, ecg_train, find_trains
from ..estimate.heart import learn_beat, repeat_beat
from ..estimate.part import Part
from ..features.train import train_features
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed
from .evidence import Score, at_least, impossible, learnt_scores, total
from .kind import DiffuseKind, Finding, Outcomes, Step

_LOCKING = 7  # power of the mean QRS over that which chance leaves in a mean
_WORDS = {
    "beat_rate": ("it beats {:.0f} times a minute", ""),
    "far_field": ("its map is a gradient across the head", ""),
}


def _likeliest(
    band: Band, model: str, trains: list[Train]
) -> tuple[Train | None, Score]:
    """Choose among trains. Of those that hold, the tallest errs least."""
    if not trains:
        return None, impossible("heart", "the recording shows no heartbeat")
    features = train_features(band.unmixed, trains)
    scores = learnt_scores(model, features, _WORDS, "heart")
    best = max(scores, key=lambda score: score.confidence)
    held = [
        t
        for t, score in zip(trains, scores, strict=True)
        if score.holds or score is best
    ]
    return max(held, key=lambda train: train.steadiness + train.height), best


def _pulse(unmixed: Unmixed) -> tuple[Train | None, Score]:
    """Give the beats of the ECG, or else of the EEG, and the score for a heart."""
    if unmixed.sfreq / 2 <= QRS_BAND[0]:
        return None, impossible("heart", "the rate is too low for beats")
    ecg = ecg_train(band := Band(unmixed))
    found = _likeliest(band, "ecg", [ecg] if ecg else [])
    return found if found[1].holds else _likeliest(band, "heartbeat", find_trains(band))


def _detector(piece: Unmixed, components: list[int]) -> list[Any]:
    train, score = piece.once(_pulse)
    # A person or another labeller may have chosen the components.
    if not score.holds and piece.sfreq / 2 > QRS_BAND[0]:
        band = Band(piece)
        train = _likeliest(band, "heartbeat", find_trains(band, components))[0]
    return train.detector() if train else []


def _locked(unmixed: Unmixed, k: int, beats: Array) -> tuple[float, float]:
    """Give the mean QRS's power over chance, and the share locked."""
    before, after = (round(seconds * unmixed.sfreq) for seconds in CYCLE)
    cycles = around(unmixed.sources[[k]], beats, before, after)[0].astype(float)
    mean, chance = cycles.mean(axis=0), cycles.var(axis=0) / len(beats)
    reach = max(round(QRS * unmixed.sfreq), 1)
    qrs = signal.detrend(cycles[:, before - reach : before + reach + 1])
    locking = np.sum(qrs.mean(axis=0) ** 2) / (qrs.var(axis=0).sum() / len(beats) or 1)
    share = (
        np.sum(mean**2 - chance)
        * len(beats)
        / unmixed.work.good.sum()
        / unmixed.variances[k]
    )
    return float(locking), float(np.clip(share, 0, 1))


class Heart(DiffuseKind):
    """The heart's electric field."""

    name = "heart"
    noun = "heartbeat"
    ic_type = "heart beat"
    aliases = ("ecg",)
    mne_key = "ecg"
    forms = {"heart": "Heartbeat"}
    events = {"heartbeat": "heartbeat"}
    figures = {"heartbeat": "heartbeats"}
    precedence = 40
    turn = 20
    incessant = True
    band = QRS_BAND

    def judge(self) -> list[Score]:
        """Find the components that follow the beats. They are as sure as those are."""
        unmixed, (train, score) = self.unmixed, self.unmixed.once(_pulse)
        unmixed.learnt("ECG beats", lambda: bool(train and train.ecg))
        if not (train and score.holds):
            absent = impossible("heart", "the recording shows no heartbeat")
            return [absent] * len(unmixed)
        words = (
            "it follows the heartbeat ({:.0f} times chance)",
            "it does not follow the heartbeat",
        )
        bounds, scores = (-12, score.prior + total(score.features)), []
        for k in range(len(unmixed)):
            locking, share = _locked(unmixed, k, train.beats)
            feature = at_least("beat_locking", locking, _LOCKING, *words, 8, bounds)
            scores.append(
                Score(
                    (*score.features, feature), "heart", share, -total(score.features)
                )
            )
        return scores

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask for a pulse here too: the peaks of mere noise have a mean as well."""
        return targets.keys if piece.once(_pulse)[1].holds else []

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Find the beats before anything is taken, and subtract their mean at each."""
        known = piece.learnt("beats", partial(_detector, piece, targets.components))
        beats = detect_beats(piece, known) if known else np.empty(0, int)

        def parts() -> Iterator[Part]:
            learn = partial(learn_beat, piece, beats)
            if mean := piece.learnt("mean beat", learn):
                yield replace(repeat_beat(piece, beats, *mean), origins=targets.keys)

        return [Step(self.turn, parts)]

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit a gradient across the head."""
        return float(
            unmixed.fitter.misfit(unmixed.leads.field(lambda points: points), field)[0]
        )

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the mean QRS."""
        return change.mean_event("heartbeat", choices.marked(self.name), QRS_BAND)

    def findings(self, facts: Outcomes) -> Iterator[Finding]:
        """Tell if the ECG did not serve, though it is long enough to."""
        unmixed, learnt = self.unmixed, self.unmixed.learnt.values
        long = learnt.get("survey seconds", 0) > FEWEST_BEATS * INTERVALS[1]
        asked = self.name in facts.choices.scope.kinds
        if asked and unmixed.ecg and long and not learnt.get("ECG beats", True):
            yield Finding(
                "ecg_useless",
                f"The ECG {name_list(unmixed.ecg)} shows no plain heartbeats, so they "
                "were sought in the EEG alone. Look at it, and mark it as bad.",
                channels=unmixed.ecg,
            )


KIND = Heart
