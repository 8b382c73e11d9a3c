"""Artifacts from physiological models and real donors, in the finite-element head."""

from functools import cache

import mne
import numpy as np
import signals
from numpy.random import Generator
from scipy import signal, spatial, special, stats
from signals import Sources, sites
from troubles import DATA

import mne_eegica as eegica

from .cortical import RATE, onsets, recorded, span, strew, typical, wander
from .head import MUSCLE, any_head, near, normed

_ENOBIO, _CYTON = "unlike/rapid_blinks.nedf", "openbci/blinks_jaw_alpha.txt"
# Seconds at which the donor's blinks peak, and the channels and spans of jaw clenches.
_BLINKS = [0.87, 2.6, 4.67, 8.3, 39.06, 41.55, 46.52, 49.2]
_CLENCHES = [
    (_ENOBIO, [("F7", "FC5", "C5"), ("F8", "FC6", "C6")],
     [(26.1, 28.1), (28.5, 29.4), (29.6, 31.6), (31.9, 33.4),
      (33.6, 35.2), (35.5, 37), (37.2, 38.8)]),
    (_CYTON, [("EXG Channel 4", "EXG Channel 2"), ("EXG Channel 5", "EXG Channel 3")],
     [(8.1, 9.8), (11.3, 12.8), (81.8, 83), (84.2, 85.5)]),
]  # fmt: skip
_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 C4 T8 P7 P3 Pz P4 P8 O1 O2"


@cache
def _lent(name: str, channels: tuple, low: float, high: float | None) -> np.ndarray:
    """Give real channels at RATE, band-passed and with no mains."""
    with mne.use_log_level("error"):
        raw = eegica.io.read_recording(DATA / name, preload=True).pick(list(channels))
        raw.filter(low, high, "all")
        raw.notch_filter([60, 120] if name == _CYTON else 50, "all", notch_widths=1)
        return raw.resample(RATE).get_data()


