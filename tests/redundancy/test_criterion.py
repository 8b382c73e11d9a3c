from itertools import combinations

import numpy as np
import pytest

from mne_eegica.redundancy import _criterion as criterion


def graded(seed, n_channels=8):
    """Mixtures whose sources fade through the threshold, so the choice matters."""
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(n_channels,) * 2) * np.geomspace(1, 0.003, n_channels)
    data = mixing @ rng.normal(size=(n_channels, 200))
    return data - data.mean(axis=1, keepdims=True)


def worst_residual(data, keep):
    basis = data[list(keep)].T
    error = data.T - basis @ np.linalg.lstsq(basis, data.T, rcond=None)[0]
    variance = np.sum(error**2, axis=0) / (data.shape[1] - 1 - len(keep))
    return np.sqrt(variance / data.var(axis=1, ddof=1)).max()


@pytest.mark.parametrize("seed", range(25))
def test_search_agrees_with_trying_every_subset(seed):
    data = graded(seed)
    corr, _ = criterion.correlation(data @ data.T)
    fewest = next(
        size
        for size in range(1, 9)
        if any(worst_residual(data, s) <= 0.05 for s in combinations(range(8), size))
    )
    keep = criterion.smallest_subset(corr, 200, 0.05, budget=1000)
    chosen = criterion.preferred_subset(corr, keep, 200, 0.05, np.arange(8))
    local = criterion.smallest_subset(corr, 200, 0.05, budget=0)
    assert len(keep) == len(chosen) == fewest
    assert fewest <= len(local) <= fewest + 1
    assert max(worst_residual(data, s) for s in (keep, chosen, local)) <= 0.05


def test_exchange_formula_equals_a_refit():
    data = graded(0)
    corr, _ = criterion.correlation(data @ data.T)
    keep = [1, 4, 6]
    rest, after = criterion._after_exchange(corr, keep)
    for out, into in np.ndindex(after.shape):
        swapped = [*keep[:out], rest[into], *keep[out + 1 :]]
        expected = worst_residual(data, swapped) ** 2 * 196 / 199
        assert after[out, into] == pytest.approx(expected, rel=1e-6)
