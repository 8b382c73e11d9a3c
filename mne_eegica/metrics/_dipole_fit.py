"""The dipole fit: a scan of the brain, then a pattern search for all maps at once."""

from dataclasses import dataclass
from itertools import product

import mne
import numpy as np
from mne import Info
from mne.bem import ConductorModel
from mne.io.constants import FIFF
from mne.preprocessing import ICA
from mne.transforms import Transform
from mne.utils import logger, warn

from .._core.aliases import Array, PathArg
from .._core.checks import name_list
from .._core.leads import bipolar_sites
from .._core.matrices import sensor_projector
from .._core.mne_private import active_projector
from .._core.positions import (
    electrodes_at,
    fit_sphere,
    located,
    sphere_directions,
    unit_rows,
)
from ._conductors import Conductor, GivenModel, Sphere

_FEWEST = 8  # a dipole has six parameters, and the reference takes one more
_FEW = 19
_GRID = 16  # points of the scan across the brain, about 1 cm apart
_FINEST = 1e-3  # the last step of the search, over the brain's radius
_MOST_ROUNDS = 60
_CUBE = np.array([*product((-1.0, 0.0, 1.0), repeat=3)])
_MOVES = unit_rows(_CUBE[np.abs(_CUBE).sum(axis=1) % 2 == 1])  # to faces and corners


class UnfitMontageError(ValueError):
    """The electrodes allow no dipole fit."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A dipole for each map. A map that no dipole can make at all has NaN."""

    positions: Array  # m, in head coordinates
    moments: Array  # A m for a map in V
    residual_variance: Array


class Head:
    """The good EEG electrodes of an ICA that have a place, and a sphere through them.

    ``info`` is that of the data, for projectors that the ICA could not keep.
    """

    def __init__(self, ica: ICA, info: Info | None = None) -> None:
        own = ica.info
        eeg, placed = mne.pick_types(own, eeg=True), located(own)
        self.rows = [row for row in eeg if own["ch_names"][row] in placed]
        if len(self.rows) < _FEWEST:
            raise UnfitMontageError(
                f"A dipole fit needs at least {_FEWEST} EEG channels with positions, "
                f"and there are {len(self.rows)}. Set a montage before fitting."
            )
        _check_one_reference([own["chs"][row] for row in self.rows])
        self.points = np.array([own["chs"][row]["loc"][:3] for row in self.rows])
        if sphere_directions(self.points, 0.05) is None:
            raise UnfitMontageError(
                "The electrodes lie in one plane, so no sphere fits them. Set a "
                "three-dimensional montage."
            )
        self.centre, self.radius = fit_sphere(self.points)
        if lost := [own["ch_names"][row] for row in eeg if row not in self.rows]:
            warn(f"The dipole fit leaves out {name_list(lost)}: no position is known.")
        if len(self.rows) < _FEW:
            warn(f"With only {len(self.rows)} electrodes, many a map fits a dipole.")
        self._seen = _visible(ica, info, self.rows)

    def fit(
        self,
        maps: Array,
        bem: ConductorModel | PathArg | None = None,
        trans: Transform | PathArg | None = None,
    ) -> Fit:
        """Fit a dipole to each column of ``maps``, which has the ICA's channels."""
        logger.info(f"Fitting dipoles to {maps.shape[1]} maps")
        model: Conductor = Sphere(self.points, self.centre, self.radius)
        if bem is not None:
            model = GivenModel(electrodes_at(self.points), bem, trans)
        seen = (self._seen @ maps[self.rows]).T
        # A map that is the same everywhere is the reference's, and no dipole's.
        sizes = np.linalg.norm(seen, axis=1)
        shaped = sizes > 1e-9 * np.linalg.norm(maps[self.rows], axis=0)
        positions, moments = np.full((2, len(seen), 3), np.nan)
        residual = np.ones(len(seen))
        if shaped.any():
            units = unit_rows(seen[shaped])
            positions[shaped] = self._search(model, units)
            fields = self._seen @ model.fields(positions[shaped])
            found = np.linalg.pinv(fields) @ units[..., None]
            moments[shaped] = found[..., 0] * sizes[shaped, None]
            residual[shaped] = np.sum((units - (fields @ found)[..., 0]) ** 2, axis=1)
        return Fit(positions, moments, residual.clip(0, 1))

    def _axes(self, model: Conductor, points: Array) -> Array:
        """Give three orthonormal rows for each point, which span its dipoles' maps."""
        fields = self._seen @ model.fields(points.reshape(-1, 3))
        axes = np.linalg.qr(fields)[0] * fields.any(axis=(1, 2), keepdims=True)
        return axes.swapaxes(1, 2).reshape(*points.shape, -1)

    def _search(self, model: Conductor, units: Array) -> Array:
        """Find, for each row, the point whose dipoles explain most of it."""
        grid = np.array([*product(np.linspace(-1, 1, _GRID), repeat=3)])
        grid = model.centre + model.reach * grid
        spacing = 2 * model.reach / (_GRID - 1)
        inside = model.confine(grid)
        grid = inside[np.linalg.norm(inside - grid, axis=1) < 0.7 * spacing]
        scan = np.sum((self._axes(model, grid) @ units.T) ** 2, axis=1)
        points, best = grid[scan.argmax(axis=0)], scan.max(axis=0)
        steps = np.full(len(units), spacing / 2)
        for _ in range(_MOST_ROUNDS):
            if not (going := np.flatnonzero(steps > _FINEST * model.reach)).size:
                break
            tried = points[going, None] + steps[going, None, None] * _MOVES
            tried = model.confine(tried.reshape(-1, 3)).reshape(tried.shape)
            along = np.einsum("mpae,me->mpa", self._axes(model, tried), units[going])
            shares = np.sum(along**2, axis=2)
            better = shares.max(axis=1) > best[going] + 1e-7
            points[going[better]] = tried[better, shares.argmax(axis=1)[better]]
            best[going[better]] = shares.max(axis=1)[better]
            steps[going[~better]] /= 2
        return points


