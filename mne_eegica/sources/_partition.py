"""Which components belong together. Arrays in, lists of rows out."""

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from .._core.aliases import Array
from .._core.positions import unit_rows

# Each of these differences alone makes a distance of 1.
_APART = 0.045  # m between the dipoles
_UNLIKE = 0.4  # 1 minus the maps' correlation
_SPECTRAL = 7.0  # dB between the shapes of the spectra
_MOST_ROUNDS = 20


def distances(positions: Array, maps: Array, freqs: Array, spectra: Array) -> Array:
    """Give the distance of every pair of rows, whatever their signs and sizes."""
    units = unit_rows(maps)
    # Smoothing over about 2 Hz forgives that people's alpha differs in frequency.
    levels = ndimage.gaussian_filter1d(10 * np.log10(spectra), 2, mode="nearest")
    weights = (1 / freqs) / np.sum(1 / freqs)  # so that each octave counts alike
    shapes = (levels - (levels @ weights)[:, None]) * np.sqrt(weights)
    return np.sqrt(
        cdist(positions, positions, "sqeuclidean") / _APART**2
        + (1 - np.abs(units @ units.T)).clip(0) / _UNLIKE
        + cdist(shapes, shapes, "sqeuclidean") / _SPECTRAL**2
    )


def partition(apart: Array, owners: Array, limit: float) -> list[Array]:
    """Group rows, so that no group has two of one owner.

    Each member lies within ``limit`` of the others of its group, on average. A row
    that fits nowhere is a group by itself.
    """
    labels = _merge(apart, owners, limit)
    for _ in range(_MOST_ROUNDS):
        before = labels.copy()
        for owner in np.unique(owners):
            _reassign(labels, apart, owners == owner, limit)
        if np.array_equal(before[:, None] == before, labels[:, None] == labels):
            break
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return [_trimmed(rows, apart, limit) for rows in groups]


def _merge(apart: Array, owners: Array, limit: float) -> Array:
    """Join the nearest groups by average linkage, unless they share an owner."""
    between = np.where(owners[:, None] == owners, np.inf, apart)
    labels, sizes = np.arange(len(apart)), np.ones(len(apart))
    while between.min() <= limit:
        a, b = np.unravel_index(between.argmin(), between.shape)
        joined = (sizes[a] * between[a] + sizes[b] * between[b]) / (sizes[a] + sizes[b])
        between[a] = between[:, a] = joined
        between[b] = between[:, b] = np.inf
        sizes[a] += sizes[b]
        labels[labels == b] = a
    return labels


def _reassign(labels: Array, apart: Array, own: Array, limit: float) -> None:
    """Deal one owner's rows out anew among the groups of the others, in place.

    An early merge may have taken the place of a better row. A large group draws more
    than a small one, so that a chance pair does not keep a row from its many fellows.
    """
    rows, names = np.flatnonzero(own), np.unique(labels[~own])
    members = labels[~own, None] == names
    sizes = members.sum(axis=0)
    gain = (limit - apart[own][:, ~own] @ members / sizes).clip(0) * np.sqrt(sizes)
    labels[rows] = labels.max() + 1 + np.arange(len(rows))
    for row, group in zip(*linear_sum_assignment(gain, maximize=True), strict=True):
        if gain[row, group] > 0:
            labels[rows[row]] = names[group]


def _trimmed(rows: Array, apart: Array, limit: float) -> Array:
    """Drop the farthest member for as long as it lies beyond the limit."""
    while len(rows) > 1:
        mean = apart[np.ix_(rows, rows)].sum(axis=1) / (len(rows) - 1)
        if mean.max() <= limit:
            break
        rows = np.delete(rows, mean.argmax())
    return rows
