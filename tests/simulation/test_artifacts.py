import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica.simulation import simulate_artifact, simulate_recording


@pytest.fixture(scope="module")
def raw():
    return simulate_recording(duration=40, blinks=False).recording


@pytest.mark.parametrize(
    ("kind", "peak"),
    [("saccades", 60), ("heartbeat", 15), ("muscle", 100), ("line", 23), ("pops", 110)],
)
def test_the_artifact_has_its_size_and_adds_up(raw, kind, peak):
    planted = simulate_artifact(raw.copy().set_eeg_reference(), kind)
    added = planted.artifact.get_data()
    assert_allclose(planted.recording.get_data(), planted.clean.get_data() + added)
    assert_allclose(added[added.var(axis=1).argmax()], planted.activation)
    assert 1e6 * np.abs(added).max() == pytest.approx(peak, rel=0.25)
    assert_allclose(added.sum(axis=0), 0, atol=1e-18)
    assert not planted.artifact.get_data("eog").any()


def test_epochs_and_the_stated_line_frequency(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0)
    epochs.info["line_freq"] = 60
    wave = simulate_artifact(epochs, "line").artifact.get_data("Cz")[0, 0]
    assert np.abs(np.fft.rfft(wave)).argmax() == 120


def test_a_channel_without_a_place_is_named():
    raw = mne.io.RawArray(
        np.zeros((2, 999)), mne.create_info(["Cz", "X"], 200.0, "eeg")
    )
    with pytest.raises(ValueError, match="'X' has no position"):
        simulate_artifact(raw, "pops")
