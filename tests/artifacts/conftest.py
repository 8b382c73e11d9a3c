import pytest
from troubles import TEN_TWENTY

import mne_eegica as eegica
from mne_eegica.simulation import simulate_artifact, simulate_recording


@pytest.fixture(scope="session")
def truth():
    """A minute of 19 channels with blinks. Shared: copy before changing it."""
    simulation = simulate_recording(duration=60)
    for raw in (simulation.recording, simulation.clean, simulation.blinks):
        raw.pick(TEN_TWENTY)
    return simulation


@pytest.fixture(scope="session")
def messy(truth):
    """The same minute with every kind of artifact, and its cleaning."""
    raw = truth.recording
    sizes = {
        "saccades": 1e-4,
        "heartbeat": 6e-5,
        "muscle": 6e-5,
        "line": 2e-5,
        "pops": 3e-4,
    }
    for seed, (kind, size) in enumerate(sizes.items()):
        raw = simulate_artifact(raw, kind, amplitude=size, rng=seed).recording
    return raw, eegica.remove_artifacts(raw, method="infomax")
