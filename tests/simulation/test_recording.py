import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica.simulation import simulate_recording


def test_blinks_lie_on_the_same_brain_activity():
    truth, free = (simulate_recording(duration=30, blinks=b) for b in (True, False))
    assert_array_equal(free.recording.get_data(), truth.clean.get_data())
    assert len(free.onsets) == 0 < len(truth.onsets)
    total = truth.clean.get_data() + truth.blinks.get_data()
    assert_allclose(truth.recording.get_data(), total)
    assert truth.template["VEOG"] < 0 < truth.template["Fz"] < truth.template["Fp1"]


def test_recording_looks_like_eeg():
    raw = simulate_recording(duration=30, rng=1).clean
    sizes = raw.get_data().std(axis=1)
    assert 3e-6 < sizes.min() < sizes.max() < 40e-6
    spectrum = raw.compute_psd(picks=["O1"], fmin=2)
    assert 9 < spectrum.freqs[spectrum.get_data().argmax()] < 11.5


@pytest.mark.parametrize("options", [{"duration": 1}, {"blinks": "many"}])
def test_bad_input(options):
    with pytest.raises(ValueError, match="must be"):
        simulate_recording(**options)
