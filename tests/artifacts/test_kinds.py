"""Each kind of artifact goes, and nothing else does."""

import mne
import numpy as np
import pytest
import troubles
from numpy.testing import assert_allclose, assert_array_equal
from troubles import decibels, plus

import mne_eegica as eegica
from mne_eegica.artifacts.signal.change import Amplitude
from mne_eegica.simulation import simulate_artifact, simulate_recording


def clean(inst, **options):
    return eegica.remove_artifacts(inst, method="infomax", **options)


def score(result, planted):
    error = result.cleaned.get_data("eeg") - planted.clean.get_data("eeg")
    return decibels(planted.artifact.get_data("eeg"), error)


@pytest.mark.parametrize(
    ("name", "size", "kind", "event", "least"),
    [
        ("saccades", 240e-6, "eye", "saccade", 10),
        ("heartbeat", 60e-6, "heart", "heartbeat", 10),
        ("muscle", 120e-6, "muscle", "muscle", 15),
        ("line", 20e-6, "line", None, 20),
        ("pops", 400e-6, "channel", "pop", 10),
    ],
)
def test_a_planted_artifact_is_labelled_and_removed(
    truth, name, size, kind, event, least
):
    planted = simulate_artifact(truth.clean, name, amplitude=size)
    result = clean(planted.recording)
    sources = result.ica.get_sources(
        planted.recording.copy().filter(1, None)
    ).get_data()
    best = np.abs(np.corrcoef(planted.activation, sources)[0, 1:]).argmax()
    assert result.labels.kinds[best] == kind
    assert set(result.labels.kinds) == {kind, "other"}
    assert result.labels.confidence[best] > 0.5
    assert score(result, planted) > least
    assert set(result.annotations.description) == {event} - {None}
    assert result.check.artifact_left[event or "line"] < 0.25
    others = [k for k in ("eye", "heart", "muscle", "line", "channel") if k != kind]
    assert (
        not clean(planted.recording, ica=result.ica, kinds=others)
        .removed.get_data()
        .any()
    )


@pytest.mark.parametrize("seed", range(3))
def test_brain_activity_alone_is_left_alone(seed):
    raw = simulate_recording(duration=40, blinks=False, rng=seed).recording
    result = clean(raw)
    assert set(result.labels.kinds) == {"other"}
    assert_array_equal(result.cleaned.get_data(), raw.get_data())


def test_all_kinds_together(truth, messy):
    raw, result = messy
    assert {"eye", "heart", "muscle", "line", "channel"} < set(result.labels.kinds)
    data, brain = raw.get_data(), truth.clean.get_data()
    assert decibels(data - brain, result.cleaned.get_data() - brain) > 8
    assert_allclose(
        result.cleaned.get_data() + result.removed.get_data(), data, atol=1e-18
    )
    assert list(result.annotations.description).count("blink") == len(truth.onsets)
    assert result.ica.exclude == result.components
    assert result.check.rank_after == result.check.rank_before == 19


@pytest.mark.filterwarnings("ignore:This cleaning needs review")
def test_component_mode_takes_whole_components(truth):
    planted = simulate_artifact(truth.recording, "muscle", amplitude=1e-4)
    result = clean(planted.recording, mode="component")
    assert len(result.components) == 2 == 19 - result.check.rank_after
    expected = result.ica.apply(planted.recording.copy()).get_data()
    assert_allclose(result.cleaned.get_data(), expected, atol=1e-15)


def with_ecg(planted):
    wave = planted.activation / planted.activation.max() * 1e-3
    ecg = mne.io.RawArray(wave[None], mne.create_info(["ECG"], 128.0, "ecg"))
    return planted.recording.copy().add_channels([ecg], force_update_info=True)


def test_an_ecg_shows_a_heartbeat_that_no_component_isolates(truth):
    planted = simulate_artifact(truth.clean, "heartbeat", amplitude=10e-6)
    raw = with_ecg(planted)
    result = clean(raw)
    assert result.labels.kinds.count("heart") == 1
    assert score(result, planted) > 2
    assert_array_equal(result.cleaned.get_data("ecg"), raw.get_data("ecg"))

    whole = clean(raw, ica=result.ica, mode="component")
    assert "too faint" in str(whole.outcomes[whole.labels.kinds.index("heart")])
    assert not whole.removed.get_data().any()


