"""Volume conductors, and the means to build time courses on a fine grid."""

from collections.abc import Callable
from functools import cache

import mne
import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import interpolate, signal
from signals import sites

FINE = 2000  # Hz
HEADS = 5
GYRI, DEEP = 0.77, 0.55  # in head radii


def unit(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors to length 1."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def scalp() -> np.ndarray:
    """Give the sites on the unit sphere."""
    return np.array([*sites().values()])


def pick(rng: Generator, choices: str) -> list[np.ndarray]:
    """Draw one group of sites, such as F3+F4, and give their directions."""
    return [sites()[name] for name in rng.choice(choices.split()).split("+")]


@cache
def _leads(head: int, depth: float, breach: bool) -> tuple[np.ndarray, np.ndarray]:
    """Give a spiral of sources and their lead field in a four-layer sphere."""
    rng, k = np.random.default_rng(head), np.arange(1800)
    z, turn = 1 - (2 * k + 1) / len(k), k * np.pi * (3 - 5**0.5)
    grid = np.c_[np.sqrt(1 - z**2)[:, None] * np.c_[np.cos(turn), np.sin(turn)], z]
    radii = [*rng.uniform([0.84, 0.87, 0.93], [0.855, 0.885, 0.95]), 1]
    sigmas = rng.uniform([0.25, 1.5, 0.005, 0.3], [0.45, 1.8, 0.018, 0.45])  # S/m
    sigmas[2] *= 8 if breach else 1
    places = dict(zip(sites(), 0.092 * scalp(), strict=True))
    with mne.use_log_level("error"):
        info = mne.create_info([*places], 1.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        model = mne.make_sphere_model((0, 0, 0), 0.092, None, radii, sigmas)
        space = mne.setup_volume_source_space(
            pos={"rr": 0.092 * depth * grid, "nn": grid}
        )
        forward = mne.make_forward_solution(info, None, space, model, meg=False)
    return grid, forward["sol"]["data"].reshape(len(places), len(grid), 3)


def patch(
    rng: Generator,
    head: int,
    under: np.ndarray,
    area: float,
    depth: float = GYRI,
    breach: bool = False,
    aim: np.ndarray | None = None,
) -> np.ndarray:
    """Give the fields of three adjoining strips of folded cortex of this many cm²."""
    grid, leads = _leads(head, depth, breach)
    centre = unit(under + rng.normal(0, 0.06, 3))
    along = unit(np.cross(centre, rng.standard_normal(3)))
    reach = np.linalg.norm(grid - centre, axis=1) ** 2 - 0.5 * (grid @ along) ** 2
    count = max(6, round(len(grid) * area / (4 * np.pi * (9.2 * depth) ** 2)))
    inside = np.argsort(reach)[:count]
    points = grid[inside]
    folds = np.sin(points @ rng.normal(0, 12, (3, 3)) + rng.uniform(0, 2 * np.pi, 3))
    normal = points if aim is None else unit(aim - depth * centre)
    moments = unit(normal + 0.6 * folds + rng.normal(0, 0.2, 3))
    fields = np.einsum("spk,pk->ps", leads[:, inside], moments)
    strips = np.array_split(np.argsort(points @ along), 3)
    return np.array([fields[strip].sum(axis=0) for strip in strips])


def pole(position: np.ndarray) -> np.ndarray:
    """Give the field of a point current in an insulated, uniform sphere (Frank)."""
    distance = np.linalg.norm(scalp() - position, axis=1)
    return 2 / distance - np.log(1 - scalp() @ position + distance)


def clock(t: np.ndarray) -> np.ndarray:
    """Give the fine grid that covers these times."""
    return np.arange(round((t[-1] + 0.1) * FINE)) / FINE


def sample(waves: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Bring fine waves to these times through an anti-aliasing filter."""
    waves = signal.resample_poly(waves, round(1 / t[1]), FINE, axis=-1, padtype="edge")
    return waves[..., : len(t)]


def knots(times: ArrayLike, values: ArrayLike) -> np.ndarray:
    """Join turning points, the first at time 0, by monotone cubics with level ends."""
    end, level = np.max(times), np.pad(values, 1, "edge")
    curve = interpolate.PchipInterpolator(np.r_[-1, times, end + 1], level)
    return curve(np.arange(0, end, 1 / FINE))


def phases(rng: Generator, lengths: ArrayLike, peaks: ArrayLike) -> np.ndarray:
    """Make one transient from flanks of these seconds between these peaks, varied."""
    lengths = np.multiply(lengths, rng.lognormal(0, 0.1, np.size(lengths)))
    peaks = np.multiply(peaks, rng.lognormal(0, 0.1, np.size(peaks)))
    return knots(np.r_[0, np.cumsum(lengths)], np.r_[0, peaks, 0])


def renewal(
    s: np.ndarray, rng: Generator, mean: float, spread: float, dead: float = 0
) -> np.ndarray:
    """Draw onsets with gamma intervals of this mean and variation after a dead time."""
    count = int(2 * s[-1] / mean) + 10
    gaps = dead + rng.gamma(spread**-2, (mean - dead) * spread**2, count)
    times = 0.5 + np.cumsum(np.r_[rng.uniform(0, mean), gaps])
    return times[times < s[-1] - 1.5]


def place(
    s: np.ndarray, rng: Generator, times: np.ndarray, make: Callable[[], np.ndarray]
) -> np.ndarray:
    """Add a fresh event, with a log-normal gain, at each onset."""
    wave = np.zeros(len(s))
    for start in (times * FINE).astype(int):
        event = make()[: len(s) - start]
        wave[start : start + len(event)] += rng.lognormal(0, 0.13) * event
    return wave


def drift(s: np.ndarray, rng: Generator, seconds: float) -> np.ndarray:
    """Make a smooth wander of about unit variance, a spline through random knots."""
    times = np.arange(-seconds, s[-1] + 2 * seconds, seconds)
    return interpolate.CubicSpline(times, rng.standard_normal(len(times)))(s)


def usual_peak(wave: np.ndarray, t: np.ndarray) -> float:
    """Give the median height of the events that reach half of the tallest."""
    wave = np.abs(wave)
    _, found = signal.find_peaks(wave, wave.max() / 2, distance=0.6 / t[1])
    return float(np.median(found["peak_heights"]))
