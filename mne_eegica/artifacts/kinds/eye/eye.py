"""The eyes as a kind of artifact."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from ...._core.aliases import Array
from ...._core.head import eye_fields
from ...._core.spans import as_spans, find_runs
from ...plan.entries import BLEND, Choices, Key, Scope, Targets
from ...plan.plan import UNSURE
from ...signal.change import FEWEST_CLEAR, Amplitude, Change
from ...signal.events import fade
from ...signal.unmixed import Unmixed
from ..evidence import Case
from ..kind import ARTIFACT_SHARE, Finding, Kind, Part, Step
from . import blinks, findings
from .course import SACCADE_BAND
from .discharges import spared_runs
from .foci import set_aside
from .judge import EyeJudge
from .left import blinks_left
from .movements import find_saccades, movements
from .spared import Spared, find_spared
from .worth import Worth, weigh_blinks

if TYPE_CHECKING:
    from ...check.findings import Facts

_EYES_LEAD = 0.7  # of a blink component in events, for movements to be taken from it
_EYES_ALONE = 0.9  # of a component that needs no distinct blink to be removed


class Eye(Kind):
    """The dipoles of the eyes, as the lids cover them and the gaze turns them."""

    name = "eye"
    noun = "eye activity"
    ic_type = "eye blink"
    aliases = ("eog",)
    mne_key = "eog"
    forms = {"blinks": "Blinks", "saccades": "Horizontal eye movements"}
    events = {"blink": "blink", "saccade": "saccade"}
    figures = {"blink": "blinks", "saccade": "saccades"}
    precedence = 30
    yields = False
    turn = 30
    one_sided = "blink"

    def __init__(self, unmixed: Unmixed) -> None:
        super().__init__(unmixed)
        self._worth: dict[tuple[int, ...], Worth] = {}

    @cached_property
    def _judge(self) -> EyeJudge:
        return EyeJudge(self.unmixed)

    def _with(self, form: str, components: list[int]) -> list[int]:
        return [k for k in components if self.cases[k].form == form]

    def _weigh(self, components: list[int]) -> Worth | None:
        """Weigh the blinks of these components; None if they move only sideways."""
        key = tuple(self._with("blinks", components))
        if key and key not in self._worth:
            self._worth[key] = weigh_blinks(self.unmixed, list(key))
        return self._worth.get(key)

    def judge(self) -> list[Case]:
        """Go by the map and the time course."""
        return self._judge.cases()

    def share(self, k: int) -> float:
        """Give the share, which a case holds only if its map is plausible."""
        return self.cases[k].share or self._judge.share(np.eye(len(self.unmixed))[k])

    def too_faint(self, components: list[int], scope: Scope) -> list[int]:
        """Also keep blink components whose blinks do not stand out."""
        faint = super().too_faint(components, scope)
        rest = [k for k in components if k not in faint]
        if not (worth := self._weigh(rest)) or worth.distinct:
            return faint
        held = (k for k in self._with("blinks", rest) if self.cases[k].holds)
        return faint + [k for k in held if self.cases[k].share < _EYES_ALONE]

    def unisolated(self, choices: Choices) -> tuple[str, Array] | None:
        """Find blinks in none of the known components: a channel, and its blend."""
        entries, scope = choices.components, choices.scope
        # Blinks that are left in a component on purpose are not sought elsewhere.
        left = any(
            entry.proposed == "faint" if entry.kind == self.name else case.holds
            for entry, case in zip(entries, self.cases, strict=True)
        )
        if left or self.name not in scope.kinds:
            return None
        return self._judge.unisolated(choices.known)

    def blend(self, choices: Choices) -> Array | None:
        """Give the blend that a forehead channel still shows."""
        found = self.unisolated(choices)
        return None if found is None else found[1]

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask the eyes to move here too: when they rest, ripples pass for blinks."""
        judge, rows = EyeJudge(piece), np.eye(len(piece))
        blinking = self._with("blinks", targets.components)
        found: list[Key] = []
        if blinking and weigh_blinks(piece, blinking).distinct:
            found += blinking
        for k in targets.components:
            if k in blinking:
                moving = k not in found and judge.share(rows[k]) >= _EYES_ALONE
            else:
                steps = len(find_saccades(piece, [k], as_spans()))
                moving = steps >= FEWEST_CLEAR or judge.share(rows[k]) >= ARTIFACT_SHARE
            found += [k] * moving
        if targets.blend is not None and judge.case(targets.blend, [], False).holds:
            found.append(BLEND)
        return found

    def _moving(self, targets: Targets) -> list[int]:
        """List the components from which eye movements go too."""
        worth = self._weigh(targets.components)
        if worth is None or worth.event_share >= _EYES_LEAD:
            return targets.components
        return [
            k
            for k in targets.components
            if k in targets.forced
            or self.cases[k].form == "saccades"
            or self.cases[k].share >= _EYES_ALONE
        ]

    def _spared(self, piece: Unmixed, targets: Targets) -> Spared:
        """Find what is not the eyes'."""
        judge = self._judge if piece is self.unmixed else EyeJudge(piece)
        return find_spared(judge, targets.components, targets.blend)

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Look for discharges now, while nothing has been taken from them."""
        spared, moving = self._spared(piece, targets), self._moving(targets)
        return [Step(self.turn, partial(self._parts, piece, targets, spared, moving))]

    def _parts(
        self, piece: Unmixed, targets: Targets, spared: Spared, moving: list[int]
    ) -> Iterator[Part]:
        """Estimate the eyes' activity, blind to spikes that recur."""
        piece.release()
        with set_aside(piece, targets.components, spared.ocular):
            yield from self._activity(piece, targets, spared, moving)

    def _activity(
        self, piece: Unmixed, targets: Targets, spared: Spared, moving: list[int]
    ) -> Iterator[Part]:
        """Estimate the blinks, and then the movements in what they leave."""
        # A sideways component may hold a part of each blink, but never the whole.
        blends = np.eye(len(piece))[
            targets.components if self._with("blinks", targets.components) else []
        ]
        if targets.blend is not None:
            blends = np.vstack([blends, targets.blend])
        spans, strangers = as_spans(), as_spans()
        if len(blends) and (
            part := blinks.estimate(piece, blends, spared.beside_blinks(), self._judge)
        ):
            strangers = part.spared.get(UNSURE, strangers)
            spans = np.vstack([part.events["blink"], strangers])
            yield spared.weighed(replace(part, origins=targets.keys))
        sideways = self._with("saccades", moving)
        if len(strangers):  # more of them may be too small to be found
            moving = [k for k in moving if k in sideways or k in targets.forced]
        steps = find_saccades(
            piece, sideways, np.vstack([spans, as_spans(find_runs(spared.mask()))])
        )
        shares = {k: self.share(k) for k in sideways}
        waves = movements(piece, moving, shares) if moving else piece.traces([])
        for k, wave in zip(moving, waves, strict=True):
            sizes = np.abs(wave) * piece.mixing[piece.main, k].std()
            own = spared.beside(sizes) if k in sideways else spared
            wave *= own.weights(piece.sfreq, strangers)
        yield spared.noted(
            Part([*moving], piece.mixing[:, moving], waves, {"saccade": steps})
        )

    def whole(self, piece: Unmixed, targets: Targets, part: Part) -> Part:
        """Spare the rhythmic discharges, and find the blinks and saccades.

        Single deflections go with the component, as they do in ``ICA.apply``.
        """
        runs = spared_runs(piece, targets.components)
        blinking, spans = self._with("blinks", targets.components), as_spans()
        doubted = piece is not self.unmixed
        if blinking and not (doubted and not weigh_blinks(piece, blinking).distinct):
            spans = blinks.locate(piece, blinking, runs)
        saccades = find_saccades(
            piece, self._with("saccades", targets.components), spans
        )
        return replace(
            part,
            waves=part.waves * (1 - fade(runs, piece.sfreq / 4)),
            events={"blink": spans, "saccade": saccades},
            spared={"rhythm": as_spans(find_runs(runs))},
        )

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit dipoles in the eyes."""
        return float(unmixed.fitter.misfit(unmixed.leads.field(eye_fields), field)[0])

    def whole_shares(self, components: list[int]) -> list[float]:
        """Weigh blinks together, as each component may hold only a part of them."""
        worth, blinking = self._weigh(components), self._with("blinks", components)
        return [
            worth.event_share
            if worth and k in blinking and share < _EYES_ALONE
            else share
            for k, share in zip(components, map(self.share, components), strict=True)
        ]

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the blinks, and the mean saccade."""
        sideways = self._with("saccades", choices.marked(self.name))
        blinking = self._with("blinks", choices.labelled(self.name))
        saccades = change.mean_event(
            "saccade", sideways, SACCADE_BAND, either_sign=True
        )
        return blinks_left(change, blinking) | saccades

    def findings(self, facts: Facts) -> Iterator[Finding]:
        """Say why eye activity may be left. A known cause explains any blinks left."""
        causes = [
            *findings.no_eye_channel(self, facts),
            *findings.not_isolated(self, facts),
            *findings.rhythm(facts),
        ]
        yield from causes or findings.blinks_left(self, facts)
