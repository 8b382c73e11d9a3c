"""Dipoles against MNE's forward models and MNE's own fit."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated_study import IDENTITY, ORIGIN, capped, fields, shaped_head

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_mixing, sensor_unmixing
from mne_eegica._core.mne_private import note_highpass
from mne_eegica._core.positions import unit_rows

PLACES = ORIGIN + np.array([[0.04, 0, 0.03], [-0.02, -0.04, 0.02], [0, 0.03, 0.01]])
AXES = unit_rows(np.array([[1, 0, 1], [0, 1, 0.5], [-1, 0.2, 0]]))
MOMENTS = 1e-8 * np.random.default_rng(0).laplace(size=(3, 20_000))


def recording(bem, cap="biosemi32"):
    info = capped(bem, cap, np.random.default_rng(0))
    note_highpass(info, 1.0)
    return mne.io.RawArray(fields(info, bem, PLACES, AXES) @ MOMENTS, info)


def in_order(ica, raw):
    """Give the component of each source, and the source's gain in it."""
    sources = sensor_unmixing(ica) @ raw.get_data(ica.ch_names)
    gains = np.linalg.lstsq(sources.T, MOMENTS.T)[0]
    order = np.abs(gains).argmax(axis=0)
    return order, gains[order, range(3)]


def assert_found(raw, ica=None, mm=1.0, **options):
    ica = ica or eegica.FastICA(3).fit(raw)
    dipoles, (order, gains) = eegica.fit_dipoles(ica, **options), in_order(ica, raw)
    assert np.linalg.norm(dipoles.pos[order] - PLACES, axis=1).max() < mm / 1000
    assert_allclose(dipoles.ori[order] * np.sign(gains)[:, None], AXES, atol=0.05)
    assert_allclose(dipoles.amplitude[order], np.abs(gains), rtol=0.04)
    assert dipoles.gof.min() > 99.8
    assert dipoles.times.tolist() == [0, 1, 2]


@pytest.fixture(scope="module")
def sphere():
    return mne.make_sphere_model(ORIGIN, 0.085)


@pytest.fixture
def raw(sphere):
    return recording(sphere)


def add_projector(raw):
    vector = unit_rows(np.linspace(-1, 2, 32)[None] ** 2)
    data = {"nrow": 1, "ncol": 32, "row_names": None, "col_names": raw.ch_names}
    return raw.add_proj(mne.Projection(data=data | {"data": vector}, desc="slope"))


@pytest.mark.parametrize("reference", [[], "average", ["Cz"], ["T7", "T8"]])
def test_any_reference(raw, reference):
    raw.set_eeg_reference(reference)
    assert_found(raw.drop_channels("Cz") if reference == ["Cz"] else raw)


def test_projectors_count_once_they_are_applied(raw):
    assert_found(add_projector(raw), info=raw.info)
    assert_found(raw.apply_proj())
    ica = eegica.FastICA(3).fit(raw)
    ica.info["chs"][4]["loc"][:3] = np.nan
    with pytest.warns(RuntimeWarning, match="no position"):
        assert_found(raw, ica)


def test_a_projector_that_the_ica_does_not_hold(raw):
    ica = eegica.FastICA(3).fit(add_projector(raw).apply_proj(), picks=range(26))
    with pytest.raises(ValueError, match=r"'slope'.*the info of the data"):
        eegica.fit_dipoles(ica)
    assert_found(raw, ica, info=raw.info)


def test_a_noise_covariance_changes_nothing(raw):
    raw.set_eeg_reference(projection=True).apply_proj()
    sizes = np.geomspace(1e-12, 1e-11, 32)
    cov = mne.Covariance(np.diag(sizes), raw.ch_names, [], [], 1000)
    assert_found(raw, eegica.FastICA(3, noise_cov=cov).fit(raw))


def test_no_map_is_fitted_worse_than_by_mne(raw, sphere):
    noise = np.random.default_rng(1).laplace(size=(32, raw.n_times))
    raw = mne.io.RawArray(raw.get_data() + 1e-6 * noise, raw.info)
    ica = eegica.FastICA(6, tol=0.1).fit(raw)
    maps = mne.EvokedArray(sensor_mixing(ica), raw.info)
    maps.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    maps.set_eeg_reference(projection=True)
    theirs = mne.fit_dipole(maps, mne.make_ad_hoc_cov(maps.info), sphere)[0]
    ours = eegica.fit_dipoles(ica, bem=sphere)
    assert np.all(ours.gof > theirs.gof - 0.2)
    assert_allclose(ours.gof[:3], theirs.gof[:3], atol=0.01)
    assert_allclose(ours.pos[:3], theirs.pos[:3], atol=5e-4)
    assert_allclose(eegica.fit_dipoles(ica).gof, ours.gof, atol=0.3)
    residual = eegica.metrics.dipolarity(ica, raw).residual_variance
    assert_allclose(residual, 1 - eegica.fit_dipoles(ica).gof / 100, atol=1e-9)


def test_the_users_own_head():
    bem = shaped_head(1.0, 1 / 25, 120)
    raw = recording(bem)
    assert_found(raw, bem=bem, trans=IDENTITY)
    moved = mne.transforms.Transform("head", "mri", np.eye(4))
    moved["trans"][:3, 3] = shift = np.array([0.01, -0.06, -0.04])
    ica = eegica.FastICA(3).fit(raw)
    with pytest.raises(ValueError, match="mm from the scalp"):
        eegica.fit_dipoles(ica, bem=bem, trans=moved)
    with pytest.raises(ValueError, match="needs trans"):
        eegica.fit_dipoles(ica, bem=bem)
    bem = bem.copy()
    for surface in bem["surfs"]:
        surface["rr"] = surface["rr"] + shift
    assert_found(raw, ica, bem=bem, trans=moved)


def test_what_cannot_be_fitted(raw):
    ica = eegica.FastICA(3).fit(raw)
    for options, words in [
        ({"trans": "fsaverage"}, "pass bem too"),
        ({"bem": mne.make_sphere_model(ORIGIN, None)}, "only for MEG"),
        ({"bem": 3}, "make_bem_solution"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            eegica.fit_dipoles(ica, **options)
    for channel in ica.info["chs"]:
        channel["loc"][:3] *= 100
    with pytest.raises(ValueError, match="montage in metres"):
        eegica.fit_dipoles(ica)
    chain = mne.set_bipolar_reference(raw, raw.ch_names[:-1], raw.ch_names[1:])
    with pytest.raises(ValueError, match="bipolar"):
        eegica.fit_dipoles(eegica.FastICA(3).fit(chain))
