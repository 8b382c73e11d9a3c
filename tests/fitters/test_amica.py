"""AMICA's likelihood and densities, and exchange with the original program."""

import dataclasses
import shutil

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixed_raw, mixing_matrix
from numpy.testing import assert_allclose
from scipy import stats

import mne_eegica as eegica
from mne_eegica._core.matrices import reorder_components
from mne_eegica.metrics import mutual_information_reduction


def plain_scores(ica, raw):
    """The log-likelihood in µV from get_sources and scipy alone."""
    sources, d = ica.get_sources(raw).get_data(), ica.densities_
    terms = stats.gennorm.pdf(sources.T[..., None], d.shape, d.location, d.scale)
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    singular = np.linalg.svd(unmixing / ica.pre_whitener_.T / 1e6, compute_uv=False)
    return np.log((terms * d.weight).sum(2)).sum(1) + np.log(singular).sum()


@pytest.mark.parametrize("seed", range(3))
def test_reaches_the_original_program_on_case_a(eeglab, seed):
    ica = eegica.AMICA(rng=seed).fit(eeglab)
    likelihood = plain_scores(ica, eeglab).mean() / 32
    assert likelihood >= -2.9048
    assert ica.trace_[-1] == pytest.approx(likelihood, abs=1e-6)
    assert np.all(np.diff(ica.trace_) > -1e-9)
    assert mutual_information_reduction(ica, eeglab) >= 61.635


@pytest.mark.parametrize("seed", range(3))
def test_reaches_the_original_program_on_case_b(data_file, seed):
    data_file("eegmmidb/S002/S002R04.edf")
    raw = eegica.datasets.load_eegmmidb(2, [4, 8, 12]).filter(1, None)
    ica = eegica.AMICA(rng=seed).fit(raw)
    assert plain_scores(ica, raw).mean() / 64 >= -3.2605
    assert mutual_information_reduction(ica, raw) >= 103.175


@pytest.mark.parametrize("n_components", [None, 4])
def test_scores_follow_the_components(raw, n_components):
    ica = eegica.AMICA(n_components).fit(raw)
    new = mixed_raw(seed=1, n_times=600)[0]
    expected = plain_scores(ica, new)
    assert_allclose(ica.score_samples(new), expected, rtol=1e-5)
    n = ica.n_components_
    turned = reorder_components(ica, np.arange(n)[::-1], (-1) ** np.arange(n))
    epochs = mne.make_fixed_length_epochs(new, 1.0)
    assert_allclose(turned.score_samples(epochs), expected.reshape(6, -1), rtol=1e-5)
    new[0, 10] = np.nan
    assert np.isnan(ica.score_samples(new)).sum() == 1
    with pytest.raises(ValueError, match="holds NaN"):
        ica.score(new)
    new.set_annotations(mne.Annotations(0, 1, "BAD"))
    assert ica.score(new) == pytest.approx(expected[100:].mean() / n, rel=1e-6)


def test_learns_shape_and_skew_within_the_bounds():
    rng = np.random.default_rng(0)
    shapes = np.array([1.0, 1.4, 3.0])
    sources = stats.zscore(stats.gennorm.rvs(shapes, size=(50000, 3), random_state=rng))
    raw = as_raw(1e-5 * (sources * [3, 2, 1]).T)
    ica = eegica.AMICA(n_mixtures=1, shape_bounds=(0.8, 4)).fit(raw)
    assert_allclose(ica.densities_.shape[:, 0], shapes, rtol=0.05)
    assert eegica.AMICA(n_mixtures=1).fit(raw).densities_.shape[2, 0] == 2

    skewed = np.array([-3 * rng.gamma(3, size=20000), rng.laplace(size=20000)])
    raw = as_raw(1e-5 * skewed)
    grid = np.linspace(-9, 9, 3601)
    ica = eegica.AMICA().fit(raw)
    density = np.exp(ica.densities_.logpdf(np.array([grid] * 2)))
    assert_allclose(density.sum(axis=1) * 0.005, 1, atol=1e-3)
    source = np.sort(ica.get_sources(raw).get_data()[0])
    observed = np.searchsorted(source, grid) / len(source)
    assert np.abs(density[0].cumsum() * 0.005 - observed).max() < 0.01
    assert np.abs(stats.norm.cdf(grid) - observed).max() > 0.07


@pytest.mark.parametrize("fault", ["zeros", "clipping"])
def test_no_term_collapses_onto_repeated_values(fault):
    raw, mixing = mixed_raw(n_times=20000)
    data = raw.get_data()
    if fault == "zeros":
        data[:, -1000:] = 0
    else:
        data[0] = np.minimum(data[0], np.quantile(data[0], 0.99))
    ica = eegica.AMICA().fit(as_raw(data))
    assert ica.densities_.scale.min() > 0.03
    assert leak(ica, mixing) < 0.1


@pytest.mark.parametrize("n_times", [4000, 20_000])
def test_no_term_resolves_the_grid_of_two_bridged_channels(n_times):
    rng = np.random.default_rng(0)
    sources = np.vstack([rng.laplace(size=(3, n_times)), rng.normal(size=n_times)])
    mixing = 20 * rng.normal(size=(4, 4)) * [1, 1, 1, 0]
    mixing[3] = mixing[2] + [0, 0, 0, 0.8]  # in µV, which is also the grid's step
    ica = eegica.AMICA().fit(as_raw(1e-6 * np.round(mixing @ sources)))
    gaussian = stats.norm(scale=np.sqrt(1 + 2 / 12 / 0.8**2))  # with both roundings
    entropy = 3 * stats.laplace.entropy() + gaussian.entropy()
    truth = -(entropy + np.linalg.slogdet(mixing)[1]) / 4
    # Terms that sit on the grid's values would score 0.35 more.
    assert ica.trace_[-1] == pytest.approx(truth, abs=0.04)


