"""The survey tells what is not EEG; the cleaning repairs it, marks it or says so."""

import pickle

import cases
import mne
import numpy as np
import pytest
import troubles
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from study_fixtures import clean, in_process, save  # noqa: F401
from troubles import DATA, TEN_TWENTY, decibels, plus

import mne_eegica as eegica
from mne_eegica._core import working
from mne_eegica._core.spans import find_runs
from mne_eegica.artifacts.quality.pursuit import pursue
from mne_eegica.artifacts.signal import pieces

pytestmark = pytest.mark.filterwarnings("ignore:This cleaning needs review")
C3, FS = TEN_TWENTY.index("C3"), 128
TIMES = np.arange(60 * FS) / FS
LOOSE, MOVING = (TIMES >= 20) & (TIMES < 30), (TIMES >= 44) & (TIMES < 47)


def noise(low, high, seed=0, shape=()):
    white = np.random.default_rng(seed).standard_normal((*shape, len(TIMES)))
    sos = signal.butter(4, [low, high], "band", fs=FS, output="sos")
    wave = signal.sosfiltfilt(sos, white)
    return wave / wave.std()


def at(row, wave):
    return np.outer(np.eye(19)[row], wave)


def movement():
    return 1e-4 * noise(1, 5, 1, (19,)) * MOVING


def cleaning(inst, **options):
    return eegica.remove_artifacts(inst, method="fastica", **options)


def covered(annotations, description):
    mask = np.zeros(len(TIMES), bool)
    for note in annotations[annotations.description == description]:
        mask |= (note["onset"] <= TIMES) & (note["onset"] + note["duration"] > TIMES)
    return mask


FAULTS = {
    "flat": lambda own: -own,
    "clipped": lambda own: (own + 3e-4 * noise(0.5, 3)).clip(-2e-4, 2e-4) - own,
    "noisy": lambda own: 1e-4 * noise(0.5, 20),
    "drifting": lambda own: 5e-4 * np.sin(2 * np.pi * 0.15 * TIMES),
    "unrelated": lambda own: 1.5e-5 * noise(1, 20) - own,
}


@pytest.mark.parametrize("reason", FAULTS)
def test_each_fault_is_named_and_repaired(truth, reason):
    added = at(C3, FAULTS[reason](truth.clean.get_data()[C3]))
    result = cleaning(plus(truth.clean, added))
    assert result.quality_before.bad_channels == {"C3": reason}
    assert (result.quality_after.bad_channels, result.check.verdict) == ({}, "ok")
    assert decibels(added, result.removed.get_data() - added) > 3
    assert result.check.repaired == {"C3": 1}
    assert result.check.rank_after == np.linalg.matrix_rank(
        result.cleaned.get_data(), 1e-9
    )
    assert result.check.rank_before == 19 - (reason == "flat")


def test_junk_is_marked_in_a_sliver_between_two_bad_spans(truth):
    sliver = (TIMES >= 45) & (TIMES < 45.5)
    raw = plus(truth.clean, 30 * movement())
    raw.annotations.append([43, 45.5], 2, "BAD_break")
    marked = covered(cleaning(raw, mark_bad=True).cleaned.annotations, "BAD_unusable")
    assert marked[sliver].all() and not marked[~MOVING].any()


def test_an_electrode_that_never_worked_gets_mnes_spline(truth):
    raw = plus(truth.clean, at(C3, FAULTS["noisy"](0)))
    expected = raw.copy()
    expected.info["bads"] = ["C3"]
    expected = expected.interpolate_bads().get_data("C3")
    found = cleaning(raw, n_components=19).cleaned
    assert np.std(found.get_data("C3") - expected) < 0.05 * expected.std()
    assert found.info["bads"] == []


MONTAGES = {
    "recorded": lambda raw: raw,
    "average": lambda raw: raw.copy().set_eeg_reference(),
    "Cz": lambda raw: raw.copy().set_eeg_reference(["Cz"]),
    "bipolar": troubles.bipolar,
}


