"""A plan as marks."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ..._core.words import count, listed
from ..events import DECIMALS, ELECTRODE, UNSURE, UNUSABLE, Event
from ..kinds import EVENTS
from ..plan.plan import Plan
from .mark import DESCRIPTIONS, Mark, in_order

_NOTES = {
    UNUSABLE: "It is not EEG and could not be cleaned.",
    UNSURE: "It may be an artifact or brain activity.",
}


def _note(event: Event, reasons: dict[tuple[int, tuple[str, ...]], str]) -> str:
    """Say what was found. It stays true if a person changes the status."""
    if event.description == ELECTRODE:
        return f"The electrode is {reasons[event.start, event.ch_names]}."
    if event.description not in DESCRIPTIONS:
        what = "rhythm" if event.description == "rhythm" else "deflection"
        return f"A {what} that may be brain activity."
    where = event.site and f", at {event.site}"
    said = _NOTES.get(event.description, f"Found automatically{where}.")
    if event.action == "kept" and event.decided_by == "person":
        said = "It lies in a span that another row keeps."
    if event.probability is None:
        return said
    return f"{said} Probability of an artifact: {event.probability:.2f}."


def describe_kept(decided: Mapping[str, int]) -> str:
    """Name the good marks among counts such as ``{"blink good": 2}``."""
    kept: Counter[str] = Counter()
    for what, number in decided.items():
        if what.endswith(" good"):
            kept[EVENTS.get(what.removesuffix(" good"), "span")] += number
    return listed([count(number, noun) for noun, number in kept.items()])


def mark_of(event: Event, sfreq: float, note: str = "") -> Mark:
    """Give the row of an event. What we keep for any reason is ``unsure``."""
    return Mark(
        round(event.start / sfreq, DECIMALS),
        round(max(event.stop - event.start, 1) / sfreq, DECIMALS),
        event.description if event.description in DESCRIPTIONS else UNSURE,
        ",".join(event.ch_names),
        "good" if event.action == "kept" else "bad",
        note,
    )


def _alike(ours: Mark, theirs: Mark) -> bool:
    """Tell whether a person's row is about the same event, perhaps of another fit."""
    if ours.status != theirs.status or ours.description != theirs.description:
        return False
    shared = min(ours.end, theirs.end) - max(ours.onset, theirs.onset)
    both = max(ours.end, theirs.end) - min(ours.onset, theirs.onset)
    return ours.channel == theirs.channel and 2 * shared > both


def marks_of(plan: Plan, manual: Sequence[Mark], sfreq: float) -> list[Mark]:
    """List the events. A person's rows stand for themselves, as they were written."""
    reasons = {(r.start, r.ch_names): r.reason for r in plan.all_repairs.items}
    marks = list(manual)
    for event in plan.events:
        if event.decided_by == "person" and event.action in ("repaired", "marked"):
            continue
        mark = mark_of(event, sfreq, _note(event, reasons))
        if not any(_alike(mark, theirs) for theirs in manual):
            marks.append(mark.tagged())
    return in_order(marks)
