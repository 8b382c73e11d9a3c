import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_eegica.clustering._partition import partition

TRIALS = np.repeat(np.arange(12), 8)


def blocks(kinds, levels, seed):
    """Make components of one kind alike, each kind at its own level."""
    noise = np.random.default_rng(seed).uniform(0, 0.02, (len(kinds),) * 2)
    matrix = noise + noise.T + (kinds[:, None] == kinds) * np.array(levels)[kinds]
    np.fill_diagonal(matrix, 3)
    return matrix


@pytest.mark.parametrize("seed", range(5))
def test_published_rule_passes_over_a_small_tight_cluster(seed):
    kinds = np.tile([1, 2, 2, 2, 2, 2, 2, 2], 12)
    kinds[1:40:8] = 0
    matrix = blocks(kinds, [0.9, 0.5, 0], seed)
    found = partition(matrix, TRIALS, 3, np.random.default_rng(seed))
    assert_array_equal(found.labels, kinds)
    assert found.task == 1
    pairs = matrix[np.ix_(kinds == 1, kinds == 1)][np.triu_indices(12, 1)]
    assert found.means[1] == pytest.approx(pairs.mean())


@pytest.mark.parametrize("seed", range(5))
def test_default_joins_task_clusters_that_the_size_rule_discards(seed):
    kinds = np.full(96, 3)
    kinds[::8] = np.arange(12) % 3
    matrix = blocks(kinds, [0.9, 0.7, 0.6, 0], seed)
    published = partition(matrix, TRIALS, 4, np.random.default_rng(seed))
    assert_array_equal(published.labels == published.task, kinds == 3)
    default = partition(matrix, TRIALS, None, np.random.default_rng(seed))
    assert_array_equal(default.labels == default.task, kinds < 3)


def test_more_clusters_than_distinct_components_are_refused():
    matrix = np.ones((len(TRIALS), len(TRIALS)))
    with pytest.raises(ValueError, match="do not fall into 3 clusters"):
        partition(matrix, TRIALS, 3, np.random.default_rng(0))
