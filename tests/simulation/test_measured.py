import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica.datasets import load_eeglab
from mne_eegica.simulation import (
    make_baseline,
    simulate_recording,
    template_from_blinks,
    template_from_head,
)


@pytest.mark.parametrize("ch_name", [None, "VEOG", [("Fp1", "VEOG")]])
def test_measured_template_is_the_inserted_one(ch_name):
    truth = simulate_recording(duration=60)
    template = template_from_blinks(truth.recording, ch_name=ch_name)
    assert list(template) == list(truth.template)
    assert_allclose([*template.values()], [*truth.template.values()], atol=0.08)


def test_real_blinks_resemble_the_head_model(data_file):
    data_file("eeglab/eeglab_data.set")
    raw = load_eeglab()
    measured, model = template_from_blinks(raw), template_from_head(raw.info)
    assert measured["FPz"] == 1
    assert measured["EOG1"] == pytest.approx(-113 / 238, abs=0.05)
    assert (
        np.corrcoef([measured[name] for name in model], [*model.values()])[0, 1] > 0.9
    )


def test_blink_free_data_give_no_template():
    with pytest.raises(ValueError, match="no blink"):
        template_from_blinks(simulate_recording(duration=30, blinks=False).recording)


def test_baseline_keeps_only_blink_free_samples_and_their_annotations():
    truth = simulate_recording(duration=60, blinks="regular")
    info = mne.create_info(["sample"], 128.0, "misc")
    counter = mne.io.RawArray(np.arange(60 * 128.0)[None], info)
    raw = truth.recording.add_channels([counter], force_update_info=True).crop(0.25)
    raw.set_annotations(mne.Annotations([9.75, 29.75], [0, 3], ["tone", "BAD_move"]))
    baseline = make_baseline(raw)
    kept = baseline.get_data("sample")[0].astype(int)
    assert len(kept) > 0.5 * raw.n_times
    assert_array_equal(baseline.get_data("eeg"), truth.clean.get_data("eeg")[:, kept])
    assert not ((kept >= 30 * 128) & (kept < 33 * 128)).any()
    notes = baseline.annotations
    at = np.round(notes.onset * 128).astype(int)
    assert kept[at[notes.description == "tone"]] == [1280]
    joins = np.flatnonzero(np.diff(kept) > 1) + 1
    assert_array_equal(at[notes.description == "EDGE boundary"], joins)


def test_no_baseline_between_dense_blinks():
    with pytest.raises(ValueError, match="free of blinks"):
        make_baseline(simulate_recording(duration=20, blinks="dense").recording)
