import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_eegica.simulation import simulate_clicks


def test_the_truth_describes_the_recording():
    truth = simulate_clicks()
    raw, data = truth.recording, truth.recording.get_data()
    assert raw.ch_names == ["Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz", "EOG"]
    starts = np.round(1000 * raw.annotations.onset).astype(int)
    epochs = np.array([data[:, start : start + 501] for start in starts])
    peaks = np.abs(epochs).max(axis=2)
    assert peaks.max() <= truth.limit
    assert_array_equal(np.flatnonzero(peaks.max(1) > 499e-6), truth.clipped_epochs)
    assert_array_equal(np.flatnonzero(peaks[:, 7] > 70e-6), truth.blink_epochs)
    clean = np.delete(epochs, [*truth.blink_epochs, *truth.clipped_epochs], axis=0)
    assert np.corrcoef(clean.mean(axis=0)[3], truth.response.data[3])[0, 1] > 0.9
    assert (truth.sources[0].argmax(), truth.sources[0].argmin()) == (50, 100)


def test_seed_and_counts():
    first, same, other = (
        simulate_clicks(n_epochs=20, rng=seed).recording.get_data(stop=999)
        for seed in (1, 1, 2)
    )
    assert_array_equal(first, same)
    assert not np.array_equal(first, other)
    with pytest.raises(ValueError, match="more than the 10 epochs"):
        simulate_clicks(n_epochs=10)
