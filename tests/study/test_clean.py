"""What one recording's outputs hold."""

import re
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from study_fixtures import (
    CHANNELS,
    add_mark,
    clean,
    listing,
    recording,
    save,
    simulation,
)

import mne_eegica as eegica
from mne_eegica._core import memory as _memory
from mne_eegica.study.run import decomposition
from mne_eegica.study.store import fif

pytestmark = pytest.mark.usefixtures("quick")


def one(tmp_path, inst=None, name="a.fif", **options):
    (row,) = clean(save(tmp_path / name, inst), tmp_path / "out", **options).rows
    return row


def read(tmp_path, name="a_clean_raw.fif"):
    return mne.io.read_raw_fif(tmp_path / "out" / name)


def test_only_the_blinks_change(tmp_path):
    raw = recording().crop(1, None)
    raw.set_meas_date(datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC))
    raw.set_annotations(mne.Annotations([2, 9], [0, 1], ["é; <b>", "BAD_move"]))
    codes = np.zeros((1, raw.n_times))
    codes[0, [100, 900]] = 7, 2**24 + 1
    stim = mne.io.RawArray(codes, mne.create_info(["STI"], 128.0, "stim"))
    raw.add_channels([stim], force_update_info=True)
    for ch in raw.info["chs"][:-1]:
        ch["cal"] = 1e-6
    row = one(tmp_path, raw, bads="c4")
    assert (row.status, row.rank, row.converged) == ("cleaned", 7, True)
    assert listing(tmp_path / "out") == [
        "a_clean_raw.fif", "a_components.tsv", "a_ica.fif", "a_marks.tsv",
        "a_record.json", "a_report.html", "index.html", "summary.csv",
    ]  # fmt: skip

    before, after = (
        mne.io.read_raw_fif(tmp_path / "a.fif", verbose="error"),
        read(tmp_path),
    )
    kept = ["C4", "VEOG", "STI"]
    assert_array_equal(after.get_data(kept), before.get_data(kept))
    assert after.ch_names == before.ch_names
    assert after.annotations == before.annotations
    assert after.info["meas_date"] == before.info["meas_date"]
    assert_array_equal(mne.find_events(after), mne.find_events(before))
    before.info["bads"] = ["C4"]
    expected = eegica.remove_artifacts(before, method="infomax")
    assert_allclose(after.get_data(), expected.cleaned.get_data(), atol=1e-12)
    ica = eegica.read_ica(tmp_path / "out" / "a_ica.fif")
    assert ica.exclude == list(row.components) == expected.components != []


def test_single_precision_where_it_loses_nothing_that_was_kept(tmp_path):
    one(tmp_path, recording().drop_channels("VEOG"), mode="component")
    assert read(tmp_path).orig_format == "single"
    add_mark(tmp_path / "out" / "a_marks.tsv", 10, 10, "brain", "n/a", "good")
    one(tmp_path, recording().drop_channels("VEOG"), mode="targeted", overwrite=True)
    same = read(tmp_path).get_data() == recording().get_data("eeg")
    assert 0.3 < same.all(axis=0).mean() < 1


@pytest.mark.parametrize("fmt", ["single", "double"])
def test_raw_goes_in_pieces_and_a_late_sample_decides_the_precision(
    tmp_path, monkeypatch, reported, fmt
):
    raw = recording().apply_function(lambda x: x.astype("f4").astype(float), "all")
    if fmt == "double":
        raw[-1, -1] = np.pi * 1e-6
    monkeypatch.setattr(fif, "_PIECE", 3000)
    monkeypatch.delattr(mne.io.BaseRaw, "_preload_data")
    assert one(tmp_path, raw, remove="all").components
    after = read(tmp_path)
    assert after.orig_format == fmt
    assert_array_equal(after.get_data("VEOG"), raw.get_data("VEOG"))


def test_without_blinks_nothing_is_removed(tmp_path):
    row = one(tmp_path, recording(blinks=False))
    assert (row.components, row.n_blinks) == ((), 0)
    assert "nothing was removed" in row.message
    assert_array_equal(read(tmp_path).get_data(), recording(blinks=False).get_data())


def test_epochs_stay_epochs(tmp_path):
    raw = recording()
    events = mne.make_fixed_length_events(raw, start=1, duration=2)[:-1]
    epochs = mne.Epochs(raw, events, {"tone": 1}, -0.5, 1.49, preload=True)
    row = one(tmp_path, epochs, "a-epo.fif", formats=["egi", "eeglab"])
    after = mne.read_epochs(tmp_path / "out" / "a-epo_clean-epo.fif")
    assert row.components
    assert (after.event_id, after.baseline) == (epochs.event_id, epochs.baseline)
    assert_array_equal(after.events, epochs.events)
    assert_array_equal(after.get_data("VEOG"), epochs.get_data("VEOG"))
    assert after.get_data("Fpz").std() < epochs.get_data("Fpz").std() / 2
    segmented = eegica.io.read_egi(tmp_path / "out" / "a-epo_Fltd.raw")
    assert_allclose(segmented.get_data(), after.get_data(), atol=1e-10)


