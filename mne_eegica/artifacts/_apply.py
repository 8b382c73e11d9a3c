"""Carry out a plan. Nothing is decided here."""

import mne
import numpy as np

from .._core.aliases import Array
from .._core.mne_private import data_buffer
from .._core.samples import (
    Recording,
    Timeline,
    computed_like,
    count_samples,
    loaded,
    mark_spans,
    touched_epochs,
)
from .._core.words import INTERPOLATED
from .events import UNUSABLE
from .plan.plan import Plan

_BLOCK = 2**13  # samples at a time, so that no third copy of the data is made


def taken(plan: Plan, ch_names: list[str], start: int, stop: int) -> Array:
    """Give what a plan's estimates take from these channels, in these samples."""
    out = np.zeros((len(ch_names), stop - start))
    rows = [ch_names.index(name) for name in plan.ch_names]
    for estimate in plan.estimates:
        span = estimate.piece.span
        first, end = max(start, span.start), min(stop, span.stop)
        if first < end and estimate.maps.size:
            waves = estimate.waves.read(first - span.start, end - span.start)
            waves = waves * estimate.piece.weights(first, end)
            out[rows, first - start : end - start] += estimate.maps @ waves
    return out


def apply(plan: Plan, inst: Recording, *, preload: bool) -> tuple[Recording, Recording]:
    """Give the cleaned data, and the part that was removed.

    Without ``preload``, a Raw is computed from ``inst`` as it is read.
    """
    names = list(inst.ch_names)
    source = inst if preload or inst.preload else inst.copy()
    timeline = Timeline(source, names)

    def read(start: int, stop: int) -> Array:
        out = taken(plan, names, start, stop)
        if plan.repairs.within(start, stop) or plan.late_repairs.within(start, stop):
            data = timeline.read(start, stop)
            with np.errstate(invalid="ignore"):
                mended = plan.repairs.mend(data.copy(), names, start)
                cleaned = mended - out
                late = cleaned - plan.late_repairs.mend(cleaned.copy(), names, start)
                out += np.nan_to_num(data - mended + late)
        return out

    def rest(start: int, stop: int) -> Array:
        return source.get_data(None, start, stop) - read(start, stop)

    if not preload and isinstance(inst, mne.io.BaseRaw):
        return computed_like(inst, inst.info, rest), computed_like(
            inst, inst.info, read
        )
    cleaned = loaded(inst, copy=True)
    removed = cleaned.copy()
    buffer, n_samples = data_buffer(removed), count_samples(inst)
    if isinstance(inst, mne.BaseEpochs):
        for start, epoch in zip(
            range(0, n_samples, len(inst.times)), buffer, strict=True
        ):
            epoch[...] = read(start, start + len(inst.times))
    else:
        for start in range(0, n_samples, _BLOCK):
            buffer[:, start : start + _BLOCK] = read(
                start, min(start + _BLOCK, n_samples)
            )
    data_buffer(cleaned)[...] -= buffer
    return cleaned, removed


def mark(plan: Plan, cleaned: Recording, removed: Recording) -> None:
    """Annotate the repairs, and make unusable spans BAD or drop their epochs."""
    if repairs := [e for e in plan.events_in(cleaned) if e.action == "repaired"]:
        spans = [(event.start, event.stop) for event in repairs]
        mark_spans(cleaned, spans, INTERPOLATED, [event.ch_names for event in repairs])
    if not (spans := plan.bad_spans):
        return
    if isinstance(cleaned, mne.BaseEpochs):
        dropped = touched_epochs(cleaned, spans)
        if dropped.all() and not plan.marks_bad:
            raise ValueError(
                "The marks leave no epoch. Set some of the unusable rows to good."
            )
        for epochs in (cleaned, removed):
            epochs.drop(dropped, reason=f"BAD_{UNUSABLE}")
    else:
        mark_spans(cleaned, spans, f"BAD_{UNUSABLE}")
