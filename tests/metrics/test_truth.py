import numpy as np
import pytest

from mne_eegica.metrics import amari_index, matched_mse


def test_amari_by_hand():
    assert amari_index([[1, 0.5], [0, 1]], np.eye(2)) == pytest.approx(0.25)
    assert amari_index(np.ones((3, 3)), np.eye(3)) == 1


@pytest.mark.parametrize("seed", range(3))
def test_order_sign_and_scale_are_free(seed):
    rng = np.random.default_rng(seed)
    mixing, sources = rng.normal(size=(6, 4)), rng.laplace(size=(4, 500))
    shuffle = np.diag(rng.normal(size=4))[rng.permutation(4)]
    assert amari_index(shuffle @ np.linalg.pinv(mixing), mixing) < 1e-10
    assert matched_mse(shuffle @ sources + 3, sources) < 1e-20
    assert matched_mse(shuffle @ sources, sources[:2]) < 1e-20
    noisy = sources + 0.5 * rng.normal(size=sources.shape)
    r = np.corrcoef(noisy, sources)[:4, 4:].diagonal()
    assert matched_mse(shuffle @ noisy, sources) == pytest.approx(2 * np.mean(1 - r))


def test_an_estimate_serves_one_source():
    sources = np.random.default_rng(0).normal(size=(2, 5000))
    assert matched_mse(sources[[0, 0]], sources) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("function", "first", "second", "message"),
    [
        (amari_index, np.eye(2), np.eye(3), "n_sources"),
        (amari_index, np.zeros((2, 2)), np.eye(2), "zeros"),
        (amari_index, np.full((2, 2), np.nan), np.eye(2), "NaN"),
        (matched_mse, np.eye(9, 2), np.eye(9, 2), "last axis"),
        (matched_mse, np.eye(2, 9), np.eye(3, 9), "as many rows"),
        (matched_mse, np.ones((2, 9)), np.eye(2, 9), "constant"),
        (matched_mse, "text", np.eye(2, 9), "real array"),
    ],
)
def test_refusals(function, first, second, message):
    with pytest.raises(ValueError, match=message):
        function(first, second)
