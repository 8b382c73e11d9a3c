"""The reasons for a review that the output itself gives: one function for each."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._core.checks import name_list
from ..._core.samples import Recording, count_samples, good_stretches
from ..._core.spans import Stretches, find_runs, stretch_mask
from ..choices import BLEND
from ..events import BRAIN, ELECTRODE, RHYTHM, UNSURE, spans_of
from ..kinds.kind import LOOK, Finding
from ..plan.overrides import Overrides
from ..plan.plan import Plan
from ..signal.unmixed import Unmixed
from .conditions import Conditions
from .output import (
    OWN_MISFIT,
    Deflection,
    deflections_left,
    deflections_taken,
    is_ocular,
    slow_pieces,
    strongest_line,
)

# Volts across the scalp. One deflection of the first size is a finding, and those of
# the second size are if they are frequent.
_EYES, _TAKEN = (200e-6, 90e-6), (150e-6, 50e-6)
_JUNK = 600e-6
_FREQUENT = 3  # a minute, and in all
_MOST_MARKED = 0.1  # of the time, for stray eye events; more of them are a finding
_SURELY_BRAIN = 0.1  # the probability of an artifact, below which nothing is marked
_LINE = 300, 30e-6  # times the power beside it, and volts; no rhythm is so narrow


class Output:
    """What is left in the cleaned data, and what went. Only EEG has known sizes."""

    def __init__(
        self, plan: Plan, unmixed: Unmixed, inst: Recording, cleaned: Recording
    ) -> None:
        self._plan, self.inst, self._names = plan, inst, unmixed.ch_names
        self.conditions, self._minutes = Conditions(inst, unmixed), 0.0
        self._left, self._taken = list[Deflection](), list[Deflection]()
        self._line: tuple[float, float, float, int] = (0, 0, 0, 0)
        for slow in slow_pieces(plan, inst, cleaned) if unmixed.in_volts else ():
            self.conditions.add(slow)
            self._minutes += slow.usable.sum() / slow.sfreq / 60
            self._left += deflections_left(unmixed, slow, plan.choices.protected)
            self._taken += deflections_taken(unmixed, slow)
            self._line = max(self._line, strongest_line(slow, unmixed.main))

    def stray_eye_events(self, overrides: Overrides) -> Stretches:
        """List the large eye movements that were left, if they are few enough to mark.

        That takes other eye events which were sure, and no sign of discharges.
        """
        plan, n_samples = self._plan, count_samples(self.inst)
        if not (self._eyes_asked and (n_sure := self._n_sure)):
            return []
        spared = [(one.start, one.stop) for one in overrides.items if not one.act]
        spared += [
            (event.start, event.stop)
            for event in plan.events
            if event.description == BRAIN and (event.probability or 0) < _SURELY_BRAIN
        ]
        mask = stretch_mask(spared, n_samples)
        ocular = [
            one
            for one in filter(self._is_ocular, self._left)
            if one.cortex >= 0 and not mask[slice(*one.span)].any()
        ]
        spans = [
            one.span
            for sideways in (False, True)
            for one in self._notable(
                [x for x in ocular if x.sideways == sideways], _EYES
            )
        ]
        mask = stretch_mask((x.span for x in ocular if x.size > _EYES[1]), n_samples)
        spans += [(a, b) for a, b in plan.spans(UNSURE) if mask[a:b].any()]
        mask = stretch_mask(spans, n_samples)
        few = len(runs := find_runs(mask)) <= max(_FREQUENT, n_sure / 4)
        return runs if few and mask.mean() < _MOST_MARKED else []

    @cached_property
    def _n_sure(self) -> int:
        """The number of sure eye events; 0 if they are few, or beside a rhythm."""
        count = len(spans_of(self._plan.removed(), "blink", "saccade"))
        return count * (count >= _FREQUENT and not len(self._plan.spans(RHYTHM)))

    def _is_ocular(self, one: Deflection) -> bool:
        """Go by the map. The frontal pole fits real blinks better than our eyes do."""
        return is_ocular(one.eyes, np.nan if self._are_blinks else one.cortex)

    @cached_property
    def _are_blinks(self) -> bool:
        """Whether frontal waves are few beside the sure events, or were not to go."""
        choices = self._plan.choices
        if choices.labelled("eye") and not choices.marked("eye"):
            return True
        large = (x for x in self._left if x.size > _EYES[1] and x.eyes < OWN_MISFIT)
        count = sum(not is_ocular(x.eyes, x.cortex) for x in large)
        return bool(self._n_sure) and count <= max(_FREQUENT - 1, self._n_sure / 4)

    @property
    def _eyes_asked(self) -> bool:
        blend = (choices := self._plan.choices).entries.get(BLEND)
        return "eye" in choices.scope.kinds and not (blend and blend.overruled)

    def findings(self, plan: Plan) -> Iterator[Finding]:
        """Give them all, under the final plan. Eyes count only if they were to go."""
        self.conditions.drop(plan)
        if self._eyes_asked:
            yield from self._eyes_left()
            yield from self.conditions.ocular_differences()
        yield from self._large_left()
        yield from self._brain_removed()
        yield from self._stimulation()
        yield from self.conditions.locked_faults()
        yield from self.conditions.lost()

    def _notable(
        self, found: Sequence[Deflection], sizes: tuple[float, float]
    ) -> list[Deflection]:
        """Give the very large ones, or all large ones if those are frequent."""
        large = [one for one in found if one.size > sizes[1]]
        if len(large) >= _FREQUENT * max(self._minutes, 1):
            return large
        return [one for one in large if one.size > sizes[0]]

    def _outside(self, found: list[Deflection], *events: str) -> list[Deflection]:
        end = max((one.span[1] for one in found), default=0)
        named = stretch_mask(spans_of(self._plan.events, *events).tolist(), end)
        return [one for one in found if not named[sum(one.span) // 2]]

    def _eyes_left(self) -> Iterator[Finding]:
        # What was kept as doubtful has a finding of its own.
        ocular = [*filter(self._is_ocular, self._outside(self._left, UNSURE, RHYTHM))]
        for code, like, sideways in (
            ("blinks_left", "blinks or of eyes that look up or down", False),
            ("gaze_left", "eyes that look to the side", True),
        ):
            own = [one for one in ocular if one.sideways == sideways]
            if found := self._notable(own, _EYES):
                yield _finding(code, found, f"with the map of {like}", LOOK)

    def _large_left(self) -> Iterator[Finding]:
        rest = self._outside(self._left, UNSURE, RHYTHM)
        rest = [one for one in rest if not self._is_ocular(one)]
        frontal = [x for x in rest if x.eyes < OWN_MISFIT and self._eyes_asked]
        found = [x for x in rest if x.size > _JUNK] + self._notable(frontal, _EYES)
        if found := [*dict.fromkeys(found)]:
            yield _finding("large_left", found, "that the cleaning left unmarked", LOOK)

    def _brain_removed(self) -> Iterator[Finding]:
        heart = bool(self._plan.choices.marked("heart"))
        cortical = [
            one
            for one in self._outside(self._taken, ELECTRODE)
            if min(one.eyes, one.electrode) > max(2 * one.cortex, OWN_MISFIT)
            if not heart or one.heart > max(3 * one.cortex, OWN_MISFIT / 3)
        ]
        if found := self._notable([x for x in cortical if x.cortex >= 0], _TAKEN):
            yield _finding(
                "brain_removed",
                found,
                "that the cleaning removed, with a map more like the cortex's than an "
                "artifact's",
                "If that is brain activity, keep it or its component.",
            )

    def _stimulation(self) -> Iterator[Finding]:
        height, hertz, size, row = self._line
        if height > _LINE[0] and size > _LINE[1]:
            yield Finding(
                "stimulation",
                f"A steady sinusoid of {1e6 * size:.0f} µV at {hertz:.1f} Hz, largest "
                f"at {self._names[row]}, looks like electrical stimulation. The "
                "cleaning does not remove it, and judges all else less well beside it.",
                good_stretches(self.inst),
                [self._names[row]],
            )


def _finding(code: str, found: list[Deflection], what: str, advice: str) -> Finding:
    names = [
        *dict.fromkeys(one.channel for one in sorted(found, key=lambda x: -x.size))
    ]
    size = 1e6 * np.max([one.size for one in found])
    return Finding(
        code,
        f"The check found {{deflections}} of up to {size:.0f} µV {what}, at "
        f"{name_list(names, 4)} ({{when}}). {advice}",
        [one.span for one in found],
        names,
    )
