"""The check measures the output, and each finding has a place that settles it."""

import mne
import numpy as np
import pytest
import recordings
import signals
import spoil
from measures import band
from numpy.testing import assert_allclose, assert_array_equal
from study_fixtures import add_mark
from troubles import TEN_TWENTY, plus

import mne_eegica as eegica
from mne_eegica._core.head import eye_fields
from mne_eegica._core.leads import find_leads

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


def clean(inst, **options):
    return eegica.remove_artifacts(inst, method="infomax", **options)


def at(raw, name, wave):
    return np.outer(np.array(raw.ch_names) == name, wave)


def noise(raw, seed, shape=()):
    return np.random.default_rng(seed).normal(size=(*shape, raw.n_times))


def between(raw, start, stop):
    return (raw.times >= start) & (raw.times < stop)


def cued(raw):
    onsets = np.arange(2, raw.times[-1] - 2, 1.5)
    names = np.random.default_rng(0).choice(["left", "right"], len(onsets))
    return raw.copy().set_annotations(mne.Annotations(onsets, 0, names))


@pytest.fixture(scope="module")
def run(data_file):
    raw = recordings.scalp(data_file("eegmmidb/S003/S003R04.edf")).pick(TEN_TWENTY)
    return raw, clean(raw)


def test_a_real_cleaning_is_ok_and_takes_the_gaze_out_of_the_contrast(run):
    check = run[1].check
    before, after = check.confounds["T1", "T2"]
    assert (check.verdict, check.places) == ("ok", ())
    assert before > 50e-6 and after < 0.2 * before


@pytest.mark.parametrize(
    ("how", "code"), [("gaze_stays", "gaze_left"), ("huge_blink_stays", "blinks_left")]
)
def test_eye_activity_that_stays_is_named(run, how, code):
    raw, result = run
    taken, where = getattr(spoil, how)(result)
    check = spoil.spoilt_check(raw, taken, ica=result.ica)
    assert spoil.names(check, raw, where, (code,))
    assert ("confound" in check.codes) == (how == "gaze_stays")


def test_a_huge_eye_movement_that_is_spared_is_marked_with_its_fades(data_file):
    data_file(name := "eegmmidb/S001/S001R01.edf")
    cleaned = eegica.remove_artifacts(recordings.scalp(name).pick(TEN_TWENTY)).cleaned
    assert np.ptp(cleaned.get_data("Fp1", 24 * 160, 26 * 160, "omit")) < 300e-6


def test_discharges_that_go_are_named(truth):
    rng, raw = np.random.default_rng(0), truth.recording
    added = signals.on_channels(
        raw, signals.brain("temporal spikes", raw.times, rng), rng
    )
    taken, where = spoil.discharges_go(added)
    check = spoil.spoilt_check(plus(raw, added), taken, method="infomax")
    assert spoil.names(check, raw, where, ("brain_removed",))


@pytest.mark.parametrize("epoched", [False, True])
def test_a_confound_is_the_planted_gaze(truth, epoched):
    raw = cued(truth.clean)
    field = find_leads(raw.info, raw.ch_names).field(eye_fields)[:, 0]
    starts = raw.annotations.onset[raw.annotations.description == "left"]
    wave = sum(between(raw, start + 0.1, start + 0.9) for start in starts)
    raw = plus(raw, 80e-6 * np.outer(field / np.ptp(field), wave))
    inst = mne.Epochs(raw, tmin=-0.2, tmax=0.8) if epoched else raw
    check = clean(inst, kinds="line").check
    assert_allclose(check.confounds["left", "right"], 80e-6, rtol=0.1)
    assert check.verdict == "ok"  # the eyes were not to go


