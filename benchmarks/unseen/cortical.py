"""Brain signals as volleys of synaptic potentials in a focus and in its surround."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import signals
from numpy.random import Generator
from scipy import signal, special, stats
from signals import Sources, sites

from .head import CROWNS, DEEP, SULCI, any_head, near, normed

RATE = 1000  # Hz, at which waves are made
# The waves of focus and surround, and the events' onsets, or None for a lasting rhythm.
Course = tuple[np.ndarray, np.ndarray | None]


def onsets(n: int, rng: Generator, mean: float, cv: float, rest: float) -> np.ndarray:
    """Draw the samples at which a random walk fires after a rest (inverse Gaussian)."""
    walks = rng.wald(mean - rest, (mean - rest) / cv**2, int(3 * n / RATE / mean) + 9)
    at = RATE * np.cumsum(np.r_[0.5 + mean * rng.random(), rest + walks])
    return at[at < n - 1.5 * RATE].astype(int)


def strew(n: int, at: np.ndarray, events: Iterable[np.ndarray]) -> np.ndarray:
    """Add up events that start at these samples."""
    events = list(events)
    total = np.zeros((*events[0].shape[:-1], n))
    for start, event in zip(at, events, strict=True):
        total[..., start : start + event.shape[-1]] += event[..., : n - start]
    return total


def wander(n: int, rng: Generator, samples: float) -> np.ndarray:
    """Make a Matérn process of unit variance with this memory."""
    power = (1 + (2 * np.pi * samples * np.fft.rfftfreq(n)) ** 2) ** -2
    wave = np.fft.irfft(np.fft.rfft(rng.standard_normal(n)) * np.sqrt(power), n)
    return wave / np.sqrt(power.mean())


def recorded(waves: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Low-pass and sample waves as an amplifier would."""
    rate, window = round(1 / t[1]), ("kaiser", 7)
    return signal.resample_poly(waves, rate, RATE, -1, window)[..., : len(t)]


def span(t: np.ndarray) -> int:
    """Give the number of samples to make for these times."""
    return RATE * (int(t[-1]) + 2)


def psp(s: np.ndarray, peak: float, width: float, order: float = 4) -> np.ndarray:
    """Give a cascade of synapses' response (gamma kernel) of this half-height width."""
    x = np.maximum(1 + (s - peak) * 2.4 / (width * order**0.5), 1e-9)
    return np.exp(order * (1 + np.log(x) - x))


def _complexes(gaps: tuple, parts: list, lag: float, n: int, rng: Generator) -> Course:
    """Make transients of parts: latency, width, height in focus and in surround."""
    s, at = np.arange(1.9 * RATE) / RATE, onsets(n, rng, *gaps)
    own = parts * (1 + [0, 0.15, 0.2, 0.35] * rng.uniform(-1, 1, (len(parts), 4)))
    pace, order, lag = rng.uniform([0.85, 3, 0.3 * lag], [1.15, 9, lag])

    def event() -> np.ndarray:
        u = s / (pace * rng.uniform(0.9, 1.1)) - 0.2
        gains = rng.gamma(50, 0.02) * rng.gamma(70, 1 / 70, (len(own), 2)) * own[:, 2:]
        waves = np.array([psp(np.array([u, u - lag]), p, w, order) for p, w, *_ in own])
        return np.einsum("pr,prs->rs", gains, waves)

    return strew(n, at, (event() for _ in at)), at


def _discharges(periodic: bool, n: int, rng: Generator) -> Course:
    """Make a depolarizing shift, its rebound and a wider inhibitory slow wave."""
    width = rng.uniform(0.035, 0.085) if periodic else rng.uniform(0.02, 0.065)
    rebound, slow, length = rng.uniform([0.15, 0.15, 0.12], [0.5, 0.5, 0.22])
    parts = [
        (-0.8 * width, 0.7 * width, rng.uniform(0, 0.2), 0),
        (0, width, -1, -0.35),
        (1.3 * width, 1.5 * width, rebound, 0.1),
        (1.7 * width + 0.7 * length, length, -slow, -0.6 * slow),
    ]
    timing = (rng.uniform(0.7, 1.4), 0.2, 0.4) if periodic else (8.5, 0.8, 1)
    return _complexes(timing, parts, 0.022, n, rng)


def _polyspikes(n: int, rng: Generator) -> Course:
    """Make adapting bursts of population spikes, ended by slow inhibition."""
    s, at = np.arange(1.8 * RATE) / RATE, onsets(n, rng, 11, 0.6, 2.5)
    cycle, slow = rng.uniform([0.05, 0.45], [0.085, 0.9])

    def event() -> np.ndarray:
        count = 3 + rng.binomial(5, 0.3)
        peaks = cycle * np.cumsum(rng.normal(1.06 ** np.arange(count), 0.06))
        lagged = s - peaks[:, None]
        spikes = 0.4 * psp(lagged, 0.03, 0.04) - psp(lagged, 0, 0.38 * cycle)
        spikes = rng.uniform(0.65, 1.1, count) @ spikes
        dome = -slow * psp(s, peaks[-1] + 0.2, rng.uniform(0.17, 0.26), 8)
        return np.array([spikes + 0.6 * dome, 0.3 * spikes + 0.5 * dome])

    return strew(n, at, (event() for _ in at)), at


