"""The heart as a kind of artifact."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import signal

from ..._core.aliases import Array
from ..choices import Choices, Key, Targets
from ..detect.beats import CYCLE, QRS, QRS_BAND, Band, around, without_spikes
from ..detect.trains import Train, ecg_train, find_trains
from ..estimate.heart import halves_agree, repeat_mean_beat
from ..estimate.part import Part
from ..features.train import train_features
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed
from .evidence import Case, at_least, impossible, learnt_cases, total
from .kind import DiffuseKind

_LOCKING = 7  # power of the mean QRS over that which chance leaves in a mean
_WORDS = {
    "beat_rate": ("it beats {:.0f} times a minute", ""),
    "far_field": ("its map is a gradient across the head", ""),
}


def _likeliest(band: Band, model: str, trains: list[Train]) -> tuple[Array, Case]:
    """Choose among trains. Of those that hold, the tallest errs least."""
    if not trains:
        return np.empty(0, int), impossible("heart", "the recording shows no heartbeat")
    features = train_features(band.unmixed, trains)
    cases = learnt_cases(model, features, _WORDS, "heart")
    best = max(cases, key=lambda case: case.confidence)
    held = [
        t for t, case in zip(trains, cases, strict=True) if case.holds or case is best
    ]
    return max(held, key=lambda train: train.steadiness + train.height).beats, best


def _pulse(unmixed: Unmixed) -> tuple[Array, Case]:
    """Give the beats of the ECG, or else of the EEG, and the case for a heart."""
    if unmixed.sfreq / 2 <= QRS_BAND[0]:
        return np.empty(0, int), impossible("heart", "the rate is too low for beats")
    band = Band(unmixed)
    if (train := ecg_train(band)) and (found := _likeliest(band, "ecg", [train]))[
        1
    ].holds:
        return found
    beats, case = _likeliest(band, "heartbeat", find_trains(band))
    return without_spikes(unmixed, beats), case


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

    def judge(self) -> list[Case]:
        """Find the components that follow the beats. They are as sure as those are."""
        unmixed, (beats, case) = self.unmixed, self.unmixed.once(_pulse)
        if not case.holds:
            return [impossible("heart", "the recording shows no heartbeat")] * len(
                unmixed
            )
        words = (
            "it follows the heartbeat ({:.0f} times chance)",
            "it does not follow the heartbeat",
        )
        bounds, cases = (-12, case.prior + total(case.cues)), []
        for k in range(len(unmixed)):
            locking, share = _locked(unmixed, k, beats)
            cue = at_least("beat_locking", locking, _LOCKING, *words, 8, bounds)
            cases.append(Case((*case.cues, cue), "heart", share, -total(case.cues)))
        return cases

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask for a pulse here too: the peaks of mere noise have a mean as well."""
        return targets.keys if piece.once(_pulse)[1].holds else []

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Subtract the mean beat at each beat, if the two halves of them agree."""
        if piece.sfreq / 2 <= QRS_BAND[0]:
            return
        band, (beats, case) = Band(piece), piece.once(_pulse)
        if not case.holds:  # a person or another labeller has chosen the components
            trains = find_trains(band, targets.components)
            beats = _likeliest(band, "heartbeat", trains)[0]
        part = repeat_mean_beat(band, beats)
        if part and (targets.forced or halves_agree(band, beats)):
            yield replace(part, origins=targets.keys)

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit a gradient across the head."""
        return float(
            unmixed.fitter.misfit(unmixed.leads.field(lambda points: points), field)[0]
        )

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the mean QRS."""
        return change.mean_event("heartbeat", choices.marked(self.name), QRS_BAND)


KIND = Heart
