"""ICA files."""

import dataclasses
from pathlib import Path

import mne
import numpy as np
import pytest
from mixtures import mixed_raw
from numpy.testing import assert_allclose, assert_equal

import mne_eegica as eegica
from mne_eegica.fitters import _storage


def state(ica):
    found = {k: v for k, v in vars(ica).items() if k != "info"}
    if "densities_" in found:
        found["densities_"] = dataclasses.asdict(found["densities_"])
    return found


@pytest.mark.parametrize(
    "ica",
    [
        eegica.AMICA(n_mixtures=2, shape_bounds=(1.2, 3), n_rejections=1, rng=4),
        eegica.Infomax(0.95, extended=False, rng=np.random.default_rng(1)),
        eegica.FastICA(np.int64(4), algorithm="relaxed", contrast="gauss", rng=None),
        eegica.SOBI(lags=np.array([1, 2, 9]), n_jobs=1),
    ],
    ids=lambda ica: ica.method,
)
@pytest.mark.parametrize("name", ["é à; b-ica.fif", "b_ica.fif.gz"])
def test_round_trip_loses_nothing(ica, raw, tmp_path, name):
    ica.fit(raw, reject=dict(eeg=3e-4))
    ica.exclude = list(np.array([2, 0]))
    ica.labels_ = {"eog; left: 1": [np.int64(2)], "œil": [0]}
    path = tmp_path / "my study" / name
    ica.save(path)
    back = eegica.read_ica(path)
    assert type(back) is type(ica)
    assert_equal(state(back), state(ica))
    plain = mne.preprocessing.read_ica(path)
    assert plain.method == ica.method and plain.labels_["œil"] == [0]
    expected = ica.apply(raw.copy()).get_data()
    assert_allclose(plain.apply(raw.copy()).get_data(), expected, atol=1e-16)
    with pytest.raises(FileExistsError, match="overwrite"):
        ica.save(path)


def test_names_that_mne_cannot_store(fitter, tmp_path):
    names = ["Müller", "a:b", "x;y", "a name longer than fifteen letters"]
    raw, _ = mixed_raw(4, ch_names=names)
    fitter().fit(raw).save(tmp_path / "a-ica.fif")
    assert eegica.read_ica(tmp_path / "a-ica.fif").ch_names == names
    assert len(mne.preprocessing.read_ica(tmp_path / "a-ica.fif").ch_names) == 4


def test_a_file_of_mne_gives_a_plain_ica(raw, tmp_path):
    mne.preprocessing.ICA(3, random_state=0).fit(raw).save(tmp_path / "a-ica.fif")
    assert type(eegica.read_ica(tmp_path / "a-ica.fif")) is mne.preprocessing.ICA


def test_damaged_and_newer_files(fitter, raw, tmp_path, monkeypatch):
    ica, path = fitter().fit(raw), tmp_path / "a-ica.fif"
    with pytest.raises(FileNotFoundError, match="no ICA file"):
        eegica.read_ica(path)
    with pytest.raises(ValueError, match=r"ends in -ica\.fif"):
        ica.save(tmp_path / "a.fif")
    ica.save(path)
    whole = path.read_bytes()
    note = whole.index(b'{"format"')
    for size in [*range(0, len(whole) - 60, 397), *range(note - 60, note, 4)]:
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="cut short"):
            eegica.read_ica(path)
    with monkeypatch.context() as patch:
        patch.setattr(_storage, "FORMAT_VERSION", 2)
        ica.save(path, overwrite=True)
    with pytest.raises(ValueError, match=r"version 2.*Upgrade"):
        eegica.read_ica(path)


def test_format_1_stays_readable():
    """The file holds two models of mixed_raw(3, 2000), with component 0 excluded."""
    mixture = eegica.read_ica(Path(__file__).with_name("format_1-ica.fif"))
    raw, _ = mixed_raw(3, 2000)
    assert [model.exclude for model in mixture.models_] == [[0], [0]]
    assert mixture.score(raw) == pytest.approx(mixture.trace_[-1], abs=1e-5)


def test_a_date_that_fif_cannot_hold(tmp_path):
    raw = eegica.simulation.simulate_recording(duration=20).recording.filter(1, None)
    ica = eegica.Infomax(4).fit(raw.set_meas_date(3_400_000_000))
    ica.save(tmp_path / "x-ica.fif")
    back = eegica.read_ica(tmp_path / "x-ica.fif")
    assert_allclose(back.unmixing_matrix_, ica.unmixing_matrix_)
    assert ica.info["meas_date"].year == 2077
