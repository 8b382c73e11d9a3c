import numpy as np
import pytest

from mne_eegica import datasets
from mne_eegica.datasets import _fetch


@pytest.fixture(autouse=True)
def _only_cached(monkeypatch, data_file):
    monkeypatch.setattr(_fetch, "_provide", lambda name, *_: data_file(name))


def test_eeglab():
    raw = datasets.load_eeglab()
    assert raw.preload
    assert raw.copy().pick("eog").ch_names == ["EOG1", "EOG2"]
    assert len(raw.get_montage().ch_names) == 30
    assert list(raw.annotations.description).count("square") == 80


def test_eegmmidb():
    raw, second = datasets.load_eegmmidb(1, [1, 2]), datasets.load_eegmmidb(1, 2)
    assert {"Fpz", "FC5", "Oz"} < set(raw.get_montage().ch_names)
    assert "BAD boundary" in raw.annotations.description
    np.testing.assert_array_equal(raw.get_data()[:, -second.n_times :], second[:][0])


@pytest.mark.parametrize(("subject", "runs"), [(4, 1), (1, [3]), (1, [])])
def test_eegmmidb_names_the_choices(subject, runs):
    with pytest.raises(ValueError, match="1, 2"):
        datasets.load_eegmmidb(subject, runs)


def test_auditory_erp():
    detected, missed = datasets.load_auditory_erp()
    assert (detected.comment, missed.comment) == ("detected", "missed")
    assert detected.data.shape == missed.data.shape == (14, 312)
    assert detected.data[0, 0] == pytest.approx(
        2.7949403 / 24.2 * 1e-6, rel=1e-7, abs=0
    )
    assert detected.get_channel_types()[-2:] == ["eeg", "eog"]
    assert len(detected.get_montage().ch_names) == 13


def test_seizure_ecog():
    assert (
        datasets.load_seizure_ecog().get_channel_types() == ["ecog"] * 76 + ["ecg"] * 2
    )
