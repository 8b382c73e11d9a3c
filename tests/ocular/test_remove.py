import pickle
import warnings
from itertools import product

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from troubles import TEN_TWENTY

import mne_eegica as eegica
from mne_eegica.ocular import score_blink_removal
from mne_eegica.simulation import simulate_blinks

both_modes = pytest.mark.parametrize("mode", ["component", "targeted"])


def clean(inst, **options):
    return eegica.remove_blinks(inst, method="infomax", **options)


def test_component_mode_is_what_the_ica_applies(truth, ica):
    raw, given = truth.recording.copy(), ica.copy()
    given.exclude = [5]
    removal = eegica.remove_blinks(raw, ica=given, mode="component")
    assert given.exclude == [5]
    assert_array_equal(raw.get_data(), truth.recording.get_data())
    assert removal.ica.exclude == removal.ica.labels_["eog"] == removal.components
    cleaned = removal.cleaned.get_data()
    assert_allclose(cleaned, removal.ica.apply(raw.copy()).get_data(), atol=1e-15)
    assert_allclose(cleaned + removal.blinks.get_data(), raw.get_data(), atol=1e-18)
    assert removal.cleaned.info["highpass"] == 0 < removal.ica.info["highpass"]
    assert score_blink_removal(removal.cleaned, truth).score_db > 10
    assert removal.reasons[0].startswith("Removed 1 component (1 eye) whole")
    assert f"Component {removal.components[0]} is ocular" in removal.reasons[1]
    assert repr(pickle.loads(pickle.dumps(removal))) == repr(removal)


def test_the_default_is_the_eye_kind_of_remove_artifacts(truth, ica):
    ours = eegica.remove_blinks(truth.recording, ica=ica)
    theirs = eegica.remove_artifacts(truth.recording, ica=ica, kinds="eye")
    assert (ours.mode, ours.components) == ("targeted", theirs.components)
    assert_array_equal(ours.cleaned.get_data(), theirs.cleaned.get_data())
    scores = eegica.find_eog_components(ica, truth.recording)[1]
    assert_allclose(ours.scores, scores, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["select", "rule", "template", "vertical", "threshold"]
)
def test_a_rule_that_is_named_takes_its_components_whole(truth, ica, name):
    values = {"select": "eog", "rule": "max", "template": truth.template}
    values |= {"vertical": ("Fp1", "VEOG"), "threshold": 0.8}
    removal = eegica.remove_blinks(truth.recording, ica=ica, **{name: values[name]})
    assert (removal.mode, removal.components[:1]) == ("component", ica.exclude)
    expected = removal.ica.apply(truth.recording.copy()).get_data()
    assert_allclose(removal.cleaned.get_data(), expected, atol=1e-15)


@both_modes
def test_only_what_a_rule_chooses_is_removed(truth, ica, mode):
    with pytest.warns(RuntimeWarning, match=r"deflections .* the map of blinks"):
        removal = eegica.remove_blinks(truth.recording, ica=ica, mode=mode, threshold=1)
    assert removal.outcomes[ica.exclude[0]].action == "unselected"
    assert not removal.blinks.get_data().any()


def test_the_default_keeps_frontal_beta(data_file):
    data_file("eegmmidb/S002/S002R01.edf")
    raw = eegica.datasets.load_eegmmidb(2, 1).pick(TEN_TWENTY)
    with warnings.catch_warnings(action="ignore"):
        cleaned = eegica.remove_blinks(raw).cleaned
    before, after = (
        inst.compute_psd(fmin=14, fmax=30, picks="F7", n_fft=320, average="median")
        for inst in (raw, cleaned)
    )
    assert after.get_data().sum() > 0.7 * before.get_data().sum()


def test_unfitted_ica_is_copied_and_eog_can_join(truth):
    given = eegica.Infomax(10)
    removal = eegica.remove_blinks(truth.recording, ica=given, picks=["eeg", "eog"])
    assert given.current_fit == "unfitted"
    assert removal.ica.n_components_ == 10
    assert score_blink_removal(removal.cleaned, truth, picks="eog").score_db > 10


