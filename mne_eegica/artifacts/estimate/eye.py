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
from ..events import Event, events_of, spans_of, taper
from ..judge import FORMS, EyeJudge
from ..model import SURE
from ..signal.events import OUTLIER, robust_sd
from ..signal.unmixed import Unmixed
from . import gaze
from .blink import Template, fit_blinks, mean_residual, refined_pattern, repeat_residual
from .eye_events import EyeEvents
from .part import Part

_FADE = 0.1  # seconds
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
    pattern = refined_pattern(judge.search, wave)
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
        self._steady = gaze.steadiness(judge.search)

    def _outside(self, spans: Array) -> Array:
        fade = round(_FADE * self.piece.sfreq)
        return taper(spans, 0, self.piece.work.n_samples, fade)

    def _name(self, source: Source) -> str:
        return f"eye source {source.row} with {' and '.join(self.marked)}"

    def ocular(self, source: Source, trace: Array, column: Array) -> Array:
        """Give the eyes' part of a source, by our own judgement."""
        form = source.form if self.judge.probabilities[source.row] >= SURE else ""
        wave = gaze.ocular_part(
            self.piece,
            trace,
            column,
            self._during,
            self._steady,
            form,
            self._name(source),
        )
        # A spike on the forehead is on one side of it too.
        spared = self.spared["blink"] + self.spared[source.form]
        free = self._outside(spans_of(spared))
        if source.form == "saccade":
            free = np.maximum(free, 1 - self._outside(self.events.clear_saccades()))
        return gaze.bridged(wave, free, self.piece.sfreq)

    def filtered(self, source: Source) -> Part:
        """Estimate the blinks or the gaze, along the mean map of their events."""
        spatial_filter, column = (
            self.judge.filters[source.row],
            self.judge.maps[:, source.row],
        )
        fitted = np.zeros(self.piece.work.n_samples)
        chosen, search = self.events.chosen("blink"), self.judge.search
        if source.form == "blink" and (
            blinks := self.piece.learnt(
                "blink", lambda: _learn_blinks(self.judge, chosen)
            )
        ):
            spatial_filter, column, *template = blinks
            if chosen.any():
                trace = _trace(self.piece, spatial_filter)
                fitted, spans, _ = fit_blinks(
                    search, trace, chosen, Template(*template)
                )
                self.marked["blink"] = self.events.found("blink", spans)
        more = self.ocular(source, _trace(self.piece, spatial_filter) - fitted, column)
        return Part([], column[:, None], (fitted + more * self.piece.work.good)[None])

    def components(self, sources: list[Source]) -> Part:
        """Estimate what is left in the components. It must add no wave to the scalp."""
        rows = [source.row for source in sources]
        maps, traces = self.piece.mixing[:, rows], self.piece.traces(rows)
        waves = np.array([*map(self.ocular, sources, traces, maps.T)])
        waves *= gaze.lessening(self.piece, maps, waves)
        for source, trace, wave in zip(sources, traces, waves, strict=True):
            if source.forced:
                wave[:] = gaze.forced_part(self.piece, trace, self._name(source))
        return Part([], maps, waves * self.piece.work.good)


def eye_parts(judge: EyeJudge, sources: list[Source]) -> Iterator[Part]:
    """Estimate each source, and last list the events."""
    remover, piece = (
        _Remover(judge, {one.form for one in sources}),
        judge.search.unmixed,
    )
    taken, blink_map = np.zeros(piece.work.n_samples), None

    def counted(part: Part) -> Part:
        taken[:] += np.abs(part.maps[piece.main]).max(axis=0) @ np.abs(part.waves)
        return part

    for source in [one for one in sources if one.row >= len(piece)]:
        yield (part := counted(remover.filtered(source)))
        blink_map = part.maps[:, 0] if source.form == "blink" else blink_map
    if components := [one for one in sources if one.row < len(piece)]:
        yield counted(remover.components(components))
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
