from datetime import UTC, datetime, timedelta

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica import io
from mne_eegica.io import _export, read_recording
from mne_eegica.io._export import export_recording

DATE = datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC)
OLD_MNE = pytest.mark.skipif(
    not mne.utils.check_version("mne", "1.13.2"),
    reason="With this MNE, channels that hold no voltage are refused for EDF.",
)
SUFFIXES = [pytest.param(".edf", marks=OLD_MNE), ".vhdr", ".set"]


@pytest.fixture
def raw():
    data = np.random.default_rng(0).normal(size=(5, 1100))
    data *= np.array([[2e-5], [5e-3], [1], [1e-7], [0]])
    data[2] += 95
    names = ["EEG Fp1-Ref", "Cz", "SaO2", "POL E", "Pz"]
    info = mne.create_info(names, 100, ["eeg", "eeg", "bio", "misc", "eeg"])
    info["subject_info"] = {"last_name": "van Müller"}
    raw = mne.io.RawArray(data, info).set_meas_date(DATE)
    raw.set_annotations(mne.Annotations([1.29, 4], [0, 0.58], ["tâche, 1", "BAD_move"]))
    return raw.set_eeg_reference(projection=True).crop(1)


def assert_same_data(back, raw):
    truth = raw.get_data()
    error = np.abs(back.get_data()[:, : raw.n_times] - truth).max(axis=1)
    assert back.ch_names == raw.ch_names
    limit = np.ptp(truth, axis=1) / 60000 + 2e-7 * np.abs(truth).max(axis=1) + 1e-11
    assert (error <= limit).all(), np.array(raw.ch_names)[error > limit]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_round_trip(raw, tmp_path, suffix):
    path, before = tmp_path / f"é a{suffix}", raw.copy()
    export_recording(path, raw, overwrite=False)
    assert_array_equal(raw.get_data(), before.get_data())
    assert raw.annotations == before.annotations
    assert not mne.utils.object_diff(raw.info, before.info)
    back = read_recording(path)
    assert_same_data(back, raw)
    notes = back.annotations
    assert [t.removeprefix("Comment/") for t in notes.description] == [
        "tâche, 1",
        "BAD_move",
    ]
    assert notes.description[1] == "BAD_move"
    assert_allclose(notes.onset, [0.29, 3])
    assert notes.duration[1] == pytest.approx(0.58)
    if suffix != ".set":
        assert back.info["meas_date"] == DATE + timedelta(seconds=1)
    with pytest.raises(FileExistsError):
        export_recording(path, raw, overwrite=False)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "name",
    [
        "formats/chtypes_edf.edf",
        "formats/test.vhdr",
        "formats/multiple_annotation_chans.bdf",
        "seizure_ecog/sample_ecog.edf",
    ],
)
def test_real_recordings(data_file, tmp_path, name, suffix):
    raw = read_recording(data_file(name))
    export_recording(tmp_path / f"a{suffix}", raw)
    assert not raw.preload
    back = read_recording(tmp_path / f"a{suffix}")
    assert_same_data(back, raw)
    assert back.info["sfreq"] == pytest.approx(raw.info["sfreq"], rel=1e-5)
    assert len(back.annotations) >= len(raw.annotations)


def test_edf_pads_and_keeps_stim_events(tmp_path):
    data = np.zeros((2, 150))
    data[1, 20:25] = 5
    raw = mne.io.RawArray(data, mne.create_info(["Cz", "Status"], 100, ["eeg", "stim"]))
    with pytest.warns(RuntimeWarning, match="as annotations"):
        export_recording(tmp_path / "a.edf", raw)
    notes = read_recording(tmp_path / "a.edf").annotations
    assert list(notes.description) == ["5", "BAD_ACQ_SKIP"]
    assert_allclose([notes.onset, notes.duration], [[0.2, 1.5], [0, 0.5]])


