"""The head and the sites on which subjects with different caps are compared."""

from collections.abc import Iterable
from functools import cache

import mne
import numpy as np
from mne import Info

from .._core.aliases import Array
from .._core.mne_private import standard_montage
from .._core.positions import electrodes_at, fit_sphere, unit_rows

_COVERED = np.cos(np.radians(25))  # how far from an electrode a map is still known
_FEWEST = 8


@cache
def _template() -> tuple[Info, Array]:
    """Give 64 sites of the 10-10 system, and their positions."""
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    info = mne.create_info(names, 1.0, "eeg").set_montage(standard_montage())
    return info, np.array([channel["loc"][:3] for channel in info["chs"]])


def template_sphere() -> tuple[Array, float]:
    """Give the centre and the radius of the common head, in m."""
    return fit_sphere(_template()[1])


def shared_sites(caps: Iterable[Array]) -> tuple[Info, Array]:
    """Give the sites that all these caps cover, and their directions."""
    info, points = _template()
    rays = unit_rows(points - template_sphere()[0])
    covered = np.all([(rays @ cap.T).max(axis=1) > _COVERED for cap in caps], axis=0)
    if covered.sum() < _FEWEST:
        raise ValueError(
            f"The caps have only {covered.sum()} sites in common, so their maps "
            "cannot be compared. Check the montages, or leave out the smallest cap."
        )
    return mne.pick_info(info, np.flatnonzero(covered)), rays[covered]


def at_sites(maps: Array, cap: Array, sites: Array) -> Array:
    """Carry rows to other directions by MNE's splines, and take off their means."""
    info = electrodes_at(template_sphere()[1] * np.vstack([cap, sites]))
    info["bads"] = info["ch_names"][len(cap) :]
    columns = np.vstack([maps.T, np.zeros((len(sites), len(maps)))])
    evoked = mne.EvokedArray(columns, info, verbose="error")
    evoked.interpolate_bads(origin=(0.0, 0.0, 0.0), verbose="error")
    carried = evoked.data[len(cap) :].T
    return np.asarray(carried - carried.mean(axis=1, keepdims=True))
