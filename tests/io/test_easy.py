"""The text files of Neuroelectrics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica._core.samples import Timeline
from mne_eegica.io import is_recording, read_recording
from mne_eegica.study.inputs.find import companions

NAMES = ["P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2"]
NANOVOLTS = np.random.default_rng(0).integers(-(10**7), 10**7, (600, 8))
INFO = """Step Details
StartDate (firstEEGtimestamp): 1600000000000

EEG Settings
Total number of channels: 8
Number of records of EEG: 600
EEG sampling rate: 500 Samples/second
Number of packets lost: 0(0.00%)
EEG units: nV
EEG montage:
""" + "".join(f"\tChannel {k}: {name}\n" for k, name in enumerate(NAMES, 1))


def save(folder, sensors=3, info=INFO, gap=0):
    samples = np.arange(600)
    times = 1_600_000_000_000 + 2 * samples + gap * (samples >= 400)
    more = [np.full((600, sensors), 9810), 7 * (samples == 100), times]
    np.savetxt(folder / "a.easy", np.column_stack([NANOVOLTS, *more]), "%d", "\t")
    (folder / "a.info").write_text(info)
    return folder / "a.easy"


@pytest.mark.parametrize("sensors", [0, 1, 3, 4])
def test_samples_names_and_markers(tmp_path, sensors):
    raw = read_recording(path := save(tmp_path, sensors))
    assert (raw.ch_names[:8], raw.info["sfreq"]) == (NAMES, 500)
    assert raw.get_channel_types() == ["eeg"] * 8 + ["misc"] * sensors
    assert_allclose(raw.get_data("eeg"), 1e-9 * NANOVOLTS.T)
    assert (raw.get_data()[8:] == 9810).all()
    assert [(a["onset"], a["description"]) for a in raw.annotations] == [(0.2, "7")]
    assert raw.info["meas_date"].timestamp() == 1.6e9
    assert (is_recording(path), companions(path)[0].name) == (True, "a.info")


def test_lost_samples_are_told(tmp_path):
    with pytest.warns(RuntimeWarning, match="lost at 1 place"):
        raw = read_recording(save(tmp_path, gap=2))
    assert Timeline(raw).joins().tolist() == [0, 400, 600]
    with pytest.warns(RuntimeWarning, match="tells of lost packets"):
        read_recording(save(tmp_path, info=INFO.replace("lost: 0", "lost: 3")))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("EEG: 600", "EEG: 700", "truncated, with 600 of the 700"),
        ("rate: 500", "rate: 250", "timestamps do not fit the 250"),
        ("rate: 500", "rate: x", "lacks a line such as 'EEG sampling rate"),
        ("units: nV", "units: bits", "unknown unit 'bits'"),
        ("\tChannel 3: Cz\n", "", "names 7 of 8 channels"),
    ],
)
def test_an_info_file_that_does_not_fit(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=rf"a\.easy cannot be read.*{cause}"):
        read_recording(save(tmp_path, info=INFO.replace(old, new)))


def test_the_info_file_is_needed(tmp_path):
    save(tmp_path).with_suffix(".info").unlink()
    with pytest.raises(ValueError, match=r"a\.info, which holds .* is missing"):
        read_recording(tmp_path / "a.easy")