def test_a_condition_that_loses_most_trials_is_named(truth):
    epochs = mne.Epochs(cued(truth.recording), tmin=-0.2, tmax=0.8, preload=True)
    epochs.events[3::7, 2], epochs.event_id["rare"] = 9, 9
    junk = np.random.default_rng(0).normal(0, 2e-4, epochs["rare"].get_data().shape)
    epochs.get_data(copy=False)[3::7] += junk.cumsum(axis=-1)
    check = clean(epochs).check
    assert "'rare'" in check.findings[check.codes.index("condition_lost")]


def test_what_follows_the_events_at_one_electrode_is_named(truth):
    raw = cued(truth.recording)
    lags = raw.times - raw.annotations.onset[:, None]
    decay = np.sum((lags > 0) * np.exp(-np.abs(lags) / 0.1), axis=0)
    check = clean(plus(raw, at(raw, "C3", 1e-4 * decay))).check
    assert check.places[check.codes.index("event_locked")].channels == ("C3",)


def test_stimulation_is_named_and_no_electrode_is_replaced(truth):
    raw = truth.recording
    field = np.array([signals.sites()[name][1] for name in raw.ch_names])
    wave = 1e-3 * np.sin(2 * np.pi * 6 * raw.times)
    check = clean(plus(raw, np.outer(field, wave))).check
    assert "6.0 Hz" in check.findings[check.codes.index("stimulation")]
    assert not check.repaired


def test_a_removed_line_is_no_lost_beta(truth):
    raw = truth.recording
    sizes = np.random.default_rng(0).uniform(-3e-5, 3e-5, 19)
    check = clean(
        plus(raw, np.outer(sizes, np.sin(2 * np.pi * 16.7 * raw.times)))
    ).check
    assert min(check.power_kept["beta"].values()) < 0.3
    assert check.verdict == "ok"


@pytest.mark.parametrize("ch_type", ["eog", "ecg"])
@pytest.mark.parametrize("size", [0, 1e-4])
def test_a_useless_reference_is_named_until_it_is_marked_as_bad(truth, ch_type, size):
    raw = truth.recording.copy()
    other = mne.io.RawArray(
        size * noise(raw, 0, (1,)), mne.create_info(["X"], 128, ch_type)
    )
    result = clean(raw.add_channels([other], force_update_info=True))
    assert result.check.codes == (f"{ch_type}_useless",)
    raw.info["bads"] = [*result.check.places[0].channels]
    assert eegica.remove_artifacts(raw, ica=result.ica).check.verdict == "ok"


def test_a_few_seconds_are_too_short(truth):
    raw = truth.recording.copy().crop(0, 5)
    assert "too_short" in clean(raw, n_components=4).check.codes


@pytest.mark.parametrize("name", ["irr_B", "sparc_GPD1", "sparc_LPD1"])
def test_no_advice_removes_what_may_be_a_discharge(data_file, name):
    data_file(f"icu/{name}.mat")
    check = eegica.remove_artifacts(recordings.icu(name), n_components=8).check
    assert not {"blinks_left", "gaze_left"} & {*check.codes}


@pytest.mark.parametrize("then", ["dropped", "interpolated"])
def test_an_incomplete_average_hides_no_failing_electrode(truth, then):
    raw = truth.recording
    wave = 3e-4 * band(noise(raw, 0), 128, 1, 20) * between(raw, 10, 30)
    raw = plus(raw, at(raw, "C4", wave))
    raw.info["bads"] = ["O1"] * (then == "interpolated")
    raw.set_eeg_reference()
    raw = raw.drop_channels("Fz") if then == "dropped" else raw.interpolate_bads()
    notes = eegica.survey_quality(raw).annotations
    assert [(note["description"], note["ch_names"]) for note in notes] == [
        ("noisy", ("C4",))
    ]
    assert notes.duration[0] == pytest.approx(20, abs=1.5)


def test_broadband_bursts_on_all_channels_are_no_muscle(truth):
    raw = truth.recording
    notes = eegica.survey_quality(
        plus(raw, 2e-4 * noise(raw, 0, (19,)) * between(raw, 20, 24))
    ).annotations
    assert [*notes.description] == ["gross"]


