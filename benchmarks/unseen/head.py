"""A finite-element head, shaped like the fsaverage surfaces that ship with MNE."""

from functools import cache
from pathlib import Path

import mne
import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse, spatial, stats
from scipy.sparse.linalg import splu
from signals import sites

ORIGIN = np.array([0, 0.015, 0.041])  # m, the centre of the sites in head coordinates
GLOBE = (0.031, 0.064, -0.035)  # m, the right eye from there
# The skull's thickness in m and its conductivity, where brain and scalp have 1.
SKULLS = [(0.005, 1 / 18), (0.006, 1 / 30), (0.007, 1 / 50)]
DEEP, SULCI, CROWNS, FLUID, BONE, MUSCLE, SKIN = range(1, 8)  # layers of elements


def normed(vectors: ArrayLike) -> np.ndarray:
    """Give the directions of vectors."""
    return vectors / np.sqrt(np.square(vectors).sum(-1))[..., None]


@cache
def _outline() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give even rays, and how far along them the inner skull and the scalp lie."""
    rays = np.random.default_rng(0).standard_normal((1400, 3))
    cloud = normed(np.random.default_rng(1).standard_normal((60000, 3)))
    for _ in range(12):  # Lloyd's relaxation
        rays = normed(rays)
        np.add.at(rays, spatial.KDTree(rays).query(cloud)[1], cloud)
    rays, radii = normed(rays), []
    folder = Path(mne.__file__).parent / "data" / "fsaverage"
    to_head = np.linalg.inv(mne.read_trans(folder / "fsaverage-trans.fif")["trans"])
    for name in "inner_skull-bem", "head":
        surface = mne.read_bem_surfaces(folder / f"fsaverage-{name}.fif", verbose=False)
        points = mne.transforms.apply_trans(to_head, surface[0]["rr"]) - ORIGIN
        closest = spatial.KDTree(normed(points)).query(rays, 6)[1]
        radii.append(np.linalg.norm(points, axis=1)[closest].mean(1))
    return rays, radii[0], np.maximum(radii[1], radii[0] + 0.012)


class Head:
    """Linear tetrahedra in brain, fluid, skull and scalp, solved by reciprocity."""

    def __init__(self, thickness: float, skull: float, hole: str | None) -> None:
        self.rays, inner, outer = rays, inner, outer = _outline()
        bone, count = inner + thickness, len(rays)
        radii = [0.15 * inner, 0.5 * inner, inner - 0.026, inner - 0.014, inner - 0.002]
        radii = np.array([*radii, inner, bone, (bone + outer) / 2, outer])
        nodes = (radii[..., None] * rays).reshape(-1, 3)
        faces = np.sort(spatial.ConvexHull(rays).simplices)
        prisms = np.c_[faces, faces + count]
        cut = np.concatenate([prisms[:, k : k + 4] for k in range(3)])
        self.cells = np.concatenate([cut + k * count for k in range(SKIN + 1)])
        self.layer = np.repeat(np.arange(SKIN + 1), len(cut))
        corners = np.insert(nodes[self.cells], 0, 1, axis=2)
        self.slopes = np.linalg.inv(corners)[:, 1:]
        self.volume = np.abs(np.linalg.det(corners)) / 6
        self.centres = nodes[self.cells].mean(1)
        self.outward = normed(self.centres)
        sigma = np.array([1, 1, 1, 1, 5, skull, 1, 1])[self.layer]
        if hole:
            sigma[(self.layer == BONE) & (self.outward @ sites()[hole] > 0.975)] = 1
        blocks = np.einsum("c,cki,ckj->cij", sigma * self.volume, *[self.slopes] * 2)
        index = np.repeat(self.cells, 4, 1).ravel(), np.tile(self.cells, 4).ravel()
        stiffness = sparse.csc_array((blocks.ravel(), index))
        stiffness[0, 0] *= 2  # grounds one node
        # Each site is read against the mean of the whole scalp.
        pads = np.maximum(np.array([*sites().values()]) @ rays.T - 0.994, 0) ** 2
        probes = np.zeros((len(nodes), len(pads)))
        probes[-count:] = pads.T / pads.sum(1) - 1 / count
        solver = splu(stiffness, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        self.transfer = solver.solve(probes).astype(np.float32)

    def field(self, density: np.ndarray, moment: np.ndarray) -> np.ndarray:
        """Give the map, with peak 1, of a dipole density over the elements."""
        on = density > 0.01 * density.max()
        moments = np.broadcast_to(moment, self.centres.shape)[on]
        weights = (density * self.volume)[on]
        loads = np.einsum("c,ck,cki->ci", weights, moments, self.slopes[on])
        nodes, which = np.unique(self.cells[on].ravel(), return_inverse=True)
        field = np.bincount(which, loads.ravel()) @ self.transfer[nodes]
        return field / np.abs(field).max()

    def cap(self, layer: int, centre: np.ndarray, width: float) -> np.ndarray:
        """Give a soft-edged disc in one layer, with this radius in radians."""
        inside = self.layer == layer
        angle = np.arccos((self.outward[inside] @ centre).clip(-1, 1))
        density = np.zeros(len(inside))
        density[inside] = stats.logistic.sf(angle, width, width / 6)
        return density

    def eyes(self, moment: list, balance: float, at: tuple = GLOBE) -> np.ndarray:
        """Give the map of both globes, in the soft tissue under the frontal bone."""
        density = np.zeros(len(self.layer))
        for side, gain in (-1, 1), (1, balance):
            apart = self.centres - np.multiply(at, [side, 1, 1])
            globe = np.exp(-(((apart**2).sum(1) / 0.012**2) ** 2)) * (self.layer > BONE)
            density += gain * globe / (globe @ self.volume)
        return self.field(density, np.asarray(moment, float))

    def neck(self, axis: np.ndarray) -> np.ndarray:
        """Give the map of a current that crosses the head's base along this axis."""
        base = np.maximum(self.rays @ normed([0, -0.2, -1]) - 0.6, 0)
        current = base * (self.rays @ axis - np.average(self.rays @ axis, weights=base))
        return current @ self.transfer[-len(self.rays) :]


_solved = cache(Head)


def any_head(rng: Generator, hole: str | None = None) -> Head:
    """Draw a head, or give the middle one with a craniotomy under this site."""
    return _solved(*SKULLS[1 if hole else rng.integers(len(SKULLS))], hole)


def near(rng: Generator, site: str, scatter: float = 0.07) -> np.ndarray:
    """Draw a direction around a site (von Mises-Fisher)."""
    return stats.vonmises_fisher(sites()[site], scatter**-2).rvs(random_state=rng)[0]