@pytest.mark.parametrize("size", [1e-6, 2e-6, 4e-6])
def test_a_faint_heartbeat_costs_nothing(truth, size):
    planted = simulate_artifact(truth.clean, "heartbeat", amplitude=size)
    assert score(clean(with_ecg(planted)), planted) > -1


@pytest.mark.filterwarnings("ignore:This cleaning needs review")
@pytest.mark.parametrize("wave", ["spikes", "polyspikes", "beta", "periodic"])
@pytest.mark.parametrize("neighbours", [0.0, 0.4])
def test_focal_discharges_and_rhythms_are_no_artifact(truth, wave, neighbours):
    times = truth.clean.times

    def spike(period, at, width):
        return np.exp(-0.5 * ((times % period - at) / width) ** 2)

    bursts = times % 15 < 4
    course = {
        "spikes": 0.4 * spike(3.7, 1.2, 0.07) - spike(3.7, 1, 0.012),
        "polyspikes": bursts
        * sum(spike(1 / 3, at, 0.008) for at in (0.03, 0.08, 0.13)),
        "beta": 0.3 * bursts * np.sin(2 * np.pi * 24 * times),
        "periodic": spike(1.0, 0.5, 0.035),
    }[wave]
    sites = {"T7": 1, "F7": neighbours, "P7": neighbours, "C3": neighbours / 2}
    added = 2e-4 * np.outer([sites.get(n, 0) for n in truth.clean.ch_names], course)
    assert not clean(plus(truth.clean, added)).removed.get_data().any()


def test_the_reason_names_an_electrode_that_a_component_changed(truth):
    planted = simulate_artifact(truth.clean, "pops", amplitude=4e-4)
    site = truth.clean.ch_names[planted.artifact.get_data("eeg").std(axis=1).argmax()]
    assert f"Reduced pops or noise at {site}." in clean(planted.recording).reason


@pytest.mark.filterwarnings("ignore:This cleaning needs review")
@pytest.mark.parametrize("left", [0.2, 0.7])
def test_the_reason_says_if_cleaned_events_keep_most_of_their_size(
    truth, monkeypatch, left
):
    monkeypatch.setattr(Amplitude, "left", left)
    said = f"Of the blinks, {left:.0%} of the amplitude is left."
    assert (said in clean(truth.recording).reason) == (left > 0.5)


def test_a_noisy_electrode(truth):
    added = np.zeros((19, truth.clean.n_times))
    added[9] = 5e-5 * np.random.default_rng(0).standard_normal(added.shape[1])
    result = clean(plus(truth.clean, added))
    assert result.check.repaired == {"Cz": 1}
    assert decibels(added, result.removed.get_data() - added) > 12


@pytest.mark.parametrize("montage", ["average", "bipolar"])
def test_other_montages(truth, montage):
    change = {
        "average": lambda x: x.copy().set_eeg_reference(),
        "bipolar": troubles.bipolar,
    }
    raw, brain = (change[montage](x) for x in (truth.recording, truth.clean))
    raw = simulate_artifact(raw, "pops", amplitude=4e-4, rng=1).recording
    result = clean(raw)
    assert {"eye", "channel"} < set(result.labels.kinds)
    error = result.cleaned.get_data() - brain.get_data()
    assert decibels(raw.get_data() - brain.get_data(), error) > 10
    ranks = [np.linalg.matrix_rank(x.get_data()) for x in (raw, result.cleaned)]
    assert ranks[0] == ranks[1]


def test_epochs_keep_their_baseline(truth, messy):
    raw = messy[0]
    events = mne.make_fixed_length_events(raw, start=0.5, duration=2.0)
    epochs, brain = (
        mne.Epochs(x, events, tmin=-0.3, tmax=1.6) for x in (raw, truth.clean)
    )
    cleaned = clean(epochs).cleaned.get_data()
    assert_allclose(cleaned[..., epochs.times <= 0].mean(axis=-1), 0, atol=1e-17)
    before, after = (
        np.hstack(x - brain.get_data()) for x in (epochs.get_data(), cleaned)
    )
    assert decibels(before, after) > 5