@pytest.mark.filterwarnings("ignore:.*flat")
@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize("seed", range(2))
def test_a_loose_electrode_is_replaced_only_then_and_without_a_step(
    truth, montage, seed
):
    rng = np.random.default_rng(seed)
    row = TEN_TWENTY.index(rng.choice(["F3", "P4", "T7", "O1", "C4"]))
    shifted = plus(truth.clean, rng.uniform(-0.02, 0.02, (19, 1)) + 0 * TIMES)
    spoilt = plus(shifted, at(row, 1.5e-4 * noise(0.5, 10, seed) * LOOSE))
    brain, raw = map(MONTAGES[montage], (shifted, spoilt))
    assert len(eegica.survey_quality(brain).annotations) == 0
    result = cleaning(raw)
    error = result.cleaned.get_data() - brain.get_data()
    assert decibels(raw.get_data() - brain.get_data(), error) > 22
    assert np.abs(np.diff(error)).max() < np.abs(np.diff(brain.get_data())).max()
    assert not result.removed.get_data()[:, np.abs(TIMES - 25) > 6.5].any()
    (note,) = result.annotations
    assert note["description"] == "electrode"
    assert all(TEN_TWENTY[row] in name for name in note["ch_names"])
    assert result.check.rank_after == result.check.rank_before


def test_only_the_kind_channel_repairs_but_a_fault_is_always_told(truth):
    raw = plus(truth.clean, at(C3, FAULTS["noisy"](0)))
    for result in (
        cleaning(raw, kinds="eye"),
        eegica.remove_blinks(raw, method="fastica"),
    ):
        assert_array_equal(result.cleaned.get_data(), raw.get_data())
        assert result.check.codes == ("electrode_left",)
        assert "'C3'" in result.check.findings[0]
    raw.info["bads"] = ["C3"]
    result = cleaning(raw)
    assert_array_equal(result.cleaned.get_data(), raw.get_data())
    assert result.check.verdict == "ok"


def test_four_channels_are_surveyed_and_never_repaired(truth):
    raw = plus(truth.recording, at(17, 2e-4 * noise(1, 10) * LOOSE))
    result = cleaning(raw.pick(["Fp1", "Fp2", "O1", "O2"]), mark_bad=True)
    assert not result.check.repaired
    marked = covered(result.cleaned.annotations, "BAD_unusable")
    assert marked[LOOSE].all() and marked[~LOOSE].mean() < 0.05
    assert "too few" in " ".join(result.quality_before.notes)


def test_many_repairs_are_told(truth):
    added = sum(at(row, 1e-4 * noise(1, 10, row)) for row in (3, 8, 15))
    assert cleaning(plus(truth.clean, added)).check.codes == ("much_repaired",)


def test_bridged_electrodes_are_named_and_left(truth):
    data = truth.clean.get_data()
    raw = plus(truth.clean, at(C3, data[C3 + 1] - data[C3] + 1e-7 * noise(1, 30)))
    result = cleaning(raw)
    assert result.quality_before.bad_channels == {"C3": "bridged", "Cz": "bridged"}
    assert result.check.codes == ("bridged",)
    assert not result.removed.get_data().any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("subject", [1, 3])
def test_a_real_movement_is_marked_to_its_ends(data_file, subject, seed):
    data_file(name := f"eegmmidb/S00{subject}/S00{subject}R02.edf")
    data_file("unlike/movement.edf")
    raw = cases.background(name)
    added, moving = troubles.real_movement(raw, seed)
    found = eegica.survey_quality(plus(raw, added)).annotations
    gross = found[found.description == "gross"]
    lags = raw.times - gross.onset[:, None]
    marked = ((lags >= 0) & (lags < gross.duration[:, None])).any(axis=0)
    assert min(marked[a:b].mean() for a, b in find_runs(moving)) > 0.8
    assert marked[~moving].mean() < 0.08


@pytest.mark.parametrize("dated", [False, True])
def test_movement_is_unusable_and_bad_unless_declined(truth, dated):
    raw = plus(truth.recording, movement())
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=1000)
    raw.set_meas_date(1e9 if dated else None)
    plain, marked = cleaning(raw, mark_bad=False), cleaning(raw, preload=False)
    assert (plain.check.codes, marked.check.codes) == (("unmarked",), ())
    assert len(plain.cleaned.annotations) == len(raw.annotations) == 0
    assert list(plain.annotations.description).count("unusable") == 1
    assert not any(
        text.lower().startswith("bad") for text in marked.annotations.description
    )
    mask = np.isnan(marked.cleaned.get_data([0], reject_by_annotation="NaN")[0])
    assert mask[MOVING].all() and mask[~MOVING].mean() < 0.03
    assert marked.check.usable == pytest.approx(1 - mask.mean())
    assert marked.ica.n_samples_ == pytest.approx(np.sum(~mask), abs=FS)
    assert_allclose(marked.cleaned.get_data(), plain.cleaned.get_data(), atol=1e-15)
    assert (
        pickle.loads(pickle.dumps(plain)).quality_before.annotations
        == plain.quality_before.annotations
    )