@both_modes
def test_other_channels_are_untouched_in_any_order(truth, mode):
    raw = truth.recording.copy()
    raw.info["bads"] = ["Cz"]
    first = clean(raw, mode=mode, n_components=12)
    others = ["Cz", "VEOG", "HEOG"]
    assert_array_equal(first.cleaned.get_data(others), raw.get_data(others))
    second = clean(raw.reorder_channels(raw.ch_names[::-1]), ica=first.ica, mode=mode)
    assert_allclose(
        second.cleaned.get_data()[::-1], first.cleaned.get_data(), atol=1e-12
    )


@both_modes
def test_nothing_is_removed_without_blinks(truth, mode):
    with mne.utils.catch_logging(verbose="info") as log:
        removal = clean(truth.clean, mode=mode)
        assert "nothing was removed" in log.getvalue()
    assert_array_equal(removal.cleaned.get_data(), truth.clean.get_data())
    assert not removal.blinks.get_data().any()
    assert removal.components == [] == list(removal.annotations)


@both_modes
def test_units_offset_and_drift_do_not_matter(truth, mode):
    data = truth.recording.get_data()
    rng = np.random.default_rng(0)
    drift = (
        rng.normal(0, 0.02, (32, 1)) + rng.normal(0, 1e-5, (32, 1)) * truth.clean.times
    )
    raw = mne.io.RawArray(1e6 * (data + drift), truth.clean.info)
    with pytest.warns(RuntimeWarning, match="1,000,000 times too large"):
        removed = clean(raw, mode=mode, n_components=12).blinks
    band = mne.filter.filter_data(
        np.vstack([removed.get_data("Fp2") / 1e6, truth.activation]), 128, 1, None
    )
    assert np.var(band[0] - band[1]) < 0.1 * np.var(band[1])


@both_modes
def test_what_lies_under_bad_spans_does_not_matter(truth, mode, tmp_path):
    raw = truth.recording.copy().crop(1)
    raw.set_annotations(mne.Annotations([10, 30], [1, 1], "BAD_x"))
    expected = clean(raw, mode=mode, n_components=12)
    raw[3, 1290:1300], raw[0, 3850:3860] = np.nan, 1.0
    raw.save(tmp_path / "x_raw.fif", fmt="double")
    on_disk = mne.io.read_raw(tmp_path / "x_raw.fif")
    removal = clean(on_disk, mode=mode, n_components=12)
    assert not on_disk.preload
    assert np.isnan(removal.cleaned.get_data()).sum() == 10
    good = [
        r.cleaned.get_data(reject_by_annotation="omit") for r in (removal, expected)
    ]
    assert_allclose(*good, atol=1e-9)
    with pytest.raises(ValueError, match="'F7' holds NaN"):
        clean(raw.set_annotations(None))


@both_modes
def test_short_epochs_keep_a_zero_baseline(truth, mode):
    events = mne.make_fixed_length_events(truth.recording, start=0.5)
    before, wanted = (
        mne.Epochs(raw, events, tmin=-0.25, tmax=0.74)
        for raw in (truth.recording, truth.clean)
    )
    removal = clean(before, mode=mode, n_components=12)
    assert not before.preload
    cleaned = removal.cleaned.get_data("eeg")
    assert removal.cleaned.baseline == before.baseline
    assert_allclose(cleaned[..., before.times <= 0].mean(axis=-1), 0, atol=1e-17)
    wanted, before = wanted.get_data("eeg"), before.get_data("eeg")
    assert np.var(cleaned - wanted) < 0.15 * np.var(before - wanted)
    middles = removal.annotations.onset + removal.annotations.duration / 2
    assert np.abs(middles[:, None] - truth.onsets - 0.1).min(axis=1).max() < 0.3


def blinks_in_the_baseline(truth, raw):
    samples = np.round((truth.onsets[1:-1] + 0.25) * 128).astype(int)
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    return mne.Epochs(raw, events, tmin=-0.4, tmax=1.0, preload=True)


@pytest.mark.filterwarnings("ignore:.*too short to trust")
@pytest.mark.parametrize("change", ["decimate", "file"])
def test_baseline_that_starts_just_before_the_epochs(truth, ica, change, tmp_path):
    def cut(raw):
        epochs = blinks_in_the_baseline(truth, raw)
        if change == "decimate":
            return epochs.decimate(2, verbose="error")
        epochs = epochs.resample(250).get_data()
        info = mne.create_info(raw.ch_names, 250.0, raw.get_channel_types())
        epochs = mne.EpochsArray(epochs, info, tmin=-0.4, baseline=(None, 0))
        epochs.save(tmp_path / "x-epo.fif", overwrite=True)
        return mne.read_epochs(tmp_path / "x-epo.fif")

    before, wanted = cut(truth.recording), cut(truth.clean).get_data("eeg")
    assert before.baseline[0] < before.tmin
    cleaned = clean(before, ica=ica, mode="targeted").cleaned.get_data("eeg")
    assert np.var(cleaned - wanted) < 0.05 * np.var(before.get_data("eeg") - wanted)


