import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica.simulation import template_from_blinks, template_from_head


def test_template_score_is_the_correlation_of_the_map_in_volts(truth, ica):
    found, scores = eegica.find_blink_components(ica, template=truth.template)
    maps = ica.get_components() * ica.pre_whitener_
    weights = [truth.template[name] for name in ica.ch_names]
    assert_allclose(scores, np.corrcoef(weights, maps.T)[0, 1:], atol=1e-9)
    # The simulated frontopolar theta has nearly the blink's map, and may follow it.
    assert found[:1] == ica.exclude
    assert sorted(found) == np.flatnonzero(np.abs(scores) >= 0.9).tolist()
    assert abs(scores[found[0]]) > 0.98


def test_each_threshold_gives_a_result(truth, ica):
    limits = [1.0, 0.95, 0.3]
    found, scores = eegica.find_blink_components(
        ica, template=truth.template, threshold=limits
    )
    for components, limit in zip(found, limits, strict=True):
        assert sorted(components) == np.flatnonzero(np.abs(scores) >= limit).tolist()
    assert len(found[0]) < len(found[1]) < len(found[2])


def test_polarity_and_both(truth, ica):
    def find(**options):
        return eegica.find_blink_components(ica, inst=truth.recording, **options)[0]

    assert find() == find(vertical=("Fp1", "VEOG")) == ica.exclude
    assert ica.exclude[0] not in find(horizontal=("F7", "F8"))
    assert find(template=truth.template, select="both", threshold=0.3) == ica.exclude
    assert find(template=truth.template, horizontal=("F7", "F8")) == []


def test_horizontal_polarity_finds_eye_movements(truth):
    raw = truth.recording.copy().pick("eeg")
    gaze = np.repeat(np.random.default_rng(0).uniform(-6e-5, 6e-5, 40), 192)
    sides = {"F7": -1, "F8": 1, "Fp1": -0.5, "Fp2": 0.5}
    raw[:] = raw.get_data() + np.outer([sides.get(n, 0) for n in raw.ch_names], gaze)
    with pytest.warns(RuntimeWarning, match="the map of blinks"):  # the blinks
        removal = eegica.remove_blinks(
            raw,
            method="infomax",
            n_components=10,
            select="polarity",
            horizontal=("F7", "F8"),
        )
    assert np.corrcoef(removal.blinks.get_data("F8"), gaze)[0, 1] > 0.9


def test_all_rules_agree_on_the_real_blink_component(eeglab):
    raw, removal = eeglab
    ica, filtered = removal.ica, raw.copy().filter(1, None)
    maps = np.abs(ica.get_components())
    blink = [maps[ica.ch_names.index("FPz")].argmax()]
    assert removal.components == blink
    assert eegica.find_eog_components(ica, raw, ch_name=["EOG1", "EOG2"])[0] == blink
    assert (
        eegica.find_eog_components(ica, filtered, ch_name="FPz-EOG1", rule="max")[0]
        == blink
    )
    for template in (template_from_blinks(raw), template_from_head(raw.info)):
        assert eegica.find_blink_components(ica, template=template)[0][:1] == blink
    assert (
        eegica.find_blink_components(ica, vertical=("FPz", "EOG1"), inst=raw)[0]
        == blink
    )
    assert eegica.remove_blinks(raw, ica=ica, select="polarity").components == blink


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a channel below the eye"),
        ({"vertical": ("Fp1", "VEOG")}, "pass inst="),
        ({"vertical": "Fp1"}, "two different channels"),
        ({"select": "both"}, "needs a template"),
        ({"template": {"Fp1": 1, "Cz": 0}}, "at least 4"),
        ({"horizontal": ("F7", "F8"), "threshold": 90}, "must lie in"),
        ({"horizontal": ("F7", "F8"), "threshold": []}, "is empty"),
    ],
)
def test_bad_input(ica, options, message):
    with pytest.raises(ValueError, match=message):
        eegica.find_blink_components(ica, **options)