def test_epochs_are_repaired_whole_or_dropped_with_the_reason(truth):
    raw = plus(truth.clean, movement() + at(C3, 1.5e-4 * noise(1, 10) * LOOSE))
    events = mne.make_fixed_length_events(raw, start=0.5, duration=2.0)
    epochs, brain = (
        mne.Epochs(x, events, tmin=-0.5, tmax=1.4) for x in (raw, truth.clean)
    )
    result = cleaning(epochs)
    dropped = {k: why for k, why in enumerate(result.cleaned.drop_log) if why}
    assert dropped == {22: ("BAD_unusable",), 23: ("BAD_unusable",)}
    kept, data = result.cleaned.selection, result.cleaned.get_data()
    assert_allclose(
        data + result.removed.get_data(), epochs.get_data()[kept], atol=1e-18
    )
    assert np.abs(data - brain.get_data()[kept]).max() < 3e-5
    assert_allclose(data[..., epochs.times <= 0].mean(axis=-1), 0, atol=1e-17)


@pytest.mark.parametrize(("start", "stop"), [(2560, 2816), (2580, 2850)])
def test_a_dropout_is_marked_to_its_ends(truth, start, stop):
    raw = truth.recording.copy()
    raw[:, start:stop] = 0
    marked = covered(cleaning(raw).cleaned.annotations, "BAD_unusable")
    assert marked[start:stop].all() and marked.sum() < stop - start + FS


def loose(truth):
    return plus(truth.recording, at(C3, 1.5e-4 * noise(1, 10) * LOOSE))


@pytest.mark.parametrize(("dated", "preload"), [(False, True), (True, False)])
def test_the_cleaned_file_names_its_repairs(truth, tmp_path, dated, preload):
    raw = mne.io.RawArray(loose(truth).get_data(), truth.clean.info, first_samp=1000)
    raw.set_meas_date(1e9 if dated else None)
    raw.set_annotations(mne.Annotations([5, 25], 0, ["go", "stop"]))
    cleaning(raw, preload=preload).cleaned.save(path := tmp_path / "a_raw.fif")
    cleaned = mne.io.read_raw(path)
    (note,) = (note for note in cleaned.annotations if note["ch_names"])
    assert (note["description"], note["ch_names"]) == ("~interpolated", ("C3",))
    start = note["onset"] - cleaned.first_time
    assert_allclose([start, start + note["duration"]], [20, 30], atol=1)
    assert len(raw.annotations) == 2
    assert len(mne.make_fixed_length_epochs(cleaned, 1).drop_bad()) == 60
    codes = mne.events_from_annotations(cleaned)[1]
    assert codes.items() >= mne.events_from_annotations(raw)[1].items()


@pytest.mark.parametrize("annotated", [False, True])
def test_an_epochs_file_names_the_repair_in_each_epoch(truth, tmp_path, annotated):
    raw = loose(truth)
    events = mne.make_fixed_length_events(raw, start=1.5, duration=4.0)
    epochs = mne.Epochs(raw, events, tmin=-0.5, tmax=1.4, preload=True)
    epochs.set_annotations(mne.Annotations([2], 0, "go") if annotated else None)
    cleaning(epochs).cleaned.save(path := tmp_path / "a-epo.fif")
    cleaned = mne.read_epochs(path)
    each = [[note[2] for note in n] for n in cleaned.get_annotations_per_epoch()]
    assert [k for k, names in enumerate(each) if "~interpolated" in names] == [5, 6, 7]
    assert each[0] == ["go"] * annotated
    assert {*cleaned.annotations.ch_names} - {()} == {("C3",)}


