import mne
import numpy as np
import pytest
from scipy import stats

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_unmixing
from mne_eegica.metrics import mutual_information_reduction as reduction


def mixture(n=4, n_times=20_000, seed=0):
    rng = np.random.default_rng(seed)
    return 1e-5 * rng.normal(size=(n, n)) @ rng.laplace(size=(n, n_times))


def as_raw(data, types="eeg"):
    return mne.io.RawArray(data, mne.create_info(len(data), 100.0, types))


def fit(inst, n=None):
    return eegica.FastICA(n).fit(inst, picks="all", verbose="error")


def formula(unmixing, data):
    window = round(np.sqrt(data.shape[1]) / 2)
    channels, sources = (
        stats.differential_entropy(x, axis=1, window_length=window, method="vasicek")
        for x in (data, unmixing @ data)
    )
    return (channels.sum() - sources.sum() + np.linalg.slogdet(unmixing)[1]) / np.log(2)


def test_formula_with_mne_ica_and_mixed_units():
    data = mixture(n_times=3000) * [[1], [1], [1e-8], [1e-8]]
    raw = as_raw(data, ["eeg", "eeg", "mag", "mag"])
    ica = mne.preprocessing.ICA(4, method="infomax").fit(raw, verbose="error")
    assert reduction(ica, raw) == pytest.approx(formula(sensor_unmixing(ica), data))


def test_gaussian_closed_form():
    covariance = [[1, 0.8], [0.8, 1]]
    raw = as_raw(
        np.random.default_rng(0).multivariate_normal([0, 0], covariance, 30_000).T
    )
    assert reduction(fit(raw), raw) == pytest.approx(-np.log2(1 - 0.64) / 2, abs=0.02)


def test_fewer_components_are_completed_by_pca():
    data = mixture(6)
    raw = as_raw(data)
    ica = fit(raw, 3)
    rows = np.vstack([sensor_unmixing(ica), ica.pca_components_[3:]])
    assert reduction(ica, raw) == pytest.approx(formula(rows, data))
    assert reduction(ica, raw) < reduction(fit(raw), raw)
    assert reduction(ica, as_raw(1e6 * data)) == pytest.approx(reduction(ica, raw))


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_reduced_rank_counts_from_a_basis(precision):
    data = mixture(5)
    data = (data - data.mean(axis=0)).astype(precision).astype(float)
    raw = as_raw(data)
    ica = fit(raw)
    sources = sensor_unmixing(ica) @ data
    bases = [np.delete(data, row, axis=0) for row in range(5)]
    options = [formula(sources @ np.linalg.pinv(basis), basis) for basis in bases]
    assert np.abs(reduction(ica, raw) - np.array(options)).min() < 1e-4


def test_quantised_samples():
    data = mixture()
    coarse = np.round(data / 1e-6) * 1e-6
    ica = fit(as_raw(coarse))
    with np.errstate(divide="ignore"):
        assert formula(sensor_unmixing(ica), coarse) == -np.inf
    dithered = coarse + 1e-6 * np.random.default_rng(0).uniform(-0.5, 0.5, data.shape)
    low, high = (formula(sensor_unmixing(ica), x) for x in (dithered, data))
    assert low - 0.02 < reduction(ica, as_raw(coarse)) < high + 0.02


def test_bad_spans_dropouts_windows_and_epochs():
    data = mixture()
    ica = fit(as_raw(data))
    expected = pytest.approx(reduction(ica, as_raw(data[:, 1000:])))
    assert reduction(ica, as_raw(data), tmin=10) == expected
    epochs = mne.make_fixed_length_epochs(as_raw(data[:, 1000:]))
    assert reduction(ica, epochs) == expected
    data[:, :1000] = 0
    assert reduction(ica, as_raw(data)) == expected
    data[:, :1000] = np.nan
    raw = as_raw(data)
    with pytest.raises(ValueError, match="NaN"):
        reduction(ica, raw)
    assert (
        reduction(ica, raw.set_annotations(mne.Annotations(0, 10, "BAD"))) == expected
    )


def test_data_that_cannot_be_scored():
    data = mixture()
    ica = fit(as_raw(data))
    with pytest.raises(ValueError, match="do not hold all 4"):
        reduction(ica, ica.apply(as_raw(data.copy()), exclude=[0]))
    with pytest.raises(ValueError, match="too few"):
        reduction(ica, as_raw(data), tmax=0.1)
    with pytest.warns(RuntimeWarning, match="share one value"):
        assert np.isfinite(reduction(ica, as_raw(data.clip(None, 2e-5))))
    data[1] = 0
    with pytest.raises(ValueError, match="'1' is flat"):
        reduction(ica, as_raw(data))
