import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica import find_redundancy
from mne_eegica.viz import plot_redundancy, plot_redundancy_components

NAMES = [r"$\bad$", "copy", "other"]


@pytest.fixture
def raw():
    a, b = np.random.default_rng(0).normal(size=(2, 1200))
    raw = mne.io.RawArray([a, 2 * a, b], mne.create_info(NAMES, 100.0, "misc"))
    return raw.set_annotations(mne.Annotations(5, 1, "BAD"))


def test_counts(raw):
    result = find_redundancy(raw, groups={NAMES[0]: [0, 1], "b": [2]})
    figure = plot_redundancy(result, show=False)
    figure.canvas.draw()
    times, counts = figure.axes[0].lines[0].get_data()
    assert_array_equal(times, [0, 4, 4, 8, 8, 12])
    assert_array_equal(counts, [1, 1, np.nan, np.nan, 1, 1])
    assert figure.axes[1].get_xlabel() == "Time (s)"
    with pytest.raises(ValueError, match="must hold 2 Axes"):
        plot_redundancy(result, axes=plt.gca())
    with pytest.raises(ValueError, match="shorter than one window"):
        plot_redundancy(find_redundancy(raw, window=30))
    with pytest.raises(TypeError, match="find_redundancy"):
        plot_redundancy(raw)


def test_components_and_their_moving_average(raw):
    result = find_redundancy(raw, picks=[0, 1])
    found = result.components(raw, tmax=4)
    figure = plot_redundancy_components(found, smooth=True, show=False)
    figure.canvas.draw()
    left, right = figure.axes
    assert [label.get_text() for label in left.get_yticklabels()] == NAMES[:2]
    times, drawn = right.lines[0].get_data()
    expected = np.convolve(found.sources[0], np.ones(31), "valid")
    assert_allclose(times, found.times[15:-15])
    assert np.corrcoef(drawn, expected)[0, 1] == pytest.approx(1)
    with pytest.raises(ValueError, match="spans 31 samples"):
        plot_redundancy_components(result.components(raw, tmax=0.25), smooth=True)
    with pytest.raises(TypeError, match="components"):
        plot_redundancy_components(result)
