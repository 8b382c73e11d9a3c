import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica


@pytest.fixture(scope="module")
def fitted():
    raw = eegica.simulation.simulate_clicks(n_epochs=20, n_clipped=0).recording
    return eegica.FastICA().fit(raw, verbose="error"), raw


def test_draws_what_apply_gives(fitted):
    ica, raw = fitted
    epochs = mne.Epochs(raw, baseline=None, preload=True)
    figure = eegica.viz.plot_reconstruction(
        ica, epochs, exclude=[0], epoch=3, show=False
    )
    left, middle, right = figure.axes
    assert [len(ax.lines) for ax in figure.axes] == [8, 7, 7]
    assert [line.get_color() for line in middle.lines[:2]] == ["C3", "k"]
    step = 1e-6 * float(left.get_title().split()[1])
    for ax, inst in ((left, epochs), (right, ica.apply(epochs.copy(), exclude=[0]))):
        trace = inst.get_data()[3, 0]
        assert_allclose(
            step * ax.lines[0].get_ydata(), trace - np.median(trace), atol=1e-15
        )
    assert left.get_ylim() == right.get_ylim()
    with pytest.raises(ValueError, match="epoch must be below 20"):
        eegica.viz.plot_reconstruction(ica, epochs, epoch=20)


def test_raw_without_eog(fitted):
    ica, raw = fitted
    figure = eegica.viz.plot_reconstruction(
        ica, raw.copy().pick("eeg"), picks=["Cz"], tmin=2, show=False
    )
    (line,) = figure.axes[0].lines
    assert_allclose(line.get_xdata()[[0, -1]], [2, 6.999])
