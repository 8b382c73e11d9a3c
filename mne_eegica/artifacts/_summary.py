"""A result in sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .._core.spans import stretch_mask
from .._core.words import count, listed
from .kinds import EVENTS
from .marks.listing import describe_kept
from .signal.change import MOSTLY

if TYPE_CHECKING:
    from .result import ArtifactRemoval

_HELD_BACK = {"offset": "offset", "drift": "drift", "hum": "mains hum"}


def summarize(result: ArtifactRemoval) -> str:
    """Say what was removed, repaired and marked, and what a person decided."""
    return " ".join([_removed(result), *_details(result), *_overruled(result)])


def _removed(result: ArtifactRemoval) -> str:
    outcomes, blend = result.outcomes, result.blend
    done = Counter(o.kind for o in outcomes if o.action in ("whole", "targeted"))
    kinds = ", ".join(f"{number} {kind}" for kind, number in done.items())
    which = [f"{count(done.total(), 'component')} ({kinds})"] * bool(done)
    if blend and blend.action == "targeted":
        which.append("a blend of components")
    if not which:
        if result.plan.all_repairs:
            return "No component was removed."
        if blend or any(outcome.kind != "other" for outcome in outcomes):
            return "Nothing was removed."
        return "No artifact was found, so nothing was removed."
    found = Counter(EVENTS[event.description] for event in result.plan.removed())
    events = ", ".join(count(number, noun) for noun, number in found.items())
    events = events and f": {events}"
    if result.mode == "component":
        return f"Removed {which[0]} whole{events}."
    return f"Cleaned {' and '.join(which)}{events}."


def _details(result: ArtifactRemoval) -> Iterator[str]:
    plan, left = result.plan, result.check.artifact_left
    sfreq = result.cleaned.info["sfreq"]
    for name in dict.fromkeys(event.description for event in plan.removed()):
        if left.get(name, 0) > MOSTLY:
            yield f"Of the {EVENTS[name]}s, {left[name]:.0%} of the amplitude is left."
    if result.sites:
        yield f"Reduced pops or noise at {listed(result.sites)}."
    seconds = result.n_samples / sfreq
    if repaired := [
        f"{name} {'throughout' if share == 1 else f'for {share * seconds:.1f} s'}"
        for name, share in result.check.repaired.items()
    ]:
        yield f"Repaired {listed(repaired)}."
    if spans := plan.bad_spans:
        total = stretch_mask(spans, result.n_samples).sum() / sfreq
        yield f"Marked {total:.1f} s in {count(len(spans), 'span')} as unusable."
    if kept := describe_kept(result.decided.get("person", {})):
        yield f"Left {kept} alone, as you decided."
    if held := [said for name, said in _HELD_BACK.items() if name in plan.held_back]:
        yield f"Each channel keeps its own {' and '.join(held)}."


def _overruled(result: ArtifactRemoval) -> Iterator[str]:
    for key, entry in result.plan.choices.entries.items():
        if entry.overruled:
            one = isinstance(key, int)
            name = f"Component {key}" if one else "The blend of components"
            yield f"{name} was {'removed' if entry.marked else 'kept'}, as you decided."
