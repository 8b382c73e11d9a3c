"""The places that the findings name, which a person visits one by one."""

from typing import NamedTuple

from ...artifacts import ELECTRODE, UNSURE, UNUSABLE, Mark
from .session import ReviewSession

_SAME_PLACE = 1.0  # seconds


class Stop(NamedTuple):
    """A span or a component. With neither, the finding is about the whole recording."""

    finding: int | None  # None if only the survey tells of it
    span: tuple[float, float] | None = None
    channels: tuple[str, ...] = ()
    component: int | None = None  # a blend comes last

    def __str__(self) -> str:
        if self.span:
            return f"{self.span[0]:.1f}–{self.span[1]:.1f} s"
        if self.component is not None:
            return f"component {self.component}"
        return (
            ", ".join(self.channels[:3]) + "…" * (len(self.channels) > 3)
            or "throughout"
        )


def stops_of(session: ReviewSession) -> list[Stop]:
    """List every place of every finding of the saved cleaning."""
    saved, stops = session.saved, list[Stop]()
    for k, place in enumerate(saved.details["findings"]):
        names, blend = tuple(place["channels"]), len(saved.unmixing)
        own = [Stop(k, (start, stop), names) for start, stop in place["spans"]]
        own += [
            Stop(k, component=blend if key == "blend" else key)
            for key in place["components"]
        ]
        stops += own or [Stop(k, channels=names)]
    return stops


def doubts_of(session: ReviewSession) -> list[Mark | Stop]:
    """List the repairs and spans, and where else the cleaned data are not EEG."""
    marks = [m for m in session.marks if m.description in (UNSURE, UNUSABLE, ELECTRODE)]
    found: list[Mark | Stop] = [*marks]
    for time, name in session.saved.details["places"]:
        if all(abs(time - onset_of(other)) > _SAME_PLACE for other in found):
            found.append(Stop(None, (time, time + _SAME_PLACE), (name,)))
    return sorted(found, key=onset_of)


def onset_of(place: Mark | Stop) -> float:
    """Give the time in seconds at which a mark or a stop begins."""
    return place.onset if isinstance(place, Mark) else (place.span or (0.0,))[0]


def is_decided(session: ReviewSession, stop: Stop) -> bool:
    """Tell whether an unsaved change is about this place."""
    if stop.component is not None:
        chosen = slice(stop.component, stop.component + 1)
        return session.entries[chosen] != session.saved.entries[chosen]
    middle = sum(stop.span) / 2 if stop.span else -1
    return any(mark.onset <= middle < mark.end for mark in session.new)


def span_of(chosen: Mark | Stop | int | None) -> tuple[float, float] | None:
    """Give the times of what is selected, if it has any."""
    if isinstance(chosen, Mark):
        return None if chosen.duration is None else (chosen.onset, chosen.end)
    return chosen.span if isinstance(chosen, Stop) else None
