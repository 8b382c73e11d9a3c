"""The compiled loops of a cleaning against SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, signal

from mne_eegica._core import spectra
from mne_eegica._core.filters import filter_rows
from mne_eegica._core.spans import find_runs
from mne_eegica.artifacts.signal import rhythms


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


@pytest.mark.parametrize("lag", [2, 13, 40])
def test_cycles_are_compared_in_a_running_window(lag):
    trace = np.sin(np.arange(900) / 2.07) + np.random.default_rng(0).normal(0, 0.6, 900)
    now, later = trace[:-lag], trace[lag:]
    terms = 2 / rhythms._LIKENESS * now * later - now**2 - later**2
    alike = ndimage.uniform_filter1d(terms, lag, mode="constant") > 0.01
    plain, found = np.zeros((2, len(trace)), bool)
    for start, stop in find_runs(alike):
        plain[start : stop + lag] |= stop - start >= 3
    spans, gate = np.array([[0, len(trace)]]), np.ones(len(trace), bool)
    rhythms._mark_cycles(found, trace[None], spans, gate, lag, lag + 3.0, 0.01)
    assert plain.any()
    assert_array_equal(found, plain)


def test_windows_are_detrended_tapered_and_transformed_as_in_scipy():
    data = np.random.default_rng(0).normal(size=(2, 300)) + np.arange(300) / 50
    (terms,) = spectra.transforms(data, np.array([0, 100]), 200, 100.0)
    plain = signal.periodogram(data[:, 100:], 100.0, "hann", detrend="linear")[1]
    assert_allclose(spectra.power(terms[:, 1, 1:-1]), plain[:, 1:-1], rtol=1e-9)
    matrix = spectra.transform_matrix(200, 100.0, np.arange(101))
    assert_allclose(data[:, 100:] @ matrix, terms[:, 1], atol=1e-12)
