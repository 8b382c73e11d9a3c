"""How well one dipole explains each scalp map."""

from dataclasses import dataclass

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from numpy.typing import ArrayLike

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.matrices import check_fitted, sensor_mixing
from .._core.samples import Instance, Timeline
from ._dipole_fit import Head
from ._reduction import mutual_information_reduction
from ._samples import picked_components


@dataclass(frozen=True, eq=False, repr=False)
class Dipolarity:
    """The result of :func:`dipolarity`.

    Attributes
    ----------
    components : tuple of int
        The components whose maps were fitted.
    residual_variance : ndarray, shape (n_maps,)
        The share of each average-referenced map that its dipole leaves, 0 to 1.
    threshold : float
        The residual variance under which a map counts as dipolar.
    share : float
        The share of dipolar maps, 0 to 1.
    information_reduction : float
        Of the whole decomposition, in bits per sample. Report it with ``share``.
    """

    components: tuple[int, ...]
    residual_variance: Array
    threshold: float
    share: float
    information_reduction: float

    def __repr__(self) -> str:
        return (
            f"<Dipolarity | {self.share:.0%} of {len(self.components)} maps under "
            f"{100 * self.threshold:g}% residual variance, at an information "
            f"reduction of {self.information_reduction:.2f} bits>"
        )


def dipolarity(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    picks: ArrayLike | None = None,
    threshold: float = 0.05,
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
) -> Dipolarity:
    """Fit one dipole to each component's map, and count the good fits.

    The fit is that of :func:`~mne_eegica.fit_dipoles`, in a four-layer sphere. Dipolar
    maps alone prove no separation, as mere sphering gives many, so the result also
    carries the information reduction.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any ICA, fitted on at least 8 EEG channels with positions.
    inst : Raw | Epochs | Evoked | list of Evoked
        The data, for :func:`mutual_information_reduction`.
    picks : int | list of int | None
        The components. None takes all.
    threshold : float
        The residual variance under which a map counts as dipolar, 0 to 1.
    tmin, tmax : float | None
        Time window of the information reduction in s, both ends included.
    n_jobs : int | None
        Has no effect, since all maps are fitted at once.

    Returns
    -------
    dipolarity : Dipolarity
        The residual variance of each map, and the share under ``threshold``.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.
    """
    check_fitted(ica)
    threshold = check_number("threshold", threshold, high=1, positive=True)
    chosen = picked_components(ica, picks)
    head = Head(ica, Timeline(inst, ica.ch_names).info)
    reduction = mutual_information_reduction(ica, inst, tmin=tmin, tmax=tmax)
    residual = head.fit(sensor_mixing(ica)[:, chosen]).residual_variance
    share = float(np.mean(residual < threshold))
    return Dipolarity(tuple(chosen), residual, threshold, share, reduction)
