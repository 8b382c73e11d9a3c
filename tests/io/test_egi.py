import struct
import tracemalloc
import warnings
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica.io import read_egi, write_egi

DATE = datetime(2020, 2, 3, 4, 5, 6, 789000, UTC)
TOLERANCE = {"int16": 0.501e-6, "float32": 1e-10, "float64": 1e-18}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "é a.raw"


@pytest.fixture
def raw():
    data = np.random.default_rng(0).normal(0, 50e-6, (3, 1000))
    raw = mne.io.RawArray(data, mne.create_info(["Fz", "Cz", "Pz"], 250, "eeg"))
    raw.set_meas_date(DATE)
    notes = mne.Annotations([1, 1.2, 2, 3], 0, ["T1", "resp", "left", "T1"])
    return raw.set_annotations(notes)


@pytest.fixture
def epochs(raw):
    events = [[250, 0, 7], [500, 0, 3], [750, 0, 7]]
    ids = {"tâche/left": 7, "right": 3}
    return mne.Epochs(raw, events, ids, -0.2, 0.4, baseline=None)


def by_hand():
    """A scaled, segmented int16 file, packed without the writer."""
    head = struct.pack(">i6hi5h", 3, 2001, 2, 3, 4, 5, 6, 7, 500, 2, 1, 12, 1024)
    head += b"\0\2\3std\6target" + struct.pack(">hih", 2, 3, 1) + b"stim"
    first = struct.pack(">hi9h", 2, 4000, 4, -4, 0, 8, -8, 1, 12, -12, 1)
    return head + first + struct.pack(">hi9h", 1, 1000, *[40, 0, 0] * 3)


def test_matches_the_text_export(data_file):
    raw = read_egi(data_file("egi/test_egi.raw"))
    text = np.loadtxt(data_file("egi/test_egi.txt"))
    assert_allclose(raw.times, text[0], atol=1e-9)
    assert_allclose(raw.get_data() * 1e6, text[1:], rtol=0, atol=1e-4)
    peer = mne.io.read_raw_egi(data_file("egi/test_egi.raw")).annotations
    assert list(raw.annotations.description) == list(peer.description)
    assert_allclose(raw.annotations.onset, peer.onset)


def test_segmented_by_hand(path):
    path.write_bytes(by_hand())
    epochs = read_egi(path)
    assert epochs.event_id == {"std": 1, "target": 2}
    assert epochs.events.tolist() == [[2000, 0, 2], [500, 0, 1]]
    expected = [[[1, 2, 3], [-1, -2, -3]], [[10] * 3, [0] * 3]]
    assert_allclose(epochs.get_data() * 1e6, expected)
    (event,), none = epochs.get_annotations_per_epoch()
    assert event[:3] == (pytest.approx(0.002), 0.004, "stim")
    assert not none


@pytest.mark.parametrize("dtype", TOLERANCE)
@pytest.mark.parametrize("read", [read_egi, mne.io.read_raw_egi])
def test_continuous_round_trip(raw, path, dtype, read):
    raw.crop(0.5)
    write_egi(path, raw, dtype=dtype)
    assert path.read_bytes()[3] == 2 + 2 * list(TOLERANCE).index(dtype)
    back = read(path)
    assert_allclose(back.get_data("eeg"), raw.get_data(), rtol=0, atol=TOLERANCE[dtype])
    assert list(back.annotations.description) == ["T1", "resp", "left", "T1"]
    assert_allclose(back.annotations.onset, [0.5, 0.7, 1.5, 2.5])
    assert read_egi(path).info["meas_date"] == DATE + timedelta(seconds=0.5)


