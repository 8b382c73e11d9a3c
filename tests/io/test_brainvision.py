"""Markers through reading and writing."""

import mne
import numpy as np
import pytest

from mne_eegica import io
from mne_eegica._core.samples import Timeline

MARKERS = [
    "Stimulus,S  1,11,1,0",
    "Stimulus,S1000,21,1,0",
    "Response,R128,31,1,0",
    "SyncStatus,Sync On,41,1,0",
    r"Comment,a\1 b/c,51,5,0",
    "Toggle,T  1,61,1,0",
    "New Segment,,201,1,0",
]


def save(path, markers):
    raw = mne.io.RawArray(np.ones((2, 400)), mne.create_info(["Cz", "Pz"], 100, "eeg"))
    io.export_recording(path, raw)
    with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        file.writelines(f"Mk{k}={text}\n" for k, text in enumerate(markers, 1))
    return path


def markers_of(path):
    lines = path.with_suffix(".vmrk").read_text("utf-8").splitlines()
    entries = [line.partition("=")[2] for line in lines if line.startswith("Mk")]
    return [entry for entry in entries if "boundary" not in entry]


@pytest.mark.parametrize("before", [[], ["New Segment,,1,1,0"]])
def test_a_new_segment_is_a_join(tmp_path, before):
    raw = io.read_recording(save(tmp_path / "a.vhdr", before + MARKERS[-1:]))
    assert Timeline(raw).joins().tolist() == [0, 200, 400]
    assert list(raw.annotations.description).count("EDGE boundary") == 1


def test_markers_survive_round_trips(tmp_path):
    first = io.read_recording(save(tmp_path / "a.vhdr", MARKERS))
    io.export_recording(tmp_path / "b.vhdr", first)
    io.export_recording(tmp_path / "c.vhdr", io.read_recording(tmp_path / "b.vhdr"))
    last = io.read_recording(tmp_path / "c.vhdr").annotations
    assert sorted(last.description) == sorted(first.annotations.description)
    assert markers_of(tmp_path / "c.vhdr") == ["New Segment,,1,1,0", *MARKERS]


def test_a_derivative_keeps_markers_and_pauses_beside_its_events(tmp_path):
    path = save(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.vhdr", MARKERS)
    (tmp_path / "task-a_events.tsv").write_text("onset\tduration\tvalue\n3\t0\tgo\n")
    raw = io.read_recording(path)
    *_, header = io.write_bids(tmp_path / "out", raw, io.bids_place(path), source=path)
    assert markers_of(header)[1:] == [*MARKERS, "Comment,go,301,0,0"]
    assert io.read_json(header.with_suffix(".json"))["RecordingType"] == "discontinuous"


def test_other_slashes_stay_in_comments_and_joins_are_segments(tmp_path):
    raw = mne.io.RawArray(np.ones((1, 400)), mne.create_info(["Cz"], 100, "eeg"))
    texts = ["auditory/left", "Optic/O  1", "EDGE boundary"]
    raw.set_annotations(mne.Annotations([1, 2, 3], 0, texts))
    io.export_recording(tmp_path / "a.vhdr", raw)
    assert markers_of(tmp_path / "a.vhdr")[1:] == [
        "Comment,auditory/left,101,0,0",
        "Optic,O  1,201,0,0",
        "New Segment,,301,1,0",
    ]
