"""Brain signals and artifacts to plant, with random heads, sites and shapes.

None uses the package's own head model or simulation. A function gives a map over the
10-05 sites and a time course, or a list of such pairs.
"""

from collections.abc import Callable
from functools import cache

import mne
import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal
from troubles import DATA, Raw

import mne_eegica as eegica
from mne_eegica._core.mne_private import standard_montage
from mne_eegica._core.names import standard_name

Sources = list[tuple[np.ndarray, np.ndarray]]
RADIUS = 0.09  # m


@cache
def sites() -> dict[str, np.ndarray]:
    """Give the direction of every 10-05 site."""
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    points = np.array([ch["loc"][:3] for ch in info["chs"]])
    design = np.c_[2 * points, np.ones(len(points))]
    points -= np.linalg.lstsq(design, (points**2).sum(1), rcond=None)[0][:3]
    return dict(zip(montage.ch_names, _unit(points), strict=True))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _rays() -> np.ndarray:
    return np.array([*sites().values()])


def _shells(position: np.ndarray, moment: np.ndarray, skull: float) -> np.ndarray:
    """Sum the series of a dipole in brain, skull and scalp (Ary, Klein and Fender)."""
    n, rays = np.arange(1, 60.0), _rays()
    inner, outer = 0.87, 0.92
    a, b = inner ** (2 * n + 1), outer ** (2 * n + 1)
    d = ((n + 1) * skull + n) * (n * skull / (n + 1) + 1)
    d += (1 - skull) * ((n + 1) * skull + n) * (a - b) - n * (1 - skull) ** 2 * a / b
    depth = np.linalg.norm(position)
    gains = skull * (2 * n + 1) ** 3 / (n * (n + 1) * d) * depth ** (n - 1)
    axis = position / depth
    cosine, radial = rays @ axis, moment @ axis
    legendre = np.polynomial.legendre
    slope = legendre.legval(cosine, legendre.legder(np.r_[0, gains]))
    return radial * legendre.legval(cosine, np.r_[0, n * gains]) + slope * (
        rays @ (moment - radial * axis)
    )


def cortex(
    rng: Generator, *under: str, depth: tuple[float, float] = (0.6, 0.8)
) -> np.ndarray:
    """Give the field, with peak 1, of tilted dipoles near these sites."""
    skull, radius, total = 1 / rng.uniform(20, 80), rng.uniform(*depth), 0
    for name in under:
        axis = _unit(sites()[name] + 0.08 * rng.standard_normal(3))
        total = total + _shells(
            radius * axis, _unit(axis + 0.25 * rng.standard_normal(3)), skull
        )
    return total / np.abs(total).max()


def _bell(t: np.ndarray, at: float, sd: float) -> np.ndarray:
    return np.exp(-0.5 * ((t - at) / sd) ** 2)


def _times(t: np.ndarray, rng: Generator, low: float, high: float) -> np.ndarray:
    times = np.cumsum(rng.uniform(low, high, int(t[-1] / low) + 1))
    return times[times < t[-1] - 1]


def _noise(
    t: np.ndarray, rng: Generator, low: float, high: float, order: int = 4
) -> np.ndarray:
    rate = 1 / t[1]
    sos = signal.butter(
        order, [low, min(high, 0.47 * rate)], "band", fs=rate, output="sos"
    )
    wave = signal.sosfiltfilt(sos, rng.standard_normal(len(t)))
    return wave / wave.std()


def _bursts(
    t: np.ndarray, rng: Generator, gaps: tuple, lengths: tuple, edge: float = 0.15
) -> np.ndarray:
    starts = _times(t, rng, *gaps)
    ends = starts + rng.uniform(*lengths, len(starts))
    return sum(
        ((t - a) / edge).clip(0, 1) * ((b - t) / edge).clip(0, 1)
        for a, b in zip(starts, ends, strict=True)
    )


def _spikes(t: np.ndarray, rng: Generator, times: np.ndarray) -> np.ndarray:
    sd, after, lag = rng.uniform([0.009, 0.2, 0.12], [0.03, 0.7, 0.22])
    return -sum(
        rng.uniform(0.8, 1.2)
        * (
            _bell(t, at, sd)
            - 0.3 * _bell(t, at + 3 * sd, 1.6 * sd)
            + after * _bell(t, at + lag + sd, 0.07)
        )
        for at in times
    )


def _any(rng: Generator, choices: str) -> list[str]:
    return str(rng.choice(choices.split())).split("+")


