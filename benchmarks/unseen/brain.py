"""Brain signals that spread over extended patches of cortex."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import signal
from signals import Sources, sites

from .head import (
    DEEP,
    FINE,
    GYRI,
    HEADS,
    clock,
    drift,
    knots,
    patch,
    phases,
    pick,
    place,
    renewal,
    sample,
    usual_peak,
)


def _spikes(s: np.ndarray, rng: Generator, periodic: bool = False) -> np.ndarray:
    """Make spikes or sharp waves: a steep rise, a slower fall, then a slow wave."""
    rise = rng.uniform(0.03, 0.07) if periodic else rng.uniform(0.016, 0.05)
    fall, dip, slow, length = rng.uniform([1.2, 0.15, 0.2, 0.18], [2, 0.55, 0.6, 0.35])
    lengths = [0.025, rise, fall * rise, 0.4 * length, 0.6 * length, 0.15]
    peaks = [rng.uniform(0.02, 0.2), -1, dip, -slow, 0.08]
    if periodic:
        times = renewal(s, rng, rng.uniform(0.7, 1.4), rng.uniform(0.05, 0.15))
    else:
        times = renewal(s, rng, rng.uniform(6, 10), 0.75, 0.7)
    return place(s, rng, times, lambda: phases(rng, lengths, peaks))


def _polyspikes(s: np.ndarray, rng: Generator) -> np.ndarray:
    """Make runs of three to seven spikes that end in a slow wave."""
    cycle, dome = rng.uniform([0.055, 0.5], [0.09, 0.9])

    def make() -> np.ndarray:
        heights = rng.uniform(0.6, 1, rng.integers(3, 8))
        peaks = [*np.outer(heights, [-1, 0.3]).flat, -dome, 0.15]
        lengths = [0.4 * cycle, 0.6 * cycle] * len(heights) + [0.13, 0.17, 0.15]
        return phases(rng, lengths, peaks)

    return place(s, rng, renewal(s, rng, 11, 0.5, 2), make)


def _triphasic(s: np.ndarray, rng: Generator) -> np.ndarray:
    """Make blunt waves, each phase longer than the last, alone or in runs at 2 Hz."""
    lengths = rng.uniform(0.85, 1.2) * np.array([0.05, 0.1, 0.17, 0.19])
    peaks = [-rng.uniform(0.15, 0.4), 1, -rng.uniform(0.3, 0.6)]

    def make() -> np.ndarray:
        count = rng.geometric(0.6)
        return np.concatenate([phases(rng, lengths, peaks) for _ in range(count)])

    return place(s, rng, renewal(s, rng, 7, 0.6, 3), make)


def _evoked(
    s: np.ndarray, rng: Generator, gap: float, lengths: list, peaks: list
) -> np.ndarray:
    """Repeat one subject's form of a transient, with trial-to-trial variation."""
    own = [x * rng.lognormal(0, 0.15, len(x)) for x in (lengths, peaks)]
    times = renewal(s, rng, gap, 0.6, gap / 3)
    return place(s, rng, times, lambda: phases(rng, *own))


def _runs(
    s: np.ndarray,
    rng: Generator,
    gap: float,
    seconds: tuple,
    hertz: tuple,
    slowing: float,
    skew: float,
    taper: float,
) -> np.ndarray:
    """Make runs of skewed cycles that slow down, each with its own period and size."""
    usual, skew = rng.uniform(*hertz), rng.uniform(0, skew)

    def make() -> np.ndarray:
        count = max(4, round(rng.uniform(*seconds) * usual))
        rates = usual * (1 + slowing * np.linspace(0.5, -0.5, count))
        lengths = np.outer(rng.lognormal(0, 0.05, count) / rates, [1 - skew, 1 + skew])
        times = np.r_[0, np.cumsum(lengths) / 2]
        done = (times / times[-1]) ** rng.uniform(0.7, 1.1)
        heights = (4 * done * (1 - done)) ** taper * rng.lognormal(0, 0.08, len(done))
        return knots(times, heights * (-1) ** np.arange(len(times)))

    return place(s, rng, renewal(s, rng, gap, 0.6, seconds[1] + 0.5), make)


def _resonance(s: np.ndarray, rng: Generator, hertz: float, width: float) -> np.ndarray:
    """Make a waxing rhythm by autoregression with a doubled pair of poles."""
    root = np.exp((-1.55 * np.pi * width + 2j * np.pi * hertz) / FINE)
    wave = signal.lfilter([1], np.poly([root, root]), rng.standard_normal(len(s))).real
    return wave / wave.std() * np.exp(0.3 * drift(s, rng, 1.2))


def _beta(s: np.ndarray, rng: Generator) -> np.ndarray:
    """Make four partly coherent resonances at one beta frequency."""
    hertz, width = rng.uniform([16, 3], [26, 7])
    waves = np.array([_resonance(s, rng, hertz, width) for _ in range(5)])
    return waves[1:] + rng.uniform(0.5, 1) * waves[0]


def _breach(s: np.ndarray, rng: Generator) -> np.ndarray:
    """Make an arched, mu-like resonance with beta on it."""
    slow = signal.hilbert(_resonance(s, rng, rng.uniform(7, 11), 1.5), 2**18)[: len(s)]
    arches = slow.real - 0.35 * np.abs(slow) * np.cos(2 * np.angle(slow))
    fast = _resonance(s, rng, rng.uniform(18, 28), rng.uniform(8, 14))
    return rng.uniform(0.5, 1.2) * arches + fast


