"""The constructors take what MNE's takes."""

import pickle

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixed_raw
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_mean, sensor_mixing, source_data


@pytest.fixture(params=["AMICA", "Infomax", "FastICA", "SOBI", "AMICAMixture"])
def model(request):
    return getattr(eegica, request.param)


def first(fitted):
    return getattr(fitted, "models_", [fitted])[0]


def noise(raw, projs=()):
    root = 1e-6 * (np.eye(6) + 0.3 * np.random.default_rng(1).standard_normal((6, 6)))
    return mne.Covariance(root @ root.T, raw.ch_names, [], list(projs), 1000)


def test_the_line_of_mne_s_tutorial(model, raw, tmp_path):
    fitted = model(
        n_components=4,
        max_iter="auto",
        random_state=97,
        noise_cov=None,
        fit_params={"tol": 1e-3},
        allow_ref_meg=True,
        verbose=False,
    ).fit(raw)
    own = first(model(n_components=4, rng=97, tol=1e-3).fit(raw))
    fitted.save(tmp_path / "a-ica.fif")
    for each in (fitted, eegica.read_ica(tmp_path / "a-ica.fif")):
        assert (each.random_state, each.allow_ref_meg) == (97, True)
        assert first(each).fit_params == own.fit_params
        assert_array_equal(first(each).unmixing_matrix_, own.unmixing_matrix_)


def test_fit_params_are_translated():
    of_mne = mne.preprocessing.ICA(fit_params={"fun": "cube"}, max_iter=7).fit_params
    ica = eegica.FastICA(fit_params=of_mne, max_iter="auto")
    assert (ica.algorithm, ica.contrast, ica.max_iter) == ("symmetric", "kurtosis", 7)
    assert not eegica.Infomax(fit_params={"extended": False}).extended
    seeds = [eegica.SOBI(random_state=np.random.RandomState(3)).rng for _ in "ab"]
    assert seeds[0] == seeds[1] != 0


@pytest.mark.parametrize(
    "options, error, match",
    [
        ({"method": "fastica"}, TypeError, r"write mne_eegica\.FastICA"),
        ({"fit_params": {"ortho": False}}, ValueError, r"'ortho'.*write FastICA"),
        ({"fit_params": {"l_rate": 1}}, ValueError, "leave it out.*'tol'"),
        ({"fit_params": [1]}, TypeError, "must be a dict"),
        ({"fit_params": {"tol": 1}, "tol": 2}, TypeError, "contradict"),
        ({"random_state": 1, "rng": 2}, TypeError, "contradict"),
        ({"max_iter": "many"}, ValueError, "'auto'"),
        ({"noise_cov": np.eye(3)}, TypeError, "mne.Covariance"),
        ({"max_itr": 3}, TypeError, "no argument 'max_itr'"),
    ],
)
def test_errors_say_what_to_write(model, options, error, match):
    with pytest.raises(error, match=match):
        model(**options)


@pytest.mark.parametrize("projected", [False, True])
def test_noise_cov_whitens_and_is_stored(model, projected, tmp_path):
    raw, mixing = mixed_raw()
    raw.set_eeg_reference(projection=True)
    cov = noise(raw, raw.info["projs"] if projected else ())
    if not projected:
        raw.del_proj()
    with mne.use_log_level("error"):  # MNE asks for an average reference
        fitted = model(noise_cov=cov).fit(raw)
        peer = mne.preprocessing.ICA(3, noise_cov=cov, random_state=0).fit(raw)
    ica = first(fitted)
    assert ica.n_components_ == ica.rank_ == 6 - projected
    assert_allclose(ica.pre_whitener_, peer.pre_whitener_)
    variances = ica.pca_explained_variance_[:5], peer.pca_explained_variance_[:5]
    assert_allclose(*variances, rtol=1e-3)
    assert_allclose(source_data(ica, raw), ica.get_sources(raw).get_data(), atol=1e-9)
    if not projected and ica is fitted:
        assert leak(ica, mixing) < 0.1

    ica.exclude = [1]
    fitted.save(tmp_path / "a-ica.fif")
    expected = mne.preprocessing.read_ica(tmp_path / "a-ica.fif").apply(raw.copy())
    for back in (
        eegica.read_ica(tmp_path / "a-ica.fif"),
        pickle.loads(pickle.dumps(fitted)),
    ):
        assert isinstance(back.noise_cov, mne.Covariance)
        assert_equal(dict(back.noise_cov), dict(cov))
        cleaned = first(back).apply(raw.copy()).get_data()
        assert_allclose(cleaned, expected.get_data(), atol=1e-12)
    if hasattr(fitted, "score"):
        assert fitted.score(raw) == pytest.approx(fitted.trace_[-1], abs=1e-5)
        again = model.from_eeglab(
            fitted.to_eeglab(), raw.apply_proj(verbose="error").info
        )
        assert again.score(raw) == pytest.approx(fitted.score(raw), abs=1e-5)


