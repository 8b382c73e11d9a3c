"""A dipole for each component."""

import numpy as np
from mne import Dipole, Info
from mne.bem import ConductorModel
from mne.preprocessing import ICA
from mne.transforms import Transform

from .._core.aliases import Array, PathArg
from .._core.matrices import check_fitted, sensor_mixing
from .._core.positions import unit_rows
from ..metrics import Head

_RADII = 0.03, 0.15  # m, between which every head lies


def fit_dipoles(
    ica: ICA,
    *,
    bem: ConductorModel | PathArg | None = None,
    trans: Transform | PathArg | None = None,
    info: Info | None = None,
) -> Dipole:
    """Fit one dipole to the map of each component.

    The good EEG channels with positions are used, and weigh alike. They may have any
    common reference, and applied projectors are taken from the dipole's field as they
    were from the map. :doc:`/methods/sources` says how far to trust the positions.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any ICA, fitted on at least 8 EEG channels with positions.
    bem : mne.bem.ConductorModel | path-like | None
        The head model: a three-layer BEM solution or its file, or a layered sphere.
        None fits MNE's four-layer sphere to the electrodes, and downloads nothing.
    trans : mne.transforms.Transform | path-like | None
        The transform between head and MRI, its file, or ``"fsaverage"``. A BEM needs
        it, and a sphere is in head coordinates already.
    info : mne.Info | None
        That of the fitted data. It is needed only if a projector was applied to more
        channels than the ICA has, and an error then asks for it.

    Returns
    -------
    dipoles : mne.Dipole
        Row k is component k, and ``times`` holds these numbers. ``pos`` is in head
        coordinates and m, ``ori`` has the map's sign, and ``amplitude`` is in A m for
        one unit of the source. ``gof`` is in percent, so the residual variance is
        ``1 - gof / 100``. A map that is the same on all channels has a ``gof`` of 0,
        and NaN for the rest.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> ica = eegica.FastICA(10).fit(raw.filter(1, None))
    >>> eegica.fit_dipoles(ica).pos.shape
    (10, 3)
    """
    check_fitted(ica)
    if not isinstance(info, Info | None):
        raise TypeError(f"info must be an mne.Info; got {type(info).__name__}.")
    if bem is None and trans is not None:
        raise ValueError("trans places a head model, so pass bem too, or neither.")
    fit = sized_head(ica, info).fit(sensor_mixing(ica), bem, trans)
    return as_dipole(fit.positions, fit.moments, fit.residual_variance)


def sized_head(ica: ICA, info: Info | None) -> Head:
    """Give the ICA's head; raise if positions in it would not be in metres."""
    head = Head(ica, info)
    if not _RADII[0] <= head.radius <= _RADII[1]:
        raise ValueError(
            f"The electrodes lie on a head with a radius of {head.radius:.3g} m. Set "
            "a montage in metres, on the data or on ica.info."
        )
    return head


def as_dipole(positions: Array, moments: Array, residual_variance: Array) -> Dipole:
    """Give MNE's object, with the number of each row as its time."""
    numbers = np.arange(len(positions), dtype=float)
    sizes, gof = np.linalg.norm(moments, axis=1), 100 * (1 - residual_variance)
    return Dipole(numbers, positions, sizes, unit_rows(moments), gof)
