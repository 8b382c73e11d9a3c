import shutil
from collections import Counter

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica._core.mne_private import standard_montage
from mne_eegica._core.positions import located
from mne_eegica.io import read_recording, write_egi
from mne_eegica.io._export import export_recording
from mne_eegica.io._formats import is_recording
from mne_eegica.io._recording import read_with_notes

NAMES = ["EEG Fp1-Ref", "EEG T3-Ref", "EEG Cz-Ref", "EOG VEOG_I", "POL X1"]


def make_raw(names=NAMES, types="eeg", n_times=1000):
    data = np.random.default_rng(0).normal(0, 20e-6, (len(names), n_times))
    return mne.io.RawArray(data, mne.create_info(names, 100, types))


@pytest.fixture
def fif(tmp_path):
    make_raw().save(tmp_path / "a_raw.fif")
    return (tmp_path / "a_raw.fif").rename(tmp_path / "any name é.fif")


@pytest.mark.parametrize(
    ("name", "types", "n_placed"),
    [
        ("eeglab/eeglab_data.set", {"eeg": 30, "eog": 2}, 30),
        ("eegmmidb/S001/S001R01.edf", {"eeg": 64}, 64),
        ("egi/test_egi.raw", {"eeg": 256}, 256),
        ("formats/MB0400FU.EDF", {"eeg": 21, "misc": 4}, 21),
        ("formats/chtypes_edf.edf", {"eeg": 29, "ecg": 2, "bio": 2}, 29),
        ("formats/multiple_annotation_chans.bdf", {"eeg": 12, "eog": 1, "stim": 0}, 12),
        ("formats/test.vhdr", {"eeg": 26, "misc": 6}, 26),
        ("psg_nox/subject1.edf", {"eeg": 14, "eog": 4, "ecg": 1, "emg": 2}, 8),
        ("seizure_ecog/sample_ecog.edf", {"eeg": 76, "ecg": 2}, 0),
    ],
)
def test_real_recordings(data_file, name, types, n_placed):
    assert is_recording(data_file(name))
    raw, notes = read_with_notes(data_file(name))
    counts = Counter(raw.get_channel_types())
    assert {ch_type: counts[ch_type] for ch_type in types} == types
    assert len(located(raw.copy().pick("eeg").info)) == n_placed
    assert any("no scalp maps" in note for note in notes) == (n_placed == 0)


def test_mixed_rates_and_utf8_labels(data_file):
    raw = read_recording(data_file("psg_nox/subject1.edf"))
    assert raw.preload
    assert "C3 Impédance" in raw.ch_names


def test_analogue_trigger_is_not_masked(data_file):
    path = data_file("formats/multiple_annotation_chans.bdf")
    truth = mne.io.read_raw_bdf(path, stim_channel=None).get_data("Trigger")
    assert_array_equal(read_recording(path).get_data("Trigger"), truth)


@pytest.mark.parametrize(
    ("unit", "volts"), [("uV", 1e-6), ("UV", 1e-6), ("µV", 1e-6), ("nV", 1e-9), ("", 1)]
)
def test_edf_units_and_digital_trigger(tmp_path, unit, volts):
    import edfio

    wave, codes = 50 * np.sin(np.arange(200.0)), np.repeat([0.0, 3, 0, 9], 50)
    path = tmp_path / "a.edf"
    signals = [
        edfio.EdfSignal(wave, 100, label="Cz", physical_dimension="????????"),
        edfio.EdfSignal(codes, 100, label="Trigger", physical_range=(-32768, 32767)),
    ]
    edfio.Edf(signals).write(path)
    path.write_bytes(path.read_bytes().replace(b"????????", unit.encode().ljust(8)))
    raw, notes = read_with_notes(path)
    assert_allclose(raw.get_data("Cz")[0] / volts, wave, atol=0.01)
    assert mne.find_events(raw)[:, 2].tolist() == [3, 9]
    assert any("taken as volts" in note for note in notes) == (unit == "")


def test_names_stay_and_positions_are_standard(fif):
    raw = read_recording(fif)
    assert (raw.ch_names, raw.preload) == (NAMES, False)
    assert raw.get_channel_types() == ["eeg", "eeg", "eeg", "eog", "misc"]
    truth = mne.create_info(["T7"], 100, "eeg").set_montage(standard_montage())
    assert_allclose(raw.info["chs"][1]["loc"][:3], truth["chs"][0]["loc"][:3])


def test_arguments_override(fif):
    raw = read_recording(fif, eog="x1", bads=["T7"], montage="easycap-M1", preload=True)
    assert raw.get_channel_types() == ["eeg", "eeg", "eeg", "misc", "eog"]
    assert (raw.info["bads"], raw.preload) == (["EEG T3-Ref"], True)
    truth = mne.create_info(["Cz"], 100, "eeg").set_montage("easycap-M1")
    assert_allclose(raw.info["chs"][2]["loc"][:3], truth["chs"][0]["loc"][:3])
    assert len(located(read_recording(fif, montage="standard_1005").info)) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eog": "Oz"}, "no channel 'Oz'. For eog, choose from"),
        ({"montage": "cap"}, "neither a file nor"),
        ({"montage": "mgh60"}, "none of the data's"),
    ],
)
def test_bad_arguments(fif, options, message):
    with pytest.raises(ValueError, match=message):
        read_recording(fif, **options)