def test_refusals(raw, tmp_path, monkeypatch):
    edf = tmp_path / "a.edf"
    for path, inst, message in [
        (tmp_path / "a.xyz", raw, "must end in"),
        (edf, mne.make_fixed_length_epochs(raw), "cannot hold epochs"),
        (edf, raw.copy().rename_channels({"SaO2": "Impédance"}), "16 ASCII"),
        (edf, raw.copy().set_meas_date(0), "dates from 1985"),
        (edf, raw.copy().pick("eeg").apply_function(lambda x: x * np.nan), "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            export_recording(path, inst)
    monkeypatch.setattr(_export, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install edfio"):
        export_recording(edf, raw)
    assert not list(tmp_path.iterdir())


def test_brainvision_keeps_every_trigger_code(tmp_path):
    data = np.zeros((2, 3000))
    data[1, 10:2560:10] = np.arange(1, 256)
    info = mne.create_info(["Cz", "STI 014"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray(data, info)
    export_recording(tmp_path / "a.vhdr", raw)
    back = mne.io.read_raw(tmp_path / "a.vhdr")
    assert_array_equal(mne.find_events(back, "STI 014"), mne.find_events(raw))


def test_brainvision_refuses_a_channel_without_a_name(raw, tmp_path):
    with pytest.raises(ValueError, match="without a name"):
        export_recording(tmp_path / "a.vhdr", raw.rename_channels({"Cz": ""}))


def test_older_mne_refuses_only_what_it_would_scale_wrongly(raw, tmp_path, monkeypatch):
    monkeypatch.setattr(_export, "check_version", lambda *_: False)
    with pytest.raises(ValueError, match=r"write 'SaO2' to EDF.*1\.13\.2"):
        export_recording(tmp_path / "a.edf", raw)
    export_recording(tmp_path / "a.vhdr", raw)
    export_recording(tmp_path / "a.edf", raw.drop_channels("SaO2"))
    assert_same_data(read_recording(tmp_path / "a.edf"), raw)


@pytest.mark.parametrize("microsecond", [0, 123_457])
@pytest.mark.parametrize(
    "rate",
    [100, 256, 1000, 127.9, 199.99, 250.3, 312.5, 499.5, 600.614990234375, 999.4],
)
def test_edflib_opens_edf_at_any_rate(tmp_path, rate, microsecond):
    data = 2e-5 * np.random.default_rng(0).normal(size=(2, int(70.3 * rate)))
    raw = mne.io.RawArray(data, mne.create_info(["Cz", "Pz"], rate, "eeg"))
    raw.set_meas_date(DATE.replace(microsecond=microsecond))
    raw.set_annotations(mne.Annotations([0.1 + 0.2, 61.7], 0.5, ["a", "b"]))
    export_recording(tmp_path / "a.edf", raw)
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert file.getSampleFrequency(0) == pytest.approx(rate, rel=1e-6)
        assert_allclose(file.readSignal(1)[: raw.n_times], 1e6 * data[1], atol=2e-3)
        onsets, _, texts = file.readAnnotations()
    assert list(texts[:2]) == ["a", "b"]
    assert_allclose(onsets[:2], [0.3, 61.7], atol=1e-5)


@OLD_MNE
def test_edf_scales_only_voltages(tmp_path):
    sizes = np.array([[1e-5], [0], [3e-9], [9.99e-4], [0.05], [0.5], [40]])
    data = sizes * np.sin(np.arange(200))
    info = mne.create_info(["Cz", *"abcdef"], 100, ["eeg"] + ["misc"] * 6)
    export_recording(tmp_path / "a.edf", mne.io.RawArray(data, info))
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as file:
        assert [file.getPhysicalDimension(k) for k in range(7)] == ["uV"] + [""] * 6
        for k in range(1, 7):
            assert_allclose(file.readSignal(k), data[k], atol=sizes[k, 0] / 3e4 + 1e-15)


@OLD_MNE
def test_the_file_tells_which_other_channels_are_voltages(tmp_path):
    units = {"Cz": "uV", "EXG1": "uV", "Airflow": "l/s"}
    wave = np.sin(np.arange(200))
    signals = [
        edfio.EdfSignal(wave, 100, label=name, physical_dimension=unit)
        for name, unit in units.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    export_recording(tmp_path / "b.edf", read_recording(tmp_path / "a.edf"))
    back = edfio.read_edf(tmp_path / "b.edf").signals
    assert [signal.physical_dimension for signal in back] == ["uV", "uV", ""]
    assert_allclose([signal.data for signal in back], [wave] * 3, atol=1e-4)


def marked():
    data = 1e-5 * np.random.default_rng(0).normal(size=(4, 1000))
    raw = mne.io.RawArray(data, mne.create_info(["C3", "C4", "Cz", "Pz"], 100, "eeg"))
    raw.info["bads"] = ["C4", "Pz"]
    rows = [
        (1.2, 0.5, "spindle", ("C3", "C4")),
        (1.2, 0.7, "spindle", ("Pz",)),
        (3.2, 1.5, "BAD_unusable", ()),
        (6.2, 0.3, "bad, lead", ("Cz",)),
        (8.2, 0.0, "go", ()),
        (8.5, 1.0, "~interpolated", ("C3", "Cz")),
        (8.5, 1.2, "~interpolated", ("Pz",)),
    ]
    *columns, names = zip(*rows, strict=True)
    return raw.set_annotations(mne.Annotations(*columns, ch_names=names))


def channels_of(notes):
    texts = (text.removeprefix("Comment/") for text in notes.description)
    return list(zip(texts, notes.ch_names, strict=True))


@pytest.mark.parametrize("suffix", [".edf", ".vhdr", ".set", "BIDS"])
def test_bad_spans_bad_channels_and_the_channels_of_annotations_stay(tmp_path, suffix):
    raw, path = marked(), tmp_path / f"a{suffix}"
    if suffix == "BIDS":
        place = io.bids_place(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf")
        path = io.write_bids(tmp_path / place.folder, raw, place)[-1]
    else:
        export_recording(path, raw)
    by_mne = mne.make_fixed_length_epochs(mne.io.read_raw(path), 1).drop_bad()
    assert list(by_mne.selection) == [0, 1, 2, 5, 7, 8, 9]
    back = read_recording(path)
    assert back.info["bads"] == ["C4", "Pz"]
    assert channels_of(back.annotations) == channels_of(raw.annotations)
    assert_allclose(back.annotations.duration, raw.annotations.duration)


def test_a_brainvision_source_s_marks_are_not_doubled(tmp_path):
    export_recording(source := tmp_path / "a.vhdr", marked())
    raw = read_recording(source)
    export_recording(tmp_path / "b.vhdr", raw, source=source)
    assert read_recording(tmp_path / "b.vhdr").annotations == raw.annotations


def test_eeglab_epochs_keep_bad_channels_and_those_of_annotations(tmp_path):
    epochs = mne.make_fixed_length_epochs(marked().crop(0, 3), 1, preload=True)
    export_recording(tmp_path / "a.set", epochs)
    back = read_recording(tmp_path / "a.set")
    assert back.info["bads"] == ["C4", "Pz"]
    assert [names for _, names in channels_of(back.annotations) if names] == [
        ("C3", "C4"),
        ("Pz",),
    ]
