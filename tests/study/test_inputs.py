"""Finding recordings, and naming their outputs."""

import os
import random
from pathlib import Path

import pytest

from mne_eegica.study.inputs.find import companions, expand, find_recordings
from mne_eegica.study.inputs.naming import assign_names


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")


def found(paths, folder):
    recordings, _ = find_recordings(list(expand(paths)), folder / "out")
    return [path.relative_to(folder).as_posix() for path in recordings]


def test_the_walk_takes_each_recording_once(tmp_path):
    wanted = ["a.EDF", "b.vhdr", "deep/er/c_raw.fif", "net.mff", "s.set"]
    touch(tmp_path, *set(wanted) - {"net.mff"}, "net.mff/inner.raw", "b.eeg", "b.vmrk")
    touch(tmp_path, "s.fdt", "notes.txt", "._a.edf", ".trash/d.edf", "out/e.edf")
    touch(tmp_path, "deep/c_ica.fif")
    assert found([tmp_path, tmp_path / "deep" / ".." / "a.EDF"], tmp_path) == wanted
    assert found(tmp_path / "[bs].*", tmp_path) == ["b.vhdr", "s.set"]


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_links_in_a_circle_end_and_broken_ones_are_told(tmp_path):
    touch(tmp_path, "sub/a.edf")
    (tmp_path / "sub" / "back").symlink_to(tmp_path)
    (tmp_path / "b.edf").symlink_to(tmp_path / "not fetched")
    assert found(tmp_path, tmp_path) == ["b.edf", "sub/a.edf"]


def test_companions_come_from_the_header_too(tmp_path):
    touch(tmp_path, "old.eeg", "old.vmrk")
    (tmp_path / "new.vhdr").write_bytes(b"DataFile=old.eeg\r\nMarkerFile=old.vmrk\r\n")
    assert [p.name for p in companions(tmp_path / "new.vhdr")] == [
        "old.eeg",
        "old.vmrk",
    ]


@pytest.mark.parametrize(
    "expected",
    [
        {"a/x.edf": "x", "a/y.fif.gz": "y", "a/z.1.set": "z.1"},
        {"a/x.edf": "a_x", "b/x.edf": "b_x"},
        {"a/x.edf": "x_edf", "a/x.bdf": "x_bdf"},
        {"a/X.edf": "a_X", "b/x.edf": "b_x"},
        {"s1/eeg/x.edf": "s1_eeg_x", "s2/eeg/x.edf": "s2_eeg_x"},
    ],
)
def test_names(expected):
    paths = [Path("/study", path) for path in expected]
    names = assign_names(paths, Path("/out"), {})
    assert [names[path] for path in paths] == list(expected.values())


@pytest.mark.parametrize("seed", range(10))
def test_names_are_distinct_in_any_case_and_order(seed):
    rng = random.Random(seed)
    words = ["a", "A", "a_a", "a_edf", "b", "b" * 120]
    paths = {
        Path("/", *rng.choices(words, k=rng.randint(1, 4))).with_suffix(ending)
        for ending in rng.choices([".edf", ".EDF", ".set"], k=60)
    }
    names = assign_names(sorted(paths), Path("/out"), {})
    assert len({name.casefold() for name in names.values()}) == len(paths)
    assert max(map(len, names.values())) <= 180
    assert names == assign_names(sorted(paths, reverse=True), Path("/out"), {})


def test_a_search_passes_over_the_results_and_sources_of_bids(tmp_path):
    aside = ["bids/derivatives/p/sub-1/eeg/a.edf", "bids/sourcedata/a.edf"]
    wanted = ["bids/sub-1/eeg/sub-1_task-a_eeg.edf", "lab/sourcedata/a.edf"]
    touch(tmp_path, *aside, *wanted)
    assert found(tmp_path, tmp_path) == wanted
    assert found(tmp_path / "bids" / "derivatives", tmp_path) == aside[:1]


def test_a_search_passes_over_what_is_no_eeg_in_bids(tmp_path):
    aside = ["b/code/a.edf", "b/stimuli/a.raw", "b/sub-1/emg/sub-1_task-a_emg.edf"]
    aside.append("b/sub-1/ses-1/beh/sub-1_ses-1_task-a_eyes.edf")
    wanted = ["b/sub-1/eeg/sub-1_task-a_eeg.edf", "lab/code/a.edf", "lab/emg/a.edf"]
    touch(tmp_path, *aside, *wanted)
    assert found(tmp_path, tmp_path) == wanted