def test_bad_spans_with_nan_are_left(messy):
    raw, result = messy
    raw = raw.copy().set_annotations(mne.Annotations([20], [2], "BAD"))
    raw[4, 2600:2620] = np.nan
    cleaned = clean(raw, ica=result.ica).cleaned.get_data()
    assert_array_equal(cleaned[:, 2560:2816], raw.get_data()[:, 2560:2816])
    assert np.isnan(cleaned).sum() == 20


def test_no_eye_channel_is_said(truth):
    raw = truth.clean.copy().pick(["C3", "Cz", "C4", "P3", "Pz", "P4"])
    assert clean(raw).check.verdict == "ok"  # their positions tell the eyes' field
    raw = mne.io.RawArray(raw.get_data(), mne.create_info(6, raw.info["sfreq"], "eeg"))
    with pytest.warns(RuntimeWarning, match="No channel shows the eyes"):
        assert clean(raw).check.codes == ("no_eye_channel",)
    assert clean(raw, kinds=["muscle", "line"]).check.verdict == "ok"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"kinds": "blink"}, ValueError, "Each of kinds"),
        ({"kinds": []}, ValueError, "is empty"),
        ({"mode": "all"}, ValueError, "mode must be"),
        ({"labeller": "me"}, ValueError, "labeller must be"),
        ({"labels": [0]}, TypeError, "label_components"),
        ({"labels": "x.tsv"}, ValueError, "Pass it as ica"),
    ],
)
def test_bad_input(truth, options, error, message):
    with pytest.raises(error, match=message):
        eegica.remove_artifacts(truth.clean, **options)


def test_a_dropout_does_not_make_the_rest_a_discharge(truth):
    raw = truth.recording.copy()
    raw[:, :1200] = 0
    result = clean(raw, mark_bad=True)
    assert result.check.verdict == "ok"
    assert result.annotations.description[0] == "unusable"
    assert len(result.annotations) - 1 == np.sum(truth.onsets > 1200 / 128)


def test_pops_at_a_high_rate(truth):
    planted = simulate_artifact(
        truth.clean.copy().crop(0, 30).resample(1000), "pops", amplitude=3e-4
    )
    assert score(clean(planted.recording), planted) > 8


@pytest.mark.filterwarnings("ignore:This cleaning needs review")
@pytest.mark.parametrize("change", ["slow", "brief"])
def test_any_kind_can_be_forced_on_data_that_cannot_hold_it(messy, change):
    raw, result = messy
    inst = raw.copy().crop(0, 20)
    inst = (
        inst.resample(12)
        if change == "slow"
        else mne.make_fixed_length_epochs(inst, 0.1)
    )
    labels = result.labels.overrule(remove=result.components)
    assert np.isfinite(
        eegica.remove_artifacts(inst, labels=labels).cleaned.get_data()
    ).all()


def test_the_number_of_threads_changes_no_sample(messy):
    raw, first = messy
    one, three = (
        eegica.remove_artifacts(raw, ica=first.ica, n_jobs=n).cleaned for n in (1, 3)
    )
    assert_array_equal(one.get_data(), three.get_data())


def test_a_fit_at_a_high_rate_leaves_out_samples_and_the_blinks_still_go(truth):
    raw, blinks = (
        x.copy().crop(0, 30).resample(2048) for x in (truth.recording, truth.blinks)
    )
    result = clean(raw, kinds="eye")
    assert result.ica.n_samples_ == pytest.approx(raw.n_times / 3, abs=1)
    error = result.removed.get_data() - blinks.get_data()
    assert decibels(blinks.get_data(), error) > 15


@pytest.mark.filterwarnings("ignore:.*(too few to trust|needs review)")
def test_a_brief_recording_on_a_dense_cap_gets_64_components():
    data = 1e-5 * np.random.default_rng(0).laplace(size=(80, 3000))
    raw = mne.io.RawArray(data, mne.create_info(80, 128.0, "eeg"))
    result = eegica.remove_artifacts(raw, method="sobi")
    assert (len(result.labels), result.check.rank_after) == (64, 80)
