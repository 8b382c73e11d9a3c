"""Artifacts from models of their physiology, and from real donors."""

from collections.abc import Callable
from functools import cache

import mne
import numpy as np
import signals
from numpy.random import Generator
from scipy import interpolate, signal
from signals import Sources, sites
from troubles import DATA

import mne_eegica as eegica

from .head import (
    FINE,
    clock,
    drift,
    phases,
    pick,
    place,
    pole,
    renewal,
    sample,
    scalp,
    unit,
    usual_peak,
)

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 C4 T8 P7 P3 Pz P4 P8 O1 O2"
# The file, its channel and the range of playback speeds, which gives adult heart rates.
_HEARTS = [
    ("psg_nox/subject1.edf", "ECG", (1, 1.3)),
    ("unlike/preterm_bursts.edf", "ECG EKG-Ref", (0.6, 0.75)),
]


@cache
def _donor(name: str, channel: str, low: float, high: float) -> np.ndarray:
    """Give a real channel, band-passed, on the fine grid."""
    with mne.use_log_level("error"):
        raw = eegica.io.read_recording(DATA / name, preload=True)
        rate = raw.info["sfreq"]
        wave = mne.filter.filter_data(raw.get_data([channel])[0], rate, low, high)
    return signal.resample_poly(wave, FINE, round(rate))


