"""Statistics of the components' time courses."""

from dataclasses import dataclass

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from scipy import stats

from .._core.aliases import Array
from .._core.samples import Instance
from ..solvers import pairwise_mutual_information
from ._samples import good_sources


@dataclass(frozen=True, eq=False, repr=False)
class Kurtosis:
    """The result of :func:`kurtosis`.

    Attributes
    ----------
    values : ndarray, shape (n_components,)
        Excess kurtosis: 0 for a Gaussian, 3 for a Laplacian, -1.2 if uniform.
    kinds : tuple of str
        ``"super-Gaussian"`` or ``"sub-Gaussian"``, by the sign alone. Near 0 the sign
        is chance: the standard error is at least ``sqrt(24 / n_samples)``.
    """

    values: Array
    kinds: tuple[str, ...]

    def __repr__(self) -> str:
        n_sub = self.kinds.count("sub-Gaussian")
        return (
            f"<Kurtosis | {len(self.kinds) - n_sub} super-Gaussian, {n_sub} "
            f"sub-Gaussian, from {self.values.min():.2f} to {self.values.max():.2f}>"
        )


def kurtosis(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Kurtosis:
    """Tell sub- from super-Gaussian components by their excess kurtosis.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs | Evoked | list of Evoked
        The data, filtered as for the fit. BAD spans are left out.
    tmin, tmax : float | None
        Time window in s, both ends included.

    Returns
    -------
    kurtosis : Kurtosis
        ``E[s**4] / E[s**2]**2 - 3`` of each centred component, and its type.
    """
    values = np.array([stats.kurtosis(s) for s in good_sources(ica, inst, tmin, tmax)])
    kinds = tuple("sub-Gaussian" if value < 0 else "super-Gaussian" for value in values)
    return Kurtosis(values, kinds)


def remaining_mutual_information(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
) -> Array:
    """Measure the dependence that is left between each pair of components.

    :func:`pairwise_mutual_information` describes the estimator and its bias.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs | Evoked | list of Evoked
        The data, filtered as for the fit. BAD spans are left out.
    tmin, tmax : float | None
        Time window in s, both ends included.

    Returns
    -------
    information : ndarray, shape (n_components, n_components)
        In bits per sample. The diagonal is NaN, so ``numpy.nanmean`` gives the mean
        over pairs.
    """
    return between_rows(good_sources(ica, inst, tmin, tmax))


def between_rows(sources: Array, n_jobs: int | None = None) -> Array:
    """Return the mutual information of all pairs, with NaN on the diagonal."""
    information = pairwise_mutual_information(sources, n_jobs=n_jobs)
    np.fill_diagonal(information, np.nan)
    return information
