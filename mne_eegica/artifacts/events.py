"""The one record of an event, its one rule for overlaps, and its one taper.

Detection, the plan, the marks, the annotations and the viewer all use these.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._core.aliases import Array
from .._core.spans import as_spans

Decider: TypeAlias = Literal["eegica", "option", "person"]
ELECTRODE = "electrode"
UNUSABLE = "unusable"
UNSURE = "unsure"  # large, and either an artifact or the brain; it is kept
BRAIN = "brain"  # judged to be the brain's, and spared
RHYTHM = "rhythm"  # a run of such events
FADE = 0.1  # seconds beside a span that is left alone, in which a removal fades in
DECIMALS = 5  # of a second, which tells samples apart up to 100 kHz


@dataclass(frozen=True, slots=True)
class Event:
    """A span of samples, and what happens in it."""

    description: str
    start: int
    stop: int
    kind: str = ""
    action: str = "removed"  # or "repaired", "marked", or "kept" if it is left alone
    decided_by: Decider = "eegica"
    ch_names: tuple[str, ...] = ()  # if it concerns only these
    probability: float | None = None  # that it is an artifact, if it was weighed alone
    site: str = ""  # the electrode whose fault it is


def events_of(description: str, spans: Iterable[Any], **fields: Any) -> list[Event]:
    """Make an event of each span."""
    return [Event(description, int(a), int(b), **fields) for a, b in spans]


def spans_of(events: Iterable[Event], *descriptions: str) -> Array:
    """Give the spans of the events that have these descriptions, or else of all."""
    chosen = (e for e in events if not descriptions or e.description in descriptions)
    return as_spans((event.start, event.stop) for event in chosen)


def largest_at(spans: Array, values: Array, n_samples: int) -> Array:
    """Give each sample the largest value of the spans that hold it, or else 0.

    Where events overlap, the largest one owns the samples.
    """
    out = np.zeros(n_samples)
    for (start, stop), value in zip(spans.clip(0), values, strict=True):
        np.maximum(out[start:stop], value, out=out[start:stop])
    return out


def taper(spans: Array, start: int, stop: int, fade: int) -> Array:
    """Give 0 for the samples in the spans, rising to 1 within ``fade`` beside them."""
    weights = np.ones(stop - start)
    for a, b in spans[(spans[:, 0] - fade < stop) & (spans[:, 1] + fade > start)]:
        near = np.arange(max(a - fade, start), min(b + fade, stop))
        distance = np.maximum(a - near, near + 1 - b).clip(0)
        weights[near - start] *= np.sin(np.pi / 2 * distance / (fade + 1)) ** 2
    return weights
