"""Files that need more than MNE's reader of their ending."""

import copy

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from mne_eegica._core.samples import Timeline
from mne_eegica.io import (
    _formats,
    export_recording,
    read_egi,
    read_recording,
    read_with_notes,
    write_egi,
)

WAVE = 50 * np.sin(np.arange(400.0))


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("bdf", [False, True])
def test_the_content_tells_edf_from_bdf(tmp_path, name, bdf):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    cz = signal(WAVE, 100, label="Cz", physical_dimension="uV")
    file([cz], annotations=[edfio.EdfAnnotation(3, None, "go")]).write(tmp_path / name)
    raw, notes = read_with_notes(tmp_path / name)
    assert_allclose(raw.get_data()[0], 1e-6 * WAVE, atol=1e-8)
    assert (list(raw.annotations.onset), raw.preload) == ([3], False)
    assert any("Despite" in note for note in notes) == (bdf != name.endswith("bdf"))


@pytest.mark.parametrize("name", ["a.edf", "a.raw"])
def test_converted_samples_can_stay_on_disk(tmp_path, name):
    if name == "a.edf":
        cz = edfio.EdfSignal(WAVE, 100, label="Cz", physical_dimension="UV")
        go = edfio.EdfAnnotation(3, None, "go")
        edfio.Edf([cz], annotations=[go]).write(tmp_path / name)
    else:
        raw = mne.io.RawArray([1e-6 * WAVE], mne.create_info(1, 100, "eeg"))
        write_egi(tmp_path / name, raw.set_annotations(mne.Annotations(3, 0, "go")))
    lazy, _ = read_with_notes(tmp_path / name)
    assert (list(lazy.annotations.onset), lazy.preload) == ([3], False)
    piece = copy.deepcopy(lazy).crop(1).get_data(start=17, stop=90)
    assert_allclose(piece[0], 1e-6 * WAVE[117:190], atol=1e-8)
    loaded = read_recording(tmp_path / name)
    assert loaded.preload
    assert_array_equal(loaded.get_data(), lazy.get_data())


def test_epoc_marks_are_joins(tmp_path):
    raw = mne.io.RawArray([1e-6 * WAVE], mne.create_info(1, 100, "eeg"))
    raw.set_annotations(mne.Annotations([0, 1.5], 0, "epoc"))
    write_egi(tmp_path / "a.raw", raw)
    read_egi(tmp_path / "a.raw").save(tmp_path / "a_raw.fif")
    mne.io.read_raw_egi(tmp_path / "a.raw").save(tmp_path / "mne_raw.fif")
    for name in ("a.raw", "a_raw.fif", "mne_raw.fif"):
        back = read_recording(tmp_path / name)
        assert_array_equal(Timeline(back).joins(), [0, 150, 400])
        assert list(back.annotations.description).count("EDGE boundary") == 1


def test_a_missing_reader_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(_formats, "find_spec", lambda _: None)
    monkeypatch.setattr(_formats, "check_version", lambda *_: True)
    (tmp_path / "a.mff").mkdir()
    (tmp_path / "a.set").write_bytes(b"MATLAB 7.3 MAT-file")
    for name, package in (("a.mff", "mffpy"), ("a.set", "pymatreader")):
        with pytest.raises(ImportError, match=rf"{package}.*mne-eegica\[formats\]"):
            read_recording(tmp_path / name)


def exported(path):
    info = mne.create_info(["Fp1", "T8", "Cz", "O2"], 100, "eeg")
    raw = mne.io.RawArray([1e-6 * WAVE] * 4, info).set_montage("easycap-M1")
    export_recording(path, raw)
    return np.array([ch["loc"][:3] for ch in raw.info["chs"]])


@pytest.mark.parametrize("nose", ["+X", "+Y", "-x", "-Y"])
def test_eeglab_positions_turn_with_the_nose(tmp_path, nose):
    true = exported(path := tmp_path / "a.set")
    content = {k: v for k, v in loadmat(path).items() if not k.startswith("_")}
    for ch, (right, front, _) in zip(content["chanlocs"][0], true, strict=True):
        ch["X"][:], ch["Y"][:] = {
            "+X": (front, -right),
            "+Y": (right, front),
            "-x": (-front, right),
            "-Y": (-right, -front),
        }[nose]
    savemat(path, content | {"chaninfo": {"nosedir": nose}}, appendmat=False)
    raw = read_recording(path)
    assert_allclose([ch["loc"][:3] for ch in raw.info["chs"]], true, atol=1e-7)
    points = raw.get_montage().get_positions()["ch_pos"]
    assert_allclose(list(points.values()), true, atol=1e-7)


def test_nedf_is_loaded_whole(data_file):
    raw, _ = read_with_notes(data_file("unlike/rapid_blinks.nedf"))
    assert_array_equal(raw.get_data(start=3, stop=13), raw.get_data()[:, 3:13])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.edf", b"-32767 ", b"-32x67 ", "'-32x67' as the digital minimum of 'Fp1'"),
        ("a.vhdr", b"SamplingInterval=", b";", "lacks the entry SamplingInterval"),
        ("a.vhdr", b"Channels=4", b"Channels=x", "has 'x' as NumberOfChannels"),
        ("a.vhdr", b"Ch3=", b";", "lacks the entry Ch3"),
        ("a.vhdr", b"[Binary Infos]", b"[", "header is damaged.*BrainVision"),
        ("a.vhdr", b"=a.eeg", b"=b.eeg", r"belongs to it is missing \(.*b\.eeg"),
        ("a.set", b"chanlocs", b"chanlxxx", "header is damaged.*EEGLAB"),
    ],
)
def test_a_damaged_header_is_named(tmp_path, name, old, new, cause):
    exported(path := tmp_path / name)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    if name == "a.vhdr" and b"eeg" in old:
        path.with_suffix(".eeg").unlink()
    with pytest.raises(ValueError, match=f"{name} cannot be read.*{cause}"):
        read_recording(path)


@pytest.mark.parametrize("ending", ["gdf", "nedf", "sqd", "ns3", "lay"])
def test_no_reader_speaks_in_its_own_terms(tmp_path, ending):
    (path := tmp_path / f"a.{ending}").write_bytes(b"junk" * 300)
    with pytest.raises(ValueError, match=rf"recording: its header .* {ending.upper()}"):
        read_recording(path)
