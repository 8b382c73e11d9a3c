"""The compiled loops of a cleaning against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_eegica._core import spectra
from mne_eegica._core.filters import filter_rows, running_median


@pytest.mark.parametrize("band", [(1, 10), (0.2, None), (None, 30)])
@pytest.mark.parametrize("shape", [(2, 5000), (3, 2, 40), (1, 2)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_filter_is_a_butterworth_there_and_back(band, shape, dtype):
    data = 50 + np.random.default_rng(0).standard_normal(shape[::-1]).T.astype(dtype)
    edges = [(f, kind) for f, kind in zip(band, ("high", "low"), strict=True) if f]
    sos = np.vstack([signal.butter(2, *edge, fs=250, output="sos") for edge in edges])
    padlen = min(shape[-1] - 1, round(750 / edges[0][0]))
    plain = signal.sosfiltfilt(sos, data.astype(float), padtype="even", padlen=padlen)
    filter_rows(data, 250.0, *band)
    assert_allclose(data, plain, atol=1e-5 if dtype is np.float32 else 1e-8)


def test_windows_are_detrended_tapered_and_transformed_as_in_scipy():
    data = np.random.default_rng(0).normal(size=(2, 300)) + np.arange(300) / 50
    (terms,) = spectra.transforms(data, np.array([0, 100]), 200, 100.0)
    plain = signal.periodogram(data[:, 100:], 100.0, "hann", detrend="linear")[1]
    assert_allclose(spectra.power(terms[:, 1, 1:-1]), plain[:, 1:-1], rtol=1e-9)
    matrix = spectra.transform_matrix(200, 100.0, np.arange(101))
    assert_allclose(data[:, 100:] @ matrix, terms[:, 1], atol=1e-12)


@pytest.mark.parametrize("length", [1, 2, 4, 13, 16, 300])
def test_a_running_median_may_be_longer_than_its_trace(length):
    trace = np.random.default_rng(length).normal(size=length)
    half = min(length, 129) // 2
    padded = np.pad(trace, half, "symmetric")
    expected = [np.median(padded[k : k + 2 * half + 1]) for k in range(length)]
    assert running_median(trace, 129).tolist() == expected