@pytest.mark.parametrize("volts", [1e-7, 0.02])
def test_the_eeg_is_told_from_a_longer_time_without_the_cap(truth, volts):
    raw = truth.recording
    off = 0.1 + volts * np.random.default_rng(0).normal(size=(19, 2 * raw.n_times))
    result = clean(mne.io.RawArray(np.hstack([raw.get_data(), off]), raw.info))
    bad = np.isnan(result.cleaned.get_data(0, reject_by_annotation="NaN")[0])
    assert bad[raw.n_times :].all() and bad[: raw.n_times].mean() < 0.05


def test_a_bad_span_of_one_channel_stops_no_cleaning_unless_it_covers_nan(truth):
    raw, usual = truth.recording.copy(), clean(truth.recording)
    raw.annotations.append([5, 30], 20, "BAD_gaze", ch_names=[["O2"]] * 2)
    result = clean(raw)
    assert_array_equal(result.cleaned.get_data(), usual.cleaned.get_data())
    assert [*result.cleaned.annotations.ch_names] == [("O2",)] * 2
    raw[raw.ch_names.index("O2"), 1000:1100] = np.nan
    assert clean(raw).check.usable == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_acting_on_all_places_resolves_and_the_figures_hold(truth, seed, tmp_path):
    rng, raw = np.random.default_rng(seed), truth.recording
    first, second = rng.choice(raw.ch_names[7:], 2, replace=False)
    start = rng.uniform(5, 25)
    rhythm = np.sin(2 * np.pi * 3 * raw.times) * between(raw, start, start + 6)
    added = 1e-3 * noise(raw, seed, (19,)) * between(raw, 40, rng.uniform(51, 55))
    added += 2e-4 * at(raw, first, rhythm) + 1e-4 * at(raw, second, noise(raw, 9)) * (
        seed % 2
    )
    result = clean(raw := plus(raw, added), kinds=["eye", "channel"][: 1 + seed // 2])
    check, cleaned = result.check, result.cleaned
    assert "much_marked" in check.codes
    bad = np.isnan(cleaned.get_data(0, reject_by_annotation="NaN")[0])
    assert check.usable == pytest.approx(1 - bad.mean(), abs=1e-3)
    rank = mne.compute_rank(cleaned, tol=1e-6, tol_kind="relative")
    assert check.rank_after == rank["eeg"]
    changed = np.ptp(result.removed.get_data(), axis=1) > 2e-4
    assert {*check.repaired} == {first, second} & {*np.array(raw.ch_names)[changed]}
    result.save_marks(table := tmp_path / "marks.tsv")
    for code, place in zip(check.codes, check.places, strict=True):
        assert place.spans
        act = (
            ("brain", "n/a", "good")
            if rng.random() < 1 / 2
            else ("unusable", "n/a", "bad")
        )
        for start, stop in place.spans:
            add_mark(table, start, round(stop - start, 5), *act)
        options = {"kinds": result.plan.choices.scope.kinds, "marks": table}
        again = eegica.remove_artifacts(raw, ica=result.ica, **options).check
        assert code not in again.codes or code == "much_marked"
    assert "focal_rhythm" not in again.codes


@pytest.mark.filterwarnings("ignore:.*names are not unique")
@pytest.mark.parametrize("seed", range(3))
def test_keeping_what_was_left_anyway_adds_no_finding(data_file, seed):
    path = data_file("chbmit/chb01_03_nonseizure.edf")
    raw = eegica.io.read_recording(path, preload=True)
    first = eegica.remove_artifacts(raw, rng=seed)
    left = [k for k in range(first.ica.n_components_) if k not in first.components]
    named = first.check.places[0].components
    for keep in (
        named,
        *np.random.default_rng(seed).permutation(left[:12]).reshape(3, 4),
    ):
        result = eegica.remove_artifacts(raw, labels=first.labels.overrule(keep=keep))
        assert set(result.check.codes) <= set(first.check.codes)