@pytest.mark.parametrize("dtype", TOLERANCE)
def test_segmented_round_trip(epochs, path, dtype):
    write_egi(path, epochs, dtype=dtype)
    assert not epochs.preload
    assert path.read_bytes()[3] == 3 + 2 * list(TOLERANCE).index(dtype)
    back = read_egi(path)
    assert_allclose(back.get_data(), epochs.get_data(), rtol=0, atol=TOLERANCE[dtype])
    assert_allclose(back.times, epochs.times)
    assert back.event_id == {"tâche/left": 1, "right": 2}
    assert back.events.tolist() == [[250, 0, 1], [500, 0, 2], [750, 0, 1]]
    assert list(back.annotations.description) == ["T1", "resp", "left", "T1"]
    assert_allclose(back.annotations.onset, [1, 1.2, 2, 3])


def test_decimated_epochs_keep_their_times(epochs, path):
    write_egi(path, epochs.load_data().decimate(2, verbose="error"))
    assert_array_equal(read_egi(path).events[:, 0], [125, 250, 375])


def test_codes_never_collide(raw, path):
    texts = [
        "squa",
        "square",
        "square 2",
        "Stimulus/S253",
        "眼",
        "E1",
        "x/bad",
        "BAD_a",
    ]
    texts += ["BAD_b", *(f"trial {n}" for n in range(60))]
    raw.set_annotations(mne.Annotations(np.arange(len(texts)) / 25, 0.02, texts))
    codes = write_egi(path, raw)
    assert len(set(codes.values())) == len(texts)
    assert (codes["squa"], codes["Stimulus/S253"]) == ("squa", "S253")
    back = read_egi(path).annotations
    assert list(back.description) == [codes[text] for text in texts]
    is_bad = [text.startswith("BAD") for text in texts]
    assert [code.lower().startswith("bad") for code in back.description] == is_bad
    assert_allclose(back.duration, np.where(is_bad, 0.02, 0))
    assert mne.io.read_raw_egi(path).get_channel_types().count("eeg") == 3


def test_stim_channel_becomes_events(path):
    data = np.zeros((2, 100))
    data[1, 10:20], data[1, 50] = 5, 12
    info = mne.create_info(["Cz", "STI 014"], 100, ["eeg", "stim"])
    write_egi(path, mne.io.RawArray(data, info))
    back = read_egi(path)
    assert (back.ch_names, back.info["meas_date"]) == (["E1"], None)
    assert list(back.annotations.description) == ["5", "12"]
    assert_allclose(back.annotations.onset, [0.1, 0.5])


@pytest.mark.parametrize("sfreq", [312.5, 40000, 0.25])
def test_impossible_rate(path, sfreq):
    raw = mne.io.RawArray(np.zeros((1, 9)), mne.create_info(1, sfreq, "eeg"))
    with pytest.raises(ValueError, match="Resample"):
        write_egi(path, raw)


def test_limits_of_int16_and_overwriting(raw, path):
    with pytest.raises(ValueError, match="int16 holds"):
        write_egi(path, raw.copy().apply_function(lambda x: x + 1), dtype="int16")
    assert not list(path.parent.iterdir())
    with pytest.warns(RuntimeWarning, match="Rounding"):
        write_egi(path, raw.apply_function(lambda x: x / 100), dtype="int16")
    with pytest.raises(FileExistsError):
        write_egi(path, raw)


def test_every_truncation_is_an_error(path):
    whole = by_hand()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="truncated"):
            read_egi(path)
    path.write_bytes(whole + b"more")
    with pytest.warns(RuntimeWarning, match="unread"):
        read_egi(path)


@pytest.mark.parametrize("segmented", [False, True])
def test_fuzzed_headers(raw, path, segmented):
    write_egi(path, raw.crop(0.98, 1.02))
    whole = by_hand() if segmented else path.read_bytes()
    rng, refused = np.random.default_rng(1), 0
    tracemalloc.start()
    try:
        for _ in range(250):
            data = bytearray(whole)
            for at in rng.integers(0, 64, rng.integers(1, 5)):
                data[at] = rng.choice([0, 1, 127, 128, 255, rng.integers(256)])
            path.write_bytes(data)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*The rest is unread")
                try:
                    assert read_egi(path).get_data().size < len(whole)
                except ValueError as error:
                    assert str(error).startswith(str(path))
                    refused += 1
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    assert 50 < refused < 250
