"""Subtracting from data in place, by channel name and in pieces."""

from collections.abc import Callable

import numpy as np
from mne.utils import warn

from .aliases import Array
from .checks import check_option
from .mne_private import data_buffer
from .samples import Instance, Timeline
from .selection import sample_range


def open_for_writing(inst: Instance, ch_names: list[str], on_baseline: str) -> Timeline:
    """Check that ``inst`` can be cleaned in place."""
    check_option("on_baseline", on_baseline, ("warn", "raise", "ignore", "reapply"))
    if isinstance(inst, list | tuple):
        raise TypeError("apply takes one Raw, Epochs or Evoked; loop over the list.")
    timeline = Timeline(inst, ch_names)
    if not getattr(inst, "preload", True):
        raise RuntimeError("apply works in place; call load_data() on the data first.")
    if getattr(inst, "baseline", None) is not None:
        message = (
            "The data were baseline-corrected, and cleaning moves the baseline. Pass "
            "on_baseline='reapply' to correct it again."
        )
        if on_baseline == "raise":
            raise ValueError(message)
        if on_baseline == "warn":
            warn(message)
    return timeline


def subtract(
    timeline: Timeline,
    removed: Callable[[Array, slice], Array],
    start: float | None,
    stop: float | None,
    on_baseline: str,
) -> None:
    """Take ``removed(samples, their span)`` off the data, in place.

    A sample with a NaN has no sources. Under a BAD annotation it stays as it is;
    elsewhere it is an error, raised before anything has changed.
    """
    inst, rows = timeline.parts[0], timeline.rows[0]
    window = sample_range(inst, start, stop) if timeline.kind == "raw" else (0, None)
    timeline.check_finite(*window)
    buffer = data_buffer(inst)
    for span in timeline.spans(*window):
        data = timeline.read(span.start, span.stop)
        broken = ~np.isfinite(data).all(axis=0)
        data[:, broken] = 0
        part = removed(data, span)
        part[:, broken] = 0
        if timeline.kind == "epochs":
            epoch, time = np.divmod(np.arange(span.start, span.stop), len(inst.times))
            buffer[epoch, rows[:, None], time] -= part
        else:
            buffer[rows, span] -= part
    if on_baseline == "reapply" and getattr(inst, "baseline", None) is not None:
        inst.apply_baseline(inst.baseline)
