import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import spectrogram

import mne_eegica as eegica


def test_matches_a_spectrogram(make_epochs):
    epochs = make_epochs(n_trials=15)[0].shift_time(-1)
    freqs, times, power = spectrogram(epochs.get_data(), 100, "hann", 100, 90)
    level = 10 * np.log10(power[:, :, (freqs >= 8) & (freqs <= 13)].sum(axis=2))
    a, b = level[::2], level[1::2]
    expected = (a.mean(0) - b.mean(0)) ** 2 / (a.var(0, ddof=1) + b.var(0, ddof=1))
    score = eegica.fisher_score(epochs)
    assert_allclose(score.scores, expected, rtol=1e-7)
    assert_allclose(score.times, times - 1)
    assert_allclose(score.mean(0, 0.5), expected[:, 5:11].mean(axis=1))
    assert f"peak {expected.max():.3g}" in repr(score)


def test_noise_floor_is_two_over_the_number_of_trials():
    data = np.random.default_rng(0).normal(size=(46, 100, 500))
    epochs = mne.EpochsArray(data, mne.create_info(100, 100, "eeg"))
    score = eegica.fisher_score(epochs, ["a", "b"] * 23)
    assert score.mean().mean() == pytest.approx(2 / 46, rel=0.15)


def test_flat_trials_are_left_out_with_a_warning(make_epochs):
    epochs = make_epochs()[0]
    data = epochs.get_data()
    data[3] = 1e-5
    with pytest.warns(RuntimeWarning, match="'3' are flat"):
        score = eegica.fisher_score(mne.EpochsArray(data, epochs.info, epochs.events))
    assert_allclose(score.scores, eegica.fisher_score(epochs.drop([3])).scores)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"classes": [0, 1]}, "each of the 20 trials"),
        ({"classes": np.arange(20) % 3}, "two classes; got 3"),
        ({"classes": [0] * 19 + [1]}, "at least 2 trials"),
        ({"classes": [0.0, np.nan] * 10}, "missing values"),
        ({"window": 4}, "longer than the trials"),
        ({"window": 0.05}, "resolves no frequency"),
    ],
)
def test_bad_input(make_epochs, options, message):
    with pytest.raises(ValueError, match=message):
        eegica.fisher_score(make_epochs()[0], **options)