def test_the_four_egi_files_agree_for_each_threshold(tmp_path):
    template = simulation().template
    row = one(tmp_path, template=template, threshold=[0.9, 1], formats="egi")
    assert "Threshold 1.0: Nothing was removed." in row.message
    data = {
        path.stem[2:]: eegica.io.read_egi(path).get_data()
        for path in (tmp_path / "out").glob("*.raw")
    }
    assert sorted(data) == [
        "Blnks_0.9", "Blnks_1.0", "Fltd_0.9", "Fltd_1.0", "Ica", "Mix",
    ]  # fmt: skip
    original = recording().get_data()
    for tag in ("0.9", "1.0"):
        assert_allclose(
            data[f"Fltd_{tag}"] + data[f"Blnks_{tag}"], original, atol=1e-10
        )
        saved = read(tmp_path, f"a_{tag}_clean_raw.fif").get_data()
        assert_allclose(saved, data[f"Fltd_{tag}"], atol=1e-10)
    chosen = list(row.components)
    blinks = data["Mix"][:, chosen] @ data["Ica"][chosen] * 1e6
    assert blinks.any()
    assert_allclose(blinks, data["Blnks_0.9"], atol=1e-10)


def test_exports_hold_the_cleaned_data(tmp_path):
    row = one(
        tmp_path, vertical=("Fp1", "VEOG"), formats=["edf", "brainvision", "eeglab"]
    )
    assert row.components
    for ending in ("edf", "vhdr", "set"):
        path = tmp_path / "out" / f"a_clean.{ending}"
        exported = mne.io.read_raw(path, verbose="error").get_data()
        assert_allclose(exported, read(tmp_path).get_data(), atol=1e-8)
    assert {"a_clean.eeg", "a_clean.vmrk"} < {path.name for path in row.outputs}


def test_picks_take_names_and_types(tmp_path):
    one(tmp_path, picks=["fp1", "FPZ", "Oz", "C3", "eog"], bads="C3")
    ica = eegica.read_ica(tmp_path / "out" / "a_ica.fif")
    assert ica.ch_names == ["Fp1", "Fpz", "Oz", "VEOG"]


def nameless():
    raw = recording().drop_channels("VEOG").set_montage(None)
    return raw.rename_channels({n: f"Ch{i}" for i, n in enumerate(raw.ch_names)})


def test_cleans_without_positions_and_says_why_there_are_no_maps(tmp_path, reported):
    row = one(tmp_path, nameless(), ch_name="Ch1")
    assert row.components
    assert any("no maps" in note and "--montage" in note for note in row.notes)


def wide(seconds, rank=30):
    raw = simulation().recording.copy().crop(0, seconds)
    return raw.apply_function(
        lambda x: np.vstack([x[:rank], x[1 : 31 - rank] - x[: 30 - rank]]),
        "eeg",
        channel_wise=False,
    )


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: recording().crop(0, 8), {}, "too short.*at least 10 s"),
        (
            lambda: wide(15),
            {"n_components": 30},
            "30 components call for 21 s.*--n-components 25",
        ),
        (
            lambda: recording().set_annotations(mne.Annotations(0, 25, "BAD")),
            {},
            "5 s of usable data",
        ),
        (nameless, {"remove": "eye"}, "No channel shows the eyes.*--eog"),
        (nameless, {"select": "polarity"}, "--vertical"),
        (recording, {"picks": ["Fpz", "Nose"]}, "no channel 'Nose'"),
        (recording, {"picks": "eog"}, "at least 2 good"),
        (
            lambda: recording().resample(100.5),
            {"formats": "egi"},
            "whole sampling rate",
        ),
        (
            lambda: mne.make_fixed_length_epochs(recording()),
            {"formats": "edf"},
            "epochs",
        ),
    ],
)
def test_refusals_come_before_the_fit(tmp_path, monkeypatch, make, options, message):
    monkeypatch.delattr(decomposition, "Learner")
    row = one(tmp_path, make(), **options)
    assert re.search(message, row.error)
    assert listing(tmp_path / "out") == ["index.html", "summary.csv"]


def test_a_short_recording_gets_fewer_components_and_a_warning(tmp_path):
    row = one(tmp_path, wide(15))
    assert (row.status, row.rank, row.n_components) == ("cleaned", 30, 25)
    assert row.components and "Only the 25 strongest" in " ".join(row.warnings)


def test_length_is_judged_by_the_components_not_the_channels(tmp_path):
    assert one(tmp_path, wide(15, rank=20)).n_components == 20
    assert one(tmp_path, wide(15), "b.fif", n_components=25).n_components == 25


