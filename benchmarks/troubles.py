"""Troubles to plant in a recording, and the score of a cleaning against the truth.

Each function returns an array like ``raw.get_data()``, in volts, zero off the EEG.
"""

import os
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import linalg, signal

import mne_eegica as eegica
from mne_eegica._core.leads import find_leads
from mne_eegica._core.positions import direction

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
CHAINS = (
    "Fp1 F7 T7 P7 O1",
    "Fp1 F3 C3 P3 O1",
    "Fp2 F4 C4 P4 O2",
    "Fp2 F8 T8 P8 O2",
    "Fz Cz Pz",
)
DATA = Path(os.environ.get("MNE_EEGICA_DATA", "../shared/data"))
Raw = mne.io.BaseRaw


def plus(raw: Raw, added: np.ndarray) -> Raw:
    """Copy a recording, with something added."""
    return raw.copy().apply_function(lambda x: x + added, "all", channel_wise=False)


def bipolar(raw: Raw) -> Raw:
    """Give the longitudinal bipolar montage of a 10-20 recording."""
    chains = [chain.split() for chain in CHAINS]
    pairs = [pair for chain in chains for pair in pairwise(chain)]
    data = np.vstack([raw.get_data([a]) - raw.get_data([b]) for a, b in pairs])
    info = mne.create_info(["-".join(pair) for pair in pairs], raw.info["sfreq"], "eeg")
    return mne.io.RawArray(data, info)


def _eeg(raw: Raw) -> np.ndarray:
    return np.array([[kind == "eeg"] for kind in raw.get_channel_types()])


def _field(raw: Raw, elevation: float, spread: float) -> np.ndarray:
    """Give a bell-shaped map on the front of the midline, with a peak of 1."""
    leads, weights = find_leads(raw.info, raw.ch_names), np.zeros(len(raw.ch_names))
    centre = direction(0, elevation)
    weights[leads.rows] = leads.field(lambda e: np.exp((e @ centre - 1) / spread))
    return weights / (np.abs(weights).max() or 1)


def _bursts(
    raw: Raw, rng: np.random.Generator, cycle: Callable, hertz: float
) -> np.ndarray:
    """Repeat a cycle for 3 to 6 s about every 20 s, slowing a little each time."""
    sfreq, wave = raw.info["sfreq"], np.zeros(raw.n_times)
    for start in np.arange(3, raw.times[-1] - 9, 20):
        times = np.arange(0, rng.uniform(3, 6), 1 / sfreq)
        phase = hertz * times * (1.05 - 0.05 * times / times[-1]) % 1
        first = round((start + rng.uniform(0, 3)) * sfreq)
        taper = signal.windows.tukey(len(times), 0.15)
        wave[first : first + len(times)] = taper * cycle(phase)
    return wave


def spike_and_wave(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make bursts at 3 Hz and 200 µV, with a peak between the forehead and Fz."""

    def cycle(phase: np.ndarray) -> np.ndarray:
        spike = np.exp(-0.5 * ((phase - 0.1) / 0.03) ** 2)
        return 0.4 - spike - 0.9 * np.sin(np.pi * (phase - 0.25).clip(0) / 0.75)

    weights = _field(raw, rng.uniform(0, 35), rng.uniform(0.25, 0.6))
    return 200e-6 * np.outer(weights, _bursts(raw, rng, cycle, 3.0))


def frontal_delta(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make bursts at about 2 Hz and 100 µV, with the same kind of map."""
    weights = _field(raw, rng.uniform(0, 35), rng.uniform(0.25, 0.6))
    wave = _bursts(
        raw, rng, lambda phase: np.sin(2 * np.pi * phase), rng.uniform(1.7, 2.5)
    )
    return 100e-6 * np.outer(weights, wave)


def hum(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make up to 1 mV at 50 Hz, in another size and phase on each channel."""
    sizes, phases = rng.uniform(0, 1, (2, len(raw.ch_names), 1))
    return 1e-3 * _eeg(raw) * sizes * np.sin(2 * np.pi * 50 * raw.times + phases)


def offsets(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make up to 20 mV of either sign."""
    return _eeg(raw) * rng.uniform(-0.02, 0.02, (len(raw.ch_names), 1)) + 0 * raw.times


def drift(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make waves of 10 to 100 s and about 500 µV in all, as from sweat."""
    periods, phases = rng.uniform(
        [[[[10]]], [[[0]]]], [[[[100]]], [[[7]]]], (2, 4, len(raw.ch_names), 1)
    )
    waves = periods / 100 * np.sin(2 * np.pi * raw.times / periods + phases)
    return 400e-6 * _eeg(raw) * waves.sum(axis=0)


def pops(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make steps of 300 µV on the foremost channel that decay in half a second."""
    added = np.zeros((len(raw.ch_names), raw.n_times))
    row = np.abs(_field(raw, 0, 0.2)).argmax()
    for start in np.arange(2, raw.times[-1] - 3, 5):
        lag = raw.times - start - rng.uniform(0, 2)
        added[row] += 300e-6 * (lag >= 0) * np.exp(-np.abs(lag) / 0.15)
    return added


def jumps(raw: Raw, rng: np.random.Generator) -> np.ndarray:
    """Make lasting steps of up to 1 mV, about every 8 s, each on any channel."""
    added = np.zeros((len(raw.ch_names), raw.n_times))
    for first in rng.integers(raw.n_times, size=int(raw.times[-1] // 8)):
        added[rng.choice(np.flatnonzero(_eeg(raw))), first:] += rng.uniform(-1e-3, 1e-3)
    return added


def real_movement(raw: Raw, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Give 3 s of every 30, at half size, each from the nearest donor electrode."""
    donor = eegica.io.read_recording(DATA / "unlike/movement.edf", preload=True)
    donor.resample(raw.info["sfreq"]).filter(1, None)
    ours, theirs = (
        leads.signs @ leads.electrodes
        for leads in (find_leads(x.info, x.ch_names) for x in (raw, donor))
    )
    rows = (ours @ theirs.T).argmax(axis=1)
    times = np.arange(raw.n_times) + seed * round(11 * raw.info["sfreq"])
    moving = (raw.times + 7) % 30 < 3
    added = np.zeros((len(raw.ch_names), raw.n_times))
    data = donor.get_data().take(times, 1, mode="wrap")
    added[find_leads(raw.info, raw.ch_names).rows] = 0.5 * data[rows] * moving
    return added, moving


def forgiven(error: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Take from an error any share of ``own``, the background's own artifacts."""
    return error + np.clip(-np.vdot(error, own) / (np.vdot(own, own) or 1), 0, 1) * own


def decibels(artifact: np.ndarray, error: np.ndarray) -> float:
    """Give the artifact's variance over the error's. Doing nothing scores 0."""
    return float(10 * np.log10(artifact.var(axis=1).sum() / error.var(axis=1).sum()))


def smeared(raw: Raw) -> mne.preprocessing.ICA:
    """Give a decomposition in which every component holds a little of each source."""
    ica = eegica.Infomax(16, n_jobs=1).fit(raw.copy().filter(1, None), picks="eeg")
    ica.unmixing_matrix_ = linalg.hadamard(16) @ ica.unmixing_matrix_ / 4
    ica.mixing_matrix_ = np.linalg.pinv(ica.unmixing_matrix_)
    return ica
