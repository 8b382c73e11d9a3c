"""Carry out a plan. Nothing is decided here."""

from collections.abc import Callable, Iterator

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
from .._core.threads import each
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


def _reader(plan: Plan, source: Recording) -> Callable[[int, int], Array]:
    """Give a function that reads all that goes from a span of samples."""
    names = list(source.ch_names)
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

    return read


def _blocks(inst: Recording) -> Iterator[tuple[Array, int, int]]:
    """Yield views of loaded data, each with its first sample and its end."""
    buffer, n_samples = data_buffer(inst), count_samples(inst)
    epoched = isinstance(inst, mne.BaseEpochs)
    size = len(inst.times) if epoched else _BLOCK
    for k, start in enumerate(range(0, n_samples, size)):
        stop = min(start + size, n_samples)
        yield buffer[k] if epoched else buffer[:, start:stop], start, stop


def subtracted(plan: Plan, inst: Recording, *, preload: bool) -> Recording:
    """Give the cleaned data. Without ``preload``, a Raw is computed as it is read."""
    source = inst if preload or inst.preload else inst.copy()
    read = _reader(plan, source)
    if not preload and isinstance(inst, mne.io.BaseRaw):
        return computed_like(
            inst, inst.info, lambda a, b: source.get_data(None, a, b) - read(a, b)
        )
    cleaned = loaded(inst, copy=True)
    for block, start, stop in _blocks(cleaned):
        block -= read(start, stop)
    return cleaned


def apply(plan: Plan, inst: Recording, *, preload: bool) -> tuple[Recording, Recording]:
    """Give the cleaned data, and the part that was removed."""
    read = _reader(plan, inst if preload or inst.preload else inst.copy())
    if not preload and isinstance(inst, mne.io.BaseRaw):
        return subtracted(plan, inst, preload=False), computed_like(
            inst, inst.info, read
        )
    cleaned = loaded(inst, copy=True)
    removed = cleaned.copy()

    def take(blocks: tuple[tuple[Array, int, int], ...]) -> None:
        (gone, start, stop), (left, *_) = blocks
        gone[...] = read(start, stop)
        left -= gone

    each(take, zip(_blocks(removed), _blocks(cleaned), strict=True))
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