def _rhythm(gaps: tuple, train: tuple, n: int, rng: Generator) -> Course:
    """Make trains of thalamic volleys that recruit and then release the cortex."""
    lengths, hertz, chirp, shape = train
    at, usual = onsets(n, rng, *gaps), rng.uniform(*hertz)
    duty, order, lag = rng.uniform([0.38, 3, 0.02], [0.55, 10, 0.12])
    cycle = np.linspace(0, 1, 200)
    form = psp(cycle + np.arange(-1, 3)[:, None], 0.5, duty, order).sum(0)

    def event() -> np.ndarray:
        x = np.linspace(0, 1, int(RATE * rng.uniform(*lengths)))
        pace = usual * rng.uniform(0.96, 1.04) * (1 - chirp * (x - 0.5))
        turns = np.cumsum(pace * (1 + 0.04 * wander(len(x), rng, RATE / usual))) / RATE
        level = stats.beta.pdf(x, *1 + shape * rng.uniform(0.7, 1.3, (2, 2, 1)))
        level *= rng.gamma(40, 1 / 40, (2, 1)) / level.max(1, keepdims=True)
        level *= 1 + 0.12 * wander(len(x), rng, RATE / usual)
        volleys = np.interp((turns - [[0], [lag]]) % 1, cycle, form.mean() - form)
        return [[1], [0.4]] * level * volleys

    return strew(n, at, (event() for _ in at)), at


def _packets(n: int, rng: Generator, hertz: float, band: float, q: float) -> np.ndarray:
    """Make a unit-variance shot noise of gammatone bursts of q cycles."""
    s, total = np.arange(4 * q / hertz * RATE) / RATE, np.zeros(n, complex)
    for own in hertz * (1 + band * np.linspace(-1, 1, 5)):
        shots, count = np.zeros(n, complex), int(n / RATE * hertz / q / 2)
        shots[rng.integers(n, size=count)] = rng.normal(size=(count, 2)) @ [1, 1j]
        burst = psp(s, q / own, q / own) * np.exp(2j * np.pi * own * s)
        total += signal.oaconvolve(shots, burst)[:n]
    return total / total.real.std()


def _beta(n: int, rng: Generator) -> Course:
    """Make spindling beta, of which the surround follows a part."""
    band = rng.uniform([17, 0.08, 5], [25, 0.22, 10])
    focus, other = _packets(n, rng, *band).real, _packets(n, rng, *band).real
    return np.array([focus, 0.3 * focus + 0.5 * other]), None


def _breach(n: int, rng: Generator) -> Course:
    """Make mu, sharpened by a population's firing curve, amid bursts of beta."""
    mu = _packets(n, rng, rng.uniform(7, 11), 0.06, 8).real
    mu = stats.zscore(-special.expit(0.7 * mu - 1.2))
    beta = _packets(n, rng, rng.uniform(19, 27), 0.3, 4)
    focus = rng.uniform(0.5, 1.3) * mu + beta.real
    return np.array([focus, 0.2 * mu + 0.2 * beta.imag]), None


def _flicker(n: int, rng: Generator) -> Course:
    """Make the superposed, adapting responses to each flash in trains of flashes."""
    hertz, length = rng.choice([12, 15, 16, 18, 20, 25, 30, 40]), rng.uniform(5, 10)
    at = onsets(n, rng, length + rng.uniform(2, 5), 0.1, length)
    s, order = np.arange(int(length * RATE)) / RATE, np.arange(1, 4)[:, None]
    drive = np.cos(2 * np.pi * hertz * order * s).sum(0) * (1 + 0.3 * np.exp(-s))
    drive *= np.tanh(s / 0.15) * np.tanh((length - s) / 0.15)
    u = s[:400] / rng.uniform(0.9, 1.1) - [[0], [0.012]]
    flash = psp(u, 0.1, 0.025) - 0.6 * psp(u, 0.072, 0.016) - 0.5 * psp(u, 0.145, 0.05)
    train = [[1], [0.4]] * signal.fftconvolve(drive[None], flash, axes=1)
    waves = strew(n, at, [train] * len(at)) * (1 + 0.12 * wander(n, rng, RATE))
    return waves, (at[:, None] + RATE * np.arange(int(length))).ravel()  # lit seconds


def _kind(
    where: str, width: float, course: Callable, *own: object, **how: object
) -> tuple[str, float, Callable[[int, Generator], Course], dict]:
    """Bundle foci, their radius, a time course, and any layer, aim or shift."""
    return where, width, partial(course, *own), how


