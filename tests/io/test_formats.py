"""Files that need more than MNE's reader of their ending."""

import copy

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica._core.samples import Timeline
from mne_eegica.io import _formats, read_egi, read_recording, read_with_notes, write_egi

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
