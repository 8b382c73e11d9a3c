"""The rival that every kind is weighed against: a source in the cortex."""

from functools import cache

import numpy as np

from ..._core.aliases import Array
from ..._core.head import dipole_potential
from ..._core.leads import Leads

# A dipole under the skull acts like three in a uniform sphere (Berg and Scherg, "A fast
# method for forward computation of multiple-shell spherical head models"): their depths
# over its own, and their sizes. These fit a skull 80 times as resistive as the brain.
_SHELLS = (0.944, 0.137), (0.665, 0.684), (-0.097, -0.012)
_DEPTHS = (0.5, 0.62, 0.72, 0.82)  # of the head's radius
_N_DIRECTIONS = 500  # over the whole sphere, about 9° apart
_FLOOR = (
    -0.12,
    -0.45,
)  # the height at which the brain ends: at the forehead, and at the ears
_FEWEST_LEADS = 8  # with fewer, a dipole fits any map


@cache
def _positions() -> Array:
    """Spread points evenly under the skull, along a spiral."""
    number = np.arange(_N_DIRECTIONS) + 0.5
    up, turn = 1 - 2 * number / _N_DIRECTIONS, np.pi * (1 + 5**0.5) * number
    flat = np.sqrt(1 - up**2)
    rays = np.column_stack([flat * np.sin(turn), flat * np.cos(turn), up])
    rays = rays[up > np.interp(rays[:, 1], (0.5, 0.8), _FLOOR[::-1])]
    return np.vstack([depth * rays for depth in _DEPTHS])


def _fields(electrodes: Array, positions: Array) -> Array:
    """Give the potentials (position, electrode, axis of the dipole)."""
    return sum(
        size * dipole_potential(electrodes, depth * positions[:, None], np.eye(3))
        for depth, size in _SHELLS
    )  # type: ignore[return-value]


def radial_fields(electrodes: Array, directions: Array) -> Array:
    """Give, as columns, the fields of radial dipoles in the cortex under these rays."""
    fields = _fields(electrodes, _DEPTHS[1] * directions)
    return np.asarray(np.einsum("pea,pa->ep", fields, directions))


def _cortical_fields(leads: Leads) -> Array:
    """Give the maps that one patch of cortex, or the same on both sides, can make."""
    points, mirror = _positions(), np.array([-1, 1, 1])
    single, right = _fields(leads.electrodes, points), points[:, 0] > 0.1
    both = single[right] + _fields(leads.electrodes, points[right] * mirror) * mirror
    return np.asarray(leads.signs @ np.vstack([single, both]))


class Fitter:
    """Fits fields to maps, whatever the reference.

    The cortex's are ``known`` only if there are enough electrodes to tell them.
    """

    def __init__(self, leads: Leads) -> None:
        self._rows, self.known = leads.rows, len(leads.rows) >= _FEWEST_LEADS
        common = np.linalg.qr(leads.reference)[0]
        self._matrix = np.eye(len(self._rows)) - common @ common.T
        fields = (
            _cortical_fields(leads) if self.known else np.empty((0, len(common), 3))
        )
        axes = np.linalg.qr(self._matrix @ fields)[0]
        self._axes = np.ascontiguousarray(axes.T, np.float32)  # (axis, lead, position)

    def total(self, maps: Array) -> Array:
        """Give the power of each column of the ICA's channels."""
        return np.sum((self._matrix @ maps[self._rows]) ** 2, axis=0).clip(1e-300)

    def misfit(self, fields: Array, maps: Array) -> Array:
        """Give the share of each map that no blend of these fields explains."""
        white, design = self._matrix @ maps[self._rows], self._matrix @ fields
        rest = white - design @ np.linalg.lstsq(design, white, rcond=1e-6)[0]
        return np.sum(rest**2, axis=0) / self.total(maps)

    def best_misfit(self, fields: Array, maps: Array) -> Array:
        """Give the share of each map that the best one of the fields leaves."""
        units = self._matrix @ fields
        units /= np.linalg.norm(units, axis=0).clip(1e-300)
        along = (units.T @ (self._matrix @ maps[self._rows])) ** 2
        return np.asarray((1 - along.max(axis=0) / self.total(maps)).clip(0))

    def cortical_misfit(self, maps: Array) -> Array:
        """Give the share of each map that the best cortical source leaves."""
        if not (self.known and maps.size):
            return np.full(maps.shape[1], np.nan)
        units = self._matrix @ maps[self._rows] / np.sqrt(self.total(maps))
        # A few maps at a time, in single precision, stay in the cache.
        best = [
            np.square(some @ self._axes).sum(axis=0).max(axis=1)
            for some in np.array_split(units.T.astype("f4"), maps.shape[1] // 32 + 1)
        ]
        return np.asarray((1 - np.hstack(best).astype(float)).clip(0))
