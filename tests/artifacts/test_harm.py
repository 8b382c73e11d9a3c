"""Removing blinks does no harm, or says that it may have."""

import mne
import numpy as np
import pytest
import troubles
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from troubles import decibels, plus

import mne_eegica as eegica
from mne_eegica.simulation import (
    simulate_artifact,
    simulate_blinks,
    template_from_blinks,
)

both_modes = pytest.mark.parametrize("mode", ["component", "targeted"])
may_review = pytest.mark.filterwarnings("ignore:This cleaning needs review")


def clean(inst, mode="component", **options):
    return eegica.remove_blinks(inst, method="infomax", mode=mode, **options)


def band(data, low, high, sfreq=128):
    return mne.filter.filter_data(data, sfreq, low, high)


@both_modes
@pytest.mark.parametrize("trouble", ["hum", "offsets", "drift"])
def test_hum_offsets_and_drift_neither_hide_blinks_nor_spread(truth, trouble, mode):
    added = getattr(troubles, trouble)(truth.clean, np.random.default_rng(0))
    result = clean(plus(truth.recording, added), mode=mode)
    blinks, removed = truth.blinks.get_data(), result.blinks.get_data()
    assert len(result.annotations) == len(truth.onsets)
    assert decibels(blinks, removed - blinks) > 7
    assert np.abs(removed - blinks).max() < 60e-6


@may_review
@both_modes
@pytest.mark.parametrize("trouble", ["pops", "jumps"])
def test_pops_and_jumps_are_no_eyes(truth, trouble, mode):
    added = getattr(troubles, trouble)(truth.clean, np.random.default_rng(0))
    assert not clean(plus(truth.clean, added), mode=mode).blinks.get_data().any()
    result = clean(plus(truth.recording, added), mode=mode)
    assert len(result.components) == 1
    assert len(truth.onsets) - 2 <= len(result.annotations) <= len(truth.onsets)


@both_modes
@pytest.mark.parametrize("trouble", ["spike_and_wave", "frontal_delta"])
def test_a_discharge_with_the_very_map_of_the_blinks_stays(truth, trouble, mode):
    wave = getattr(troubles, trouble)(truth.clean, np.random.default_rng(0))[0]
    weights = [truth.template[name] for name in truth.clean.ch_names]
    added = 1e-4 * np.outer(weights, wave / np.abs(wave).max())
    with pytest.warns(RuntimeWarning, match="needs review"):
        result = clean(plus(truth.recording, added), mode=mode)
    assert abs(np.vdot(result.blinks.get_data(), added)) < 0.1 * np.vdot(added, added)


@may_review
@both_modes
@pytest.mark.parametrize("seed", range(2))
def test_a_frontal_discharge_alone_is_no_blink(truth, seed, mode):
    added = troubles.spike_and_wave(truth.clean, np.random.default_rng(seed))
    assert not clean(plus(truth.clean, added), mode=mode).blinks.get_data().any()


@may_review
@pytest.mark.filterwarnings("ignore:.*names are not unique")
@pytest.mark.parametrize("seed", range(3))
def test_a_real_seizure_stays(data_file, seed):
    raw = eegica.io.read_recording(
        data_file("chbmit/chb01_03_seizure.edf"), preload=True
    )
    first = eegica.remove_artifacts(raw, rng=seed)
    targeted, whole = (
        eegica.remove_blinks(raw, ica=first.ica, mode=mode)
        for mode in ("targeted", "component")
    )
    # The seizure is right temporal. The forehead also has blinks, as from 34 s on.
    behind = [name for name in raw.ch_names if "FP" not in name]
    cases = [(first, None), (targeted, None), (whole, behind)]
    for result, picks in cases:
        was, now = (
            band(x.get_data(picks), 1, 15, 256).var() for x in (raw, result.cleaned)
        )
        assert now > 0.95 * was


@may_review
@both_modes
def test_volleys_of_real_blinks_under_strong_hum(data_file, mode):
    path = data_file("openbci/blinks_jaw_alpha.txt")
    raw = eegica.io.read_recording(path, preload=True).pick("eeg")
    raw.rename_channels(
        dict(
            zip(
                raw.ch_names,
                ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"],
                strict=True,
            )
        )
    )
    cleaned = eegica.remove_blinks(raw, mode=mode).cleaned
    before, after = (
        band(x.get_data(["Fp1", "O1"], tmax=85), 1, 10, 250) for x in (raw, cleaned)
    )
    peaks = signal.find_peaks(-before[0], 100e-6)[0]
    assert np.abs(np.median(after[:, peaks], axis=1)).max() < 0.15 * -np.median(
        before[0, peaks]
    )