def brain(kind: str, t: np.ndarray, rng: Generator) -> Sources:
    """Make one of BRAIN, in µV."""
    size, where, wave = BRAIN[kind]
    if kind == "drug beta":
        return [
            (cortex(rng, site), rng.uniform(*size) * wave(t, rng))
            for site in where.split()
        ]
    depth = (0.8, 0.85) if kind == "breach rhythm" else (0.6, 0.8)
    return [
        (cortex(rng, *_any(rng, where), depth=depth), rng.uniform(*size) * wave(t, rng))
    ]


def _train(
    t: np.ndarray, times: np.ndarray, *waves: tuple[float, float, float]
) -> np.ndarray:
    return sum(h * _bell(t, at + lag, sd) for at in times for lag, sd, h in waves)


def _waxing(t: np.ndarray, rng: Generator) -> np.ndarray:
    return (1 + 0.6 * _noise(t, rng, 0.1, 0.5, 2)).clip(0)


def _tone(t: np.ndarray, rng: Generator, low: float, high: float) -> np.ndarray:
    wander = 1 + 0.04 * _noise(t, rng, 0.2, 1, 2)
    return np.sin(2 * np.pi * np.cumsum(rng.uniform(low, high) * wander) * t[1])


_FRONTAL = "Fp1+Fp2+AFz AF3+AF4+Fz F3+F4+Fz"
# The range of the size in µV, the sites to choose from, and the time course.
BRAIN: dict[str, tuple[tuple[float, float], str, Callable]] = {
    "periodic spikes": (
        (60, 150),
        "T7+P7 T8 C4 F3+F4+Fz O1 F7",
        lambda t, r: _spikes(
            t, r, _times(t, r, *r.uniform(0.7, 1.3) * np.array([0.92, 1.08]))
        ),
    ),
    "temporal spikes": (
        (70, 200),
        "F7+FT9 F8+FT10 FT7 FT8 T7 T8",
        lambda t, r: _spikes(t, r, _times(t, r, 3, 14)),
    ),
    "frontopolar spikes": (
        (70, 200),
        "Fp1 Fp2 AF7 AF8",
        lambda t, r: _spikes(t, r, _times(t, r, 3, 14)),
    ),
    "polyspikes": (
        (80, 200),
        _FRONTAL,
        lambda t, r: _train(
            t,
            _times(t, r, 6, 16),
            *[(k * 0.07, 0.011, -1) for k in range(4)],
            (0.42, 0.09, -0.8),
        ),
    ),
    "triphasic waves": (
        (70, 180),
        _FRONTAL,
        lambda t, r: _train(
            t,
            _times(t, r, 3, 8),
            (-0.11, 0.03, -0.3),
            (0, r.uniform(0.045, 0.07), 1),
            (0.19, 0.08, -0.45),
        ),
    ),
    "frontal delta": (
        (50, 130),
        _FRONTAL,
        lambda t, r: _bursts(t, r, (10, 25), (1.5, 5), 0.3) * _tone(t, r, 1.5, 3),
    ),
    "K-complexes": (
        (80, 200),
        "Fz F3+F4+Fz AFz+FCz",
        lambda t, r: _train(
            t, _times(t, r, 8, 25), (0, r.uniform(0.07, 0.13), -1), (0.38, 0.18, 0.55)
        ),
    ),
    "spindles": (
        (20, 50),
        "Cz Fz C3+C4 F3+F4",
        lambda t, r: _bursts(t, r, (4, 10), (0.7, 2), 0.35) * _tone(t, r, 11.5, 15.5),
    ),
    "drug beta": (
        (8, 16),
        "F3 F4 Fz",
        lambda t, r: _waxing(t, r) * _noise(t, r, r.uniform(13, 18), r.uniform(25, 35)),
    ),
    "breach rhythm": (
        (12, 25),
        "T7 T8 C3 C4",
        lambda t, r: (
            _waxing(t, r)
            * (0.4 * _noise(t, r, 7, 11) + _noise(t, r, 15, r.uniform(30, 40)))
        ),
    ),
    "paroxysmal fast": (
        (30, 80),
        "T7 T8 F3+F4 F7 O2",
        lambda t, r: _bursts(t, r, (8, 18), (1, 3), 0.3) * _tone(t, r, 16, 30),
    ),
    "flicker response": (
        (2, 6),
        "Oz POz O1+O2",
        lambda t, r: (
            (t % 10 < r.choice([6, 10]))
            * np.sin(2 * np.pi * r.choice([15, 20, 24, 30, 40]) * t)
        ),
    ),
    "error response": (
        (8, 15),
        "FCz Fz",
        lambda t, r: _train(t, _times(t, r, 1.5, 4), (0, 0.03, -1), (0.25, 0.08, 0.8)),
    ),
    "mismatch response": (
        (3, 6),
        "Fz F3+F4",
        lambda t, r: _train(t, _times(t, r, 1, 3), (0, 0.04, -1)),
    ),
}


