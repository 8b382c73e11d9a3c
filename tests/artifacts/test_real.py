"""Real eye activity goes, and real patients' patterns stay."""

import mne
import numpy as np
import pytest
import recordings
from measures import after_blinks, band, blink_peaks, gaze_difference
from scipy import io
from study_fixtures import add_mark
from troubles import TEN_TWENTY, bipolar, decibels, plus

import mne_eegica as eegica
from mne_eegica._core import working
from mne_eegica.simulation import simulate_recording

pytestmark = pytest.mark.filterwarnings(
    "ignore:This cleaning needs review", "ignore:.*too few to trust"
)


@pytest.fixture
def run(data_file):
    def load(subject, number, picks=TEN_TWENTY):
        data_file(name := f"eegmmidb/S00{subject}/S00{subject}R{number:02}.edf")
        return recordings.scalp(name).pick(picks)

    return load


def eyes(inst, **options):
    return eegica.remove_artifacts(inst, kinds="eye", method="infomax", **options)


def shares_left(raw, cleaned, peaks, name):
    before, after = (band(x.get_data([name])[0], 160, 0.5, 8) for x in (raw, cleaned))
    return np.abs(after[peaks] / before[peaks])


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_the_gaze_and_the_wave_after_blinks_go(run, subject):
    raw = mne.concatenate_raws([run(subject, k).filter(0.1, None) for k in (4, 8, 12)])
    result = eyes(raw)
    assert abs(gaze_difference(result.cleaned) / gaze_difference(raw)) < 0.3
    assert after_blinks(result.cleaned, blink_peaks(raw)) < 20e-6
    notes, marked = result.annotations, np.zeros(raw.n_times, bool)
    for start, length in zip(notes.onset, notes.duration, strict=True):
        marked |= (raw.times > start - 0.1) & (raw.times < start + length + 0.1)
    assert np.abs(result.removed.get_data()[:, ~marked]).max() < 150e-6


@pytest.mark.parametrize("form", ["inverted", "bipolar", "no forehead"])
def test_plain_blinks_go_in_any_form(run, form):
    whole = run(3, 8, "eeg")
    raw, name = {
        "inverted": (plus(whole, -2 * whole.get_data()).pick(TEN_TWENTY), "Fp1"),
        "bipolar": (bipolar(whole), "Fp1-F3"),
        "no forehead": (whole.copy().pick(["Fz", "C3", "Cz", "C4", "Pz", "Oz"]), "Fz"),
    }[form]
    left = shares_left(raw, eyes(raw).cleaned, blink_peaks(whole, 200e-6), name)
    assert np.median(left) < 0.25


def test_the_polarity_changes_nothing(run):
    raw = run(2, 1)
    upright = eyes(raw)
    inverted = eyes(plus(raw, -2 * raw.get_data()), ica=upright.ica)
    first, second = upright.removed.get_data(), inverted.removed.get_data()
    np.testing.assert_allclose(second, -first, rtol=0, atol=1e-8)
    assert np.abs(first).max() > 1e-4


@pytest.mark.parametrize("ecg", [True, False])
@pytest.mark.parametrize("name", ["irr_A", "irr_D", "irr_I", "irr_Q", "sparc_GRDA1"])
def test_a_pattern_that_the_experts_saw_stays(data_file, name, ecg):
    data_file(f"icu/{name}.mat")
    raw = recordings.icu(name).drop_channels([] if ecg else "EKG")
    before, after = (
        band(bipolar(x).get_data(), 200, 0.5, 20)
        for x in (raw, eegica.remove_artifacts(raw).cleaned)
    )
    # The pattern lies along the main maps; a quiet channel may be mostly heartbeat.
    maps = np.linalg.svd(before, full_matrices=False)[0][:, :2].T
    before, after = maps @ before, maps @ after
    assert np.min(np.sum(before * after, 1) / np.sum(before**2, 1)) > 0.9


def test_k_complexes_stay(data_file):
    volts = 1e-6 * io.loadmat(data_file("sleep/stage2.mat"))["Y"]
    raw = mne.io.RawArray(
        volts, mne.create_info(["FP1-A1", "CZ-A1", "O1-A1"], 200, "eeg")
    )
    assert not eyes(raw).removed.get_data().any()


def test_a_person_can_have_a_spared_event_removed(truth, tmp_path):
    raw, times = truth.recording, truth.recording.times
    at = next(t for t in np.arange(20, 58, 0.5) if np.abs(truth.onsets - t).min() > 1.5)
    weights = np.array([truth.template[name] for name in raw.ch_names])
    wave = -np.exp(-0.5 * ((times - at) / 0.015) ** 2)
    raw = plus(raw, added := 2e-4 * np.outer(weights / weights.max(), wave))

    def taken(result):
        return np.vdot(result.removed.get_data(), added) / np.vdot(added, added)

    first = eyes(raw)
    first.save_marks(table := tmp_path / "marks.tsv")
    add_mark(table, at - 0.3, 0.6, "blink", "n/a", "bad")
    assert taken(first) < 0.1 < 0.7 < taken(eyes(raw, ica=first.ica, marks=table))


def test_blinks_in_one_piece_of_a_long_recording_go(truth, monkeypatch):
    monkeypatch.setattr(working, "MOST_VALUES", 19 * 128 * 60)
    quiet = simulate_recording(duration=300, blinks=False).recording.pick(TEN_TWENTY)
    added = np.zeros((19, quiet.n_times))
    added[:, 200 * 128 : 215 * 128] = truth.blinks.get_data(stop=15 * 128)
    removed = eyes(plus(quiet, added)).removed.get_data()
    assert decibels(added, added - removed) > 10
    assert not removed[:, : 100 * 128].any()


def test_a_few_bursts_of_muscle_in_a_long_recording_go():
    raw = simulate_recording(duration=400, blinks=False).recording.pick(TEN_TWENTY)
    noise = band(np.random.default_rng(0).normal(size=raw.n_times), 128, 20, 60)
    noise *= 50e-6 / noise.std() * (raw.times % 60 > 59)
    added = np.outer([{"T8": 1, "F8": 0.4}.get(name, 0) for name in TEN_TWENTY], noise)
    result = eegica.remove_artifacts(plus(raw, added), kinds="muscle", method="infomax")
    assert decibels(added, added - result.removed.get_data()) > 8
