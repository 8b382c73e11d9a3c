"""A spherical head with two eyes."""

from typing import Any

import mne
import numpy as np

from .._checks import name_list
from .._typing import Array
from ..io._positions import located, sphere_centre


def direction(azimuth: float, elevation: float) -> Array:
    """Give the unit vector for degrees right of the nose and above the equator."""
    right, up = np.radians([azimuth, elevation])
    return np.array(
        [np.sin(right) * np.cos(up), np.cos(right) * np.cos(up), np.sin(up)]
    )


EYES = np.array([direction(-22, -30), direction(22, -30)])
_ADULT_CENTRE = np.array([0.0, 0.01, 0.04])  # in m, for too few electrodes to fit
_EYE_RADIUS = 0.72  # of the head's
_LID_DIPOLE = direction(0, 60)


def electrode_directions(info: Any) -> dict[str, Array]:
    """Give the direction from the head's centre of each placed EEG or EOG channel."""
    picks = mne.pick_types(info, eeg=True, eog=True, exclude=())
    placed = {info["ch_names"][i]: info["chs"][i]["loc"][:3] for i in picks}
    known = located(info)
    placed = {name: point for name, point in placed.items() if name in known}
    if not placed:
        return {}
    points = np.array(list(placed.values()))
    centre = sphere_centre(points, 0.15)
    rays = points - (_ADULT_CENTRE if centre is None else centre)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    return dict(zip(placed, rays, strict=True))


def dipole_potential(electrodes: Array, position: Array, moment: Array) -> Array:
    """Compute a dipole's potential on a uniform unit sphere, times 4 pi sigma.

    MNE's layered sphere cannot serve for the eyes: they lie outside the skull.
    """
    offset = electrodes - position
    distance = np.linalg.norm(offset, axis=1, keepdims=True)
    image = 1 - electrodes @ position[:, None] + distance
    return (
        2 * offset / distance**3 + (electrodes + offset / distance) / image
    ) @ moment


def eye_potential(electrodes: Array, moment: Array = _LID_DIPOLE) -> Array:
    """Compute the potential of the same dipole in both eyes; by default a blink's."""
    left, right = (dipole_potential(electrodes, _EYE_RADIUS * e, moment) for e in EYES)
    return left + right


def template_from_head(info: Any) -> dict[str, float]:
    """Compute a blink template for any montage from a head model.

    The head is a uniform sphere fitted to the electrodes. Each eye holds one dipole
    that points up and forward. Nothing is downloaded.

    Parameters
    ----------
    info : mne.Info
        The channels. Every good EEG channel needs a position; EOG channels are
        included if they have one.

    Returns
    -------
    template : dict
        A weight for each channel name, referred to infinity. The largest EEG weight
        is 1.
    """
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info; got {type(info).__name__}.")
    rays = electrode_directions(info)
    eeg = [info["ch_names"][i] for i in mne.pick_types(info, eeg=True)]
    if not eeg:
        raise ValueError("There is no good EEG channel. Set the channel types.")
    if missing := [name for name in eeg if name not in rays]:
        raise ValueError(
            f"Channel {name_list(missing)} has no position. Call set_montage, or "
            "measure the template with template_from_blinks."
        )
    weights = dict(zip(rays, eye_potential(np.array(list(rays.values()))), strict=True))
    peak = max(abs(weights[name]) for name in eeg)
    return {name: float(weight / peak) for name, weight in weights.items()}
