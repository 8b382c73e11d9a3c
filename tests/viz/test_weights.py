import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica import viz

NAMES = ["Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz", "$EOG^$"]


def fitted(names=NAMES, types=("eeg",) * 7 + ("eog",)):
    rng = np.random.default_rng(0)
    data = 1e-6 * rng.normal(size=(len(names), 3)) @ rng.laplace(size=(3, 600))
    info = mne.create_info(names, 1000.0, types)
    evoked = mne.EvokedArray(data, info, tmin=-0.1, comment="$a^$")
    return eegica.FastICA().fit(evoked, picks="all"), evoked


def numbers(ax):
    return [int(text.get_text().replace("−", "-")) for text in ax.texts]


def test_numbers_stand_at_their_electrodes():
    ica, _ = fitted()
    figure = viz.plot_weights(ica, picks=[2, 0], show=False)
    figure.canvas.draw()
    weights, ax = eegica.normalized_weights(ica)[2], figure.axes[0]
    assert numbers(ax) == list(np.round(weights[:7]))
    assert ax.get_xlabel() == f"$EOG^$: {round(weights[7])}%".replace("-", "−")
    x, y = np.array([text.get_position() for text in ax.texts]).T
    assert x[4] < x[3] < x[5]
    assert y[6] < y[3] < y[2] < y[0]
    assert ica.info.get_montage() is None


def test_patterns():
    ica, _ = fitted()
    pattern = (ica.get_components() * ica.pre_whitener_)[:, 0]
    ax = viz.plot_weights(ica, kind="patterns", show=False).axes[0]
    assert numbers(ax) == list(np.round(100 * pattern / np.abs(pattern).sum())[:7])


def test_many_channels_get_no_numbers():
    ica, _ = fitted(mne.channels.make_standard_montage("biosemi64").ch_names, "eeg")
    ax = viz.plot_weights(ica, picks=1, show=False).axes[0]
    assert not ax.texts
    assert f"{np.abs(eegica.normalized_weights(ica)[1]).max():.1f}%" in ax.get_xlabel()


def test_time_courses_beside_heads():
    ica, evoked = fitted()
    axes = plt.subplots(3, 2)[1]
    viz.plot_evoked_components(ica, [evoked] * 2, tmin=0, axes=axes, show=False)
    axes[0, 0].figure.canvas.draw()
    times, values = axes[1, 0].lines[-1].get_data()
    assert_allclose(times[[0, -1]], [0, 499])
    assert_allclose(values, ica.get_sources(evoked).data[1, 100:], atol=1e-9)
    assert numbers(axes[1, 1]) == list(np.round(eegica.normalized_weights(ica)[1, :7]))


def test_refusals():
    ica, evoked = fitted(list("abcdefgh"))
    with pytest.raises(ValueError, match="set_montage"):
        viz.plot_weights(ica)
    ica, evoked = fitted()
    with pytest.raises(ValueError, match="hold 3 Axes"):
        viz.plot_weights(ica, axes=plt.subplots()[1])
    with pytest.raises(TypeError, match="average first"):
        viz.plot_evoked_components(ica, evoked.data)