def _check_one_reference(channels: list[dict]) -> None:
    """Raise for a bipolar montage, whose channels have two electrodes and one place."""
    pairs = [bipolar_sites(channel["ch_name"]) for channel in channels]
    derived = any(ch["coil_type"] == FIFF.FIFFV_COIL_EEG_BIPOLAR for ch in channels)
    if len({pair[1] for pair in pairs if pair}) > 1 or (derived and not all(pairs)):
        raise UnfitMontageError(
            "A dipole fit needs channels with a common reference, and these are "
            "bipolar. Fit the ICA on the referential recording."
        )


def _visible(ica: ICA, info: Info | None, rows: list[int]) -> Array:
    """Give orthonormal rows that span what no reference or projector can have changed.

    That is the same for a map and for a dipole's field, even where a projector also
    covers channels without a place.
    """
    known = [p["desc"] for p in (info["projs"] if info else ()) if p["active"]]
    lost = [
        name
        for name in getattr(ica, "_projected", ())
        if name not in known and not name.startswith("Average")
    ]
    if lost:
        raise UnfitMontageError(
            f"The projector {name_list(lost)} was applied to more channels than the "
            "ICA has, so the ICA does not hold it. Give fit_dipoles the info of the "
            "data, or pick the channels before you apply the projector."
        )
    identity = np.eye(len(ica.ch_names))
    taken = [identity - sensor_projector(ica), np.ones((len(identity), 1))]
    if info is not None:
        taken.append(identity - active_projector(info, ica.ch_names))
    axes, sizes, _ = np.linalg.svd(np.hstack(taken)[rows])
    if (seen := axes[:, sizes < 1e-4].T).shape[0] < _FEWEST - 1:
        raise UnfitMontageError(
            f"The reference and the projectors leave only {len(seen)} dimensions, "
            "which any dipole fits. Fit the ICA with fewer projectors."
        )
    return seen