def _flicker(s: np.ndarray, rng: Generator) -> np.ndarray:
    """Make a driven response, with a harmonic, that builds up and dies away."""
    hertz = rng.choice([12, 14, 15, 18, 20, 25, 30, 40])
    on, off = rng.uniform([5, 1], [10, 5])
    light = (s + rng.uniform(0, on)) % (on + off) < on
    step = 1 / (0.15 * FINE)
    level = signal.lfilter([step], [1, step - 1], light)
    phase = 2 * np.pi * hertz * s + 0.15 * drift(s, rng, 1)
    harmonic = rng.uniform(0.15, 0.5) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    return level * np.exp(0.12 * drift(s, rng, 2)) * (np.sin(phase) + harmonic)


_FRONTAL = "AF3+AF4 F3+F4+AFz F1+F2 AF3+AF4+F3+F4"
# The range of the size in µV, the sites to choose from, the time course, the area of a
# patch in cm², and the longest lag across it in seconds.
BRAIN: dict[str, tuple[tuple[float, float], str, Callable, float, float]] = {
    "periodic spikes": (
        (60, 150),
        "T7 T8 TP7 P8 C3 F4 F7 PO7 FC6 F3+F4",
        partial(_spikes, periodic=True),
        35,
        0.025,
    ),
    "temporal spikes": ((70, 200), "FT9 FT10 F7 F8 FT7 FT8 T7 T8", _spikes, 18, 0.016),
    "frontopolar spikes": ((70, 200), "Fp1 Fp2 AFp3 AFp4 AF7 AF8", _spikes, 14, 0.012),
    "polyspikes": ((80, 200), _FRONTAL, _polyspikes, 40, 0.01),
    "triphasic waves": ((70, 180), _FRONTAL, _triphasic, 55, 0.08),
    "frontal delta": (
        (50, 130),
        _FRONTAL + " Fp1+Fp2+AFz",
        lambda s, r: _runs(s, r, 17, (2, 5), (1.5, 3), 0, 0.3, 0.4),
        45,
        0.05,
    ),
    "K-complexes": (
        (80, 200),
        "F1+F2 F3+F4+Fz FC1+FC2+AFz",
        lambda s, r: _evoked(s, r, 16, [0.12, 0.2, 0.35, 0.5], [0.18, -1, 0.55]),
        50,
        0.06,
    ),
    "spindles": (
        (20, 50),
        "C1+C2 C3+C4+Cz CP1+CP2 F1+F2 FC3+FC4",
        lambda s, r: _runs(s, r, 7, (0.6, 2), (11.5, 15), 0.06, 0.05, 1.3),
        25,
        0.015,
    ),
    "drug beta": (
        (8, 16),
        "F3+F4+FC1+FC2 AF3+AF4+FC3+FC4 F1+F2+C3+C4",
        _beta,
        30,
        0.008,
    ),
    "breach rhythm": ((12, 25), "C3 C4 T7 T8 F3 P4", _breach, 14, 0.005),
    "paroxysmal fast": (
        (30, 80),
        "F3+F4 AF3+AF4+Fz F3 F8 T7 T8 O1 P4",
        lambda s, r: _runs(s, r, 13, (1, 3.5), (15, 26), 0.25, 0.25, 0.4),
        25,
        0.008,
    ),
    "flicker response": ((2, 6), "Oz O1+O2 PO3+PO4+Oz", _flicker, 12, 0.006),
    "error response": (
        (8, 15),
        "FCz FFCz FCCz",
        lambda s, r: _evoked(
            s, r, 2.75, [0.05, 0.06, 0.09, 0.14, 0.25], [0.2, -1, 0.35, 0.65]
        ),
        7,
        0.015,
    ),
    "mismatch response": (
        (3, 6),
        "FT7+FT8 T7+T8",
        lambda s, r: _evoked(s, r, 2, [0.09, 0.09, 0.12], [-1, 0.25]),
        7,
        0.015,
    ),
}


def brain(kind: str, t: np.ndarray, rng: Generator) -> Sources:
    """Make one of BRAIN, in µV, as a wave that crosses each patch from its front."""
    size, where, make, area, lag = BRAIN[kind]
    s, head, centres = clock(t), int(rng.integers(HEADS)), pick(rng, where)
    # The cingulate and the supratemporal plane lie deep, and the latter faces upward.
    depth = DEEP if kind in ("error response", "mismatch response") else GYRI
    aim = sites()["Fz"] + [0, 0, 1] if kind == "mismatch response" else None
    courses = np.broadcast_to(make(s, rng), (len(centres), len(s)))
    area, lag = area * rng.uniform(0.7, 1.4), lag * rng.uniform(0.4, 1)
    maps, waves = [], []
    for centre, course in zip(centres, courses, strict=True):
        strips = patch(rng, head, centre, area, depth, kind == "breach rhythm", aim)
        front = np.argsort(-strips @ [y for _, y, _ in sites().values()])
        maps.extend(rng.lognormal(0, 0.12) * strips[front])
        for delay in lag * (np.array([0, 0.5, 1]) + rng.uniform(0, 0.2)):
            wave = sample(np.interp(s - delay, s, course), t)
            waves.append(wave * np.exp(0.12 * drift(t, rng, 2)))
    total = np.transpose(maps) @ waves
    if kind in ("drug beta", "breach rhythm"):
        level = total.std(axis=1).max()
    else:
        level = usual_peak(total[np.abs(total).max(axis=1).argmax()], t)
    gain, tops = rng.uniform(*size) / level, np.abs(maps).max(axis=1)
    return [(m / k, gain * k * w) for m, w, k in zip(maps, waves, tops, strict=True)]
