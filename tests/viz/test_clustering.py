import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica


@pytest.fixture(scope="module")
def epochs():
    data = np.random.default_rng(0).laplace(size=(12, 4, 300))
    info = mne.create_info(["C3", "C4", r"$\bad$", "Pz"], 100, "eeg")
    return mne.EpochsArray(data, info, np.c_[range(12), [0] * 12, [1, 2] * 6])


def test_bars_are_the_means(epochs):
    result = eegica.cluster_trials(epochs, n_clusters=4)
    (ax,) = eegica.viz.plot_cluster_similarity(result, show=False).axes
    bars = sorted(ax.patches, key=lambda bar: bar.get_x())
    assert_allclose([bar.get_height() for bar in bars], result.mean_similarity)
    assert "bits" in ax.get_ylabel()


def test_curves_are_the_scores_before_and_after(epochs):
    result = eegica.cluster_trials(epochs)
    figure = eegica.viz.plot_cluster_fisher(result, show=False)
    for row, ax in enumerate(figure.axes):
        for line, data in zip(ax.lines, (epochs, result.reconstruct()), strict=True):
            assert_allclose(line.get_ydata(), eegica.fisher_score(data).scores[row])


def test_all_clusters_on_given_axes(epochs):
    result = eegica.cluster_trials(epochs).recluster(9)
    figure, ax = plt.subplots()
    eegica.viz.plot_cluster_fisher(
        result, clusters="all", picks=r"$\bad$", axes=ax, show=False
    )
    figure.canvas.draw()
    assert [line.get_linestyle() == "-" for line in ax.lines[1:]] == [*result.eligible]
    with pytest.raises(ValueError, match="clusters must be"):
        eegica.viz.plot_cluster_fisher(result, clusters="best")
