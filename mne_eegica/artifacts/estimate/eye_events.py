"""From the judged candidates to the events that go, and those that are spared."""

from dataclasses import replace

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import bridge, find_runs, stretch_mask
from ..events import BRAIN, RHYTHM, UNSURE, Event, events_of, largest_at
from ..judge import EyeJudge
from ..model import SURE

# Heights in units of the quiet level.
_DISTINCT = 5  # from which an event is listed
# An event is spared from this squared height, times the probability that it is the
# brain's. To spare a step leaves a gaze that lasts, so that takes more.
_SPARED = {"blink": 30, "saccade": 45}
# An event of any size is spared from this probability of a transient of the brain.
_CEREBRAL = 0.6
_LARGE = 12  # from which a doubt is worth a person's look
_NOTICEABLE = 20e-6  # volts, as the SD over the scalp, which that takes too
_LOBE = 0.8  # of an event's size, below which another in its span is a part of it
_SLOW_WAVE = -0.1, 0.4  # seconds by which a spared span reaches further back and on
_RHYTHM = 2.5, 0.5  # seconds of spared events, and of a pause in them, as for a blink
_WIDEST = 0.5  # seconds at half height; a slower pulse is no blink


class EyeEvents:
    """Masks of each form's candidates, and their spans in samples of the full rate."""

    def __init__(self, judge: EyeJudge) -> None:
        self.weighed, self._search = judge.weighed, judge.search
        piece, self._sign = judge.search.unmixed, judge.sign
        self._n, self._sfreq = piece.work.n_samples, piece.sfreq
        # A step's size is its velocity times its duration.
        self._sizes = {
            form: np.std(piece.mixing[piece.main] @ one.patterns, axis=0)
            * (
                one.found.widths
                if form == "saccade"
                else np.abs(one.rises) / one.heights
            )
            for form, one in self.weighed.items()
        }
        self.ocular: dict[str, Array] = {}
        self._lobes: dict[str, Array] = {}
        self._kept: dict[str, Array] = {}
        self._faint: dict[str, Array] = {}
        for form, one in self.weighed.items():  # a blink's flank is a step too
            self.ocular[form] = sure = one.probabilities >= SURE
            owners = [(f, mask, self.spans(f, 2)) for f, mask in self.ocular.items()]
            self._lobes[form] = self._part_of(form, owners)
            other = ~sure & ~self._lobes[form]
            expected = (1 - one.probabilities) * one.heights**2
            self._kept[form] = other & (expected > _SPARED[form])
            self._faint[form] = other & (one.cerebral > _CEREBRAL)
            owners = [(f, mask, self._waves(f)) for f, mask in self._kept.items()]
            sure &= ~self._part_of(form, owners)

    def spans(self, form: str, reach: float = 1) -> Array:
        """Give each candidate's span, so many widths to each side of its peak."""
        spans = self.weighed[form].found.spans(reach)
        return np.asarray((spans * self._search.step).clip(max=self._n))

    def _waves(self, form: str) -> Array:
        """Give each candidate's span with the slow wave that may follow a spike."""
        lags = np.rint(np.multiply(_SLOW_WAVE, self._sfreq)).astype(int)
        bounds = (
            self.weighed[form].found.bounds + np.array([0, 1])
        ) * self._search.step
        return np.clip(self.spans(form) + lags, *bounds.clip(max=self._n).T[..., None])

    def _part_of(self, form: str, owners: list[tuple[str, Array, Array]]) -> Array:
        """Mark the candidates that lie in the span of a larger one among the owners."""
        larger = largest_at(
            np.vstack([spans[mask] for _, mask, spans in owners]),
            np.hstack([self._sizes[f][mask] for f, mask, _ in owners]),
            self._n,
        )
        peaks = self.weighed[form].found.peaks * self._search.step
        return np.asarray(_LOBE * larger[peaks] > self._sizes[form])

    def faint(self, form: str) -> Array:
        """Give the spans of the brain's likely transients, however small they are."""
        return np.asarray(self._waves(form)[self._faint[form]])

    def chosen(self, form: str) -> Array:
        """Mark the blinks, without their troughs, or the distinct saccades."""
        own, whole = self.weighed[form], self.ocular[form] & ~self._lobes[form]
        if form == "saccade":
            return np.asarray(whole & (own.heights > _DISTINCT))
        brief = own.found.widths < _WIDEST * self._search.sfreq
        return np.asarray(whole & brief & (own.found.signs == self._sign))

    def found(self, form: str, spans: Array | None = None) -> list[Event]:
        """List those as events, with the spans of their fit if it has been made."""
        chosen = self.chosen(form)
        events = events_of(form, self.spans(form)[chosen] if spans is None else spans)
        odds = self.weighed[form].probabilities[chosen].tolist()
        return [replace(e, probability=p) for e, p in zip(events, odds, strict=True)]

    def spared(self, form: str) -> list[Event]:
        """List the runs of distinct events that are not surely the eyes'."""
        own, kept = self.weighed[form], self._kept[form]
        spans, large = self._waves(form)[kept], own.heights[kept] >= _LARGE
        large &= form == "blink"  # a step that lasts goes even where it is spared
        if self._search.unmixed.in_volts:
            large &= self._sizes[form][kept] > _NOTICEABLE
        odds = largest_at(spans, own.probabilities[kept], self._n)
        doubts = largest_at(spans, own.probabilities[kept] * large, self._n)
        events, mask = [], stretch_mask(spans.tolist(), self._n)
        least, pause = np.multiply(_RHYTHM, self._sfreq)
        for a, b in find_runs(bridge(mask, round(pause))):
            mask[a:b] |= mask[a:b].sum() > least
        for a, b in find_runs(mask):
            name = UNSURE if doubts[a:b].max() > 1 / 2 else BRAIN
            name = RHYTHM if b - a > least else name
            likeliest = float(odds[a:b].max())
            events.append(Event(name, a, b, action="kept", probability=likeliest))
        return events
