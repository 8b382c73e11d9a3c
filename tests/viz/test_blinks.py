import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica.simulation import simulate_recording
from mne_eegica.viz import plot_blink_evaluation, plot_blink_removal


@pytest.fixture
def truth():
    return simulate_recording(duration=20)


def test_removal_shows_the_data_in_microvolts(truth):
    name = r"Fp1 $\bad$"
    raw = truth.recording.rename_channels({"Fp1": name})
    removal = eegica.remove_blinks(raw, method="infomax", n_components=6)
    figure = plot_blink_removal(removal, ch_name=name, tmin=2, tmax=10, show=False)
    figure.canvas.draw()
    expected = raw.get_data(name, start=256, stop=1281, units="uV")[0]
    assert_allclose(figure.axes[0].lines[0].get_ydata(), expected)
    assert "Fp" in plot_blink_removal(removal, show=False).axes[0].get_title("left")
    with pytest.raises(ValueError, match="tmin"):
        plot_blink_removal(removal, tmin=99)


def test_evaluation_shows_each_row(truth):
    evaluation = eegica.evaluate_blink_removal(
        truth.clean.pick(truth.clean.ch_names[::4]),
        truth.template,
        methods="infomax",
        presets=["regular", "brief"],
        modes="component",
    )
    figure = plot_blink_evaluation(evaluation, show=False)
    figure.canvas.draw()
    scores = [row["score_db"] for row in evaluation.rows]
    assert_allclose(figure.axes[0].lines[0].get_ydata(), scores)
    with pytest.raises(ValueError, match="measures"):
        plot_blink_evaluation(evaluation, measures=("speed",))
