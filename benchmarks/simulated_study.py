"""Studies with planted dipoles, in heads and caps that the dipole fit does not know."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import mne
import numpy as np
from mne.bem import ConductorModel
from mne.io.constants import FIFF
from mne.preprocessing import ICA
from numpy.random import Generator
from recordings import ICU_SITES
from scipy import ndimage, spatial
from scipy.spatial.transform import Rotation

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_unmixing
from mne_eegica._core.mne_private import note_highpass
from mne_eegica._core.positions import direction, electrode_directions, unit_rows

CAPS = "biosemi32", "10-20", "biosemi64", "easycap-M10", "GSN-HydroCel-65_1.0"
ORIGIN = np.array([0, 0.015, 0.045])  # m, the middle of the brain in head coordinates
IDENTITY = mne.transforms.Transform("mri", "head")
# Azimuth and elevation of the place, those of the orientation, and the rhythm in Hz.
SHARED = {
    "left mu": (-90, 48, -130, 45, 11),
    "right mu": (90, 48, 130, 45, 11),
    "left occipital": (-152, 10, -160, 15, 10),
    "right occipital": (152, 10, 160, 15, 10),
    "parietal": (180, 52, 180, 60, 9.5),
    "frontal theta": (0, 48, 0, 55, 6),
}
_SHAPES = (0.94, 1 / 25), (1.0, 1 / 50), (1.05, 1 / 80)  # size, and skull over brain
_RATE, _SECONDS, _BACKGROUND = 128, 90, 150


@dataclass(frozen=True, eq=False)
class Planted:
    """One subject, with the place of each source and the component that carries it."""

    ica: ICA
    raw: mne.io.BaseRaw
    bem: ConductorModel
    positions: dict[str, np.ndarray]
    components: dict[str, int]


@cache
def _outlines(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give even rays, and how far along them fsaverage's inner skull and scalp lie."""
    number = np.arange(count) + 0.5
    turn, up = np.degrees(np.pi * (1 + 5**0.5) * number), 1 - 2 * number / count
    rays = np.array([*map(direction, turn, np.degrees(np.arcsin(up)))])
    folder, radii = files("mne") / "data" / "fsaverage", []
    to_head = np.linalg.inv(mne.read_trans(folder / "fsaverage-trans.fif")["trans"])
    for name in "inner_skull-bem", "head":
        points = mne.read_bem_surfaces(folder / f"fsaverage-{name}.fif")[0]["rr"]
        points = mne.transforms.apply_trans(to_head, points) - ORIGIN
        closest = spatial.KDTree(unit_rows(points)).query(rays, 8)[1]
        radii.append(np.linalg.norm(points, axis=1)[closest].mean(axis=1))
    return rays, radii[0], np.maximum(radii[1], radii[0] + 0.012)


@cache
def shaped_head(size: float, skull: float, count: int = 500) -> ConductorModel:
    """Solve three layers of boundary elements in the shape of fsaverage."""
    rays, inner, outer = _outlines(count)
    faces = spatial.ConvexHull(rays).simplices
    faces = np.where(np.linalg.det(rays[faces])[:, None] > 0, faces, faces[:, ::-1])
    layers = {
        FIFF.FIFFV_BEM_SURF_ID_HEAD: (outer, 0.33),
        FIFF.FIFFV_BEM_SURF_ID_SKULL: (inner + 0.006, 0.33 * skull),
        FIFF.FIFFV_BEM_SURF_ID_BRAIN: (inner, 0.33),
    }
    surfaces = [
        {"id": key, "sigma": sigma, "rr": ORIGIN + size * radii[:, None] * rays}
        | {"tris": faces, "np": count, "ntri": len(faces)}
        | {"coord_frame": FIFF.FIFFV_COORD_MRI}
        for key, (radii, sigma) in layers.items()
    ]
    return mne.make_bem_solution([*map(mne.surface.complete_surface_info, surfaces)])