def test_noise_cov_must_hold_the_channels(fitter, raw):
    with pytest.raises(ValueError, match="noise_cov lacks channel 'ch5'"):
        fitter(noise_cov=noise(raw).pick_channels(raw.ch_names[:5])).fit(raw)


def test_noise_cov_of_eeg_and_meg_in_turns(fitter):
    types = ["eeg", "mag"] * 4
    unit = np.where(np.array(types) == "eeg", 1, 1e-8)[:, None]
    raw = as_raw(unit * mixed_raw(8)[0].get_data(), types)
    raw.set_eeg_reference(projection=True).apply_proj()
    ica = fitter(noise_cov=mne.make_ad_hoc_cov(raw.info), tol=1e-3).fit(raw)
    assert ica.n_components_ == 7
    assert_array_equal(ica.apply(raw.copy()).get_data(), raw.get_data())
    sources = source_data(ica, raw)
    rebuilt = sensor_mixing(ica) @ sources + sensor_mean(ica)[:, None]
    assert_allclose(rebuilt / unit, raw.get_data() / unit, atol=1e-10)
    cleaned = ica.apply(raw, exclude=[0])
    assert_allclose(source_data(ica, cleaned)[0], 0, atol=1e-6)


@pytest.mark.filterwarnings("ignore:No average EEG reference")
def test_a_clone_is_unfitted_and_fits_alike(model, raw, tmp_path):
    clone = pytest.importorskip("sklearn").clone
    assert clone(model()).get_params() == model().get_params()
    given = {"random_state": 97, "fit_params": {"tol": 1e-3}, "noise_cov": noise(raw)}
    fitted = model(n_components=4, **given).fit(raw)
    fitted.save(tmp_path / "a-ica.fif")
    for each in (fitted, eegica.read_ica(tmp_path / "a-ica.fif")):
        twin = clone(each)
        assert type(twin) is model
        assert not hasattr(twin, "converged_")
        assert twin.noise_cov is not each.noise_cov
        found = first(twin.fit(raw)).unmixing_matrix_
        assert_array_equal(found, first(fitted).unmixing_matrix_)


def test_set_params_checks_and_discards_the_fit(model, raw):
    fitted = model(n_components=4, tol=1e-3).fit(raw)
    with pytest.raises(ValueError, match="tol"):
        fitted.set_params(tol=-1)
    assert fitted.set_params().converged_
    assert fitted.set_params(n_components=3, random_state=5) is fitted
    assert not hasattr(fitted, "converged_")
    assert fitted.get_params() == model(n_components=3, rng=5, tol=1e-3).get_params()


def test_a_subclass_keeps_its_own_arguments():
    class Named(eegica.AMICA):
        def __init__(self, name="", **options):
            super().__init__(**options)
            self.name = name

    twin = pytest.importorskip("sklearn").clone(Named("a", n_mixtures=2))
    assert (twin.name, twin.n_mixtures) == ("a", 2)
