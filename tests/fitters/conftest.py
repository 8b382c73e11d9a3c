import pytest
from mixtures import mixed_raw

import mne_eegica as eegica
from mne_eegica.fitters import METHODS, fitter_class


@pytest.fixture(params=[fitter_class(method).__name__ for method in METHODS])
def fitter(request):
    return getattr(eegica, request.param)


@pytest.fixture
def raw():
    return mixed_raw()[0]


@pytest.fixture(scope="session")
def _eeglab(data_file):
    data_file("eeglab/eeglab_data.set")
    raw = eegica.datasets.load_eeglab()
    raw.set_channel_types({"EOG1": "eeg", "EOG2": "eeg"})
    return raw.filter(1, None)


@pytest.fixture
def eeglab(_eeglab):
    """The benchmark's case A: 32 channels as EEG, high-passed at 1 Hz."""
    return _eeglab.copy()