def test_hed_annotations_are_kept_beside_repairs_and_marks(truth):
    pytest.importorskip("hed")
    raw, tags = plus(loose(truth), movement()), ["Sensory-event", "Agent-action"]
    raw.set_annotations(mne.HEDAnnotations([2, 55], [0, 0], ["go", "end"], tags))
    notes = cleaning(raw).cleaned.annotations
    assert [*notes.description] == ["go", "~interpolated", "BAD_unusable", "end"]
    assert [*notes.hed_string] == [tags[0], "", "", tags[1]]


@pytest.mark.parametrize(
    ("factor", "remedy"), [(1e-6, "1e6"), (1e-3, "1e3"), (1e3, "1e-3"), (1e6, "1e-6")]
)
def test_a_wrong_unit_is_named_with_its_factor(truth, factor, remedy):
    raw = mne.io.RawArray(factor * truth.recording.get_data(), truth.clean.info)
    check = cleaning(raw).check
    assert f"by {remedy} and" in check.findings[check.codes.index("unit")]


@pytest.mark.filterwarnings("ignore:.*[Ff]lat")
@pytest.mark.parametrize("gains", [0.2, 20, np.arange(19)[:, None] > 12])
def test_faint_large_or_mostly_dead_eeg_has_no_wrong_unit(truth, gains):
    raw = mne.io.RawArray(gains * truth.recording.get_data(), truth.clean.info)
    assert "unit" not in cleaning(raw).check.codes


@pytest.mark.parametrize("n_copies", [12, 19])
def test_identical_channels_are_named(truth, n_copies):
    data = truth.recording.get_data()
    data[:n_copies] = data[0] + 1e-4 * np.arange(n_copies)[:, None]
    with pytest.raises(ValueError, match=f"identical: 'Fp1'.* {n_copies - 8} more"):
        cleaning(mne.io.RawArray(data, truth.clean.info))


def test_glitches_blind_nothing(truth):
    added = np.zeros((19, len(TIMES)))
    added[:, [700, 3000, 5000]] = np.random.default_rng(0).uniform(0.02, 0.5, (19, 3))
    result = cleaning(plus(truth.recording, added), mark_bad=False)
    assert result.check.artifact_left["blink"] < 0.2
    assert result.check.codes == ("unmarked",)


def test_what_lies_outside_the_excerpts_is_seen(truth, monkeypatch):
    monkeypatch.setattr(working, "MOST_VALUES", 19 * FS * 24)
    monkeypatch.setattr(pieces, "_EXCERPTS", 2)
    added = at(11, 8e-5 * noise(20, 60) * LOOSE)
    result = cleaning(plus(truth.clean, added), mark_bad=False)
    left = np.std((added - result.removed.get_data())[11]) / added[11].std()
    assert left < 0.5 or "muscle at 'T8'" in " ".join(result.check.findings)
    assert cleaning(plus(truth.clean, added), kinds="eye").check.verdict == "ok"


def test_a_long_mark_is_reviewed_as_it_may_be_a_seizure(truth):
    added = 1e-4 * noise(1, 5, 1, (19,)) * ((TIMES > 10) & (TIMES < 21))
    assert cleaning(plus(truth.clean, added), mark_bad=True).check.codes == (
        "much_marked",
    )


def test_a_rhythm_at_one_electrode_is_kept_and_told(truth):
    result = cleaning(
        plus(truth.clean, at(C3, 2e-4 * np.sin(6 * np.pi * TIMES) * LOOSE))
    )
    assert not result.removed.get_data().any()
    assert result.check.codes == ("focal_rhythm",)


@pytest.mark.parametrize(
    "trouble", ["spike_and_wave", "frontal_delta", "alpha", "sleep"]
)
@pytest.mark.parametrize("montage", MONTAGES)
def test_large_is_not_bad(truth, trouble, montage):
    raw = truth.recording
    if trouble == "alpha":
        added = 1e-4 * (at(17, noise(9, 11)) + at(18, noise(9, 11))) * LOOSE
    elif trouble == "sleep":  # the same sources, slower and five times as large
        added = 5 * truth.clean.copy().filter(None, 4).get_data() * (TIMES > 40)
    else:
        added = getattr(troubles, trouble)(raw, np.random.default_rng(0))
    assert (
        len(eegica.survey_quality(MONTAGES[montage](plus(raw, added))).annotations) == 0
    )


