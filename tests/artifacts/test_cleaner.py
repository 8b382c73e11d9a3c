"""A cleaning that is learnt once and applied to other data."""

import pickle

import mne
import numpy as np
import pytest
import recordings
from measures import band, blink_peaks, gaze_difference
from mne.decoding import CSP
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from troubles import TEN_TWENTY, decibels, plus

import mne_eegica as eegica
from mne_eegica.simulation import simulate_recording

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")


@pytest.fixture(scope="module")
def cleaner(messy):
    raw, result = messy
    return eegica.Cleaner(ica=result.ica).fit(raw)


def cut(raw, seconds=2, baseline=None):
    events = mne.make_fixed_length_events(raw, start=1, duration=seconds + 1)[:-1]
    return mne.Epochs(raw, events, None, -0.25, seconds - 0.25, baseline, preload=True)


def with_noise(raw, name, start, stop):
    noise = band(np.random.default_rng(0).normal(size=raw.n_times), 128, 1, 20)
    noise *= 2e-4 / noise.std() * (raw.times > start) * (raw.times < stop)
    return plus(raw, np.outer(np.array(raw.ch_names) == name, noise))


@pytest.mark.parametrize("epoched", [False, True])
def test_remove_artifacts_is_fit_and_then_clean(messy, epoched):
    raw = with_noise(messy[0], "P3", 20, 28)
    inst = cut(raw, 3) if epoched else raw
    once = eegica.remove_artifacts(inst, method="sobi")
    twice = eegica.Cleaner(method="sobi").fit(inst).clean(inst.copy())
    assert "P3" in once.check.repaired and len(once.components) > 2
    assert_allclose(twice.cleaned.get_data(), once.cleaned.get_data(), atol=1e-10)
    assert twice.check.findings == once.check.findings


@pytest.mark.parametrize("seed", range(3))
def test_an_epoch_is_cleaned_alike_in_any_company(messy, cleaner, seed, tmp_path):
    rng = np.random.default_rng(seed)
    if seed == 2:
        cleaner = eegica.Cleaner(ica=cleaner.ica_, mode="component").fit(messy[0])
    raw = with_noise(messy[0], "C4", 10, 22).crop(0, 40)
    epochs = cut(raw, 1 + seed, (None, 0) if seed else None)
    whole = cleaner.transform(epochs).get_data()
    assert np.abs(whole - epochs.get_data()).max() > 1e-4
    cleaner.save(path := tmp_path / "a-ica.fif")
    some = rng.permutation(len(epochs))[:5]
    for one in (
        cleaner,
        eegica.read_cleaner(path),
        pickle.loads(pickle.dumps(cleaner)),
    ):
        assert_allclose(one.transform(epochs.get_data()[some]), whole[some], atol=1e-12)
    for k in some:
        assert_allclose(
            cleaner.transform(epochs[k]).get_data()[0], whole[k], atol=1e-12
        )
    result = cleaner.clean(epochs)
    assert_allclose(result.cleaned.get_data(), whole[[*result.kept]], atol=1e-12)


def test_blinks_go_from_data_that_were_not_fitted(truth):
    cleaner = eegica.Cleaner(method="infomax").fit(truth.recording.copy().crop(0, 40))
    later, blinks = (x.copy().crop(40, 48) for x in (truth.recording, truth.blinks))
    result = cleaner.clean(later)
    assert (
        decibels(blinks.get_data(), result.removed.get_data() - blinks.get_data()) > 12
    )
    assert result.check.verdict == "ok"


@pytest.mark.parametrize("epoched", [False, True])
@pytest.mark.parametrize("fault", ["noisy", "flat"])
def test_an_electrode_that_fails_only_later_is_repaired(truth, fault, epoched):
    cleaner = eegica.Cleaner(method="sobi").fit(truth.clean.copy().crop(0, 40))
    sound = truth.clean.copy().crop(40)
    failing = with_noise(sound, "P3", -1, 99)
    if fault == "flat":
        failing.apply_function(lambda x: 0 * x, "P3")
    sound, failing = (cut(x, 1) if epoched else x for x in (sound, failing))
    error = cleaner.transform(failing).get_data("P3") - sound.get_data("P3")
    assert error.std(axis=-1).max() < 0.6 * sound.get_data("P3").std()