def _round_head(rng: Generator) -> ConductorModel:
    bone = rng.uniform(0.04, 0.07)
    return mne.make_sphere_model(
        ORIGIN + rng.normal(0, 0.003, 3),
        rng.uniform(0.082, 0.1),
        relative_radii=(0.93 - bone, 0.95 - bone, 0.95, 1),
        sigmas=(0.33, 1.0, 0.33 / rng.uniform(25, 80), 0.33),
    )


def on_layer(bem: ConductorModel, rays: np.ndarray, *, scalp: bool) -> np.ndarray:
    """Give the offsets from the centre at which rays meet the scalp or inner skull."""
    if bem["is_sphere"]:
        return rays * bem["layers"][-1 if scalp else 0]["rad"]
    points = bem["surfs"][0 if scalp else -1]["rr"] - ORIGIN
    closest = spatial.KDTree(unit_rows(points)).query(rays, 3)[1]
    return rays * np.linalg.norm(points, axis=1)[closest].mean(axis=1, keepdims=True)


def capped(bem: ConductorModel, cap: str, rng: Generator) -> mne.Info:
    """Put a cap on the head, a few degrees askew."""
    clinical = cap == "10-20"
    montage = mne.channels.make_standard_montage("easycap-M1" if clinical else cap)
    names = ICU_SITES if clinical else montage.ch_names
    info = mne.create_info(names, _RATE, "eeg").set_montage(montage)
    rays = np.array([*electrode_directions(info).values()])
    rays = Rotation.from_rotvec(rng.normal(0, 3, 3), degrees=True).apply(rays)
    return _placed(info, bem.get("r0", ORIGIN) + on_layer(bem, rays, scalp=True))


def _placed(info: mne.Info, points: np.ndarray) -> mne.Info:
    places = dict(zip(info["ch_names"], points, strict=True))
    return info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))


def fields(
    info: mne.Info, bem: ConductorModel, places: np.ndarray, axes: np.ndarray
) -> np.ndarray:
    """Give MNE's potentials (electrode, dipole) in V per A m."""
    space = mne.setup_volume_source_space(pos={"rr": places, "nn": axes})
    gain = mne.make_forward_solution(info, IDENTITY, space, bem)["sol"]["data"]
    return np.einsum("eda,da->ed", gain.reshape(len(gain), -1, 3), axes)


def _noise(gains: np.ndarray, rng: Generator) -> np.ndarray:
    waves = np.fft.irfft(gains * np.exp(2j * np.pi * rng.random(gains.shape)))
    return waves / waves.std(axis=-1, keepdims=True)


def _waves(rhythms: np.ndarray, rng: Generator) -> np.ndarray:
    """Make rhythms on a 1/f background that wax and wane, and then mere backgrounds."""
    freqs = np.fft.rfftfreq(_RATE * _SECONDS, 1 / _RATE)
    pink = np.tile((freqs > 1) / freqs.clip(1) ** 0.7, (len(rhythms) + _BACKGROUND, 1))
    waves = _noise(pink, rng)
    peaks = _noise(np.exp(-0.5 * (freqs - rhythms[:, None]) ** 2), rng)
    swell = ndimage.gaussian_filter1d(rng.normal(size=peaks.shape), _RATE / 3)
    own = (waves[: len(peaks)] + peaks) * np.exp(0.6 * swell / swell.std())
    return np.vstack([own / own.std(axis=1, keepdims=True), waves[len(peaks) :]])


def _upper_rays(count: int, rng: Generator) -> np.ndarray:
    rays = unit_rows(rng.normal(size=(count, 3)))
    return np.column_stack([rays[:, :2], np.abs(rays[:, 2])])


