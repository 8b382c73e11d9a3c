"""Each algorithm finds known sources, and as well as its peers."""

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixed_raw, mixing_matrix
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import mne_eegica as eegica
from mne_eegica._core.matrices import source_data
from mne_eegica.metrics import matched_mse, mutual_information_reduction
from mne_eegica.simulation import simulate_sources

MIXED = ("laplace", "laplace", "uniform", "sine", "square", 0.7)


def mix(sources, seed):
    mixing = mixing_matrix(len(sources), np.random.default_rng(seed))
    return as_raw(mixing @ sources), mixing


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("algorithm", ["symmetric", "deflation", "relaxed"])
@pytest.mark.parametrize(
    ("contrast", "a1"), [("logcosh", 1), ("logcosh", 2), ("gauss", 1), ("kurtosis", 1)]
)
def test_fastica(algorithm, contrast, a1, seed):
    raw, mixing = mix(simulate_sources(MIXED, n_times=20000, rng=seed), seed)
    ica = eegica.FastICA(algorithm=algorithm, contrast=contrast, a1=a1, rng=seed)
    assert leak(ica.fit(raw), mixing) < 0.08
    assert_allclose(ica.mixing_matrix_ @ ica.unmixing_matrix_, np.eye(6), atol=1e-10)
    assert ica.trace_.ndim == (1 if algorithm == "symmetric" else 2)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["Infomax", "AMICA"])
@pytest.mark.parametrize("kinds", [MIXED, ("uniform",) * 5, ("sine", "sine", 3.5, 1.0)])
def test_sub_and_super_gaussian_sources(name, kinds, seed):
    raw, mixing = mix(simulate_sources(kinds, n_times=20000, rng=seed), seed)
    assert leak(getattr(eegica, name)(rng=seed).fit(raw), mixing) < 0.06


@pytest.mark.parametrize("seed", [3, 17, 48])
def test_amica_parts_terms_that_merged_on_a_flat_source(seed):
    kinds = ("uniform",) * 8 + ("laplace",) * 4 + ("square",) * 2
    raw, mixing = mix(simulate_sources(kinds, n_times=20000, rng=seed), seed)
    assert leak(eegica.AMICA(rng=seed).fit(raw), mixing) < 0.06


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["Infomax", "FastICA", "AMICA"])
def test_many_nearly_gaussian_sources(name, seed):
    sources = simulate_sources(np.linspace(0.8, 1.7, 32), n_times=30000, rng=seed)
    raw, mixing = mix(sources, seed)
    assert leak(getattr(eegica, name)().fit(raw), mixing) < 0.1


def test_logistic_infomax_separates_only_super_gaussian_sources():
    raw, mixing = mix(simulate_sources(["laplace"] * 5, n_times=20000), 0)
    assert leak(eegica.Infomax(extended=False).fit(raw), mixing) < 0.05
    raw, mixing = mix(simulate_sources(["uniform"] * 5, n_times=20000), 0)
    assert leak(eegica.Infomax(extended=False).fit(raw), mixing) > 0.5


def test_every_fitter_on_a_long_recording(fitter):
    raw, mixing = mixed_raw(4, 120_000)  # long enough to start on subsamples
    assert leak(fitter().fit(raw), mixing) < 0.03


def test_relaxed_decorrelation_beats_deflation_on_short_waveforms():
    ratios = []
    for seed in range(21):
        sources = simulate_sources(rng=seed)
        raw, _ = mix(sources, seed)
        relaxed, deflation = (
            np.mean(matched_mse(source_data(ica.fit(raw), raw), sources))
            for ica in (
                eegica.FastICA(algorithm="relaxed", contrast="kurtosis"),
                eegica.FastICA(algorithm="deflation", contrast="kurtosis", rng=seed),
            )
        )
        ratios.append(relaxed / deflation)
    assert np.median(ratios) < 0.5


def test_relaxed_falls_back_to_the_orthogonal_vector():
    raw, _ = mix(simulate_sources(), 0)
    for distance, orthogonal in ((1.0, False), (100.0, True)):
        ica = eegica.FastICA(algorithm="relaxed", min_distance=distance).fit(raw)
        correlation = np.corrcoef(source_data(ica, raw))
        assert np.allclose(correlation, np.eye(4), atol=1e-6) == orthogonal


def test_sobi_separates_gaussian_sources_and_fastica_does_not():
    rng = np.random.default_rng(0)
    poles = (-0.7, -0.2, 0.3, 0.6, 0.9)
    sources = np.array([lfilter([1], [1, -a], rng.normal(size=40000)) for a in poles])
    raw, mixing = mix(sources / sources.std(axis=1, keepdims=True), 0)
    assert leak(eegica.SOBI(lags=10).fit(raw), mixing) < 0.06
    assert leak(eegica.SOBI().fit(raw), mixing) < 0.15
    leaks = [  # one draw may come near the truth by chance
        leak(eegica.FastICA().fit(raw, start=k, stop=k + 8000, verbose="error"), mixing)
        for k in range(0, 40000, 8000)
    ]
    assert np.median(leaks) > 0.4


def test_sobi_lags_cross_no_break():
    """Shuffling the stretches changes nothing if no pair of samples spans two."""
    data = mixed_raw()[0].get_data().reshape(6, 20, 300)
    shuffled = data[:, np.random.default_rng(0).permutation(20)]
    info = as_raw(data[:, 0]).info
    padded = np.pad(shuffled, ((0, 0), (0, 0), (0, 50)), constant_values=1.0)
    gaps = as_raw(padded.reshape(6, -1))
    gaps.set_annotations(mne.Annotations(3 + 3.5 * np.arange(20), 0.5, "BAD"))
    runs = mne.concatenate_raws([as_raw(shuffled[:, k].copy()) for k in range(20)])
    epochs = mne.EpochsArray(data.transpose(1, 0, 2), info)
    first, *others, joined = (
        eegica.SOBI(tol=1e-7).fit(inst).get_components()
        for inst in (epochs, gaps, runs, as_raw(shuffled.reshape(6, -1)))
    )
    for other in others:
        assert_allclose(other, first, atol=1e-4)
    assert np.abs(joined - first).max() > 1e-3


def test_sobi_refuses_lags_that_do_not_fit(raw):
    with pytest.raises(ValueError, match="longest unbroken"):
        eegica.SOBI(lags=[1, 200]).fit(mne.make_fixed_length_epochs(raw, 1.0))
    with pytest.raises(TypeError, match="in samples"):
        eegica.SOBI(lags=[0.01, 0.02])


@pytest.mark.parametrize(
    ("ours", "method", "params"),
    [
        (eegica.FastICA(), "fastica", None),
        (eegica.Infomax(extended=False), "picard", dict(ortho=False, extended=False)),
        (eegica.Infomax(), "picard", dict(ortho=False, extended=True)),
    ],
)
def test_quality_on_real_eeg_matches_the_peer(eeglab, ours, method, params):
    peer = mne.preprocessing.ICA(32, method=method, fit_params=params, random_state=0)
    theirs = mutual_information_reduction(peer.fit(eeglab), eeglab)
    assert mutual_information_reduction(ours.fit(eeglab), eeglab) > theirs - 0.02