def _blinks(t: np.ndarray, rng: Generator) -> Sources:
    """Make real blinks, or lids moved by two log-normal strokes (Plamondon)."""
    n, head = span(t), any_head(rng)
    at, real = onsets(n, rng, rng.uniform(3, 5), 1, 0.4), rng.random() < 0.5
    pace, reopen = rng.uniform([0.85, 0.13], [1.25, 0.2])

    def event() -> np.ndarray:
        s = np.arange(0, 0.8, 1 / (RATE * pace * rng.uniform(0.88, 1.12)))
        if real:
            eog = _lent(_ENOBIO, ("Fp1", "Fp2", "F3", "F4"), 0.1, 16)
            start = int(RATE * (rng.choice(_BLINKS) - 0.14))
            cut = [1, 1, -1, -1] @ eog[:, start : start + 400]  # cancels brain waves
            cut = signal.resample_poly(cut, len(s) // 16, 50, padtype="line")
            lid = cut - np.linspace(cut[:15].mean(), cut[-30:].mean(), len(cut))
            lid *= signal.windows.tukey(len(lid), 0.2)
        else:
            lid = stats.lognorm.cdf(s, 0.3, 0, 0.085)
            lid -= stats.lognorm.cdf(s, 0.5, 0.05, reopen)
        return rng.gamma(30, 1 / 30) * lid / lid.max()

    wave = recorded(strew(n, at, (event() for _ in at)), t)
    moment = [0, rng.uniform(0.4, 1), 1]
    field = head.eyes(moment, rng.uniform(0.85, 1.15), (0.025, 0.068, -0.037))
    return [(field, wave / typical(wave, at, t))]


def _saccades(t: np.ndarray, rng: Generator) -> Sources:
    """Make a centre-biased scan, with skewed velocity profiles and spike potentials."""
    n, head = span(t), any_head(rng)
    at = onsets(n, rng, rng.uniform(1, 1.8), 0.9, 0.18)
    degrees, upward, balance = rng.uniform([12, 0.1, 0.9], [25, 0.35, 1.1])
    walk = signal.lfilter([0.7], [1, -0.3], rng.standard_normal((len(at), 2)), axis=0)
    steps = np.diff(np.tanh(walk) * [1, upward], axis=0, prepend=0)
    s = np.arange(0.3 * RATE) / RATE

    def event(step: np.ndarray) -> np.ndarray:
        angle = degrees * np.hypot(*step)
        top = 550 * (1 - np.exp(-angle / 9))  # °/s, the main sequence
        speed = stats.weibull_min.pdf(s, 2.4, 0.01, angle / top)
        spike = stats.norm.pdf(s, 0.013, 0.004) - stats.norm.pdf(s, 0.024, 0.007)
        spike *= 0.06 * np.tanh(angle / 5) / spike.max()
        return np.vstack([np.outer(step, speed / speed.sum()), spike])

    waves = strew(n, at, map(event, steps))
    waves[:2] = waves[:2].cumsum(1)
    waves = recorded(waves, t)
    maps = [head.eyes(axis, balance) for axis in ([1, 0, 0], [0, 0, 1])]
    maps.append(head.eyes([0, -1, -0.3], balance, (0.031, 0.055, -0.037)))
    return list(zip(maps, waves / max(1, np.abs(waves[0]).max()), strict=True))


def _heartbeat(t: np.ndarray, rng: Generator) -> Sources:
    """Make the heart's vector from staggered action potentials across its walls."""
    n, head, period = span(t), any_head(rng), rng.uniform(0.65, 1.1)
    clock = period * np.arange(int(n / RATE / period) + 12)
    breath = np.sin(2 * np.pi * (rng.uniform(0.2, 0.3) * clock + rng.random()))
    gaps = 1 + rng.uniform(0.01, 0.05) * breath + 0.03 * wander(len(clock), rng, 2)
    early = np.flatnonzero(rng.random(len(gaps) - 1) < rng.choice([0, 0, 0, 0.04]))
    gaps[early] *= 0.7  # premature atrial beats
    at = (RATE * period * (np.cumsum(gaps) - rng.uniform(0, 0.7))).astype(int)
    s, pace = np.arange(0.8 * RATE) / RATE - 0.22, rng.uniform(0.85, 1.2)
    # Atria, septum, apex, free wall and base: arrival, crossing time and direction.
    arrive = pace * np.array([-0.15, 0, 0.02, 0.031, 0.056])[:, None]
    cross = pace * np.array([0.06, 0.013, 0.022, 0.024, 0.02])[:, None]
    right = [-0.06, 0.25, -0.4, -1, 0.3]
    front, up = [0.02, 0.2, 0.3, -0.35, -0.4], [-0.08, 0, -0.6, -0.5, 0.3]
    walls = [right, front, up] * rng.uniform(0.7, 1.3, (3, 5))
    ends, lead = 0.33 * period**0.5 + 0.3 * arrive, rng.uniform(0.01, 0.025)
    inner = special.expit((s - arrive) / 0.004) - special.expit((s - ends) / 0.022)
    outer = special.expit((s - arrive - cross) / 0.004)
    outer -= special.expit((s - ends + lead) / 0.024)
    beat = walls @ (inner - outer)
    turn = rng.normal(0, [0.1, 0.1, 0.3])  # of the head on the trunk
    axes = spatial.transform.Rotation.from_rotvec(turn).as_matrix()
    fields = np.array([head.neck(axis) for axis in axes]).T
    left, sizes, forms = np.linalg.svd(fields @ beat, full_matrices=False)
    maps = (left[:, :3] * sizes[:3] / sizes[0]).T
    depth, at = 1 + 0.07 * breath[at < n], at[at < n]
    waves = recorded(strew(n, at, (gain * forms[:3] for gain in depth)), t)
    return list(zip(maps, waves / typical(waves[0], at, t), strict=True))


def _muscle(t: np.ndarray, rng: Generator) -> Sources:
    """Make real clenches, or noise of Shwedyk's spectrum, in bundles of one muscle."""
    n, head, real = span(t), any_head(rng), rng.random() < 0.5
    at = onsets(n, rng, 7.5, 0.7, 3)
    if real:
        name, sides, spans = _CLENCHES[rng.choice(2, p=[0.65, 0.35])]
        emg = _lent(name, sides[rng.integers(2)], 10, None)
        chosen = (RATE * rng.choice(spans, len(at))).astype(int)
        cuts = [emg[:, a:b] for a, b in chosen]
        bursts = [cut * signal.windows.tukey(cut.shape[1], 0.2) for cut in cuts]
    else:
        low, high = rng.uniform([25, 80], [55, 160])
        bursts = []
        for length in (RATE * rng.triangular(0.5, 1.2, 3.5, len(at))).astype(int):
            f, x = np.fft.rfftfreq(length, 1 / RATE), np.linspace(0, 1, length)
            gain = f / np.hypot(f, low) / (1 + (f / high) ** 2)
            white = np.fft.rfft(rng.laplace(size=(3, length)))
            noise = np.fft.irfft(gain * white, length)
            force = np.tanh(x * length / 70) * np.tanh((1 - x) * length / 150)
            bursts.append(noise * force * np.exp(0.2 * wander(length, rng, 100)))
    waves = recorded(strew(n, at, (b * rng.gamma(20, 0.05) for b in bursts)), t)
    active = strew(n, at, (np.ones(b.shape[1]) for b in bursts)) > 0
    waves /= waves[:, active[(t * RATE).astype(int)]].std(1, keepdims=True)
    jaw = ["T7", "T8", "F7", "F8"]
    site = rng.choice(jaw if real else [*jaw, "Fp1", "Fp2", "O1", "O2"])
    maps, width = [], rng.uniform(0.2, 0.38)
    for k in range(len(waves)):
        centre = near(rng, site, 0.1 if k else 0.04)
        fibre = normed(rng.normal([0, 0, 1], 0.25))
        moment = head.outward + rng.normal(0, 0.25) * fibre
        field = head.field(head.cap(MUSCLE, centre, width), moment)
        maps.append(field * (rng.uniform(0.25, 0.5) if k else 1))
    return list(zip(maps, waves, strict=True))


def _hum(t: np.ndarray, rng: Generator) -> Sources:
    """Make mains under switching loads, by capacitive and by inductive coupling."""
    stray = rng.uniform(0.01, 0.03) * wander(len(t), rng, 10 / t[1])
    phase = 2 * np.pi * (rng.random() + t[1] * np.cumsum(rng.choice([50, 60]) + stray))
    loads = np.cumsum(rng.random(len(t)) < t[1] / 40)
    level = rng.uniform(0.8, 1.2, loads[-1] + 1)[loads]
    level += 0.04 * wander(len(t), rng, 1 / t[1])
    level /= np.median(level)
    contacts = rng.gamma(rng.uniform(2, 6), size=len(sites()))
    contacts /= contacts.mean()
    loops = np.array([*sites().values()]) @ rng.normal(0, 0.2, 3)
    loops += 0.15 * contacts * rng.standard_normal(len(contacts))
    return [(contacts, level * np.cos(phase)), (loops, level * np.sin(phase))]


def _pops(t: np.ndarray, rng: Generator) -> Sources:
    """Make clustered jumps of a half-cell that relax by Kohlrausch's law."""
    n, s = span(t), np.arange(8 * RATE) / RATE
    at, sign = onsets(n, rng, 8, 1.2, 0.5), rng.choice([-1, 1])
    rise, decay, stretch = rng.uniform([0.002, 0.05, 0.6], [0.02, 0.35, 1])

    def event() -> np.ndarray:
        memory = decay * rng.uniform(0.7, 1.4)
        wave = np.tanh(s / rise) * np.exp(-((s / memory) ** stretch))
        return sign * np.sign(0.8 - rng.random()) * rng.gamma(12) * wave / wave.max()

    wave = recorded(strew(n, at, (event() for _ in at)), t)
    field = np.isin([*sites()], rng.choice(_TEN_TWENTY.split())).astype(float)
    return [(field, wave / typical(wave, at, t))]


_MODELS = {
    "heartbeat": _heartbeat, "muscle": _muscle, "saccades": _saccades,
    "hum": _hum, "pops": _pops, "blinks": _blinks,
}  # fmt: skip
ARTIFACTS = {name: (_MODELS[name], *row[1:]) for name, row in signals.ARTIFACTS.items()}
