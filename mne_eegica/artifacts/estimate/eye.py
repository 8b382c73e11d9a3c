"""Put together what goes as eye activity.

The blinks are fitted first. Then each of the eyes' sources in turn loses what is ocular
in what the earlier ones have left, except during the events that are the brain's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import as_spans, find_runs, stretch_mask
from ..events import FADE, Event, events_of, spans_of, taper
from ..judge import FORMS, EyeJudge
from ..signal.events import OUTLIER, robust_sd
from ..signal.unmixed import Unmixed
from . import gaze
from .blink import Template, fit_blinks, mean_residual, repeat_residual
from .eye_events import EyeEvents
from .part import Part

_MARKED = 100e-6  # volts that are removed, from which a slow movement gets a mark


@dataclass(frozen=True)
class Source:
    """One of the judge's sources, and how to treat it."""

    row: int
    form: str
    forced: bool = False  # a person removes it, so nothing in it is spared


def _trace(piece: Unmixed, spatial_filter: Array) -> Array:
    return np.asarray(
        piece.work.traces(piece.ch_names, spatial_filter[None] @ piece.unmixing)[0]
    )


def _learn_blinks(judge: EyeJudge, chosen: Array) -> list[Any]:
    """Give the filter, the map and the template of the blinks, if there are any."""
    if not chosen.any():
        return []
    piece, own = judge.search.unmixed, judge.weighed["blink"]
    spatial_filter = judge.filters[len(piece)]
    spatial_filter = (
        spatial_filter
        / judge.sign
        / np.abs(spatial_filter @ own.patterns[:, chosen]).mean()
    )
    wave = fit_blinks(judge.search, _trace(piece, spatial_filter), chosen, rounds=1)[0]
    wave = piece.work.filter(wave[None], judge.search.BAND)[0, :: judge.search.step]
    pattern = judge.search.rows @ wave / (wave @ wave)
    spatial_filter = judge.filter_for("blink", pattern)
    template = fit_blinks(judge.search, _trace(piece, spatial_filter), chosen)[2]
    return [spatial_filter, piece.mixing @ pattern, *template]


def _movements(piece: Unmixed, taken: Array, marked: list[Event]) -> list[Event]:
    """Mark the large movements that were taken beside the events."""
    least = _MARKED if piece.in_volts else OUTLIER * robust_sd(taken)
    large = (taken > least) & ~stretch_mask(spans_of(marked).tolist(), len(taken))
    wide = taper(as_spans(find_runs(large)), 0, len(taken), round(piece.sfreq / 4)) < 1
    return events_of("saccade", find_runs(wide & piece.work.good))


class _Remover:
    """Estimates one source after another, from the working copy as it then is."""

    def __init__(self, judge: EyeJudge, forms: set[str]) -> None:
        self.judge, self.piece = judge, judge.search.unmixed
        self.events = events = EyeEvents(judge)
        self.marked = {form: events.found(form) for form in FORMS if form in forms}
        self.spared = {form: events.spared(form) for form in FORMS}
        ocular = [events.spans(form, 2)[events.ocular[form]] for form in self.marked]
        self._during = 1 - self._outside(np.vstack(ocular))

    def _outside(self, spans: Array) -> Array:
        fade = round(FADE * self.piece.sfreq)
        return taper(spans, 0, self.piece.work.n_samples, fade)

    def _name(self, source: Source) -> str:
        return f"eye source {source.row} with {' and '.join(self.marked)}"

    def ocular(self, source: Source, trace: Array, column: Array) -> Array:
        """Give the eyes' part of a source, by our own judgement."""
        sure, name = self.judge.probabilities[source.row], self._name(source)
        wave = gaze.ocular_part(
            self.piece, trace, column, self._during, source.form, sure, name
        )
        # A spike on the forehead is on one side of it too.
        tall = [spans_of(self.spared[form]) for form in ("blink", source.form)]
        free = self._outside(np.vstack([*tall, *map(self.events.faint, FORMS)]))
        return gaze.bridged(self.piece, wave, free, source.form)

    def part(self, source: Source) -> Part:
        """Estimate the eyes in a component, or along the mean map of their events."""
        judge = self.judge
        spatial_filter, column = judge.filters[source.row], judge.maps[:, source.row]
        fitted = np.zeros(self.piece.work.n_samples)
        chosen, search = self.events.chosen("blink"), self.judge.search
        if source.row == len(self.piece) and (
            blinks := self.piece.learnt("blink", lambda: _learn_blinks(judge, chosen))
        ):
            spatial_filter, column, *template = blinks
            if chosen.any():
                trace = _trace(self.piece, spatial_filter)
                fitted, spans, _ = fit_blinks(
                    search, trace, chosen, Template(*template)
                )
                self.marked["blink"] = self.events.found("blink", spans)
        rest = _trace(self.piece, spatial_filter) - fitted
        if source.forced:
            more = gaze.forced_part(self.piece, rest, self._name(source))
        else:
            more = self.ocular(source, rest, column)
        return Part([], column[:, None], (fitted + more * self.piece.work.good)[None])


def eye_parts(judge: EyeJudge, sources: list[Source]) -> Iterator[Part]:
    """Estimate each source, and last list the events."""
    piece, remover = judge.search.unmixed, _Remover(judge, {x.form for x in sources})
    taken, blink_map = np.zeros(piece.work.n_samples), None
    for source in sources:
        yield (part := remover.part(source))
        taken += np.abs(part.maps[piece.main]).max() * np.abs(part.waves[0])
        blink_map = part.maps[:, 0] if source.row == len(piece) else blink_map
    if blink_map is not None:
        chosen = remover.events.chosen("blink")
        maps, shapes = piece.learnt(
            "blink residual", lambda: mean_residual(judge.search, chosen, blink_map)
        )
        yield Part([], maps, repeat_residual(judge.search, chosen, shapes))
    listed = [*chain(*remover.marked.values())]
    listed += _movements(piece, taken, listed)
    listed += chain(*(remover.spared[form] for form in remover.marked))
    yield Part([], piece.mixing[:, :0], np.empty((0, len(taken))), listed)
