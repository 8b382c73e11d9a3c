"""A person's marks, applied to a finished plan.

None changes a sample beyond its fade.
"""

from dataclasses import replace

import numpy as np
from mne import BaseEpochs
from mne.baseline import rescale
from mne.utils import warn

from .._core.aliases import Array
from .._core.filters import filter_rows
from .._core.samples import Recording, Timeline
from .._core.spans import as_spans
from ._apply import subtracted
from .events import FADE, Event, taper
from .labels.scores import Scores
from .plan.interpolation import Interpolation
from .plan.keeping import keep_electrodes, keep_events, lies_in
from .plan.overrides import Override, Overrides
from .plan.plan import Estimate, Plan, Waves

_AROUND = 1.0  # seconds beside an added event, from which its baseline is read


def edited(
    plan: Plan,
    overrides: Overrides,
    inst: Recording,
    interpolation: Interpolation,
    scores: Scores,
) -> Plan:
    """Keep, remove, repair and mark as a person decided."""
    # Epochs are edited whole, and a fade would reach into their neighbours.
    sfreq = 0 if isinstance(inst, BaseEpochs) else inst.info["sfreq"]
    plan = keep_electrodes(keep_events(plan, overrides, sfreq), overrides, sfreq)
    for override in (one for one in overrides.items if one.act and one.kind):
        plan = _removing(plan, override, inst, scores)
    if (later := overrides.without(interpolation.overrides)).repairs:
        cleaned = subtracted(plan, inst, preload=False)
        plan = plan.repairing(
            interpolation.marked_repairs(later, cleaned), "", late=True
        )
    return plan.marking(overrides.unusable, "person")


class _Extended(Waves):
    """The waves of an estimate, and below them more that begin at one sample."""

    def __init__(self, waves: Waves, more: Array, first: int) -> None:
        self._waves, self._more, self._first = waves, more, first

    def read(self, start: int, stop: int) -> Array:
        places = np.arange(start, stop) - self._first
        inside = (places >= 0) & (places < self._more.shape[1])
        more = self._more.take(places, 1, mode="clip") * inside
        return np.vstack([self._waves.read(start, stop), more])


def _removing(plan: Plan, override: Override, inst: Recording, scores: Scores) -> Plan:
    """Take all that is left of an event's kind from its span, whatever we judged."""
    kind = scores[override.kind]
    if not (sources := kind.sources(plan.choices)):
        warn(
            f"{override.origin}: no {override.description} is removed there, as no "
            "component of its kind is marked for removal. Remove its component, or "
            "mark the span as unusable."
        )
        return plan
    sfreq = 0 if isinstance(inst, BaseEpochs) else inst.info["sfreq"]
    timeline = Timeline(subtracted(plan, inst, preload=False), [*plan.ch_names])
    first = max(override.start - round(_AROUND * sfreq), 0)
    end = min(override.stop + round(_AROUND * sfreq), timeline.n_samples)
    data, span = timeline.read(first, end), [(override.start, override.stop)]
    data = np.nan_to_num(data - np.median(np.nan_to_num(data), axis=1, keepdims=True))
    waves = np.empty((len(sources), end - first))
    for wave, (weights, column) in zip(waves, sources, strict=True):
        wave[:] = weights @ data
        each = wave.reshape(-1, len(wave) if sfreq else len(inst.times))
        filter_rows(each, inst.info["sfreq"], *kind.band)
        if baseline := getattr(inst, "baseline", None):
            rescale(each, inst.times, baseline, copy=False, verbose="error")
        data -= np.outer(column, wave)
    waves *= 1 - taper(as_spans(span), first, end, round(FADE * sfreq))
    event = Event(override.description, *span[0], kind.name, decided_by="person")

    def extended(one: Estimate) -> Estimate:
        if one.piece.span.start >= end or one.piece.span.stop <= first:
            return one
        return replace(
            one,
            maps=np.column_stack([one.maps, *(column for _, column in sources)]),
            waves=_Extended(one.waves, waves, first - one.piece.span.start),
            entries=one.entries + ((kind.name, "targeted"),) * len(waves),
        )

    rest = (e for e in plan.events if not (e.action == "kept" and lies_in(e, span)))
    estimates = tuple(map(extended, plan.estimates))
    return replace(plan, events=(*rest, event), estimates=estimates)