@pytest.mark.filterwarnings("ignore:.*too short to trust")
def test_cropped_baseline(truth, ica):
    epochs = blinks_in_the_baseline(truth, truth.recording)
    whole = clean(epochs, ica=ica, mode="component").cleaned.crop(-0.2)
    cropped = clean(epochs.crop(-0.2), ica=ica, mode="component").cleaned
    assert_allclose(cropped.get_data(), whole.get_data(), atol=1e-15)
    with pytest.warns(RuntimeWarning, match="leaves an offset"):
        clean(epochs, ica=ica, mode="targeted")


@both_modes
def test_two_blinks_in_many_short_epochs(eeglab, mode):
    raw, removal = eeglab
    epochs = mne.Epochs(raw.copy().filter(1, None), event_id="square", tmin=-0.1)
    assert 2 <= len(clean(epochs, ica=removal.ica, mode=mode).annotations) <= 3


def test_average_reference_on_one_side_only(truth):
    average = truth.recording.copy().set_eeg_reference()
    linked = truth.recording.copy().set_eeg_reference(["T7", "T8"])
    with pytest.raises(ValueError, match="fitted on the average reference"):
        clean(truth.recording, ica=clean(average, n_components=8).ica)
    with pytest.raises(ValueError, match="data have the average reference"):
        clean(average, ica=clean(linked, n_components=8).ica)


@both_modes
@pytest.mark.parametrize("active", [False, True])
def test_average_reference_projector(truth, mode, active):
    raw = truth.recording.copy().set_eeg_reference(projection=True)
    removal = clean(raw.apply_proj() if active else raw, mode=mode, n_components=12)
    assert removal.cleaned.info["projs"][0]["active"] == active
    if active:
        assert_allclose(removal.cleaned.get_data("eeg").sum(axis=0), 0, atol=1e-15)
    error = removal.cleaned.apply_proj().get_data("eeg")
    error -= truth.clean.copy().set_eeg_reference().get_data("eeg")
    assert (
        error.var(axis=1).sum() < 0.1 * truth.blinks.get_data("eeg").var(axis=1).sum()
    )


def test_ica_of_some_projected_channels_fits_its_own_data(truth, tmp_path):
    waiting = truth.recording.copy().set_eeg_reference(projection=True)
    raw = waiting.copy().apply_proj()
    raw.info["bads"] = ["Cz"]
    first = clean(raw, n_components=8)
    first.ica.save(tmp_path / "x-ica.fif")
    ica = eegica.read_ica(tmp_path / "x-ica.fif")
    assert_allclose(clean(raw, ica=ica).cleaned.get_data(), first.cleaned.get_data())
    with pytest.raises(ValueError, match="Call apply_proj"):
        clean(waiting, ica=ica)


@both_modes
def test_eeg_and_meg_together(truth, mode):
    rng = np.random.default_rng(0)
    blinks = 1e-8 * np.outer([1, -1, 0.3, 0.1], truth.activation)
    field = 1e-13 * rng.laplace(size=blinks.shape)
    meg = mne.io.RawArray(field + blinks, mne.create_info(4, 128.0, "mag"))
    raw = truth.recording.copy().add_channels([meg], force_update_info=True)
    cleaned = clean(raw, mode=mode, n_components=14).cleaned
    assert score_blink_removal(cleaned, truth).score_db > 10
    assert (cleaned.get_data("mag") - field).var(axis=1).sum() < 0.1 * blinks.var(
        1
    ).sum()


SOBI_MISSES = pytest.mark.xfail(strict=True, reason="SOBI separates the two poorly")


