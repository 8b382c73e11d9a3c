"""Features of a train of beats, which tell a heart from a periodic discharge."""

from functools import partial

import numpy as np
from scipy import signal

from ..._core import threads
from ..._core.aliases import Array
from ..detect.beats import QRS, around, coverage, mean_around, regularity
from ..detect.trains import Train, gradient_misfit
from ..signal.events import robust_sd
from ..signal.unmixed import Unmixed
from .topography import decibels

_SEGMENTS = (-150, -60), (-20, 20), (100, 190)  # ms: PR, QRS and ST


def train_features(unmixed: Unmixed, trains: list[Train]) -> dict[str, Array]:
    """Describe each train's rhythm, and the map and the shape of its mean beat.

    ``far_field`` is the share of the map that a gradient across the head explains, and
    ``beat_axis`` the share of that gradient that runs from side to side. ``beat_width``
    is in seconds at half height, ``beat_rate`` in beats a minute, and ``beat_size`` in
    µV. ``beat_afterwave`` is the level in the ST segment, where a heart is silent, and
    ``beat_scatter`` is how much the beats differ on the scalp, both over their height.
    """
    fields, rows = zip(*threads.each(partial(_measure, unmixed), trains), strict=True)
    maps = np.transpose(fields)
    misfit = gradient_misfit(unmixed, maps)
    across = gradient_misfit(unmixed, maps, slice(1, 3)) - misfit
    return {name: np.array([row[name] for row in rows]) for name in rows[0]} | {
        "far_field": 1 - misfit,
        "beat_axis": across / (1 - misfit).clip(1e-9),
        "heart_over_cortex": decibels(unmixed.fitter.cortical_misfit(maps), misfit),
    }


def _measure(unmixed: Unmixed, train: Train) -> tuple[Array, dict[str, float]]:
    beats, sfreq, work = train.beats, unmixed.sfreq, unmixed.work
    reach = max(round(QRS * sfreq), 1)
    qrs = mean_around(unmixed.sources, beats, 2 * reach)
    inner = signal.detrend(qrs[:, reach:-reach])
    field = unmixed.mixing @ inner @ (train.spatial_filter @ inner)
    scalp = unmixed.mixing[unmixed.main] - unmixed.mixing[unmixed.main].mean(axis=0)
    spatial_filter = field[unmixed.main] @ scalp
    trace = (spatial_filter / (np.abs(spatial_filter).max() or 1)).astype(
        "f4"
    ) @ unmixed.sources
    each = around(trace[None], beats, reach, reach)[0].astype(float)
    shape = signal.detrend(each.mean(axis=0))
    sizes = each @ shape / (shape @ shape or 1)
    in_volts = unmixed.in_volts
    return field, {
        "beat_count": len(beats),
        "beat_rate": 60 * sfreq / np.median(np.diff(beats)),
        "beat_coverage": coverage(work, beats),
        "beat_regularity": regularity(work, beats),
        "beat_height": train.height,
        "beat_width": _half_width(train.spatial_filter @ qrs) / sfreq,
        "beat_size": 1e6 * np.ptp(scalp @ inner, axis=1).max() if in_volts else np.nan,
        "beat_scatter": robust_sd(sizes - 1),
        "beat_afterwave": _afterwave(trace, beats, sfreq),
    }


def _afterwave(trace: Array, beats: Array, sfreq: float) -> float:
    before, during, after = (
        trace.take(beats[:, None] + np.arange(first, end + 1), mode="clip")
        for first, end in np.rint(np.multiply(_SEGMENTS, sfreq / 1000)).astype(int)
    )
    rest = before.mean(axis=1)
    shape, levels = during.mean(axis=0) - rest.mean(), after.mean(axis=1) - rest
    chance = levels.std() / np.sqrt(len(beats))
    return float(max(abs(levels.mean()) - chance, 0) / (np.abs(shape).max() or 1))


def _half_width(shape: Array) -> float:
    """Give the samples that the highest peak spans at half its height."""
    shape = shape - np.median(shape)
    fine = np.interp(np.arange(10 * len(shape)) / 10, np.arange(len(shape)), shape)
    fine *= np.sign(fine[peak := int(np.abs(fine).argmax())])
    low = np.flatnonzero(np.r_[True, fine <= fine[peak] / 2, True]) - 1
    return float(low[low > peak].min() - low[low < peak].max() - 1) / 10
