"""Put together what goes as eye activity.

The blinks are fitted first. Then each of the eyes' sources in turn loses what is ocular
in what the earlier ones have left, except during the events that are the brain's.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import as_spans, find_runs, stretch_mask
from ..events import Event, events_of, spans_of, taper
from ..judge import FORMS, EyeJudge
from ..model import SURE
from ..signal.events import OUTLIER, robust_sd
from ..signal.unmixed import Unmixed
from . import gaze
from .blink import fit_blinks, refined_pattern, residual_blinks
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


def _trace(piece: Unmixed, blend: Array) -> Array:
    return np.asarray(
        piece.work.traces(piece.ch_names, blend[None] @ piece.unmixing)[0]
    )


def _blinks(judge: EyeJudge, chosen: Array) -> tuple[Array, Array, Array, Array]:
    """Give the filter, the map, the wave and the spans of the blinks."""
    piece, own = judge.search.unmixed, judge.weighed["blink"]
    blend = judge.filters[len(piece)]
    blend = blend / own.sign / np.abs(blend @ own.patterns[:, chosen]).mean()
    wave = fit_blinks(judge.search, _trace(piece, blend), chosen)[0]
    pattern = refined_pattern(judge.search, wave)
    blend = judge.filter_for("blink", pattern)
    wave, spans = fit_blinks(judge.search, _trace(piece, blend), chosen)
    return blend, piece.mixing @ pattern, wave, spans


def _movements(piece: Unmixed, taken: Array, marked: list[Event]) -> list[Event]:
    """Mark the large movements that were taken beside the events."""
    least = _MARKED if piece.in_volts else OUTLIER * robust_sd(taken)
    large = (taken > least) & ~stretch_mask(spans_of(marked).tolist(), len(taken))
    wide = taper(as_spans(find_runs(large)), 0, len(taken), round(piece.sfreq / 4)) < 1
    return events_of("saccade", find_runs(wide & piece.work.good))


class _Remover:
    """Estimates one source after another, from the working copy as it then is."""

    def __init__(self, judge: EyeJudge, forms: set[str], ordered: list[Event]) -> None:
        self.judge, self.piece = judge, judge.search.unmixed
        self.events = events = EyeEvents(judge)
        self.marked = {form: events.found(form) for form in FORMS if form in forms}
        self.spared = {form: events.spared(form) for form in FORMS}
        ocular = [events.spans(form, 2)[events.ocular[form]] for form in self.marked]
        self._during = 1 - self._outside(np.vstack(ocular))
        self.ordered = 1 - self._outside(spans_of(ordered))

    def _outside(self, spans: Array) -> Array:
        fade = round(_FADE * self.piece.sfreq)
        return taper(spans, 0, self.piece.work.n_samples, fade)

    def ocular(self, source: Source, trace: Array, column: Array) -> Array:
        """Give the eyes' part of a source, by our own judgement."""
        form = source.form if self.judge.probabilities[source.row] >= SURE else ""
        wave = gaze.ocular_part(self.piece, trace, column, self._during, form)
        # A spike on the forehead is on one side of it too.
        spared = self.spared["blink"] + self.spared[source.form]
        return gaze.bridged(wave, self._outside(spans_of(spared)), self.piece.sfreq)

    def insisted(self, trace: Array, wave: Array, share: Array | float) -> Array:
        """Take all that could be the eyes', as far as a person has asked for it."""
        if np.any(share):
            wave = wave + share * (gaze.forced_part(self.piece, trace) - wave)
        return np.asarray(wave * self.piece.work.good)

    def blend(self, source: Source) -> Part:
        """Estimate the blinks or the gaze, along the mean map of their events."""
        blend, column = self.judge.filters[source.row], self.judge.maps[:, source.row]
        fitted = np.zeros(self.piece.work.n_samples)
        if source.form == "blink" and (chosen := self.events.chosen("blink")).any():
            blend, column, fitted, spans = _blinks(self.judge, chosen)
            self.marked["blink"] = self.events.found("blink", spans)
        rest = _trace(self.piece, blend) - fitted
        more = self.insisted(rest, self.ocular(source, rest, column), self.ordered)
        return Part([], column[:, None], (fitted + more)[None])

    def components(self, sources: list[Source]) -> Part:
        """Estimate what is left in the components. It must add no wave to the scalp."""
        rows = [source.row for source in sources]
        maps, traces = self.piece.mixing[:, rows], self.piece.traces(rows)
        waves = np.array([*map(self.ocular, sources, traces, maps.T)])
        waves *= gaze.lessening(self.piece, maps, waves)
        shares = [1 if source.forced else self.ordered for source in sources]
        return Part([], maps, np.array([*map(self.insisted, traces, waves, shares)]))


def eye_parts(
    judge: EyeJudge, sources: list[Source], ordered: list[Event]
) -> Iterator[Part]:
    """Estimate each source. ``ordered`` are events that a person calls the eyes'."""
    remover = _Remover(judge, {source.form for source in sources}, ordered)
    piece, taken, blink_map = remover.piece, np.zeros(len(remover.ordered)), None

    def counted(part: Part) -> Part:
        taken[:] += np.abs(part.maps[piece.main]).max(axis=0) @ np.abs(part.waves)
        return part

    for source in [one for one in sources if one.row >= len(piece)]:
        yield (part := counted(remover.blend(source)))
        blink_map = part.maps[:, 0] if source.form == "blink" else blink_map
    if components := [one for one in sources if one.row < len(piece)]:
        yield counted(remover.components(components))
    if blink_map is not None:
        chosen = remover.events.chosen("blink")
        yield Part([], *residual_blinks(judge.search, chosen, blink_map))
    listed = [*chain(*remover.marked.values()), *ordered]
    listed += _movements(piece, taken, listed)
    kept = chain(*(remover.spared[form] for form in remover.marked))
    listed += [e for e in kept if remover.ordered[e.start : e.stop].mean() < 1 / 4]
    yield Part([], piece.mixing[:, :0], np.empty((0, len(taken))), listed)
