import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica.io import read_recording
from mne_eegica.io._export import export_recording
from mne_eegica.redundancy._stream import as_raw


def write(path, *notes):
    signal = edfio.EdfSignal(np.sin(np.arange(900.0)), 100, physical_dimension="uV")
    signal.label = "Cz"
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*n) for n in notes]).write(
        path
    )
    return path


def edit(path, *changes):
    content = path.read_bytes()
    for old, new in changes:
        assert (content.count(old), len(old)) == (1, len(new))
        content = content.replace(old, new)
    path.write_bytes(content)


def listed(raw):
    return [(a["onset"], a["duration"], a["description"]) for a in raw.annotations]


@pytest.mark.parametrize("read", [read_recording, as_raw])
def test_annotations_stay_with_their_samples_across_gaps(tmp_path, read):
    path = write(tmp_path / "a.edf", (1, 7, "long"), (7.0625, 0.5, "BAD_late"))
    edit(
        path,
        (b"EDF+C", b"EDF+D"),
        (b"+8\x14\x14\0", b"+38\x14\x14"),
        (b"+7\x14\x14\0+7.0625", b"+17\x14\x14\0+17.25"),
    )
    with pytest.warns(RuntimeWarning, match=r"pauses 2 time\(s\), for 30 s"):
        raw = read(path)
    found = listed(raw)
    assert len(found) == 8
    assert {
        (1, 6, "long"),
        (7, 0, "Gap of 10.000 s"),
        (7.25, 0.5, "BAD_late"),
        (8, 0, "Gap of 20.000 s"),
        (8, 0, "EDGE boundary"),
    } < set(found)


def test_windows_code_page_and_line_breaks(tmp_path):
    path = write(tmp_path / "a.edf", (1, None, "dXbut"), (2, None, "a\nł"))
    edit(path, (b"dXbut", b"d\xe9but"))
    with pytest.warns(RuntimeWarning, match="Windows-1252"):
        assert listed(read_recording(path)) == [(1, 0, "début"), (2, 0, "a\nł")]


def test_nihon_kohden(data_file):
    assert listed(read_recording(data_file("formats/MB0400FU.EDF"))) == [
        (0, 0, "Segment: REC START ALLE EEG"),
        (1.14, 0, "A1+A2 OFF"),
    ]


@pytest.mark.parametrize(
    "name", ["eegmmidb/S001/S001R04.edf", "formats/multiple_annotation_chans.bdf"]
)
def test_regular_files_agree_with_mne(data_file, name):
    truth = mne.io.read_raw(data_file(name), verbose="error").annotations
    assert read_recording(data_file(name)).annotations == truth


def test_annotations_of_some_channels(tmp_path):
    info = mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg")
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, (3, 300)), info)
    names = [("Fz", "Pz"), ()]
    raw.set_annotations(mne.Annotations([1, 2], 0, ["spike", "+1"], ch_names=names))
    export_recording(tmp_path / "a.edf", raw)
    back = read_recording(tmp_path / "a.edf").annotations
    assert (list(back.description), list(back.ch_names)) == (["spike", "+1"], names)
    assert_allclose(back.onset, [1, 2])
