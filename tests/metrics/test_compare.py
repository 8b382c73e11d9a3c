import mne
import numpy as np
import pytest

import mne_eegica as eegica
from mne_eegica import metrics


def test_real_recording(data_file):
    raw = mne.io.read_raw_eeglab(data_file("eeglab/eeglab_data.set"), preload=True)
    result = metrics.compare_methods(
        raw.filter(1, None), methods=["fastica"], dipoles=False
    )
    found = {row["method"]: row["reduction_bits"] for row in result.rows}
    expected = {"pca": 59.86, "sphering": 60.28, "fastica": 61.58}
    assert found == pytest.approx(expected, abs=0.01)


def test_rows_agree_with_the_single_measures():
    raw = eegica.simulation.simulate_recording(duration=20).recording.filter(1, None)
    result = metrics.compare_methods(raw, methods="sobi", n_components=2, tmin=5)
    ica, row = result.icas["sobi"], result.rows[-1]
    alone = metrics.dipolarity(ica, raw, tmin=5)
    assert row["reduction_bits"] == pytest.approx(alone.information_reduction)
    assert row["dipolar_share"] == alone.share
    assert result.residual_variance["sobi"] == pytest.approx(
        alone.residual_variance, abs=1e-3
    )
    remaining = metrics.remaining_mutual_information(ica, raw, tmin=5)
    assert row["remaining_bits"] == pytest.approx(np.nanmean(remaining))
    assert "Sphering" in str(result)


def test_all_methods_beat_the_baselines_without_positions():
    sources = eegica.simulation.simulate_sources(n_times=4000)
    data = np.random.default_rng(0).normal(size=(5, 4)) @ sources
    evoked = mne.EvokedArray(data, mne.create_info(5, 100.0, "eeg"))
    with pytest.warns(RuntimeWarning, match="Dipolarity is left out"):
        result = metrics.compare_methods(evoked)
    bits = [row["reduction_bits"] for row in result.rows]
    assert len(bits) == 6
    assert min(bits[2:]) > max(bits[:2]) + 0.5
    assert {row["dipolar_share"] for row in result.rows} == {None}
    for methods in ([], ["jade"]):
        with pytest.raises(ValueError, match="Each of methods"):
            metrics.compare_methods(evoked, methods=methods)
