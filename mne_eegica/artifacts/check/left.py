"""The reasons for a review that the output itself gives: one function for each."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._core.checks import name_list
from ..._core.samples import Recording, good_stretches
from ..._core.spans import stretch_mask
from ..choices import BLEND
from ..events import ELECTRODE, RHYTHM, UNSURE, spans_of
from ..kinds.kind import LOOK, Finding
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
EYES, _TAKEN = (200e-6, 90e-6), (150e-6, 50e-6)
_JUNK = 600e-6
FREQUENT = 3  # a minute, and in all
_LINE = 300, 30e-6  # times the power beside it, and volts; no rhythm is so narrow


class Output:
    """What is left in the cleaned data, and what went. Only EEG has known sizes."""

    def __init__(
        self, plan: Plan, unmixed: Unmixed, inst: Recording, cleaned: Recording
    ) -> None:
        self.plan, self.inst, self._names = plan, inst, unmixed.ch_names
        self.conditions, self._minutes = Conditions(inst, unmixed), 0.0
        self.left, self._taken = list[Deflection](), list[Deflection]()
        self._line: tuple[float, float, float, int] = (0, 0, 0, 0)
        for slow in (
            slow_pieces(plan, unmixed, inst, cleaned) if unmixed.in_volts else ()
        ):
            self.conditions.add(slow)
            self._minutes += slow.usable.sum() / slow.sfreq / 60
            self.left += deflections_left(unmixed, slow, plan.choices.protected)
            self._taken += deflections_taken(unmixed, slow)
            self._line = max(self._line, strongest_line(slow, unmixed.main))

    @cached_property
    def n_sure(self) -> int:
        """The number of sure eye events; 0 if they are few, or beside a rhythm."""
        count = len(spans_of(self.plan.removed(), "blink", "saccade"))
        return count * (count >= FREQUENT and not len(self.plan.spans(RHYTHM)))

    def is_ocular(self, one: Deflection) -> bool:
        """Go by the map. The frontal pole fits real blinks better than our eyes do."""
        return is_ocular(one.eyes, np.nan if self._are_blinks else one.cortex)

    @cached_property
    def _are_blinks(self) -> bool:
        """Whether frontal waves are few beside the sure events, or were not to go."""
        choices = self.plan.choices
        if choices.labelled("eye") and not choices.marked("eye"):
            return True
        large = (x for x in self.left if x.size > EYES[1] and x.eyes < OWN_MISFIT)
        count = sum(not is_ocular(x.eyes, x.cortex) for x in large)
        return bool(self.n_sure) and count <= max(FREQUENT - 1, self.n_sure / 4)

    @property
    def eyes_asked(self) -> bool:
        """Whether the eyes were to go."""
        blend = (choices := self.plan.choices).entries.get(BLEND)
        return "eye" in choices.scope.kinds and not (blend and blend.overruled)

    def findings(self, plan: Plan) -> Iterator[Finding]:
        """Give them all, under the final plan. Eyes count only if they were to go."""
        self.conditions.drop(plan)
        if self.eyes_asked:
            yield from self._eyes_left()
            yield from self.conditions.ocular_differences()
        yield from self._large_left()
        yield from self._brain_removed()
        yield from self._stimulation()
        yield from self.conditions.locked_faults()
        yield from self.conditions.lost()

    def notable(
        self, found: Sequence[Deflection], sizes: tuple[float, float]
    ) -> list[Deflection]:
        """Give the very large ones, or all large ones if those are frequent."""
        large = [one for one in found if one.size > sizes[1]]
        if len(large) >= FREQUENT * max(self._minutes, 1):
            return large
        return [one for one in large if one.size > sizes[0]]

    def _outside(self, found: list[Deflection], *events: str) -> list[Deflection]:
        end = max((one.span[1] for one in found), default=0)
        named = stretch_mask(spans_of(self.plan.events, *events).tolist(), end)
        return [one for one in found if not named[sum(one.span) // 2]]

    def _eyes_left(self) -> Iterator[Finding]:
        # What was kept as doubtful has a finding of its own.
        ocular = [*filter(self.is_ocular, self._outside(self.left, UNSURE, RHYTHM))]
        for code, like, sideways in (
            ("blinks_left", "blinks or of eyes that look up or down", False),
            ("gaze_left", "eyes that look to the side", True),
        ):
            own = [one for one in ocular if one.sideways == sideways]
            if found := self.notable(own, EYES):
                yield _finding(code, found, f"with the map of {like}", LOOK)

    def _large_left(self) -> Iterator[Finding]:
        rest = self._outside(self.left, UNSURE, RHYTHM)
        rest = [one for one in rest if not self.is_ocular(one)]
        frontal = [x for x in rest if x.eyes < OWN_MISFIT and self.eyes_asked]
        found = [x for x in rest if x.size > _JUNK] + self.notable(frontal, EYES)
        if found := [*dict.fromkeys(found)]:
            yield _finding("large_left", found, "that the cleaning left unmarked", LOOK)

    def _brain_removed(self) -> Iterator[Finding]:
        heart = bool(self.plan.choices.marked("heart"))
        cortical = [
            one
            for one in self._outside(self._taken, ELECTRODE)
            if min(one.eyes, one.electrode) > max(2 * one.cortex, OWN_MISFIT)
            if not heart or one.heart > max(3 * one.cortex, OWN_MISFIT / 3)
        ]
        if found := self.notable([x for x in cortical if x.cortex >= 0], _TAKEN):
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