def _subject(
    sources: dict[str, tuple], bem: ConductorModel, cap: str, rng: Generator
) -> Planted:
    rays, axes, rhythms = map(np.array, zip(*sources.values(), strict=True))
    count, info = len(rays), capped(bem, cap, rng)
    rays = np.vstack([rays, _upper_rays(_BACKGROUND, rng)])
    axes = unit_rows(np.vstack([axes, rng.normal(size=(_BACKGROUND, 3))]))
    depths = rng.uniform(0.64, 0.8, (len(rays), 1))
    places = bem.get("r0", ORIGIN) + depths * on_layer(bem, rays, scalp=False)
    sizes = np.append(rng.uniform(25, 50, count), np.full(_BACKGROUND, 3))  # nA m
    waves = _waves(rhythms, rng)
    data = fields(info, bem, places, axes) * 1e-9 * sizes @ waves
    data += rng.normal(0, 5e-7, data.shape)
    points = np.array([channel["loc"][:3] for channel in info["chs"]])
    info = _placed(info, points + rng.normal(0, 0.002 / 3**0.5, points.shape))
    note_highpass(info, 1.0)
    raw = mne.io.RawArray(data, info)
    raw.set_eeg_reference("average" if rng.random() < 0.5 else raw.ch_names[:2])
    ica = eegica.FastICA(14, n_jobs=1).fit(raw)
    found = sensor_unmixing(ica) @ raw.get_data()
    likeness = np.abs(np.corrcoef(waves[:count], found)[:count, count:])
    components = dict(zip(sources, likeness.argmax(axis=1).tolist(), strict=True))
    return Planted(ica, raw, bem, dict(zip(sources, places, strict=False)), components)


def study(
    seed: int, n_subjects: int = 6, *, shaped: bool = False
) -> dict[str, Planted]:
    """Simulate subjects, in spheres or in ``shaped`` heads.

    Each has 85% of the shared sources, moved by 5 mm along each axis and turned by
    about 15 degrees. Each also has two of its own, whose names begin with "own", with
    any orientation and rhythm, at least 20 degrees from every other source's place.
    The electrodes' positions are known to 2 mm.
    """
    rng, subjects = np.random.default_rng([seed, shaped]), {}
    taken = [direction(*source[:2]) for source in SHARED.values()]
    for number in range(n_subjects):
        sources = {
            name: (
                unit_rows(direction(*place) + rng.normal(0, 0.085, (1, 3)))[0],
                direction(azimuth, elevation) + rng.normal(0, 0.2, 3),
                rhythm + rng.normal(0, 0.8),
            )
            for name, (*place, azimuth, elevation, rhythm) in SHARED.items()
            if rng.random() < 0.85
        }
        for own in range(2):
            rays = _upper_rays(2000, rng)
            free = np.max(rays @ np.transpose(taken), axis=1) < np.cos(np.radians(20))
            taken.append(rays[free][0])
            sources[f"own {number}.{own}"] = (
                taken[-1],
                rng.normal(size=3),
                rng.uniform(5, 20),
            )
        bem = shaped_head(*_SHAPES[number % 3]) if shaped else _round_head(rng)
        cap = CAPS[(seed + number) % len(CAPS)]
        subjects[f"s{number}"] = _subject(sources, bem, cap, rng)
    return subjects


def dipole_errors(subject: Planted, *, own_head: bool = False) -> np.ndarray:
    """Give each planted dipole's distance from the fitted one, in mm."""
    model = {"bem": subject.bem, "trans": IDENTITY} if own_head else {}
    found = eegica.fit_dipoles(subject.ica, **model).pos[[*subject.components.values()]]
    return 1000 * np.linalg.norm(found - [*subject.positions.values()], axis=1)


def placements(subjects: dict[str, Planted], groups: list) -> tuple[list, list]:
    """Tell if each shared source is in its group, and if each own one is in any.

    A source's group is the one that holds most of its subjects, and of which they are
    the most. So a source that is split, or merged with another, counts as an error.
    """
    right = []
    for source in SHARED:
        have = {
            (name, one.components[source])
            for name, one in subjects.items()
            if source in one.components
        }
        held = [(have & {*group.members.items()}, len(group)) for group in groups]
        best = max((h for h, size in held if 2 * len(h) > size), key=len, default=())
        right += [member in best for member in have] * (len(have) > 1)
    grouped = {member for group in groups for member in group.members.items()}
    joined = [
        (name, k) in grouped
        for name, one in subjects.items()
        for source, k in one.components.items()
        if source not in SHARED
    ]
    return right, joined
