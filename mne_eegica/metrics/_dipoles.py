"""How well one dipole explains each scalp map."""

from dataclasses import dataclass

import mne
import numpy as np
from mne import Evoked, Info
from mne.preprocessing import ICA
from mne.utils import logger, warn
from numpy.typing import ArrayLike

from .._core.aliases import Array
from .._core.checks import check_number, name_list
from .._core.matrices import check_fitted, sensor_mixing
from .._core.positions import electrodes_at, located, sphere_directions
from .._core.samples import Instance
from ._reduction import mutual_information_reduction
from ._samples import picked_components

_RADIUS = 0.09  # m; the residual variance does not depend on the size of the head
_FEWEST = 8  # a dipole has six parameters, and the reference takes one more
_FEW = 19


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


class UnfitMontageError(ValueError):
    """The electrodes allow no dipole fit."""


class Head:
    """MNE's four-layer sphere, fitted to the good EEG electrodes that have a place."""

    def __init__(self, info: Info) -> None:
        eeg, placed = mne.pick_types(info, eeg=True), located(info)
        self.rows = [row for row in eeg if info["ch_names"][row] in placed]
        if len(self.rows) < _FEWEST:
            raise UnfitMontageError(
                f"A dipole fit needs at least {_FEWEST} EEG channels with positions, "
                f"and there are {len(self.rows)}. Set a montage before fitting."
            )
        points = np.array([info["chs"][row]["loc"][:3] for row in self.rows])
        if (rays := sphere_directions(points, 0.05)) is None:
            raise UnfitMontageError(
                "The electrodes lie in one plane, so no sphere fits them. Set a "
                "three-dimensional montage."
            )
        if lost := [info["ch_names"][row] for row in eeg if row not in self.rows]:
            warn(f"The dipole fit leaves out {name_list(lost)}: no position is known.")
        if len(self.rows) < _FEW:
            warn(f"With only {len(self.rows)} electrodes, many a map fits a dipole.")
        self.info = electrodes_at(_RADIUS * rays)
        # MNE 1.11's fit_dipole wants this transform, even without MEG.
        self.info["dev_head_t"] = mne.transforms.Transform("meg", "head")

    def residual_variance(self, maps: Array, n_jobs: int | None) -> Array:
        """Fit a dipole to each column of ``maps`` (n_channels, n_maps)."""
        logger.info(f"Fitting dipoles to {maps.shape[1]} maps")
        centred = maps[self.rows] - maps[self.rows].mean(axis=0)
        sizes = np.linalg.norm(centred, axis=0)
        # A map that is the same everywhere is the reference's, and no dipole's.
        shaped = sizes > 1e-9 * np.linalg.norm(maps[self.rows], axis=0)
        residual = np.ones(len(sizes))
        if shaped.any():
            with mne.use_log_level("error"):
                data = 1e-5 * centred[:, shaped] / sizes[shaped]
                evoked = mne.EvokedArray(data, self.info)
                evoked.set_eeg_reference(projection=True)
                sphere = mne.make_sphere_model((0.0, 0.0, 0.0), _RADIUS)
                noise = mne.make_ad_hoc_cov(evoked.info)
                dipoles = mne.fit_dipole(evoked, noise, sphere, n_jobs=n_jobs)[0]
            residual[shaped] = np.clip(1 - dipoles.gof / 100, 0, 1)
        return residual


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

    The fit is :func:`mne.fit_dipole` in a four-layer sphere, on the EEG channels.
    Nothing is downloaded. Dipolar maps alone prove no separation, as mere sphering
    gives many, so the result also carries the information reduction.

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
        Processes of MNE's dipole fit; None is one.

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
    head = Head(ica.info)
    reduction = mutual_information_reduction(ica, inst, tmin=tmin, tmax=tmax)
    residual = head.residual_variance(sensor_mixing(ica)[:, chosen], n_jobs)
    share = float(np.mean(residual < threshold))
    return Dipolarity(tuple(chosen), residual, threshold, share, reduction)
