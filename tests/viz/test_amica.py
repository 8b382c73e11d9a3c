import mne
import numpy as np
import pytest
from mixtures import mixed_raw
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica import viz


@pytest.fixture(scope="module")
def raw():
    raw, _ = mixed_raw(first_samp=500)
    return raw.set_annotations(mne.Annotations([5, 20], [1, 0], ["BAD", r"_$\oops$"]))


@pytest.mark.parametrize(
    "ica",
    [eegica.AMICA(), eegica.AMICAMixture(), eegica.FastICA(algorithm="relaxed")],
    ids=["amica", "mixture", "relaxed"],
)
def test_convergence_shows_the_trace(raw, ica):
    ax = viz.plot_convergence(ica.fit(raw), show=False).axes[0]
    assert_allclose(ax.lines[0].get_ydata(), np.atleast_2d(ica.trace_)[0], atol=1e-15)


def test_densities_lie_on_their_histograms(raw):
    figure = viz.plot_densities(eegica.AMICA().fit(raw), raw, show=False)
    assert len(figure.axes) == 6
    for ax in figure.axes:
        heights, edges, _ = ax.patches[0].get_data()
        fitted = np.interp((edges[1:] + edges[:-1]) / 2, *ax.lines[0].get_data())
        assert np.abs(fitted - heights) @ np.diff(edges) < 0.12
    with pytest.raises(TypeError, match="Only AMICA"):
        viz.plot_densities(eegica.SOBI().fit(raw), raw)


@pytest.mark.parametrize("plot", [viz.plot_likelihood, viz.plot_model_probabilities])
def test_time_courses_show_annotations_as_text(raw, plot):
    figure = plot(eegica.AMICAMixture().fit(raw), raw, show=False)
    figure.canvas.draw()
    ax = figure.axes[0]
    times, values = ax.lines[0].get_data()
    assert_allclose(times[np.isnan(values)][[0, -1]], [5, 5.99])
    assert ax.collections[0].get_paths()[0].vertices[0, 0] == pytest.approx(5)
    assert r"_$\oops$" in [text.get_text() for text in ax.get_legend().get_texts()]
