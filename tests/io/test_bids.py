"""Reading with sidecars, and writing a derivative."""

import json
from contextlib import nullcontext
from datetime import UTC, datetime

import mne
import mne_bids
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica import io
from mne_eegica._core.mne_private import computed_raw
from mne_eegica.io import _bids_read

NAMES = ["Fpz", "T7", "T8", "Oz", "X1", "X2", "Code"]
PLACES = np.array([[0, 90, 10], [-80, 0, 5], [80, 0, 5], [0, -95, 10]])  # mm


def places(raw):
    return np.array([ch["loc"][:3] for ch in raw.info["chs"][:4]])


def data_set(root, encoding="utf-8", mark="\t"):
    folder = root / "sub-01" / "ses-a" / "eeg"
    folder.mkdir(parents=True)
    data = 1e-5 * np.random.default_rng(0).normal(size=(7, 500))
    raw = mne.io.RawArray(data, mne.create_info(NAMES, 100, "eeg"), first_samp=30)
    raw.set_annotations(mne.Annotations([1, 3], [0, 1], ["old", "BAD_move"]))
    raw.save(path := folder / "sub-01_ses-a_task-t_run-1_eeg.fif")
    types = ["EEG", "EEG", "EEG", "EEG", "VEOG", "EEG", "TRIG"]
    channels = [
        f"{name}|{kind}|{'bad' if name == 'T7' else 'good'}"
        for name, kind in zip(NAMES, types, strict=True)
    ]
    points = [f"{n}|{y}|{-x}|{z}" for n, (x, y, z) in zip(NAMES, PLACES, strict=False)]
    events = ["onset|duration|trial_type|rt", "0.5|n/a|tâche|0.3", "2|0.5|BAD_x|0.4"]
    files = {
        root / "task-t_eeg.json": ['{"PowerLineFrequency": 60, "EEGReference": "Cz"}'],
        root / "task-other_eeg.json": ['{"PowerLineFrequency": 16}'],
        path.with_suffix(".json"): ['{"PowerLineFrequency": 50}'],
        folder / "sub-01_ses-a_task-t_channels.tsv": ["name|type|status", *channels],
        folder / "sub-01_ses-a_task-t_run-1_events.tsv": events,
        folder / "sub-01_ses-a_task-t_run-10_events.tsv": events[:1],
        folder / "sub-01_ses-a_electrodes.tsv": ["name|x|y|z", *points],
        folder / "sub-01_ses-a_coordsystem.json": ['{"EEGCoordinateSystem": "CTF"}'],
    }
    for file, lines in files.items():
        file.write_text("\n".join(lines).replace("|", mark) + "\n", encoding)
    return path


@pytest.mark.parametrize("saved", [(), ("utf-8-sig",), ("utf-16",), ("cp1252", ";")])
def test_sidecars_are_read(tmp_path, saved):
    path = data_set(tmp_path, *saved)
    guessed = pytest.warns(RuntimeWarning, match="Windows-1252, which gives 'tâche'")
    with guessed if "cp1252" in saved else nullcontext():
        raw = io.read_recording(path)
    assert (raw.info["bads"], raw.info["line_freq"], raw.preload) == (["T7"], 50, False)
    assert raw.get_channel_types()[4:] == ["eog", "eeg", "stim"]
    assert list(raw.annotations.description) == ["tâche", "BAD_x", "BAD_move"]
    assert_allclose(raw.annotations.onset - raw.first_time, [0.5, 2, 3], atol=1e-6)
    assert_allclose(places(raw), PLACES / 1e3)
    assert len(io.sidecar_files(path)) == 6


def test_a_place_needs_the_name_and_the_folders(tmp_path):
    name = "sub-01_task-t_run-02_eeg.edf"
    place = io.bids_place(tmp_path / "sub-01" / "eeg" / name)
    assert (place.root, place.entities["run"]) == (tmp_path, "02")
    assert io.bids_place(tmp_path / name) is None
    assert io.bids_place(tmp_path / "sub-02" / "eeg" / name) is None


def test_what_is_ignored_is_said(tmp_path, monkeypatch):
    path = data_set(tmp_path)
    monkeypatch.setattr(_bids_read, "find_spec", lambda _: None)
    with pytest.warns(RuntimeWarning, match=r"events.tsv is ignored.*\[bids\]"):
        raw = io.read_recording(path)
    assert (raw.annotations.description[0], raw.info["bads"]) == ("old", ["T7"])
    path.with_suffix(".json").write_text("{")
    with pytest.warns(RuntimeWarning), pytest.raises(ValueError, match="no JSON"):
        io.read_recording(path)


@pytest.mark.filterwarnings("ignore:There are channels without locations")
@pytest.mark.filterwarnings("ignore:Did not find any events.tsv")
def test_each_run_of_a_derivative_reads_back(tmp_path):
    source = data_set(tmp_path / "in")
    first = io.read_recording(source)
    first.set_meas_date(datetime(2020, 2, 3, tzinfo=UTC))
    data, reads = np.tile(first.get_data(), 200), []
    data[-1] = np.arange(data.shape[1]) % 256

    def read(start, stop):
        reads.append(stop - start)
        return data[:, start:stop]

    long = computed_raw(first.info, data.shape[1], read, first.first_samp)
    long.set_annotations(first.annotations)
    long.annotations.append(900, 0, "late, one")
    other = first.copy().set_montage("easycap-M1", on_missing="ignore")
    other.set_annotations(None).info["bads"] = []
    second = source.with_name(source.name.replace("run-1", "run-2"))  # has no events
    second.with_suffix(".json").write_text('{"PowerLineFrequency": 50}')
    place, root, written = io.bids_place(source), tmp_path / "out", []
    for run, raw, origin in (("1", long, source), ("2", other, second)):
        own = io.BIDSPlace(root, place.entities | {"run": run}, "eeg")
        written.append(io.write_bids(root / own.folder, raw, own, source=origin))
    io.write_bids_description(root, ["01"])
    assert max(reads) < data.shape[1] / 2
    assert sorted(written[0] + written[1]) == sorted((root / place.folder).iterdir())
    io.write_bids_shared(root, [(source, file) for file in written[0] + written[1]])

    for files, raw in zip(written, (long, other), strict=True):
        path = mne_bids.get_bids_path_from_fname(files[-1])
        for back in (mne_bids.read_raw_bids(path), io.read_recording(files[-1])):
            assert_allclose(back.get_data(), raw.get_data(), rtol=1e-6)
            assert back.get_channel_types() == raw.get_channel_types()
            assert back.info["bads"] == raw.info["bads"]
            assert back.info["line_freq"] == 50
            assert_allclose(places(back), places(raw), atol=1e-7)
            notes = raw.annotations
            assert list(back.annotations.description) == list(notes.description)
            assert_allclose(back.annotations.onset, notes.onset - 0.3, atol=1e-5)
    back = mne.io.read_raw(written[0][-1])
    assert_array_equal(back.get_data("Code").round(9), data[-1:])
    assert back.info["meas_date"] == datetime(2020, 2, 3, 0, 0, 0, 300_000, UTC)
    sidecar = json.loads(written[0][-1].with_suffix(".json").read_text())
    assert (sidecar["RecordingDuration"], sidecar["EEGReference"]) == (1000, "Cz")
    description = json.loads((root / "dataset_description.json").read_text())
    assert description["GeneratedBy"][0]["Name"] == "mne_eegica"
    with pytest.raises(ValueError, match="no epochs"):
        io.write_bids(root, mne.make_fixed_length_epochs(first), place)
