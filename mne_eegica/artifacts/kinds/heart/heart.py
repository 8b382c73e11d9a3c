"""The heart as a kind of artifact."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import signal

from ...._core.aliases import Array
from ...plan.entries import Choices, Key, Scope, Targets
from ...signal.change import Amplitude, Change
from ...signal.unmixed import Unmixed
from ..evidence import (
    Case,
    Cue,
    at_least,
    impossible,
    total,
)
from ..kind import DiffuseKind, Part
from .beats import CYCLE, QRS, QRS_BAND, Band, around, ecg_beats, without_spikes
from .mean_beat import halves_agree, repeat_mean_beat
from .pulse import find_pulse

_LOCKING = 7.0  # power of the mean QRS over that which chance leaves in a mean
_BY_ECG = 7.0  # the log odds, at most, of what follows an ECG: no discharge does


def _beats(unmixed: Unmixed, components: list[int]) -> Array:
    """Give the beats of the ECG, of the EEG, or of components labelled so."""
    if (beats := ecg_beats(unmixed)) is not None:
        return beats
    pulse = unmixed.once(find_pulse)
    beats = (pulse if pulse.case.holds else find_pulse(unmixed, components)).beats
    return without_spikes(unmixed, beats)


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

    def __init__(self, unmixed: Unmixed) -> None:
        super().__init__(unmixed)
        self._weighed: dict[tuple[int, ...], Part | None] = {}  # kept for the estimate

    def judge(self) -> list[Case]:
        """Find the beats, by an ECG if there is one, and the components that follow."""
        unmixed, cues, most = self.unmixed, tuple[Cue, ...](), _BY_ECG
        words = (
            "it repeats with the beats of the ECG ({:.0f} times chance)",
            "it does not follow the ECG",
        )
        if (beats := ecg_beats(unmixed)) is None:
            pulse = unmixed.once(find_pulse)
            if not pulse.case.holds:
                return [impossible("heart", "the recording shows no heartbeat")] * len(
                    unmixed
                )
            beats, cues, words = (
                pulse.beats,
                pulse.case.cues,
                ("it follows the heartbeat", "it does not follow the heartbeat"),
            )
            most = pulse.case.prior + total(cues)
        # A component that follows the beats is as sure as they are.
        return [
            Case(
                (
                    *cues,
                    at_least("beat_locking", locking, _LOCKING, *words, 8, (-12, most)),
                ),
                "heart",
                share,
                -total(cues),
            )
            for locking, share in (
                _locked(unmixed, k, beats) for k in range(len(unmixed))
            )
        ]

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """In targeted mode, ask the two halves of the beats to agree."""
        if scope.action == "whole":
            return super().too_faint(components, scope)
        band, beats = Band(self.unmixed), _beats(self.unmixed, components)
        part = self._weighed[tuple(components)] = repeat_mean_beat(band, beats)
        return [] if part and halves_agree(band, beats) else components

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask for an ECG or a pulse: the peaks of mere noise have a mean too."""
        beating = ecg_beats(piece) is not None or piece.once(find_pulse).case.holds
        return targets.keys if beating else []

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Subtract the mean beat at each beat."""
        key = tuple(targets.components)
        if piece is self.unmixed and key in self._weighed:
            part = self._weighed[key]
        else:
            part = repeat_mean_beat(Band(piece), _beats(piece, targets.components))
        if part:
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