def _outside(position: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Give a dipole's field with no skull between, as in a boundless medium."""
    offset = _rays() - position
    return offset @ moment / np.linalg.norm(offset, axis=1) ** 3


def eye_field(rng: Generator, moment: np.ndarray) -> np.ndarray:
    """Give the field of the same dipole in both eyes."""
    right, front, up = rng.uniform([0.28, 0.62, -0.5], [0.38, 0.75, -0.35])
    return sum(
        rng.uniform(0.9, 1.1) * _outside(np.array([side * right, front, up]), moment)
        for side in (-1, 1)
    )


@cache
def _real_blink(subject: int) -> np.ndarray:
    """Spread the blink map of another head over all sites."""
    raw = eegica.datasets.load_eegmmidb(subject, 12)
    template = eegica.simulation.template_from_blinks(raw)
    known = np.array([sites()[name] for name in template])
    near = lambda a: np.exp(3 * (a @ known.T))  # noqa: E731
    weights = np.linalg.solve(
        near(known) + 0.1 * np.eye(len(known)), [*template.values()]
    )
    return near(_rays()) @ weights


@cache
def _real(name: str, channel: str, low: float) -> tuple[np.ndarray, float]:
    raw = eegica.io.read_recording(DATA / name, preload=True)
    rate = raw.info["sfreq"]
    wave = mne.filter.notch_filter(
        raw.get_data([channel])[0], rate, [50, 100], notch_widths=2
    )
    return mne.filter.filter_data(wave, rate, low, None), rate


def _donated(
    t: np.ndarray, rng: Generator, name: str, channel: str, low: float, span: tuple
) -> np.ndarray:
    wave, rate = _real(name, channel, low)
    wave = wave[round(span[0] * rate) : round(span[1] * rate)]
    wave = signal.resample_poly(wave, round(1 / t[1]), round(rate))
    return np.resize(np.roll(wave, rng.integers(len(wave))), len(t))


def _blinks(t: np.ndarray, rng: Generator) -> Sources:
    field = _real_blink(rng.choice([1, 2, 3]))
    if rng.random() < 0.3:
        field = eye_field(rng, _unit(np.array([0, rng.uniform(0.3, 1), 1])))
    wave, rise = np.zeros(len(t)), rng.uniform(0.035, 0.06)
    for at in _times(t, rng, 1, 7):
        sd = rise * rng.uniform(0.85, 1.2) * np.where(t < at, 1, rng.uniform(1.4, 2.2))
        wave += rng.uniform(0.8, 1.2) * _bell(t, at, sd)
    return [(field, wave)]


def _saccades(t: np.ndarray, rng: Generator) -> Sources:
    times = _times(t, rng, 0.4, 2.5)
    gaze = rng.uniform(-1, 1, len(times) + 1)[np.searchsorted(times, t)]
    wave = ndimage.gaussian_filter1d(gaze, rng.uniform(0.008, 0.016) / t[1])
    return [(eye_field(rng, np.array([1.0, 0, 0])), wave)]


def heart_field(rng: Generator) -> np.ndarray:
    """Give the field of a dipole in the chest."""
    heart = np.array([-0.4, 0.3, -3.0]) + 0.3 * rng.standard_normal(3)
    axis = _unit(np.array([-1, -0.4, -0.3]) + 0.3 * rng.standard_normal(3))
    return _outside(heart, axis)


def heart_wave(t: np.ndarray, rng: Generator) -> np.ndarray:
    """Give an ECG in sinus rhythm, or in atrial fibrillation."""
    jitter, width = rng.choice([0.04, 0.3]), rng.uniform(0.008, 0.014)
    beats = _times(
        t, rng, *rng.uniform(0.65, 1.05) * np.array([1 - jitter, 1 + jitter])
    )
    s_wave, t_wave = rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.35)
    return _train(t, beats, (0, width, 1), (0.03, width, -s_wave), (0.27, 0.05, t_wave))


