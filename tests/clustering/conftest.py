import mne
import numpy as np
import pytest

import mne_eegica as eegica


@pytest.fixture(scope="session")
def make_epochs():
    """Mix a 10 Hz burst, halved in every other trial, with five noise sources."""

    def make(seed=0, n_trials=20, strength=2.0):
        rng = np.random.default_rng(seed)
        times = np.arange(300) / 100
        burst = np.exp(-(((times - 1.5) / 0.6) ** 2)) * np.sin(2 * np.pi * 10 * times)
        classes = np.arange(n_trials) % 2
        sources = rng.laplace(size=(n_trials, 6, 300))
        sources[:, 0] *= 0.05
        sources[:, 0] += strength * np.outer(1 - classes / 2, burst)
        mixing = rng.normal(size=(6, 6))
        mixing[:2, 0] = 0.5
        info = mne.create_info(["C3", "C4", "Cz", "Fz", "Pz", "Oz"], 100, "eeg")
        events = np.c_[400 * np.arange(n_trials), 0 * classes, classes + 1]
        epochs = mne.EpochsArray(
            1e-5 * mixing @ sources, info, events, event_id={"left": 1, "right": 2}
        )
        return epochs, 1e-5 * mixing[:, :1] * sources[:, :1]

    return make


@pytest.fixture(scope="session")
def result(make_epochs):
    return eegica.cluster_trials(make_epochs()[0])
