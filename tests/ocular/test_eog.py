import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica.ocular import score_blink_removal
from mne_eegica.simulation import (
    simulate_blinks,
    simulate_recording,
    simulate_sources,
    template_from_head,
)

SEVEN = ["Fp1", "Fp2", "Fz", "C3", "Cz", "C4", "Pz"]


def blink_component(ica, truth):
    sources = ica.get_sources(truth.recording).get_data()
    return int(np.abs(np.corrcoef(truth.activation, sources)[0, 1:]).argmax())


def test_max_rule_is_the_largest_plain_correlation(truth, ica):
    raw = truth.recording
    found, scores = eegica.find_eog_components(ica, raw, ch_name="VEOG", rule="max")
    expected = np.corrcoef(raw.get_data("VEOG"), ica.get_sources(raw).get_data())[0, 1:]
    assert_allclose(scores, expected, atol=1e-9)
    assert found == [np.abs(expected).argmax()] == [blink_component(ica, truth)]
    assert len(eegica.find_eog_components(ica, truth.clean, rule="max")[0]) == 1
    assert not eegica.find_eog_components(ica, truth.clean, rule="max", threshold=0.99)[
        0
    ]


@pytest.mark.parametrize(
    "ch_name", [None, "VEOG", "fpz", "Fp1-VEOG", [("Fp1", "VEOG"), "HEOG"]]
)
def test_auto_rule_takes_any_eye_signal(truth, ica, ch_name):
    found, scores = eegica.find_eog_components(ica, truth.recording, ch_name=ch_name)
    assert found == [blink_component(ica, truth)]
    assert abs(scores[found[0]]) > 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("picks", [None, SEVEN])
def test_frontal_brain_activity_stays(seed, picks):
    raw = simulate_recording(duration=40, blinks=False, rng=seed).recording.pick(picks)
    removal = eegica.remove_blinks(raw, method="infomax")
    assert np.abs(removal.scores).max() > 0.7  # correlation alone would have taken it
    assert removal.components == []


@pytest.mark.parametrize("reference", [[], "average"])
def test_seven_channels(reference):
    clean = simulate_recording(duration=60, blinks=False).clean.pick(SEVEN)
    template = template_from_head(clean.info)
    if reference:
        clean.set_eeg_reference(projection=True).apply_proj()
    truth = simulate_blinks(clean, template, preset="realistic")
    removal = eegica.remove_blinks(truth.recording, method="infomax")
    assert removal.components == [blink_component(removal.ica, truth)]
    assert score_blink_removal(removal.cleaned, truth).score_db > 8


def test_net_of_128_channels_without_eog_or_site_names():
    montage = mne.channels.make_standard_montage("GSN-HydroCel-128")
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    mixing = np.random.default_rng(0).standard_normal((128, 20))
    data = 3e-6 * mixing @ simulate_sources(["laplace"] * 20, n_times=5000)
    with pytest.warns(RuntimeWarning, match="hold no signal"):  # the rank is 20
        truth = simulate_blinks(mne.io.RawArray(data, info), template_from_head(info))
    with pytest.warns(
        RuntimeWarning, match="positions"
    ):  # which random maps do not fit
        removal = eegica.remove_blinks(truth.recording, method="infomax")
    assert removal.components == [blink_component(removal.ica, truth)]
    assert score_blink_removal(removal.cleaned, truth).score_db > 15


@pytest.mark.parametrize("method", ["amica", "infomax", "fastica", "sobi"])
def test_blinks_and_saccades_on_three_eog_channels(truth, method):
    rng = np.random.default_rng(0)
    raw = truth.recording.copy()
    gaze = np.repeat(rng.uniform(-60e-6, 60e-6, 40), 192)
    sides = {
        "F7": -1,
        "F8": 1,
        "Fp1": -0.5,
        "Fp2": 0.5,
        "T7": -0.3,
        "T8": 0.3,
        "HEOG": 2,
    }
    raw[:] = raw.get_data() + np.outer([sides.get(n, 0) for n in raw.ch_names], gaze)
    left = -2 * gaze + 5e-6 * rng.standard_normal(len(gaze))
    extra = mne.io.RawArray(left[None], mne.create_info(["LEOG"], 128.0, "eog"))
    raw.add_channels([extra], force_update_info=True)
    removal = eegica.remove_blinks(raw, method=method)
    assert len(removal.components) == 2
    assert score_blink_removal(removal.cleaned, truth).score_db > 8
    assert len(removal.annotations) == len(truth.onsets)
    targeted = eegica.remove_blinks(raw, ica=removal.ica, mode="targeted")
    assert np.corrcoef(targeted.blinks.get_data("Fpz"), truth.activation)[0, 1] > 0.98


def test_one_huge_artifact_does_not_mislead(truth, ica):
    raw = truth.recording.copy()
    raw[:, 4000:4010] = 0.01 * np.random.default_rng(0).standard_normal((32, 10))
    assert eegica.find_eog_components(ica, raw)[0] == ica.exclude


def test_an_ica_of_mne_itself(truth):
    raw = truth.recording.copy().filter(1, None)
    ica = mne.preprocessing.ICA(8, method="picard", random_state=0).fit(raw)
    assert eegica.find_eog_components(ica, raw)[0] == [blink_component(ica, truth)]


@pytest.mark.filterwarnings("ignore:.*[Ff]lat")
def test_dead_forehead_channel(eeglab):
    raw = eeglab[0].copy().apply_function(lambda x: 0 * x, "FPz")
    with pytest.warns(RuntimeWarning, match="fails at 'FPz'"):
        removed = eegica.remove_blinks(raw, method="fastica").blinks.get_data("Fz")
    assert np.corrcoef(removed, eeglab[1].blinks.get_data("Fz"))[0, 1] > 0.5


def test_flat_eye_channel(truth, ica):
    raw = truth.recording.copy().apply_function(lambda x: 0 * x, "HEOG")
    with pytest.warns(RuntimeWarning, match="'HEOG' is flat"):
        assert eegica.find_eog_components(ica, raw)[0] == ica.exclude
    with pytest.raises(ValueError, match="another ch_name"):
        eegica.find_eog_components(ica, raw, ch_name="HEOG")
