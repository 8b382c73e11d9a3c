"""What ICLabel is shown."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_mixing, sensor_unmixing

iclabel = pytest.importorskip("mne_icalabel.iclabel")


@pytest.fixture(scope="module")
def raw():
    raw = eegica.simulation.simulate_recording(duration=30).recording.pick("eeg")
    return raw.pick(raw.ch_names[::2]).set_eeg_reference().filter(1, None)


@pytest.fixture
def shown(monkeypatch):
    """The arguments of each call of mne-icalabel."""
    calls, label = [], iclabel.iclabel_label_components

    def spy(inst, ica, **options):
        calls.append((inst, ica))
        return label(inst, ica, **options)

    monkeypatch.setattr(iclabel, "iclabel_label_components", spy)
    return calls


def test_epochs_stay_epochs(raw, shown):
    ica = eegica.FastICA(5).fit(raw)
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)[::2]
    eegica.label_components(ica, epochs, labeller="iclabel")
    given, true = shown[0][0].get_data(), epochs.get_data()
    assert given.shape == true.shape
    assert np.corrcoef(given.ravel(), true.ravel())[0, 1] > 0.9
    short = mne.make_fixed_length_epochs(raw, 0.5, preload=True)
    with pytest.warns(RuntimeWarning, match="epochs of at least 1 s"):
        eegica.label_components(ica, short, labeller="iclabel")


def test_with_noise_cov_it_sees_the_true_maps_and_sources(raw, shown):
    from mne_icalabel.iclabel import features

    deviations = np.geomspace(1e-6, 3e-5, len(raw.ch_names))
    cov = mne.Covariance(np.diag(deviations**2), raw.ch_names, [], [], 1000)
    ica = eegica.FastICA(5, noise_cov=cov).fit(raw)
    labels = eegica.label_components(ica, raw, labeller="iclabel")
    maps, true = features._retrieve_eeglab_icawinv(shown[0][1])[0], sensor_mixing(ica)
    assert_allclose(maps / abs(maps).max(), true / abs(true).max(), atol=1e-6)
    sources = features._compute_ica_activations(*shown[0])
    pairs = zip(sources, sensor_unmixing(ica) @ raw.get_data(), strict=True)
    assert min(np.corrcoef(*pair)[0, 1] for pair in pairs) > 0.9  # it is filtered
    assert 1 < sources.std() < 100  # µV, by which it scales spectra
    blink = eegica.label_components(ica, raw).kinds.index("eye")
    assert labels.kinds[blink] == "eye"
