"""A long recording is fitted, labelled and cleaned in pieces."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from troubles import decibels

import mne_eegica as eegica
from mne_eegica._core import working
from mne_eegica.artifacts.signal import pieces


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(working, "MOST_VALUES", 19 * 128 * 25)
    monkeypatch.setattr(pieces, "_EXCERPTS", 3)


@pytest.mark.parametrize("mode", ["component", "targeted"])
def test_pieces_clean_as_well_as_the_whole(truth, small_budget, mode):
    with mne.utils.catch_logging(verbose="info") as log:
        result = eegica.remove_blinks(truth.recording, method="infomax", mode=mode)
        assert "one sample in 3" in log.getvalue()
    blinks = truth.blinks.get_data()
    assert decibels(blinks, result.blinks.get_data() - blinks) > 10
    assert len(result.annotations) == len(truth.onsets)
    if mode == "component":
        expected = result.ica.apply(truth.recording.copy()).get_data()
        assert_allclose(result.cleaned.get_data(), expected, atol=1e-15)


@pytest.mark.parametrize("date", [None, 1_000_000])
def test_a_cleaning_that_is_not_preloaded_is_the_same(
    messy, small_budget, date, tmp_path
):
    raw = messy[0].copy().set_meas_date(date).crop(2)
    raw.annotations.append([10, 30], [1, 0], ["BAD", "tone"])
    raw.save(tmp_path / "x_raw.fif")
    raw = mne.io.read_raw(tmp_path / "x_raw.fif")
    eager, lazy = (
        eegica.remove_artifacts(raw, ica=messy[1].ica, preload=x) for x in (True, False)
    )
    assert not raw.preload
    assert not lazy.cleaned.preload
    assert_allclose(lazy.cleaned.get_data(), eager.cleaned.get_data(), atol=1e-18)
    assert_array_equal(lazy.cleaned.annotations.onset, raw.annotations.onset)
    assert lazy.cleaned.first_samp == raw.first_samp
    assert np.any(lazy.removed.get_data(start=3000, stop=3500))
