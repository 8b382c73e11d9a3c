"""Leave alone what a person keeps: no wave of its kind and no repair is there."""

from dataclasses import replace

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import Stretches, as_spans
from ..events import FADE, Event, taper
from . import failures
from .failures import OF_ELECTRODES
from .overrides import Override, Overrides
from .plan import Estimate, Plan, Waves
from .repairs import Repairs


class _Gated(Waves):
    """The waves of an estimate, without the spans in which their kind is kept."""

    def __init__(self, estimate: Estimate, spans: dict[str, Array], fade: int) -> None:
        self._waves, self._first = estimate.waves, estimate.piece.span.start
        self._kinds = np.array([kind for kind, _ in estimate.entries], str)
        self._spans, self._fade = spans, fade

    def read(self, start: int, stop: int) -> Array:
        waves = self._waves.read(start, stop).copy()
        for kind, spans in self._spans.items():
            waves[self._kinds == kind] *= taper(
                spans - self._first, start, stop, self._fade
            )
        return waves


def lies_in(event: Event, spans: Stretches) -> bool:
    """Tell whether an event's middle lies in any of the spans."""
    middle = (event.start + event.stop) / 2
    return any(start <= middle < stop for start, stop in spans)


def _means(override: Override, event: Event) -> bool:
    """Tell whether an override is about an event, which a new fit may have shifted."""
    shared = min(override.stop, event.stop) - max(override.start, event.start)
    shorter = min(override.stop - override.start, event.stop - event.start)
    return override.description == event.description and 2 * shared >= shorter


def _spans(overrides: list[Override], events: list[Event]) -> Stretches:
    """Give their spans, and the whole of each event that lies mostly in one."""
    spans = [(one.start, one.stop) for one in overrides]
    return spans + [
        (event.start, event.stop)
        for event in events
        if lies_in(event, spans) and any(_means(one, event) for one in overrides)
    ]


def keep_events(plan: Plan, overrides: Overrides, sfreq: float) -> Plan:
    """Carry the overrides about events into a plan; with ``sfreq`` 0 nothing fades."""
    if not overrides:
        return plan
    kinds = {kind for estimate in plan.estimates for kind, _ in estimate.entries}
    removed, unusable = plan.removed(), overrides.unusable
    fade = round(FADE * sfreq)
    spans = {
        kind: _spans(kept, removed)
        for kind in kinds
        if (
            kept := overrides.keeping(
                *OF_ELECTRODES if kind in OF_ELECTRODES else [kind]
            )
        )
    }
    events = tuple(
        replace(event, action="kept", decided_by="person")
        if event.action == "removed" and lies_in(event, spans.get(event.kind, []))
        else event
        for event in plan.events
        if not (event.action == "kept" and lies_in(event, unusable))
    )
    gates = {kind: as_spans(some) for kind, some in spans.items()}
    estimates = tuple(
        replace(one, waves=_Gated(one, gates, fade)) if gates else one
        for one in plan.estimates
    )
    return replace(plan, events=events, estimates=estimates)


def keep_electrodes(plan: Plan, overrides: Overrides, sfreq: float) -> Plan:
    """Cut the spans in which a person keeps an electrode out of our own repairs."""
    if not (kept := overrides.keeping(*OF_ELECTRODES)) or not plan.all_repairs:
        return plan

    def cut(repairs: Repairs) -> Repairs:
        items = list(repairs.items)
        for override in kept:
            items = [
                piece
                for one in items
                for piece in (
                    one.without(
                        override.start, override.stop, round(failures.FADE * sfreq)
                    )
                    if one.decided_by != "person" and override.concerns(one.ch_names)
                    else [one]
                )
            ]
        return repairs.having(items)

    kind = next(event.kind for event in plan.events if event.action == "repaired")
    events = tuple(event for event in plan.events if event.action != "repaired")
    bare = replace(plan, events=events, repairs=Repairs(), late_repairs=Repairs())
    early = bare.repairing(cut(plan.repairs), kind)
    return early.repairing(cut(plan.late_repairs), kind, late=True)
