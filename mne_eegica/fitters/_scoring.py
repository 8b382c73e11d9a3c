"""The likelihood of new data under fitted AMICA models."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import softmax

from .._core.agreement import warn_if_projected
from .._core.aliases import Array
from .._core.matrices import sensor_mean, sensor_unmixing
from .._core.samples import Timeline
from ..solvers import Blocks, log_density, use_threads

MICROVOLT = 1e-6


def log_jacobian(unmixing: Array) -> float:
    """Return log |det W| for data in µV; for a wide W, on the span of its rows."""
    triangle: Any = np.linalg.qr(unmixing.T * MICROVOLT, mode="r")
    return float(np.log(np.abs(triangle.diagonal())).sum())


def log_likelihoods(models: list[Any], timeline: Timeline) -> Array:
    """Return log p(x | model), as (n_models, n_samples)."""
    warn_if_projected(models[0], timeline.info)
    out = np.empty((len(models), timeline.n_samples))
    matrices = [(sensor_unmixing(model), sensor_mean(model)) for model in models]
    identity = np.eye(models[0].n_components_)
    with use_threads(models[0].n_jobs) as workers:
        for span in timeline.spans():
            data = timeline.read(span.start, span.stop)
            broken = ~np.isfinite(data).all(axis=0)
            data[:, broken] = 0
            for row, model, (unmixing, mean) in zip(out, models, matrices, strict=True):
                blocks = Blocks.from_array(unmixing @ (data - mean[:, None]), workers)
                values = log_density(blocks, identity, model.densities_).ravel()
                row[span] = np.where(broken, np.nan, values[: data.shape[1]])
    return out + np.array([[log_jacobian(unmixing)] for unmixing, _ in matrices])


def mean_over_good(timeline: Timeline, values: Array) -> float:
    """Average one value per sample, outside BAD spans."""
    good = np.flatnonzero(~timeline.bad_mask())
    if not len(good):
        raise ValueError("Every sample lies under a BAD annotation; nothing is scored.")
    values = values.ravel()[good]
    broken = good[np.isnan(values)]
    if len(broken):
        first = int(broken[0])
        timeline.refuse_non_finite(timeline.read(first, first + 1), broken)
    return float(values.mean())


def smoothed_posterior(timeline: Timeline, joint: Array, smoothing: float) -> Array:
    """Turn log-probabilities into shares, Hann-averaged within unbroken stretches."""
    known = ~np.isnan(joint[0])
    shares = softmax(np.where(known, joint, 0), axis=0)
    half = round(smoothing * timeline.info["sfreq"] / 2)
    if half:
        kernel = np.hanning(2 * half + 3)[1:-1]
        for start, stop in pairwise(timeline.joins(timeline.bad_mask() | ~known)):
            total = convolve1d(shares[:, start:stop], kernel, mode="constant")
            shares[:, start:stop] = total / total.sum(axis=0)
    shares[:, ~known] = np.nan
    return shares


def segments(timeline: Timeline, shares: Array) -> Any:
    """Annotate each stretch outside the BAD spans with its most probable model."""
    unknown = timeline.bad_mask() | np.isnan(shares[0])
    labels = np.where(unknown, -1, shares.argmax(axis=0))
    cuts = timeline.joins(labels)
    good = labels[cuts[:-1]] >= 0
    starts, stops = cuts[:-1][good], cuts[1:][good]
    return timeline.annotate(starts, stops, [f"model {k}" for k in labels[starts]])