@cache
def _real_blinks() -> list[np.ndarray]:
    """Cut the lone blinks from the difference above and below a real eye."""
    name = "eeglab/eeglab_data.set"
    wave = _donor(name, "FPz", 0.1, 18) - _donor(name, "EOG1", 0.1, 18)
    tops, _ = signal.find_peaks(wave, prominence=2e-4, wlen=FINE, distance=FINE)
    cuts = [wave[top - FINE // 5 : top + 2 * FINE // 5] for top in tops]
    cuts = [cut - cut[: FINE // 20].mean() for cut in cuts]
    cuts = [cut / cut.max() for cut in cuts]
    taper = signal.windows.tukey(len(cuts[0]), 0.3)
    return [cut * taper for cut in cuts if abs(cut[-FINE // 10 :].mean()) < 0.2]


def _eyes(rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give the fields of lids closing and of corneas moving right and moving up."""
    centre = rng.uniform([0.3, 0.66, -0.42], [0.36, 0.72, -0.34])
    steps = 0.06 * np.array([[0, rng.uniform(0.3, 0.9), 1], [1, 0, 0], [0, 0, 1]])
    fields = np.zeros((3, len(sites())))
    for eye in (centre, centre * [-1, 1, 1]):
        gain = rng.lognormal(0, 0.07)
        fields += [gain * (pole(eye + step) - pole(eye - step)) for step in steps]
    return fields[0], fields[1], fields[2]


def _blinks(t: np.ndarray, rng: Generator) -> Sources:
    """Make real blinks, or lids that shut fast and reopen critically damped."""
    s, real = clock(t), rng.random() < 0.5
    closing, opening = rng.uniform([0.07, 0.04], [0.12, 0.07])

    def make() -> np.ndarray:
        if real:
            return _real_blinks()[rng.integers(len(_real_blinks()))]
        down = np.linspace(0, np.pi, round(closing * rng.lognormal(0, 0.12) * FINE))
        up = np.linspace(0, 10, round(10 * opening * rng.lognormal(0, 0.2) * FINE))
        return np.r_[(1 - np.cos(down)) / 2, (1 + up) * np.exp(-up)]

    wave = sample(place(s, rng, renewal(s, rng, rng.uniform(3, 5), 0.8, 0.4), make), t)
    return [(_eyes(rng)[0], wave / usual_peak(wave, t))]


def _saccades(t: np.ndarray, rng: Generator) -> Sources:
    """Make minimum-jerk, mostly level saccades on the main sequence that fall short."""
    s, gaze = clock(t), np.zeros(2)
    degrees, upward = rng.uniform([12, 0.1], [25, 0.3])
    speed = np.zeros((2, len(s)))
    for onset in renewal(s, rng, rng.uniform(1, 1.8), 0.7, 0.35):
        target = rng.uniform(-1, 1, 2) * [1, upward]
        for delay, part in (0, rng.uniform(0.88, 1)), (rng.uniform(0.15, 0.25), 1):
            step = part * (target - gaze)
            seconds = 0.021 + 0.0022 * degrees * np.linalg.norm(step)
            profile = (1 - np.linspace(-1, 1, round(seconds * FINE)) ** 2) ** 2
            start = round((onset + delay) * FINE)
            speed[:, start : start + len(profile)] += np.outer(
                step, profile / profile.sum()
            )
            gaze += step
    waves = sample(speed.cumsum(axis=1), t)
    return [*zip(_eyes(rng)[1:], waves / max(1, np.abs(waves[0]).max()), strict=True)]


def _heartbeat(t: np.ndarray, rng: Generator) -> Sources:
    """Make a real ECG or a looping heart vector, led in through the neck."""
    s, neck = clock(t), np.array([0, -0.2, -0.75]) + rng.normal(0, 0.03, 3)
    axis = unit(np.array([-1, -0.5, 0]) + rng.normal(0, [0.2, 0.35, 0.15]))
    across = unit(np.cross(axis, [0, 0, 1]) + rng.normal(0, 0.2, 3))
    # The neck's width spreads the current, which adds an even gradient.
    maps = [
        pole(neck + 0.2 * v) - pole(neck - 0.2 * v) + 2 * scalp() @ v
        for v in (axis, across)
    ]
    if rng.random() < 0.5:
        name, channel, speeds = _HEARTS[rng.choice(2, p=[0.65, 0.35])]
        ecg = _donor(name, channel, 0.7, 80)
        tops, _ = signal.find_peaks(
            ecg, 0.7 * np.quantile(ecg, 0.998), distance=FINE / 3
        )
        ecg = ecg[tops[3] : tops[-3]]  # whole beats, so that it can loop
        at = rng.integers(len(ecg)) + rng.uniform(*speeds) * s * FINE
        waves = np.interp(at % len(ecg), np.arange(len(ecg)), ecg)[None]
    else:
        period, breath, sway = rng.uniform([0.65, 0.2, 0.01], [1.1, 0.3, 0.06])
        breathing = np.sin(2 * np.pi * breath * s + drift(s, rng, 8))
        rate = (1 + sway * breathing + 0.025 * drift(s, rng, 5)) / period
        beats = s[np.flatnonzero(np.diff(np.cumsum(rate) // FINE))]
        # P, the pause, Q, R, S, the ST segment and T
        lengths = np.array(
            [0.05, 0.05, 0.06, 0.015, 0.028, 0.026, 0.025, 0.09, 0.11, 0.08]
        )
        lengths *= rng.uniform(0.9, 1.1) * np.r_[np.ones(7), np.full(3, period**0.5)]
        loop = np.array(
            [
                [0.08, 0, 0, -0.1, 1, -0.25, 0, 0.03, 0.25],
                [0.02, 0, 0, -0.1, 0.05, 0.3, 0, 0, -0.08],
            ]
        )
        loop *= rng.lognormal(0, 0.25, loop.shape)
        beat = interpolate.PchipInterpolator(
            np.r_[0, lengths.cumsum()], np.pad(loop, [(0, 0), (1, 1)]), axis=1
        )
        since = s - np.r_[-1, beats][np.searchsorted(beats, s)]
        x, y = beat(since.clip(0, beat.x[-1])) * (1 + 0.06 * breathing)
        turned = (x + 1j * y) * np.exp(0.08j * breathing)
        waves = np.array([turned.real, turned.imag])
    waves = sample(waves, t)
    return [*zip(maps, waves / usual_peak(waves[0], t), strict=False)]


def _muscle(t: np.ndarray, rng: Generator) -> Sources:
    """Make motor units, recruited by size, in three compartments of one muscle."""
    s, sources = clock(t), []
    centre = pick(rng, "T7 T8 T7 T8 FT7 FT8 F7 F8 Fp1 Fp2 O1 O2")[0]
    fibre = unit(np.cross(centre, np.cross(rng.normal([0, 0, 1], 0.2), centre)))

    def effort() -> np.ndarray:
        return phases(
            rng, [0.12, rng.uniform(0.4, 2.6), 0.25], [1, rng.uniform(0.6, 1)]
        )

    drive = place(s, rng, renewal(s, rng, 8, 0.6, 3.5), effort)
    width, active = rng.uniform(0.25, 0.45), sample(drive, t) > 0.5
    for share in 1, rng.uniform(0.3, 0.6), rng.uniform(0.2, 0.4):
        offset = scalp() - unit(centre + rng.normal(0, 0.05 if share == 1 else 0.12, 3))
        reach = ((offset**2).sum(axis=1) - 0.4 * (offset @ fibre) ** 2) / width**2
        field = (1 + rng.normal(0, 1) * offset @ fibre) / (1 + reach) ** 1.5
        wave = np.zeros(len(s))
        for threshold in rng.uniform(0.03, 0.8, 14):
            rate = (drive > threshold) * (9 + 18 * (drive - threshold))
            due = np.cumsum(rng.gamma(36, 1 / 36, round(rate.sum() / FINE) + 1))
            fired = np.searchsorted(np.cumsum(rate) / FINE, due)
            lengths = rng.uniform(0.012, 0.026) * np.array([0.3, 0.15, 0.2, 0.35])
            potential = phases(rng, lengths, [rng.uniform(0.1, 0.7), -1, 0.5])
            window = np.hanning(len(potential))
            potential -= window * potential.sum() / window.sum()  # no net charge
            at = fired[fired < len(s) - len(potential), None] + np.arange(
                len(potential)
            )
            np.add.at(wave, at, np.tile(5**threshold * potential, (len(at), 1)))
        wave = sample(wave, t)
        sources.append((share * field, wave / wave[active].std()))
    return sources


def _hum(t: np.ndarray, rng: Generator) -> Sources:
    """Make drifting mains or railway hum, picked up by unequal, changing impedances."""
    hertz = rng.choice([50, 60, 16.7], p=[0.55, 0.35, 0.1]) + rng.normal(0, 0.02)
    wander = 0.015 * drift(t, rng, 15) + 0.004 * drift(t, rng, 2)
    phase = 2 * np.pi * (np.cumsum(hertz + wander) * t[1] + rng.random())
    wave = np.exp(1j * phase + 0.08 * drift(t, rng, 6))
    if 3 * hertz < 60:  # the overtones of the mains lie above the band
        wave += rng.uniform(0.05, 0.2) * np.exp(3j * phase)
    pickup = rng.lognormal(0, 0.5, len(sites())) * (1 + scalp() @ rng.normal(0, 0.2, 3))
    pickup = pickup * np.exp(1j * rng.vonmises(0, rng.uniform(3, 20), len(pickup)))
    change = 0.06 * np.abs(pickup) * rng.standard_normal(len(pickup))
    return [
        (pickup.real, wave.real),
        (pickup.imag, -wave.imag),
        (change, wave.real * drift(t, rng, 20)),
    ]


def _pops(t: np.ndarray, rng: Generator) -> Sources:
    """Make steps, mostly of one sign, that leak away through two RC circuits."""
    s, sign = clock(t), rng.choice([-1, 1])
    field = np.zeros(len(sites()))
    field[[*sites()].index(rng.choice(_TEN_TWENTY.split()))] = 1
    usual = np.exp(rng.uniform(*np.log([[0.001, 0.04, 0.25], [0.01, 0.15, 0.8]])))

    def make() -> np.ndarray:
        rise, fast, slow = np.exp(
            -s[: 6 * FINE] / (usual * rng.lognormal(0, 0.2, 3))[:, None]
        )
        wave = (1 - rise) * (fast + rng.uniform(0.3, 1.5) * slow)
        return sign * rng.choice([1, -1], p=[0.85, 0.15]) * wave / wave.max()

    wave = sample(place(s, rng, renewal(s, rng, 8, 0.85, 0.4), make), t)
    return [(field, wave / usual_peak(wave, t))]


_MAKERS = {
    "heartbeat": _heartbeat,
    "muscle": _muscle,
    "saccades": _saccades,
    "hum": _hum,
    "pops": _pops,
    "blinks": _blinks,
}
ARTIFACTS: dict[str, tuple[Callable[[np.ndarray, Generator], Sources], float, str]] = {
    name: (_MAKERS[name], size, kind)
    for name, (_, size, kind) in signals.ARTIFACTS.items()
}
