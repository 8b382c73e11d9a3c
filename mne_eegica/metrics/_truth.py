"""Errors of a decomposition whose truth is known."""

import numpy as np
from mne.preprocessing import ICA
from numpy.typing import ArrayLike
from scipy import stats
from scipy.optimize import linear_sum_assignment

from .._core.matrices import sensor_unmixing
from ._samples import as_signals


def amari_index(unmixing: ICA | ArrayLike, mixing: ArrayLike) -> float:
    """Measure how far unmixing times mixing is from a scaled permutation.

    With ``P = abs(unmixing @ mixing)``, each row and each column gives its sum over
    its largest entry, less 1. The index is their total over ``2 n (n - 1)``.

    Parameters
    ----------
    unmixing : mne.preprocessing.ICA | ndarray, shape (n_sources, n_channels)
        A fitted ICA, or its unmixing matrix in sensor space.
    mixing : ndarray, shape (n_channels, n_sources)
        The true maps, in the order of ``ica.ch_names``. Scale them for sources of
        equal variance: an index above 0 depends on their relative size.

    Returns
    -------
    index : float
        From 0, for a perfect separation in any order, sign and scale, to 1.

    Examples
    --------
    >>> amari_index([[0, 2], [-1, 0]], [[1, 0], [0, 1]])
    0.0
    """
    rows = sensor_unmixing(unmixing) if isinstance(unmixing, ICA) else unmixing
    rows, maps = np.asarray(rows, float), np.asarray(mixing, float)
    if rows.ndim != 2 or rows.shape != maps.shape[::-1] or len(rows) < 2:
        raise ValueError(
            "unmixing must be (n_sources, n_channels) and mixing (n_channels, "
            f"n_sources), with at least 2 sources; got {rows.shape} and {maps.shape}."
        )
    if not (np.isfinite(rows).all() and np.isfinite(maps).all()):
        raise ValueError("unmixing and mixing must not hold NaN or infinite values.")
    gain = np.abs(rows @ maps)
    if not (gain.any(axis=0).all() and gain.any(axis=1).all()):
        raise ValueError("unmixing @ mixing has a row or column of zeros; check both.")
    excess = sum(np.sum(gain.sum(axis) / gain.max(axis) - 1) for axis in (0, 1))
    return float(excess / (2 * len(gain) * (len(gain) - 1)))


def matched_mse(estimated: ArrayLike, sources: ArrayLike) -> float:
    """Measure the error of estimated sources, whatever their order, sign and scale.

    All signals are standardized. Each true source gets an estimate of its own, so
    that the total error is least.

    Parameters
    ----------
    estimated : ndarray, shape (n_components, n_times)
        For example ``ica.get_sources(raw).get_data()``. Spare rows are ignored.
    sources : ndarray, shape (n_sources, n_times)
        The true sources.

    Returns
    -------
    mse : float
        The mean squared error over sources and samples, from 0 to 2. A pair with
        correlation r contributes ``2 (1 - abs(r))``.
    """
    found, true = as_signals("estimated", estimated), as_signals("sources", sources)
    if found.shape[1] != true.shape[1] or len(found) < len(true):
        raise ValueError(
            "estimated needs the samples of sources and at least as many rows; got "
            f"{found.shape} and {true.shape}."
        )
    found, true = stats.zscore(found, axis=1), stats.zscore(true, axis=1)
    products = true @ found.T
    rows, partners = linear_sum_assignment(np.abs(products), maximize=True)
    signs = np.where(products[rows, partners] < 0, -1, 1)
    return float(np.mean((true - signs[:, None] * found[partners]) ** 2))
