import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_eegica.simulation import simulate_sources


def test_sources_are_white_and_have_their_known_kurtosis():
    kinds = {"sine": -1.5, "triangle": -1.2, "square": -2, "uniform": -1.2}
    kinds |= {"laplace": 3, 2.0: 0, 4: -0.81}
    sources = simulate_sources(list(kinds), n_times=200_000)
    assert_allclose(np.cov(sources), np.eye(7), atol=0.01)
    assert_allclose(stats.kurtosis(sources, axis=1), list(kinds.values()), atol=0.15)


@pytest.mark.parametrize("kinds", ["sine", [], ["saw"], [-1.0]])
def test_bad_kinds(kinds):
    with pytest.raises(ValueError, match="kinds"):
        simulate_sources(kinds)
