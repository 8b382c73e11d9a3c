import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import entropy, rankdata

from mne_eegica.solvers._mutual_information import pairwise_mutual_information


def corrected_entropy(counts):
    counts = counts[counts > 0]
    return (entropy(counts) + (len(counts) - 1) / (2 * counts.sum())) / np.log(2)


@pytest.mark.parametrize("n_signals", [1, 2, 4, 7])
def test_matches_histogram2d(n_signals):
    rng = np.random.default_rng(n_signals)
    signals = rng.normal(size=(n_signals, n_signals)) @ rng.laplace(
        size=(n_signals, 701)
    )
    signals[0] = signals[0].round()
    ranks = (rankdata(signals, axis=1) - 0.5) / 701
    found = pairwise_mutual_information(signals, n_bins=8)
    for i, j in np.ndindex(found.shape):
        joint = np.histogram2d(ranks[i], ranks[j], 8, [(0, 1), (0, 1)])[0]
        margins = corrected_entropy(joint.sum(0)) + corrected_entropy(joint.sum(1))
        assert found[i, j] == pytest.approx(margins - corrected_entropy(joint))


@pytest.mark.parametrize(
    ("r", "loss"), [(0, 0), (0.3, 0.06), (0.5, 0.06), (0.7, 0.06), (0.9, 0.10)]
)
def test_gaussians_lie_within_the_stated_bias(r, loss):
    rng = np.random.default_rng(0)
    estimates = []
    for _ in range(200):
        x, noise = rng.normal(size=(2, 5120))
        pair = np.array([x, r * x + np.sqrt(1 - r**2) * noise])
        estimates.append(pairwise_mutual_information(pair, n_jobs=1)[0, 1])
    truth = -np.log2(1 - r**2) / 2
    error = 3 * np.std(estimates) / np.sqrt(len(estimates))
    assert (1 - loss) * truth - error <= np.mean(estimates) <= truth + error
    if r == 0:
        stated = 16 / (5120 * np.sqrt(2) * np.log(2))
        assert np.std(estimates) == pytest.approx(stated, rel=0.15)


def test_ties_and_constant_rows():
    rng = np.random.default_rng(0)
    coin, other = rng.integers(2, size=(2, 4000))
    found = pairwise_mutual_information(np.array([coin, 1 - coin, other, 0 * coin]))
    assert found[0, 1] == pytest.approx(1, abs=2e-3)
    assert found[0, 2] == pytest.approx(0, abs=2e-3)
    assert not found[3].any()


def test_ignores_threads_and_monotone_changes():
    signals = np.random.default_rng(0).normal(size=(23, 1000)).cumsum(axis=0)
    found = pairwise_mutual_information(signals, n_jobs=1)
    assert_array_equal(found, found.T)
    assert_array_equal(found, pairwise_mutual_information(signals, n_jobs=3))
    signals[::2] = -1e-6 * np.exp(signals[::2])
    assert_allclose(pairwise_mutual_information(signals), found, atol=1e-12)


def test_bad_input():
    with pytest.raises(ValueError, match="shape"):
        pairwise_mutual_information(np.ones(5))
    with pytest.raises(ValueError, match="Signal 1 holds NaN"):
        pairwise_mutual_information(np.array([[1, 2], [np.nan, 1]]))
    with pytest.raises(ValueError, match="at most 64"):
        pairwise_mutual_information(np.eye(3), n_bins=65)