def test_positions_that_do_not_fit_count_for_nothing(truth):
    raw = plus(truth.recording, at(C3, FAULTS["noisy"](0)))
    assert eegica.survey_quality(raw).positions_fit
    shuffled = np.random.default_rng(0).permutation(TEN_TWENTY).tolist()
    info = mne.pick_info(raw.info, [TEN_TWENTY.index(name) for name in shuffled])
    result = cleaning(mne.io.RawArray(raw.get_data(), info), ch_name=shuffled[0])
    assert result.quality_before.positions_fit is False
    assert result.check.codes == ("positions", "electrode_left")
    assert list(result.annotations.description).count("blink") == len(truth.onsets)


@pytest.mark.parametrize("seed", range(5))
def test_pursuit_gives_the_least_squares_voltages(seed):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((12, 12)) + 3 * np.eye(12)
    terms = np.tensordot(root, rng.standard_normal((12, 1, 200)), 1) / np.sqrt(200)
    bad = np.sort(rng.choice(12, 2, replace=False))
    terms[bad] += 30 * rng.standard_normal((2, 1, 200))
    covariance = root @ root.T
    precision = np.linalg.inv(covariance)
    forced = np.zeros((12, 1), bool)
    found = pursue(terms, np.eye(12), precision, 1 / precision.diagonal(), forced, 4)
    sizes = np.sum(found.voltages[:, 0] ** 2, axis=1)
    assert_array_equal(np.flatnonzero(sizes > 0.01 * sizes.max()), bad)
    out, rest = found.chosen[:, 0], ~found.chosen[:, 0]
    weights = np.linalg.solve(covariance[rest][:, rest], covariance[rest][:, out])
    assert_allclose(found.voltages[out, 0], terms[out, 0] - weights.T @ terms[rest, 0])


@pytest.mark.parametrize(
    "name",
    [
        "chbmit/chb01_03_seizure.edf",
        "unlike/preterm_bursts.edf",
        "unlike/dry_cap_clinical.edf",
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of the files' headers
def test_a_real_seizure_bursts_and_a_flat_reference_are_eeg(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not there")
    raw = eegica.io.read_recording(DATA / name)
    assert set(eegica.survey_quality(raw).annotations.description) <= {"muscle"}


def test_the_picture_names_the_reasons(truth):
    raw = plus(truth.clean, movement() + at(C3, FAULTS["noisy"](0)))
    (axes,) = eegica.survey_quality(raw).plot(show=False).axes
    assert [t.get_text() for t in axes.get_legend().texts] == [
        "EEG",
        "noisy",
        "gross event",
    ]
    assert axes.get_xlim() == (0, 60)


def test_bad_input(truth):
    with pytest.raises(TypeError, match="Raw or Epochs"):
        eegica.survey_quality(truth.clean.get_data())
    raw = truth.clean.copy()
    raw[2, 100] = np.nan
    with pytest.raises(ValueError, match="'F7' holds NaN"):
        eegica.survey_quality(raw)
    raw.set_channel_types(dict.fromkeys(TEN_TWENTY, "ecog"))
    with pytest.raises(ValueError, match="no good EEG channel"):
        eegica.survey_quality(raw)
    with pytest.raises(ValueError, match="mark_bad"):
        cleaning(truth.clean, mark_bad="yes")


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("epoched", [False, True])
def test_a_study_marks_repairs_and_reports(truth, tmp_path, epoched):
    raw = plus(truth.recording, movement() + at(C3, FAULTS["noisy"](0)))
    if epoched:
        mne.make_fixed_length_epochs(raw, 2.0).save(path := tmp_path / "a-epo.fif")
    else:
        path = save(tmp_path / "a_raw.fif", raw)
    out = tmp_path / "out"
    (row,) = clean(path, out, remove="all", mark_bad=True).rows
    assert (row.verdict, row.repaired, row.events_left) == (
        "ok",
        {"C3": 1},
        {"blink": 0},
    )
    assert 0.9 < row.usable < 0.95
    (file,) = out.glob("*_clean*.fif")
    cleaned = eegica.io.read_recording(file)
    assert "BAD_unusable" in str(cleaned.drop_log if epoched else cleaned.annotations)
    page = next(out.glob("*_report.html")).read_text("utf-8")
    assert page.index("<title>C3: ") < page.index('id="check"')
    assert "Perrin" in page
    assert f"C3 1,{row.usable},blink 0," in (out / "summary.csv").read_text("utf-8-sig")
