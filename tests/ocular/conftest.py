import pytest

import mne_eegica as eegica
from mne_eegica.simulation import simulate_recording


@pytest.fixture(scope="session")
def truth():
    """A minute with blinks. Shared: copy before changing it."""
    return simulate_recording(duration=60)


@pytest.fixture(scope="session")
def ica(truth):
    return eegica.remove_blinks(truth.recording, method="infomax").ica


@pytest.fixture(scope="session")
def eeglab(data_file):
    data_file("eeglab/eeglab_data.set")
    raw = eegica.datasets.load_eeglab()
    # The eyes stay rolled up for a second there, until the recording is spliced.
    with pytest.warns(RuntimeWarning, match="1 deflection.*from 207"):
        return raw, eegica.remove_blinks(raw, method="infomax")