@pytest.mark.parametrize(
    ("method", "mode"),
    [
        *product(["amica", "infomax", "fastica"], ["component", "targeted"]),
        pytest.param("sobi", "component", marks=SOBI_MISSES),
        pytest.param("sobi", "targeted", marks=SOBI_MISSES),
    ],
)
def test_blink_split_over_two_components(truth, mode, method):
    # Each eye blinks at the same times, with a height of its own.
    raw, info = truth.clean, truth.clean.info
    for seed, side in enumerate((-1, 1)):
        template = {
            name: truth.template[name] * (1 + np.nan_to_num(20 * side * ch["loc"][0]))
            for name, ch in zip(raw.ch_names, info["chs"], strict=True)
        }
        raw = simulate_blinks(raw, template, height=(2e-5, 3e-4), rng=seed).recording
    removal = eegica.remove_blinks(raw, method=method, mode=mode)
    assert len(removal.components) == 2
    error, added = (
        r.get_data("eeg") - truth.clean.get_data("eeg") for r in (removal.cleaned, raw)
    )
    assert error.var(axis=1).sum() < 0.025 * added.var(axis=1).sum()


@pytest.mark.parametrize("date", [None, 1_000_000])
def test_annotations_fit_a_cropped_recording(truth, ica, date):
    raw = truth.recording.copy().set_meas_date(date).crop(20)
    raw.set_annotations(clean(raw, ica=ica).annotations)
    assert_allclose(raw.annotations.onset, truth.onsets[truth.onsets > 20], atol=0.15)


def test_changes_between_fit_and_cleaning(truth, ica):
    raw = truth.recording
    with pytest.raises(ValueError, match="no channel 'Cz'"):
        clean(raw.copy().drop_channels("Cz"), ica=ica)
    with pytest.raises(ValueError, match="projector"):
        clean(raw.copy().set_eeg_reference(projection=True).apply_proj(), ica=ica)
    with pytest.raises(ValueError, match="re-referenced"):
        clean(raw.copy().set_eeg_reference(), ica=ica)
    marked = raw.copy()
    marked.info["bads"] = ["Cz"]
    with pytest.raises(ValueError, match="marked bad"):
        clean(marked, ica=ica)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"mode": "all"}, ValueError, "mode must be"),
        ({"select": "best"}, ValueError, "select must be"),
        ({"ica": "amica"}, TypeError, "method="),
        ({"l_freq": 40}, ValueError, "l_freq"),
        ({"threshold": 3}, ValueError, "threshold"),
        ({"ch_name": "EOG9"}, ValueError, "no channel 'EOG9'"),
        ({"template": {"Cz": 1}, "select": "eog"}, ValueError, "no effect"),
        ({"select": "polarity"}, ValueError, "below the eye"),
        ({}, ValueError, "Pass ch_name="),
    ],
)
def test_bad_input(truth, options, error, message):
    raw = truth.recording.copy().pick(["C3", "Cz", "C4", "Pz", "Oz"])
    with pytest.raises(error, match=message):
        eegica.remove_blinks(raw, **options)


def check_real_blinks_go_and_alpha_stays(raw, cleaned, forehead):
    def band(inst, name, *edges):
        return mne.filter.filter_data(inst.get_data(name)[0], raw.info["sfreq"], *edges)

    before, after = (band(inst, forehead, 1, 10) for inst in (raw, cleaned))
    peaks = signal.find_peaks(before, 100e-6, distance=raw.info["sfreq"] / 2)[0]
    assert np.median(np.abs(after[peaks])) <= 0.2 * np.median(before[peaks])
    assert (
        np.corrcoef([band(inst, "Oz", 8, 13) for inst in (raw, cleaned)])[0, 1] >= 0.99
    )


@pytest.mark.filterwarnings("ignore:.*found 1 deflection.*from 207")
@both_modes
def test_eeglab(eeglab, mode):
    raw, removal = eeglab
    cleaned = eegica.remove_blinks(raw, ica=removal.ica, mode=mode).cleaned
    check_real_blinks_go_and_alpha_stays(raw, cleaned, "FPz")


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_eegmmidb(data_file, subject):
    data_file(f"eegmmidb/S00{subject}/S00{subject}R04.edf")
    raw = eegica.datasets.load_eegmmidb(subject, 4)
    removal = eegica.remove_blinks(raw, mode="component")
    check_real_blinks_go_and_alpha_stays(raw, removal.cleaned, "Fpz")
    if subject != 1:  # many of whose peaks are saccades, which go only in part
        targeted = eegica.remove_blinks(raw, ica=removal.ica, mode="targeted")
        check_real_blinks_go_and_alpha_stays(raw, targeted.cleaned, "Fpz")
