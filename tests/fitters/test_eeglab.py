"""Decompositions that come from EEGLAB, or go to it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import mne_eegica as eegica
from mne_eegica.io._eeglab import write_eeglab


@pytest.mark.parametrize("n_components", [None, 4])
def test_read_ica_takes_a_set(raw, n_components, tmp_path):
    raw.apply_function(lambda x: x - x.mean())  # a set holds no mean
    ica = eegica.FastICA(n_components).fit(raw, raw.ch_names[1:])
    ica.exclude = [0, 2]
    write_eeglab(tmp_path / "a.set", raw, ica)
    read = eegica.read_ica(tmp_path / "a.set")
    assert (read.exclude, read.ch_names) == ([0, 2], ica.ch_names)
    assert "imported_eeglab" in repr(read)
    assert_allclose(*(i.get_sources(raw).get_data() for i in (read, ica)), atol=1e-9)
    assert_allclose(*(i.apply(raw.copy()).get_data() for i in (read, ica)), atol=1e-14)
    read.save(tmp_path / "a-ica.fif")
    assert eegica.read_ica(tmp_path / "a-ica.fif").exclude == [0, 2]


def test_a_set_without_a_decomposition(raw, tmp_path):
    write_eeglab(tmp_path / "a.set", raw, None)
    savemat(tmp_path / "b.set", {"x": 1}, appendmat=False)
    (tmp_path / "c.set").write_bytes(b"no MATLAB file" * 20)
    for name, match in (("a", "holds no ICA"), ("b", "holds no ICA"), ("c", "is not")):
        with pytest.raises(ValueError, match=match):
            eegica.read_ica(tmp_path / f"{name}.set")


def test_eeglab_s_order(raw):
    mixture = eegica.AMICAMixture(tol=1e-3).fit(raw)
    folder = mixture.to_eeglab()
    fields = ("unmixing", "weight", "location", "scale", "shape")
    folder = replace(
        folder,
        priors=folder.priors[::-1],
        centres=folder.centres[::-1],
        **{name: getattr(folder, name)[::-1, ::-1] for name in fields},
    )
    stored = eegica.AMICAMixture.from_eeglab(folder, raw.info)
    loaded = eegica.AMICAMixture.from_eeglab(folder, raw.info, order="eeglab")
    assert_allclose(stored.priors_, mixture.priors_[::-1])
    assert_allclose(loaded.priors_, mixture.priors_)
    assert_allclose(loaded.score_samples(raw), mixture.score_samples(raw), rtol=1e-5)
    for model in loaded.models_:
        maps = 1e6 * model.pre_whitener_ * model.get_components()
        assert_allclose(np.linalg.norm(maps, axis=0), 1)
        grid = np.linspace(-3000, 3000, 60001)[:, None, None]
        own = model.densities_
        terms = np.exp(-(np.abs((grid - own.location) / own.scale) ** own.shape))
        density = np.sum(own.weight * terms / terms.sum(axis=0), axis=2)
        assert np.all(np.diff(grid.ravel() ** 2 @ density) < 0)


def test_llt_is_written_as_the_program_does(data_file, tmp_path):
    path = data_file("amica_reference/amicaout")
    raw = eegica.datasets.load_eeglab()
    ica = eegica.AMICA.from_eeglab(eegica.io.read_amica(path), raw.info)
    eegica.io.write_amica(tmp_path / "out", ica, inst=raw)
    ours, theirs = (np.fromfile(folder / "LLt") for folder in (tmp_path / "out", path))
    assert_allclose(ours, theirs, rtol=0.01)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-5)


def test_other_densities_are_refused(raw, tmp_path):
    ica, folder = eegica.AMICA(tol=0.1).fit(raw), tmp_path / "out"
    eegica.io.write_amica(folder, ica)
    (folder / "input.param").write_text("# pdftype 3\npdftype 0\n")
    assert eegica.io.read_amica(folder).weight.shape == (1, 6, 3)
    for encoding in ("utf-8-sig", "utf-16"):
        (folder / "input.param").write_text("pdftype  1\r\nmax_iter 9", encoding)
        with pytest.raises(ValueError, match="says pdftype 1"):
            eegica.io.read_amica(folder)
    eegica.io.write_amica(folder, ica, overwrite=True)
    assert eegica.io.read_amica(folder).weight.shape == (1, 6, 3)