_BACK, _FRONT = (0, -0.45, 0.3), "AFF3+AFF4 AF1+AF2 F1+F2 F3+AFz+F4"
# fmt: off
_KINDS = {
    "periodic spikes": _kind(
        "T7 T8 P7 TP8 FT8 C3 F4 P4 O2 F3+F4", 0.4, _discharges, True),
    "temporal spikes": _kind(
        "FT9 FT10 FFT9h FFT10h F7 F8 T7 T8", 0.27, _discharges, False),
    "frontopolar spikes": _kind("Fp1 Fp2 AFp7 AFp8 AF7 AF8", 0.24, _discharges, False),
    "polyspikes": _kind(_FRONT, 0.42, _polyspikes, shift=_BACK),
    "triphasic waves": _kind(_FRONT, 0.5, _complexes, (5, 1.3, 0.5),
        [(-0.095, 0.055, -0.35, -0.1), (0, 0.13, 1, 0.4), (0.22, 0.22, -0.45, -0.2)],
        0.11, shift=_BACK),
    "frontal delta": _kind(_FRONT + " AFp3+AFp4", 0.45, _rhythm,
        (17, 0.6, 6), ((2, 5.5), (1.5, 3), 0, 0.5), shift=_BACK),
    "K-complexes": _kind("F1+F2 FFC3+AFz+FFC4 FFC1+FFC2", 0.48, _complexes,
        (16, 0.7, 3), [(-0.05, 0.1, 0.15, 0.1), (0.2, 0.25, -1, -0.35),
        (0.6, 0.42, 0.35, 0.35)], 0.05, shift=_BACK),
    "spindles": _kind("C1+C2 CCP3+Cz+CCP4 CP1+CP2 FFC1+FFC2 F3+Fz+F4", 0.35, _rhythm,
        (7, 0.7, 3), ((0.8, 2.2), (11.5, 15), 0.06, 1.8)),
    "drug beta": _kind("F3+F4 AFF1+AFF2 FC3+Fz+FC4", 0.42, _beta, shift=_BACK),
    "breach rhythm": _kind("C3 C4 T7 T8", 0.3, _breach, hole=True),
    "paroxysmal fast": _kind("F3+F4 AFF3+AFF4 F4 F7 T7 T8 P3 O2", 0.35, _rhythm,
        (13, 0.6, 4), ((1, 3.5), (15, 27), 0.2, 0.5)),
    "flicker response": _kind("Oz O1+O2 POO1+POO2", 0.22, _flicker, layer=SULCI),
    "error response": _kind("FCz FFCz", 0.25, _complexes, (2.75, 0.6, 1),
        [(-0.07, 0.06, 0.2, 0), (0, 0.07, -1, -0.1), (0.13, 0.1, 0.35, 0.1),
        (0.3, 0.2, 0.1, 0.6)], 0.01, shift=(0, -0.7, 0), layer=DEEP),
    "mismatch response": _kind("T7h+T8h FTT7h+FTT8h", 0.2, _complexes, (2, 0.6, 0.8),
        [(0, 0.095, -1, -0.25), (0.13, 0.09, 0.1, 0.2)], 0.03,
        shift=(0, 0.4, 0.1), layer=SULCI, aim="FFCz"),
}
# fmt: on
BRAIN = {name: (signals.BRAIN[name][0], *rest) for name, rest in _KINDS.items()}


def brain(kind: str, t: np.ndarray, rng: Generator) -> Sources:
    """Make one of BRAIN, in µV, in discs of cortex that lean into a sulcus."""
    size, where, width, course, how = BRAIN[kind]
    names = rng.choice(where.split()).split("+")
    head = any_head(rng, names[0] if "hole" in how else None)
    moment = sites()[how["aim"]] if "aim" in how else head.outward
    width, maps = width * rng.uniform(0.8, 1.2), np.zeros((2, len(sites())))
    for name in names:
        focus, gain = near(rng, name), rng.uniform(0.8, 1.2)
        surround = normed(focus + how.get("shift", 0) + rng.normal(0, 0.1, 3))
        for row, centre, reach in (0, focus, width), (1, surround, 1.4 * width):
            lean = rng.normal(0, 0.1 if "aim" in how else 0.05 / reach, 3)
            density = head.cap(how.get("layer", CROWNS), centre, reach)
            maps[row] += gain * head.field(density, moment + lean)
    maps /= np.abs(maps).max(1, keepdims=True)
    waves, at = course(span(t), rng)
    waves = recorded(waves, t)
    total = np.matmul(maps.T, waves, dtype=np.float32)
    level = total.std(1).max() if at is None else typical(total, at, t)
    return list(zip(maps, waves * rng.uniform(*size) / level, strict=True))


def typical(wave: np.ndarray, at: np.ndarray, t: np.ndarray) -> float:
    """Give the median of the peaks from onset to onset, in the largest row."""
    starts = np.searchsorted(t, at / RATE)
    peaks = np.maximum.reduceat(np.abs(wave), starts[starts < len(t)], -1)
    return float(np.median(peaks, -1).max())
