"""Mean, covariance and rank in float64, from data that arrive in pieces."""

from collections.abc import Iterable

import numpy as np
from mne import Info

from .aliases import Array
from .samples import Instance, Timeline

# A sample this many central 90% spans beyond the rest is summed apart from them.
_OUTLIER = 300
# Variance, as a share of the largest, that float64 sums cannot tell from zero.
_NUMERICAL_ZERO = 1e-13
# The coarsest step, in V, in which EEG is commonly stored with 16 bits.
_COARSEST_STEP = 0.5e-6


class Summary:
    """Running statistics of samples (n_channels, k).

    Outliers are kept apart, or they would round the others out of the covariance.
    """

    def __init__(self, n_channels: int) -> None:
        self.n_samples = 0
        self.low = np.full(n_channels, np.inf)
        self.high = np.full(n_channels, -np.inf)
        self._count = 0
        self._mean = np.zeros(n_channels)
        self._scatter = np.zeros((n_channels, n_channels))
        self._outliers = [np.empty((n_channels, 0))]
        self._probes: list[Array] = []

    def add(self, samples: Array, low: Array, high: Array) -> None:
        """Take in finite samples, with each channel's extremes. Overwrites them."""
        self.n_samples += samples.shape[1]
        self.low, self.high = np.minimum(self.low, low), np.maximum(self.high, high)
        probe = np.sort(samples[:, :: 1 + samples.shape[1] // 256], axis=1)
        if len(self._probes) < 32:
            self._probes.append(probe)
        skip = probe.shape[1] // 20
        bottom, top = probe[:, skip], probe[:, -1 - skip]
        margin = np.where(top > bottom, _OUTLIER * (top - bottom), np.inf)
        bottom, top = bottom - margin, top + margin
        if (low < bottom).any() or (high > top).any():
            outliers = ((samples < bottom[:, None]) | (samples > top[:, None])).any(
                axis=0
            )
            if 2 * outliers.sum() < len(outliers):
                self._outliers.append(samples[:, outliers])
                samples = samples[:, ~outliers]
        mean, count = samples.mean(axis=1), samples.shape[1]
        samples -= mean[:, None]
        shift, share = mean - self._mean, count / (self._count + count)
        self._scatter += samples @ samples.T
        self._scatter += self._count * share * np.outer(shift, shift)
        self._mean += share * shift
        self._count += count

    @property
    def n_outliers(self) -> int:
        """Number of samples far beyond the others."""
        return self.n_samples - self._count

    @property
    def mean(self) -> Array:
        """Mean of each channel."""
        outliers = np.hstack(self._outliers) - self._mean[:, None]
        return self._mean + outliers.sum(axis=1) / self.n_samples

    def is_flat(self, groups: Iterable[Array]) -> Array:
        """Tell which channels are flat; each mask in ``groups`` shares one unit.

        A filtered constant leaves rounding error, far below the others of its group.
        """
        span = self.high - self.low
        flat = span <= 1e-11 * np.abs(self.mean)
        for own in groups:
            typical = np.quantile(span[own], 0.75, method="lower")
            flat[own] |= span[own] <= 1e-9 * typical
        return flat

    def _correlation(self, rows: Array) -> tuple[Array, Array]:
        """Return the correlation matrix and the SDs of the ordinary samples."""
        scatter = self._scatter[np.ix_(rows, rows)]
        norms = np.sqrt(scatter.diagonal())
        norms = np.where(norms > 0, norms, (self.high - self.low)[rows])
        return scatter / np.outer(norms, norms), norms / np.sqrt(self._count)

    def factor(self, rows: Array) -> Array:
        """Return F with F F^T the covariance of these channels, none of them flat."""
        correlation, sd = self._correlation(rows)
        values, vectors = np.linalg.eigh(correlation)
        root = sd[:, None] * vectors * np.sqrt(np.maximum(values, 0) * self._count)
        mean = self.mean[rows, None]
        offset = np.sqrt(self._count) * (self._mean[rows, None] - mean)
        outliers = np.hstack(self._outliers)[rows] - mean
        return np.hstack([root, offset, outliers]) / np.sqrt(self.n_samples)

    def steps(self, rows: Array) -> Array:
        """Return the step of each channel's grid of values; next to 0 without one."""
        gaps = np.diff(np.sort(np.hstack(self._probes)[rows], axis=1), axis=1)
        step = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
        step[np.count_nonzero(gaps, axis=1) < 16] = 0  # too few levels to be a grid
        return step

    def rank(self, rows: Array, *, processed: bool = True) -> tuple[int, int]:
        """Return the rank above the rounding of storage, and the numerical rank.

        Both come from the correlation matrix, so units play no part. A dimension holds
        only rounding if it is no stronger than the grid on which the samples lie.
        Filtering hides the grid; in ``processed`` data such dimensions are known by
        lying far below the rest, at a level that 16 bits can explain: a thousand times,
        or a hundred if they look like rounding in another way as well.
        """
        correlation, sd = self._correlation(rows)
        outliers = (np.hstack(self._outliers)[rows] - self._mean[rows, None]) / sd[
            :, None
        ]
        if outliers.size:  # together they count for as much as one channel
            outliers /= np.linalg.norm(outliers, axis=0).clip(1e-300) * np.sqrt(
                outliers.shape[1]
            )
            correlation = correlation + outliers @ outliers.T
        values, vectors = np.linalg.eigh(correlation)
        values, loadings = values[::-1], vectors[:, ::-1].T ** 2
        numerical = int(np.sum(values > _NUMERICAL_ZERO * values[0]))

        def rounding(step: Array) -> Array:
            return loadings @ (step / sd) ** 2 / 12

        size = np.maximum(-self.low, self.high)[rows]
        single = np.minimum(size, np.abs(self._mean[rows]) + 10 * sd) * 2.0**-23
        empty = values < 2 * rounding(np.maximum(self.steps(rows), single))
        # A file's range may well be 16 times that of the signal in it, and 256 times
        # if it is the fixed range of an amplifier.
        span = np.minimum((self.high - self.low)[rows], 2 * _OUTLIER * sd)
        weak = values < rounding(np.clip(_COARSEST_STEP, span / 2**12, span / 2**8))
        # Rounding is equally strong in all directions, and an average reference leaves
        # nothing else in the sum of the channels.
        level = values / rounding(np.ones(len(sd)))
        likely = np.append(level[:-1] < 2 * level[-1], False)
        likely[-1] = abs(vectors[:, 0] @ sd) > 0.999 * np.linalg.norm(sd)
        gap = np.where(likely, 1e-2, 1e-3)[1:]
        empty[1:] |= processed & weak[1:] & (values[1:] < gap * values[:-1])
        rank = int(np.argmax(empty)) if empty.any() else len(values)
        return max(1, min(rank, numerical)), numerical


def is_processed(info: Info) -> bool:
    """Tell whether a filter or a new reference may have hidden a file's rounding."""
    filtered = info["highpass"] > 0 or info["lowpass"] < info["sfreq"] / 2
    return bool(filtered or info["custom_ref_applied"] or info["projs"])


def empty_directions(inst: Instance, ch_names: list[str]) -> Array:
    """Return, as orthonormal columns, the combinations of channels with no signal.

    They are the flat channels and what lies beyond the rank, outside BAD spans. The
    channels share a unit. Too few samples to tell give no column.
    """
    timeline, n = Timeline(inst, ch_names), len(ch_names)
    summary = Summary(n)
    for _, data in timeline.pieces(np.flatnonzero(~timeline.bad_mask())):
        data = data[:, np.isfinite(data).all(axis=0)]
        if data.size:
            summary.add(data, data.min(axis=1), data.max(axis=1))
    if summary.n_samples <= 2 * n:
        return np.empty((n, 0))
    rows = np.flatnonzero(~summary.is_flat([np.ones(n, bool)]))
    if not len(rows):
        return np.eye(n)
    rank = summary.rank(rows, processed=is_processed(timeline.info))[0]
    factor = summary.factor(rows)
    sd = np.linalg.norm(factor, axis=1, keepdims=True)
    occupied = np.zeros((n, rank))
    occupied[rows] = sd * np.linalg.svd(factor / sd, full_matrices=False)[0][:, :rank]
    return np.linalg.svd(occupied)[0][:, rank:]