def test_any_epoch_comes_back_finite(messy, cleaner):
    data = cut(messy[0], 1).get_data()[:4]
    data[0], data[1] = 0, 1e4 * data[1]
    assert np.isfinite(cleaner.transform(data)).all()
    assert np.isfinite(cleaner.transform(data[..., :13])).all()
    assert not cleaner.transform(data)[0].any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda raw: raw.drop_channels("Cz"), "'Cz'.*fitted with it"),
        (lambda raw: raw.resample(100), "fitted at 128 Hz.*Resample"),
        (lambda raw: raw.set_eeg_reference(), "re-referenced"),
        (lambda raw: raw.get_data(), "Pass .n_epochs, n_channels, n_times"),
    ],
)
def test_data_that_do_not_fit_are_refused(messy, cleaner, change, message):
    with pytest.raises(ValueError, match=message):
        cleaner.transform(change(messy[0].copy()))


def test_a_cap_that_sits_differently_is_a_finding(truth):
    raw = simulate_recording(duration=60).recording.pick("eeg")
    cleaner = eegica.Cleaner(method="sobi").fit(raw.copy().crop(0, 40))
    later = raw.copy().crop(40)
    turned = plus(later, np.roll(later.get_data(), 1, axis=0) - later.get_data())
    assert "other_cap" not in cleaner.clean(later).check.codes
    assert "other_cap" in cleaner.clean(turned).check.codes
    with pytest.warns(RuntimeWarning, match="cap may sit differently"):
        cleaner.transform(turned)


def test_the_file_is_an_ica_file_and_a_plain_one_is_no_cleaner(
    messy, cleaner, tmp_path
):
    cleaner.save(path := tmp_path / "a-ica.fif")
    plain = mne.preprocessing.read_ica(path)
    assert plain.exclude == eegica.read_ica(path).exclude == messy[1].components
    assert eegica.read_cleaner(path).labels_.kinds == cleaner.labels_.kinds
    with pytest.raises(FileExistsError):
        cleaner.save(path)
    plain.save(path, overwrite=True)
    with pytest.raises(ValueError, match=r"no cleaner.*read_ica"):
        eegica.read_cleaner(path)
    theirs = eegica.Cleaner(ica=plain).fit(messy[0]).save(path, overwrite=True)
    first, second = (x.transform(messy[0]) for x in (theirs, eegica.read_cleaner(path)))
    assert_allclose(first.get_data(), second.get_data(), atol=1e-12)
    with pytest.raises(RuntimeError, match="not been fitted"):
        eegica.Cleaner().transform(messy[0])


def test_a_study_takes_a_saved_cleaner(messy, cleaner, tmp_path):
    cleaner.save(path := tmp_path / "a-ica.fif")
    (raw := messy[0].copy().crop(30)).save(file := tmp_path / "b_raw.fif", fmt="double")
    for options in ({"ica": path}, {}):  # the second run finds it in the outputs
        eegica.clean_files(file, tmp_path / "out", **options)
        cleaned = mne.io.read_raw(
            out := tmp_path / "out/b_raw_clean_raw.fif", preload=True
        )
        assert_allclose(
            cleaned.get_data(), cleaner.transform(raw).get_data(), atol=1e-7
        )
        out.unlink()
    with pytest.raises(ValueError, match=r"mode.*saved cleaner"):
        eegica.clean_files(file, tmp_path / "other", ica=path, mode="component")


def test_it_works_in_a_pipeline_of_scikit_learn(truth):
    epochs = cut(truth.recording, 1)
    data, classes = epochs.get_data(), np.arange(len(epochs)) % 2
    field = truth.clean.get_data()[:, 0] / truth.clean.get_data()[:, 0].std()
    data[classes == 1] += 2e-5 * np.outer(field, np.sin(2 * np.pi * 11 * epochs.times))
    cleaner = eegica.Cleaner(epochs.info, method="sobi", n_components=8)
    assert clone(cleaner).set_params(rng=1).get_params()["n_components"] == 8
    pipeline = make_pipeline(cleaner, CSP(2), LinearDiscriminantAnalysis())
    given = data.copy()
    assert (
        cross_val_score(pipeline, data, classes, cv=2, error_score="raise").min() > 0.9
    )
    assert_array_equal(data, given)


@pytest.mark.parametrize("subject", [1, 2, 3])
def test_two_real_runs_serve_for_a_third(data_file, subject):
    files = [f"eegmmidb/S00{subject}/S00{subject}R{run:02}.edf" for run in (4, 8, 12)]
    *runs, last = (
        recordings.scalp(data_file(file)).pick(TEN_TWENTY).filter(0.1, None)
        for file in files
    )
    cleaner = eegica.Cleaner(method="infomax").fit(mne.concatenate_raws(runs))
    cleaned, peaks = cleaner.transform(last), blink_peaks(last)
    before, after = (band(x.get_data("Fp1")[0], 160, 0.5, 8) for x in (last, cleaned))
    assert abs(after[peaks].mean() / before[peaks].mean()) < 0.15
    assert abs(gaze_difference(cleaned) / gaze_difference(last)) < 0.25
