import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica.fitters._registry import METHODS, make_fitter


@pytest.fixture(scope="module")
def clicks():
    truth = eegica.simulation.simulate_clicks()
    epochs = mne.Epochs(truth.recording, tmin=-0.1, tmax=0.5)
    return truth, eegica.average_evoked(epochs).evoked


def fit(ica, inst):
    with pytest.warns(RuntimeWarning, match="too few to trust"):
        return ica.fit(inst, tmin=0, tmax=0.5)


def test_recovers_the_planted_source(clicks):
    truth, evoked = clicks
    ica = fit(eegica.FastICA(contrast="gauss"), evoked)
    sources = ica.get_sources(evoked).get_data(tmin=0)
    r = np.abs(np.corrcoef(truth.sources[0], sources)[0, 1:])
    assert r.max() > 0.9
    pattern = ica.get_components()[:, r.argmax()]
    assert abs(np.corrcoef(pattern, truth.mixing[:7, 0])[0, 1]) > 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("copies", [1, 2])
def test_every_fitter_on_evoked(clicks, method, copies, tmp_path):
    evoked = clicks[1]
    ica = make_fitter(method)
    if copies == 1:
        fit(ica, evoked)
    else:
        ica.fit([evoked, evoked], tmin=0, tmax=0.5)
    assert (ica.n_samples_, ica.n_components_) == (501 * copies, 7)
    ica.save(tmp_path / "click-ica.fif")
    again = eegica.read_ica(tmp_path / "click-ica.fif")
    assert type(again) is type(ica)
    assert_allclose(eegica.normalized_weights(again), eegica.normalized_weights(ica))

    parts = eegica.back_project(again, evoked)
    only = ica.apply(evoked.copy(), include=[2], on_baseline="ignore")
    without = ica.apply(evoked.copy(), exclude=[2], on_baseline="ignore")
    assert_allclose(
        only.data, parts.components[2].data + parts.residual.data, atol=1e-15
    )
    assert_allclose(without.data, evoked.data - parts.components[2].data, atol=1e-15)
    # At full rank the components leave nothing but the mean.
    mean = evoked.get_data("eeg", tmin=0).mean(axis=1, keepdims=True)
    assert_allclose(parts.residual.data[:7] - mean, 0, atol=1e-12)


@pytest.mark.parametrize("n_components", [None, 6])
def test_real_back_projections_sum_to_the_input(data_file, n_components):
    data_file("auditory_erp/pnas.adt")
    evokeds = eegica.datasets.load_auditory_erp()
    ica = fit(eegica.FastICA(n_components, contrast="gauss"), evokeds)
    for evoked in evokeds:
        evoked.reorder_channels(evoked.ch_names[::-1])
        parts = eegica.back_project(ica, evoked)
        total = sum(part.data for part in [*parts.components, parts.residual])
        assert_allclose(total, evoked.data, atol=1e-18)
        assert {np.linalg.matrix_rank(part.data) for part in parts.components} == {1}
        assert_allclose(ica.get_sources(parts.residual).data.std(axis=1), 0, atol=1e-9)
    with pytest.raises(TypeError, match="one Evoked"):
        eegica.back_project(ica, evokeds)


@pytest.mark.parametrize("types", [["eeg"] * 5, ["eeg", "eeg", "eog", "mag", "mag"]])
@pytest.mark.parametrize("peer", [False, True])
def test_weights_equal_a_regression(types, peer):
    rng = np.random.default_rng(0)
    units = np.array([{"eeg": 1e-5, "eog": 2e-4, "mag": 1e-13}[t] for t in types])
    data = units[:, None] * (rng.normal(size=(5, 5)) @ rng.laplace(size=(5, 3000)) + 3)
    raw = mne.io.RawArray(data, mne.create_info(5, 100.0, types))
    ica = mne.preprocessing.ICA(4, method="infomax") if peer else eegica.FastICA()
    ica.fit(raw, picks="all", verbose="error")
    design = np.vstack([data / units[:, None], np.ones(3000)]).T
    rows = np.linalg.lstsq(design, ica.get_sources(raw).get_data().T, rcond=None)[0]
    rows = rows[:5].T / units
    weights = eegica.normalized_weights(ica)
    assert_allclose(weights, 100 * rows / np.abs(rows).sum(1, keepdims=True), rtol=1e-6)
    assert_allclose(np.abs(weights).sum(axis=1), 100)


def test_unfitted():
    with pytest.raises(RuntimeError, match="not been fitted"):
        eegica.normalized_weights(eegica.FastICA())