def test_rejection_ignores_an_artifact():
    rng = np.random.default_rng(0)
    mixing = mixing_matrix(4, rng)
    data = mixing @ rng.uniform(-1, 1, (4, 10000))
    data[:, :100] += 2e-4 * rng.standard_normal((4, 100))
    plain, robust = (eegica.AMICA(n_rejections=k).fit(as_raw(data)) for k in (0, 3))
    assert plain.n_rejected_ == 0 and 95 <= robust.n_rejected_ < 600
    clean = as_raw(data[:, 100:])
    assert robust.score(clean) > plain.score(clean) - 0.01
    assert np.median(robust.score_samples(clean)) > np.median(
        plain.score_samples(clean)
    )
    assert leak(robust, mixing) < 0.05


def test_likelihood_falls_in_a_seizure(data_file):
    data_file("seizure_ecog/sample_ecog.edf")
    raw = eegica.datasets.load_seizure_ecog().pick("ecog")  # with its slow shifts
    whole, part = (
        eegica.AMICA(20).fit(raw, tmax=tmax, verbose="error").score_samples(raw) / 20
        for tmax in (6, 4)
    )
    assert whole[10230:].mean() < whole[:6000].mean() - 0.5
    # Any unseen data score lower, so compare with unseen data from before the seizure.
    assert part[10230:].mean() < part[4000:6000].mean() - 0.25


def test_reads_the_original_program(data_file, tmp_path):
    path = data_file("amica_reference/amicaout")
    raw = mne.io.read_raw(data_file("eeglab/eeglab_data.set"))
    folder = eegica.io.read_amica(path)
    ica = eegica.AMICA.from_eeglab(folder, raw.info)
    assert ica.score(raw) == pytest.approx(-3.4019, abs=1e-4)
    assert np.corrcoef(ica.score_samples(raw), folder.sample_scores[-1])[0, 1] > 0.9999
    sources = (
        folder.unmixing[0] @ folder.sphere @ (1e6 * raw.get_data().T - folder.mean).T
    )
    assert_allclose(ica.get_sources(raw).get_data(), sources, atol=1e-8)
    ica.save(tmp_path / "a-ica.fif")
    assert eegica.read_ica(tmp_path / "a-ica.fif").score(raw) == ica.score(raw)

    eegica.io.write_amica(tmp_path / "out", folder)
    for name in (
        "gm",
        "W",
        "A",
        "S",
        "mean",
        "c",
        "alpha",
        "mu",
        "sbeta",
        "rho",
        "LLt",
    ):
        ours, theirs = np.fromfile(tmp_path / "out" / name), np.fromfile(path / name)
        assert_allclose(ours, theirs, atol=1e-12)
    with pytest.raises(ValueError, match="32 channels and info has 31"):
        eegica.AMICA.from_eeglab(folder, raw.copy().drop_channels("Cz").info)


@pytest.mark.parametrize("model", [eegica.AMICA(), eegica.AMICAMixture(2)], ids=repr)
def test_write_then_read_gives_the_same_model(model, raw, tmp_path):
    model.fit(raw.set_eeg_reference())
    eegica.io.write_amica(tmp_path / "out", model)
    folder = eegica.io.read_amica(tmp_path / "out")
    back = type(model).from_eeglab(folder, raw.info)
    assert_allclose(back.score_samples(raw), model.score_samples(raw), rtol=1e-6)
    centred = (1e6 * raw.get_data().T - folder.mean).T
    for h, (a, b) in enumerate(
        zip(
            getattr(model, "models_", [model]),
            getattr(back, "models_", [back]),
            strict=True,
        )
    ):
        sources = folder.unmixing[h] @ (
            folder.sphere[:5] @ centred - np.c_[folder.centres[h]]
        )
        assert_allclose(a.get_sources(raw).get_data(), sources, atol=1e-9)
        cleaned = (ica.apply(raw.copy(), exclude=[1]).get_data() for ica in (a, b))
        assert_allclose(*cleaned, atol=1e-15)
    with pytest.raises(FileExistsError):
        eegica.io.write_amica(tmp_path / "out", model)


def test_comp_list_chooses_the_densities(raw, tmp_path):
    folder = eegica.AMICA().fit(raw).to_eeglab()
    eegica.io.write_amica(tmp_path / "out", folder)
    np.array([6, 5, 4, 3, 1, 1, 0, 0], "<i4").tofile(tmp_path / "out" / "comp_list")
    read = eegica.io.read_amica(tmp_path / "out")
    assert_allclose(read.location, folder.location[:, [5, 4, 3, 2, 0, 0]])
    with pytest.raises(dataclasses.FrozenInstanceError):
        read.mean = 0


def test_a_damaged_folder_is_named(raw, tmp_path):
    eegica.io.write_amica(tmp_path / "good", eegica.AMICA().fit(raw))
    for name in ("gm", "W", "S", "mean", "c", "alpha", "mu", "rho", "comp_list"):
        copy = shutil.copytree(tmp_path / "good", tmp_path / f"bad {name}")
        (copy / name).write_bytes((copy / name).read_bytes()[:-8])
        with pytest.raises(ValueError, match="cut short"):
            eegica.io.read_amica(copy)
    with pytest.raises(FileNotFoundError, match="no file 'gm'"):
        eegica.io.read_amica(tmp_path)
    with pytest.raises(TypeError, match="Only AMICA"):
        eegica.io.write_amica(tmp_path / "x", eegica.FastICA().fit(raw))
