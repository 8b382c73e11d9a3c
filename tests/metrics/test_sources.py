import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica import metrics


def fitted(sources):
    mixing = np.random.default_rng(0).normal(size=(len(sources),) * 2)
    info = mne.create_info(len(sources), 100.0, "eeg")
    evoked = mne.EvokedArray(1e-5 * mixing @ sources, info)
    return eegica.FastICA().fit(evoked), evoked


def test_kurtosis():
    kinds = ["sine", "uniform", "laplace"]
    ica, evoked = fitted(eegica.simulation.simulate_sources(kinds, n_times=50_000))
    result = metrics.kurtosis(ica, evoked)
    order = np.argsort(result.values)
    assert_allclose(result.values[order], [-1.5, -1.2, 3], rtol=0.1)
    assert [result.kinds[k][:3] for k in order] == ["sub", "sub", "sup"]
    assert "1 super-Gaussian, 2 sub-Gaussian" in repr(result)
    with pytest.raises(ValueError, match="Component 1 is silent"):
        metrics.kurtosis(ica, ica.apply(evoked, exclude=[1]))


@pytest.mark.parametrize("r", [0, 0.3, 0.6])
def test_pairwise_information_of_gaussians(r):
    data = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[1, r], [r, 1]], 50_000
    )
    found = metrics.pairwise_mutual_information(data.T)[0, 1]
    assert found == pytest.approx(-np.log2(1 - r**2) / 2, rel=0.06, abs=0.002)


def test_remaining_information_finds_the_dependent_pair():
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(4, 20_000))
    sources[:2] *= rng.choice([0.3, 3], 20_000)  # they wax and wane together
    values = metrics.remaining_mutual_information(*fitted(sources))
    assert np.isnan(values.diagonal()).all()
    pairs = np.sort(values[np.triu_indices(4, 1)])
    assert pairs[-1] > 0.1
    assert np.abs(pairs[:-1]).max() < 0.005


def test_data_with_another_reference_than_the_fit():
    ica, evoked = fitted(np.random.default_rng(0).laplace(size=(4, 3000)))
    with pytest.warns(RuntimeWarning, match="re-referenced after the fit"):
        metrics.kurtosis(ica, evoked.set_eeg_reference())
