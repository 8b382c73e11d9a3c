"""Where the electrodes are."""

import mne
import numpy as np
from mne import Info

from .aliases import Array

_ADULT_CENTRE = np.array([0.0, 0.01, 0.04])  # in m, for too few electrodes to fit


def located(info: Info) -> set[str]:
    """Name the channels that have a position."""
    return {
        ch["ch_name"]
        for ch in info["chs"]
        if np.isfinite(ch["loc"][:3]).all() and ch["loc"][:3].any()
    }


def sphere_centre(points: Array, flattest: float) -> Array | None:
    """Fit a sphere; None if the points' depth is under this share of their width."""
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < 5 or spread[2] <= flattest * spread[0]:
        return None
    design = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]


def direction(azimuth: float, elevation: float) -> Array:
    """Give the unit vector for degrees right of the nose and above the equator."""
    right, up = np.radians([azimuth, elevation])
    return np.array(
        [np.sin(right) * np.cos(up), np.cos(right) * np.cos(up), np.sin(up)]
    )


def electrode_directions(info: Info) -> dict[str, Array]:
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