def test_what_the_file_holds_is_kept(tmp_path):
    raw = make_raw(["Fz", "Cz", "odd", "EOG", "Pz"], ["eeg"] * 3 + ["ecg", "misc"])
    places = {"Fz": [0, 0.01, 0.09], "Cz": [0, 0, 0.1], "odd": [0.02, 0, 0.09]}
    raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    raw.save(tmp_path / "a_raw.fif")
    back = read_recording(tmp_path / "a_raw.fif")
    assert back.get_channel_types() == raw.get_channel_types()
    assert_allclose(back.info["chs"][0]["loc"][:3], places["Fz"])


def test_projector_fixes_the_types(tmp_path):
    make_raw().set_eeg_reference(projection=True).save(tmp_path / "a_raw.fif")
    raw, notes = read_with_notes(tmp_path / "a_raw.fif")
    assert set(raw.get_channel_types()) == {"eeg"}
    assert "projector" in notes[0]
    with pytest.raises(ValueError, match="projector"):
        read_recording(tmp_path / "a_raw.fif", eog="X1")


def save(path, inst):
    if path.suffix == ".fif":
        inst.save(path)
    else:
        (write_egi if path.suffix == ".raw" else export_recording)(path, inst)
    return path


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set", "a.raw"])
def test_epochs(tmp_path, name):
    epochs = mne.make_fixed_length_epochs(make_raw(), preload=True)
    back = read_recording(save(tmp_path / name, epochs))
    assert_allclose(back.get_data(), epochs.get_data(), atol=1e-11)
    assert ("eog" in back) == (name != "a.raw")


@pytest.mark.parametrize("kept", [0, 0.01, 0.5, 0.9])
@pytest.mark.parametrize(
    "name", ["a_raw.fif", "a-epo.fif", "a.edf", "a.set", "a.raw", "a.vhdr"]
)
def test_truncated(tmp_path, name, kept):
    raw = make_raw()
    inst = mne.make_fixed_length_epochs(raw, preload=True) if "epo" in name else raw
    path = save(tmp_path / name, inst)
    data = path.with_suffix(".eeg") if name == "a.vhdr" else path
    size = int(data.stat().st_size * kept)
    data.write_bytes(data.read_bytes()[: size and size + 1])  # inside a sample
    assert is_recording(path)
    with pytest.raises(ValueError, match=r"truncated|is empty|Check that it is whole"):
        read_recording(path)


def test_brainvision_cut_between_samples(tmp_path):
    raw = make_raw().set_annotations(mne.Annotations([1, 9], 0, "tone"))
    data = save(tmp_path / "a.vhdr", raw).with_suffix(".eeg")
    data.write_bytes(data.read_bytes()[: data.stat().st_size // 2])
    with pytest.raises(ValueError, match=r"a\.eeg is truncated"):
        read_recording(tmp_path / "a.vhdr")
    header = (tmp_path / "a.vhdr").read_text("utf-8")
    (tmp_path / "a.vhdr").write_text(header.replace("DataPoints=", ";"), "utf-8")
    with pytest.raises(ValueError, match="ends at 5 s and the markers go on to 9 s"):
        read_recording(tmp_path / "a.vhdr")


def test_truncated_fdt(tmp_path, data_file):
    path = shutil.copyfile(
        data_file("eeglab/eeglab_data.set"), tmp_path / "eeglab_data.set"
    )
    path.with_suffix(".fdt").write_bytes(bytes(128_000))
    with pytest.raises(ValueError, match="truncated"):
        read_recording(path)
    with pytest.raises(ValueError, match=r"Open eeglab_data\.set instead"):
        read_recording(path.with_suffix(".fdt"))


def test_no_recording(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_recording(tmp_path / "a.edf")
    with pytest.raises(IsADirectoryError):
        read_recording(tmp_path)
    for name in ("a.csv", "a.edf", "a.fif", "a.set", "a.vhdr"):
        (tmp_path / name).write_text("not a recording\n" * 50)
        with pytest.raises(ValueError, match="cannot be read as a recording"):
            read_recording(tmp_path / name)
    mne.make_fixed_length_epochs(make_raw()).average().save(tmp_path / "a-ave.fif")
    with pytest.raises(ValueError, match="'evoked'"):
        read_recording(tmp_path / "a-ave.fif")


def test_is_recording(tmp_path):
    make_raw(n_times=100_000).save(tmp_path / "s_raw.fif", split_size="2MB")
    make_raw().save(tmp_path / "t_raw.fif")
    shutil.copyfile(tmp_path / "t_raw.fif", tmp_path / "t_raw-1.fif")
    save(tmp_path / "b.vhdr", make_raw())
    for name in ("a.set", "a.fdt", "a_ica.fif", "t.csv", "n.txt", "._a.edf", "m.mat"):
        (tmp_path / name).write_text("x")
    for name in ("e.mff", "folder.edf"):
        (tmp_path / name).mkdir()
    assert (tmp_path / "s_raw-1.fif").exists()
    found = {path.name for path in tmp_path.iterdir() if is_recording(path)}
    assert found == {
        "s_raw.fif",
        "t_raw.fif",
        "t_raw-1.fif",
        "b.vhdr",
        "a.set",
        "e.mff",
    }


def test_epochs_that_mne_wrote_but_cannot_read(tmp_path):
    epochs = mne.make_fixed_length_epochs(make_raw(), preload=True)
    epochs.event_id = {"a;b": 1}
    with pytest.raises(ValueError, match="holds a semicolon"):
        read_recording(save(tmp_path / "a-epo.fif", epochs))
