import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica


def test_without_a_choice_all_trials_score(make_epochs, result):
    gain = eegica.cross_validate_gain(result, picks=["c4", "C3"], tmin=1, tmax=2)
    assert gain.ch_names == ["C4", "C3"]
    pairs = (gain.before, make_epochs()[0]), (gain.after, result.reconstruct())
    for found, epochs in pairs:
        assert_allclose(found, eegica.fisher_score(epochs).mean(1, 2)[[1, 0]])
    assert_allclose(gain.p_values, 1 / 201)
    assert f"{gain.gain[0]:+.3f}" in repr(gain)


def test_a_choice_finds_the_source(result):
    gain = eegica.cross_validate_gain(
        result, n_clusters=range(2, 5), any_cluster=True, tmin=1, tmax=2, n_shuffles=50
    )
    assert (gain.after > 10 * gain.before).all()
    assert (gain.p_values < 0.05).all()


def test_a_choice_among_noise_gains_nothing(make_epochs):
    """The best cluster gains on the trials that chose it, and not on the others."""
    epochs = make_epochs(n_trials=40, strength=0)[0]
    result = eegica.cluster_trials(epochs).recluster(4)
    gain = eegica.cross_validate_gain(result, any_cluster=True, n_shuffles=400)
    assert np.abs(gain.shuffled.mean()) < 0.008

    rng, naive = np.random.default_rng(0), []
    parts = [result.reconstruct(k, drop_missing=True) for k in range(4)]
    for _ in range(10):
        classes = rng.permutation(40) % 2
        before, *after = (
            eegica.fisher_score(part, classes[part.selection]).scores[:2].mean()
            for part in (epochs, *parts)
        )
        naive.append(max(after) - before)
    assert np.mean(naive) > 0.016


def test_bad_input(make_epochs, result):
    with pytest.raises(TypeError, match="come from cluster_trials"):
        eegica.cross_validate_gain(make_epochs()[0])
    with pytest.raises(TypeError, match="list the values"):
        eegica.cross_validate_gain(result, n_clusters=5)
    with pytest.raises(ValueError, match="no channel 'T7'"):
        eegica.cross_validate_gain(result, picks="T7")
    with pytest.raises(ValueError, match="No window is centred"):
        eegica.cross_validate_gain(result, tmin=2.8)
    with pytest.raises(ValueError, match="Too few trials"):
        eegica.cross_validate_gain(result, np.arange(20) < 3, n_clusters=[1, 2])