def test_few_channels_keep_their_components(truth):
    names = ["Fp1", "Fp2", "O1", "O2"]
    raw, blinks = truth.recording.copy().pick(names), truth.blinks.get_data(names)
    with pytest.warns(RuntimeWarning, match="too few.*targeted mode"):
        result = clean(raw)
    assert (result.check.verdict, result.components) == ("review", [])
    assert_array_equal(result.cleaned.get_data(), raw.get_data())
    assert decibels(blinks, clean(raw, mode="targeted").blinks.get_data() - blinks) > 10


@may_review
def test_a_published_rule_is_not_doubted(truth):
    raw = truth.recording.copy().pick(["Fp1", "Fp2", "O1", "O2"])
    assert clean(raw, rule="max").check.rank_after == 3


def test_saccades_are_not_counted_as_blinks(truth):
    planted = simulate_artifact(truth.recording, "saccades", amplitude=2e-4)
    result = clean(planted.recording, ch_name=["Fp1", "F7-F8"])
    assert len(result.annotations) == len(truth.onsets)
    speed = np.abs(np.diff(planted.activation))
    steps = signal.find_peaks(speed, 0.02 * speed.max())[0] / 128
    middles = result.saccades.onset + result.saccades.duration / 2
    assert np.abs(middles[:, None] - steps).min(axis=1).max() < 0.1
    assert len(middles) > 0.6 * len(steps)


def test_blinks_go_whether_one_filters_first_or_last(truth):
    brain = truth.clean.copy().filter(1, None).get_data()
    last = clean(truth.recording, mode="targeted").cleaned.filter(1, None)
    first = clean(truth.recording.copy().filter(1, None), mode="targeted").cleaned
    blinks = truth.blinks.copy().filter(1, None).get_data()
    assert min(decibels(blinks, x.get_data() - brain) for x in (first, last)) > 22


def test_the_check_measures_what_a_plain_formula_does(truth):
    result = clean(truth.recording)
    check, names = result.check, truth.clean.ch_names
    before, after = truth.recording.get_data(), result.cleaned.get_data()
    assert_allclose(
        [check.growth[n] for n in names], after.std(1) / before.std(1), rtol=1e-4
    )
    away = np.convolve(truth.activation, np.ones(64), "same") == 0
    was, now = (band(x, 8, 13)[:, away].var(axis=1) for x in (before, after))
    assert_allclose([check.power_kept["alpha"][n] for n in names], now / was, atol=0.1)
    assert (check.verdict, check.findings, check.rank_after) == ("ok", (), 18)
    assert check.artifact_left["blink"] < 0.05
    assert "Verdict: ok" in str(check)


def test_losing_alpha_is_a_finding(truth):
    result = clean(truth.recording)
    alpha = np.abs(
        result.ica.get_components()[truth.clean.ch_names.index("O1")]
    ).argmax()
    with pytest.warns(RuntimeWarning, match="alpha power at O"):
        check = clean(
            truth.recording, labels=result.labels.overrule(remove=[alpha])
        ).check
    assert "alpha_lost" in check.codes
    assert check.alpha_kept_occipital < 0.9


def test_a_channel_that_grows_is_a_finding(truth):
    ica = clean(truth.recording).ica
    added = np.zeros((19, truth.clean.n_times))
    added[0] = 2e-4 * np.random.default_rng(0).standard_normal(added.shape[1])
    with pytest.warns(RuntimeWarning, match="grew by"):
        clean(plus(truth.recording, added), ica=ica, template=truth.template)


@pytest.mark.parametrize("preset", ["small", "brief"])
def test_a_cleaning_is_better_than_nothing_or_a_finding(data_file, preset, recwarn):
    data_file("eegmmidb/S003/S003R02.edf")
    task, rest = (eegica.datasets.load_eegmmidb(3, run) for run in (4, 2))
    rest.pick(troubles.TEN_TWENTY).filter(1, None)
    planted = simulate_blinks(rest, template_from_blinks(task), preset=preset)
    by_labels = clean(planted.recording)
    for result in (
        by_labels,
        clean(planted.recording, ica=by_labels.ica, threshold=0.7),
    ):
        score = eegica.score_blink_removal(result.cleaned, planted).score_db
        assert score > -1e-6 or {"mostly_brain", "blinks_left"} & {*result.check.codes}


def test_current_source_density_has_a_forehead(truth):
    csd = mne.preprocessing.compute_current_source_density(truth.recording)
    result = clean(csd, mode="targeted")
    assert np.corrcoef(result.blinks.get_data("Fp1"), truth.activation)[0, 1] > 0.95
