"""The head models of the dipole fit. Points are in head coordinates and metres."""

import os
from functools import cache
from importlib.resources import files
from typing import Any

import mne
import numpy as np
from mne import Info
from mne.bem import ConductorModel
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans
from scipy.spatial import KDTree

from .._core.aliases import Array, PathArg
from .._core.head import dipole_potential
from .._core.positions import unit_rows

_ADULT = 0.09  # m, the radius of a head
_MARGIN = 0.005  # m that a dipole keeps from an adult's skull, as in mne.fit_dipole
_FARTHEST = 0.02  # m that the median electrode may lie from a model's scalp


@cache
def _adult_sphere() -> ConductorModel:
    return mne.make_sphere_model((0.0, 0.0, 0.0), _ADULT, verbose="error")


class Conductor:
    """A ball that holds the brain, and the fields of dipoles in it."""

    centre: Array
    reach: float

    def fields(self, points: Array) -> Array:
        """Give potentials in V per A m (point, electrode, axis); zero where unknown."""
        raise NotImplementedError

    def confine(self, points: Array) -> Array:
        """Move the points that lie outside the brain to its surface."""
        offsets = points - self.centre
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        return self.centre + offsets * self.reach / np.maximum(lengths, self.reach)


class Sphere(Conductor):
    """MNE's four-layer sphere at this centre and size, with the electrodes on it.

    The three equivalent dipoles are MNE's. They are summed here because MNE compiles
    its own sum on first use, which takes far longer than all fits of a study.
    """

    def __init__(self, electrodes: Array, centre: Array, radius: float) -> None:
        self.centre, self._radius = centre, radius
        self._rays, self._model = unit_rows(electrodes - centre), _adult_sphere()
        self.reach = (self._model["layers"][0]["rad"] - _MARGIN) * radius / _ADULT

    def fields(self, points: Array) -> Array:
        """Give potentials in V per A m (point, electrode, axis)."""
        inside = (points[:, None] - self.centre) / self._radius
        total = sum(
            size * dipole_potential(self._rays, depth * inside, np.eye(3))
            for depth, size in zip(
                self._model["mu"], self._model["lambda"], strict=True
            )
        )
        return np.asarray(total) / (4 * np.pi * self._radius**2)


class GivenModel(Conductor):
    """A user's sphere or boundary elements, through MNE's forward solution."""

    def __init__(
        self,
        info: Info,
        bem: ConductorModel | PathArg,
        trans: Transform | PathArg | None,
    ) -> None:
        self._info, self._bem = info, _read_bem(bem)
        self._skull: tuple[KDTree, Array] | None = None
        electrodes = np.array([channel["loc"][:3] for channel in info["chs"]])
        if self._bem["is_sphere"]:  # it is in head coordinates, as in MNE
            self._trans = Transform("mri", "head")
            self.centre = np.array(self._bem["r0"], float)
            self.reach = self._bem["layers"][0]["rad"] - _MARGIN
            gaps = np.linalg.norm(electrodes - self.centre, axis=1) - self._bem.radius
        else:
            self._trans = _mri_to_head(trans)
            surfaces = {surface["id"]: surface for surface in self._bem["surfs"]}
            skull, normals = self._placed(surfaces[FIFF.FIFFV_BEM_SURF_ID_BRAIN])
            self._skull, self.centre = (KDTree(skull), normals), skull.mean(axis=0)
            self.reach = np.linalg.norm(skull - self.centre, axis=1).max()
            scalp, normals = self._placed(surfaces[FIFF.FIFFV_BEM_SURF_ID_HEAD])
            nearest = KDTree(scalp).query(electrodes)[1]
            gaps = np.sum((electrodes - scalp[nearest]) * normals[nearest], axis=1)
        if (gap := np.median(np.abs(gaps))) > _FARTHEST:
            raise ValueError(
                f"The electrodes lie {1000 * gap:.0f} mm from the scalp of bem in the "
                "median. Check trans and the montage with mne.viz.plot_alignment."
            )

    def _placed(self, surface: dict[str, Any]) -> tuple[Array, Array]:
        normals = apply_trans(self._trans, surface["nn"], move=False)
        return apply_trans(self._trans, surface["rr"]), normals

    def confine(self, points: Array) -> Array:
        """Move the points that lie outside the brain to its surface."""
        points = super().confine(points)
        if self._skull is not None:
            tree, normals = self._skull
            for _ in range(3):  # the nearest vertex changes on the way
                near = tree.query(points)[1]
                height = np.sum((points - tree.data[near]) * normals[near], axis=1)
                points = points - (height + _MARGIN).clip(0)[:, None] * normals[near]
        return points

    def fields(self, points: Array) -> Array:
        """Give potentials in V per A m; zero for a point that MNE finds outside."""
        fields = np.zeros((len(points), self._info["nchan"], 3))
        in_mri = apply_trans(np.linalg.inv(self._trans["trans"]), points)
        normals = np.tile([0.0, 0.0, 1.0], (len(points), 1))
        with mne.use_log_level("error"):
            space = mne.setup_volume_source_space(pos={"rr": in_mri, "nn": normals})
            forward = mne.make_forward_solution(
                self._info, self._trans, space, self._bem, meg=False
            )
        gain = forward["sol"]["data"].reshape(self._info["nchan"], -1, 3)
        fields[forward["src"][0]["vertno"]] = gain.swapaxes(0, 1)
        return np.nan_to_num(fields)  # MNE divides by zero at a sphere's centre


def _read_bem(bem: ConductorModel | PathArg) -> ConductorModel:
    model: Any = bem
    if isinstance(bem, str | os.PathLike):
        model = mne.read_bem_solution(bem, verbose="error")
    if not isinstance(model, ConductorModel):
        raise TypeError(
            "bem must come from mne.make_bem_solution or mne.make_sphere_model, or be "
            f"the path of a BEM solution; got {type(bem).__name__}."
        )
    if len(model["layers" if model["is_sphere"] else "surfs"]) < 2:
        raise ValueError(
            "bem has no skull and scalp, so it serves only for MEG. Make one with "
            "three layers, or a sphere with a head_radius."
        )
    return model


def _mri_to_head(trans: Transform | PathArg | None) -> Transform:
    found: Any = trans
    if isinstance(trans, str) and trans == "fsaverage":
        found = files("mne") / "data" / "fsaverage" / "fsaverage-trans.fif"
    if isinstance(found, str | os.PathLike):
        found = mne.read_trans(found, verbose="error")
    frames = FIFF.FIFFV_COORD_MRI, FIFF.FIFFV_COORD_HEAD
    if not isinstance(found, Transform) or {found["from"], found["to"]} != {*frames}:
        raise ValueError(
            "A bem of surfaces needs trans, the transform between head and MRI: a "
            f"Transform, the path of its file, or 'fsaverage'; got {trans!r}."
        )
    forward = found["from"] == frames[0]
    return found if forward else mne.transforms.invert_transform(found)
