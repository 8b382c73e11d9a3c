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


def unit_rows(rows: Array) -> Array:
    """Scale each row to length 1, unless it is zero."""
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norms > 0, norms, 1)


def fit_sphere(points: Array) -> tuple[Array, float]:
    """Give the centre and the radius of the sphere that lies nearest to the points."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def sphere_directions(points: Array, flattest: float = 0.15) -> Array | None:
    """Fit a sphere, and give the direction of each point from its centre.

    None if there are under five, or their depth is under ``flattest`` of their width.
    """
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if len(points) < 5 or spread[2] <= flattest * spread[0]:
        return None
    return unit_rows(points - fit_sphere(points)[0])


def electrodes_at(points: Array) -> Info:
    """Make EEG channels at these points, which are in head coordinates and metres."""
    places = {f"E{row}": point for row, point in enumerate(points)}
    montage = mne.channels.make_dig_montage(places, coord_frame="head")
    return mne.create_info(list(places), 1000.0, "eeg").set_montage(montage)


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
    if (rays := sphere_directions(points)) is None:
        rays = unit_rows(points - _ADULT_CENTRE)
    return dict(zip(placed, rays, strict=True))
