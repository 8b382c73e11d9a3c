"""Carry out a plan. Nothing is decided here, and no sample is looked at."""

from functools import partial

import mne
import numpy as np

from .._core.aliases import Array
from .._core.mne_private import data_buffer
from .._core.samples import Recording, computed_like, count_samples, loaded
from .plan.plan import Plan

_BLOCK = 2**13  # samples at a time, so that no third copy of the data is made


def taken(plan: Plan, ch_names: list[str], start: int, stop: int) -> Array:
    """Give what a plan takes from these channels, in these samples."""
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
    read = partial(taken, plan, list(inst.ch_names))
    if not preload and isinstance(inst, mne.io.BaseRaw):
        source = inst if inst.preload else inst.copy()

        def rest(start: int, stop: int) -> Array:
            return source.get_data(None, start, stop) - read(start, stop)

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