def _heartbeat(t: np.ndarray, rng: Generator) -> Sources:
    field = heart_field(rng)
    if rng.random() < 0.5:
        wave = _donated(t, rng, "eegmat/Subject00_1.edf", "ECG ECG", 0.5, (1, 179))
        return [(field, wave / np.quantile(np.abs(wave), 0.998))]
    return [(field, heart_wave(t, rng))]


def _muscle(t: np.ndarray, rng: Generator) -> Sources:
    site = sites()[_any(rng, "T7 T8 F7 F8 FT7 TP8 O1 AF8")[0]]
    axis = _unit(site + 0.08 * rng.standard_normal(3))
    field = np.exp((_rays() @ axis - 1) / rng.uniform(0.04, 0.15))
    wave = _noise(t, rng, rng.uniform(12, 25), rng.uniform(70, 150), 1)
    if rng.random() < 0.5:
        wave = _donated(t, rng, "unlike/preterm_muscle.edf", "F7-T3", 10, (102, 132))
    return [(field, wave / wave.std() * _bursts(t, rng, (4, 12), (0.5, 3), 0.1))]


def _hum(t: np.ndarray, rng: Generator) -> Sources:
    hertz = rng.choice([50, 50, 49.6, 50.3, 16.7, 41]) + 0.02 * _noise(
        t, rng, 0.02, 0.1, 1
    )
    phase, count = 2 * np.pi * np.cumsum(hertz) * t[1], len(sites())
    sizes, lags = rng.uniform(0.2, 1, count), rng.normal(0, 0.4, count)
    waves = (1 + 0.1 * _noise(t, rng, 0.02, 0.1, 1)) * np.array(
        [np.sin(phase), np.cos(phase)]
    )
    return [(sizes * np.cos(lags), waves[0]), (sizes * np.sin(lags), waves[1])]


def _pops(t: np.ndarray, rng: Generator) -> Sources:
    field = 1.0 * (np.array([*sites()]) == _any(rng, "F3 C4 P3 O2 T7 Pz Fp2")[0])
    rise, wave = rng.choice([0.003, 0.01, 0.04]), np.zeros(len(t))
    for at in _times(t, rng, 4, 12):
        decay = np.exp(-(t - at).clip(0) / rng.uniform(0.1, 0.4))
        wave += (
            rng.choice([-1, 1])
            * rng.uniform(0.8, 1.2)
            * ((t - at) / rise).clip(0, 1)
            * decay
        )
    return [(field, wave)]


# How each is made, its ordinary size in µV on the channel that shows it best, and our
# kind.
ARTIFACTS: dict[str, tuple[Callable[[np.ndarray, Generator], Sources], float, str]] = {
    "heartbeat": (_heartbeat, 15, "heart"),
    "muscle": (_muscle, 30, "muscle"),
    "saccades": (_saccades, 60, "eye"),
    "hum": (_hum, 20, "line"),
    "pops": (_pops, 100, "channel"),
    "blinks": (_blinks, 50, "eye"),
}


def on_channels(
    raw: Raw,
    sources: Sources,
    rng: Generator,
    size: float | None = None,
    *,
    hum: bool = False,
) -> np.ndarray:
    """Give sources in volts, against the recording's reference or else a random one.

    With ``size``, the first has that many µV on the channel that shows it best, and
    all are high-passed as the backgrounds are.
    """
    data, order = raw.get_data(), [*sites()]
    rows = [order.index(standard_name(name)) for name in raw.ch_names]
    flat = np.flatnonzero(np.ptp(data, axis=1) < 1e-9)
    averaged = data.sum(axis=0).std() < 0.01 * data.std()
    references = [rows, [order.index("A1"), order.index("A2")], [order.index("M1")]]
    choice = 0 if averaged else rng.integers(3)
    # A field may meet any reference, but one electrode's fault only the true one.
    if not averaged and np.count_nonzero(sources[0][0]) == 1:
        choice = 1
    reference = [rows[k] for k in flat] or references[choice]
    maps = np.array([field[rows] - field[reference].mean() for field, _ in sources]).T
    maps *= size / np.abs(maps[:, 0]).max() if size else 1
    added = 1e-6 * maps @ np.array([wave for _, wave in sources])
    # A high-pass leaves hum as it is, but for a slow swing at each end of the file.
    if not size or hum:
        return added
    return mne.filter.filter_data(added, raw.info["sfreq"], 1, None)