def test_a_job_too_large_is_refused_before_anything_is_loaded(tmp_path, monkeypatch):
    eegica.io.write_egi(tmp_path / "b.raw", recording())
    save(tmp_path / "a.fif")
    monkeypatch.setattr(_memory, "available_memory", lambda: 1e6)
    monkeypatch.delattr(mne.io.BaseRaw, "load_data")
    monkeypatch.delattr(eegica.io._formats, "open_egi")
    rows = clean(tmp_path, tmp_path / "out").rows
    assert [("GB of memory" in row.error) for row in rows] == [True, True]


def test_warnings_reach_the_row_and_the_report(tmp_path, reported):
    row = one(tmp_path, recording().apply_function(lambda x: 0 * x, "C3"), remove="eye")
    assert row.rank == len(CHANNELS) - 2
    assert "Flat channels" in row.warnings[0]
    assert "Flat channels" in (tmp_path / "out" / "a_report.html").read_text("utf-8")


def test_event_names_that_fif_cannot_hold(tmp_path):
    raw = recording()
    events = mne.make_fixed_length_events(raw, duration=2)
    events[:, 2] = np.arange(len(events)) % 3 + 1
    names = {"a;b": 1, "a,b": 2, "błąd": 3}
    epochs = mne.Epochs(raw, events, names, 0, 1.9, baseline=None)
    eegica.io.write_egi(tmp_path / "a.raw", epochs)
    (row,) = clean(tmp_path / "a.raw", tmp_path / "out", ch_name="E2").rows
    after = mne.read_epochs(tmp_path / "out" / "a_clean-epo.fif")
    assert after.event_id == {"a,b'": 1, "a,b": 2, r"b\u0142\u0105d": 3}
    assert any("'a;b' is" in text for text in row.warnings)


def test_annotations_beyond_latin1(tmp_path):
    raw = recording().set_annotations(mne.Annotations(1, 0, "błąd &#38; é"))
    row = one(tmp_path, raw)
    after = eegica.io.read_recording(tmp_path / "out" / "a_clean_raw.fif")
    assert list(after.annotations.description) == ["błąd &#38; é"]
    assert any("as numbers" in note for note in row.notes)


def test_picks_take_types_in_capitals(tmp_path):
    assert one(tmp_path, picks=["EEG", "EOG"]).rank == len(CHANNELS)


def test_an_inactive_projector_stays_inactive(tmp_path):
    raw = recording().set_eeg_reference(projection=True)
    assert one(tmp_path, raw, bads="C4").components
    after = read(tmp_path)
    assert [proj["active"] for proj in after.info["projs"]] == [False]
    assert_array_equal(after.get_data("C4"), raw.get_data("C4"))


def test_a_date_beyond_fif_is_kept_as_text(tmp_path):
    raw = recording().set_meas_date(datetime(2076, 11, 6, 13, 43, 4, tzinfo=UTC))
    raw.set_annotations(mne.Annotations(3, 0, "tone"))
    eegica.io.export_recording(tmp_path / "a.edf", raw)
    (row,) = clean(tmp_path / "a.edf", tmp_path / "out").rows
    after = read(tmp_path)
    assert any("2076-11-06 13:43:04" in note for note in row.notes)
    assert "2076-11-06 13:43:04" in after.info["description"]
    assert after.info["meas_date"] is None
    assert after.annotations.onset[after.annotations.description == "tone"] == 3


def test_eeglab_gets_the_ica_with_its_marks(tmp_path):
    row = one(tmp_path, formats="eeglab", mode="component")
    stored = loadmat(tmp_path / "out" / "a_clean.set", simplify_cells=True)
    marked = np.flatnonzero(stored["reject"]["gcompreject"])
    assert list(marked) == list(row.components) != []
    data = stored["data"][stored["icachansind"].astype(int) - 1]
    spread = (stored["icaweights"] @ stored["icasphere"] @ data).std(axis=1)
    assert spread[marked].max() < 1e-4 < np.delete(spread, marked).min()


def test_numbered_electrodes_get_their_names_in_order(tmp_path):
    raw = recording().drop_channels("VEOG").set_montage(None)
    names = list(raw.ch_names)
    raw.rename_channels({name: f"Ch{i}" for i, name in enumerate(names)})
    assert one(tmp_path, raw, electrodes=names).components
    assert read(tmp_path).ch_names == names


def test_an_edited_sidecar_is_a_changed_input(tmp_path):
    folder = tmp_path / "sub-1" / "eeg"
    folder.mkdir(parents=True)
    path = save(folder / "sub-1_task-a_eeg.fif", None)
    sidecar = tmp_path / "task-a_eeg.json"
    sidecar.write_text('{"PowerLineFrequency": 50}')
    for status in ("cleaned", "skipped"):
        assert clean(path, tmp_path / "out").rows[0].status == status
    sidecar.write_text('{"PowerLineFrequency": 60.0}')
    assert "task-a_eeg.json" in clean(path, tmp_path / "out").rows[0].error
