"""The text files of OpenBCI and Muse."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica._core.samples import Timeline
from mne_eegica.io import is_recording, read_recording

MICROVOLTS = np.random.default_rng(0).normal(0, 3000, (1500, 16)).round(3)
MARKERS = np.zeros(1500, int)
MARKERS[[100, 101, 900]] = 2, 2, 11


def numbers(index, count):
    return [f"{value:.3f}" for value in MICROVOLTS[index, :count]]


def openbci():
    titles = [f"EXG Channel {i}" for i in range(4)] + ["Accel Channel 0", "Other"]
    head = [["%OpenBCI Raw EXG Data"], ["%Sample Rate = 250 Hz"]]
    head.append(["Sample Index", *titles, "Other", "Timestamp", "Marker Channel"])
    rest = ["0.5", "0", "0", "1.55794E+12"]
    return head + [
        [str(i % 256), *numbers(i, 4), *rest, f"{MARKERS[i]:.1f}"] for i in range(1500)
    ]


def older(count=4, rest=("0.1", "0.2", "0.3", "12:00:53.329")):
    head = [["%OpenBCI Raw EEG Data"], ["%"], ["%Sample Rate = 250.0 Hz"]]
    return head + [[str(i % 201), *numbers(i, count), *rest] for i in range(1500)]


def muse(digits=3):
    head = [["timestamps", "TP9", "AF7", "AF8", "TP10", "Right AUX", "Marker0"]]
    return head + [
        [f"{1486660668.4 + i / 256:.{digits}f}", *numbers(i, 5), str(MARKERS[i])]
        for i in range(1500)
    ]


def save(tmp_path, rows, mark=",", decimal=".", encoding="utf-8", cell="{}", line="{}"):
    width = max(map(len, rows)) if mark in ";\t" else 0  # as a spreadsheet pads them
    rows = [row + [""] * (width - len(row)) for row in rows]
    rows = [[cell.format(text.replace(".", decimal)) for text in row] for row in rows]
    text = "".join(line.format(mark.join(row)) + "\r\n" for row in rows)
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return tmp_path / "a.csv"


@pytest.mark.parametrize(
    "saved",
    [
        {},
        {"mark": ", "},
        {"mark": ";", "decimal": ",", "encoding": "utf-8-sig"},
        {"mark": "\t", "decimal": ",", "encoding": "utf-16"},
        {"decimal": ",", "cell": '"{}"'},
        {"line": '"{}"'},
    ],
)
@pytest.mark.parametrize(("rows", "sfreq"), [(openbci, 250), (older, 250), (muse, 256)])
def test_however_it_was_saved(tmp_path, rows, sfreq, saved):
    path = save(tmp_path, rows(), **saved)
    assert is_recording(path)
    raw = read_recording(path)
    assert raw.info["sfreq"] == sfreq
    assert_allclose(raw.get_data("eeg"), 1e-6 * MICROVOLTS[:, :4].T)
    if rows is not older:
        assert list(raw.annotations.description) == ["2", "11"]
        assert_allclose(raw.annotations.onset * sfreq, [100, 900], atol=1e-3)


@pytest.mark.parametrize("count", [4, 8, 16])
@pytest.mark.parametrize("rest", [(), ("0", "0", "0", "12:00:53.329", "1557936053329")])
def test_the_older_layout_of_each_board_with_decimal_commas(tmp_path, count, rest):
    raw = read_recording(save(tmp_path, older(count, rest), ", ", ","))
    assert_allclose(raw.get_data("eeg"), 1e-6 * MICROVOLTS[:, :count].T)


def test_timestamps_rounded_to_seconds(tmp_path):
    raw = read_recording(save(tmp_path, muse(digits=0)))
    assert (raw.info["sfreq"], len(raw.annotations)) == (256, 2)


def test_timestamps_left_as_text_among_decimal_commas(tmp_path):
    rows = [[row[0], *(cell.replace(".", ",") for cell in row[1:])] for row in muse()]
    raw = read_recording(save(tmp_path, rows, ";"))
    assert_allclose(raw.get_data("eeg"), 1e-6 * MICROVOLTS[:, :4].T)


@pytest.mark.parametrize("make", [openbci, muse])
def test_lost_packets_are_joins(tmp_path, make):
    rows = make()
    del rows[-1000:-988]
    with pytest.warns(RuntimeWarning, match="lost at 1 place"):
        raw = read_recording(save(tmp_path, rows))
    assert_array_equal(Timeline(raw).joins(), [0, 500, 1488])
    assert raw.annotations.onset[-1] * raw.info["sfreq"] == pytest.approx(888)


def test_a_last_line_cut_short_is_left_out(tmp_path):
    path = save(tmp_path, muse())
    path.write_bytes(path.read_bytes()[:-25])
    with pytest.warns(RuntimeWarning, match="last line"):
        assert read_recording(path).n_times == 1499


@pytest.mark.parametrize(
    ("cell", "message"),
    [("", "line 8 has ''"), ("#REF!", "line 8 has '#REF!'"), ("1,234.5", "and commas")],
)
def test_a_faulty_cell_is_named(tmp_path, cell, message):
    rows = muse()
    rows[7][2] = cell
    with pytest.raises(ValueError, match=re.escape(message)):
        read_recording(save(tmp_path, rows, ";"))


def test_naming_the_electrodes(tmp_path):
    path, names = save(tmp_path, openbci()), ["Fp2", "Fp1", "EOG", "Cz"]
    raw = read_recording(path, electrodes=names, bads="cz")
    assert (raw.ch_names[:4], raw.info["bads"]) == (names, ["Cz"])
    assert raw.get_channel_types()[:4] == ["eeg", "eeg", "eog", "eeg"]
    assert raw.info["chs"][0]["loc"][0] > 0
    for wrong, message in ((names[:3], "has 4 EEG"), (["Cz"] * 4, "of its own")):
        with pytest.raises(ValueError, match=message):
            read_recording(path, electrodes=wrong)
    with pytest.warns(RuntimeWarning, match="names its electrodes"):
        raw = read_recording(save(tmp_path, muse()), electrodes=names)
    assert raw.ch_names[0] == "TP9"


@pytest.mark.parametrize("name", ["a.csv", "a.TXT", "a.xlsx", "a.xdf"])
def test_other_tables_are_shown_the_way_in(tmp_path, name):
    (tmp_path / name).write_text("time,Fp1,Fp2\n0,1,2\n")
    assert not is_recording(tmp_path / name)
    with pytest.raises(ValueError, match="RawArray"):
        read_recording(tmp_path / name)
