import mne
import numpy as np
import pytest
from scipy.special import gamma

import mne_eegica as eegica
from mne_eegica._core.matrices import sensor_unmixing
from mne_eegica.metrics import interference_bound
from mne_eegica.metrics._interference import source_information
from mne_eegica.simulation import simulate_sources


def information(shape):
    return shape**2 * gamma(2 - 1 / shape) * gamma(3 / shape) / gamma(1 / shape) ** 2


def as_evoked(sources):
    return mne.EvokedArray(sources, mne.create_info(len(sources), 100.0, "eeg"))


@pytest.mark.parametrize("shape", [1.0, 1.5, 2.0, 4.0, 8.0])
def test_information_of_generalized_gaussians(shape):
    source = 3e-6 * simulate_sources([shape], n_times=50_000)[0] + 1
    excess = source_information(source, 2) - 1
    assert excess == pytest.approx(information(shape) - 1, rel=0.2, abs=1e-9)


def test_bound_and_its_direction():
    evoked = as_evoked(simulate_sources([1.0, 2.0, 2.0], n_times=20_000))
    result = interference_bound(eegica.FastICA().fit(evoked, verbose="error"), evoked)
    first, second, peaked = np.argsort(result.information, kind="stable")
    # With L of 2 and 1, the Gaussian leaks half as much as is leaked into it.
    own = result.information[peaked]
    assert own == pytest.approx(2, rel=0.1)
    assert result.bound[peaked, first] == pytest.approx(1 / (own - 1) / 20_000)
    assert result.bound[first, peaked] == pytest.approx(own / (own - 1) / 20_000)
    assert result.inseparable() == [(first, second)]
    assert len(result.inseparable(threshold=1e-6)) == 3
    assert "1 of 3 pairs" in repr(result)


def test_structure_that_the_fit_finds_in_noise_does_not_count():
    evoked = as_evoked(simulate_sources([2.0] * 16, n_times=8000))
    ica = eegica.FastICA(max_iter=100).fit(evoked, verbose="error")
    assert len(interference_bound(ica, evoked).inseparable()) == 120


def test_amica_is_near_the_bound_where_a_fixed_density_is_not():
    leaks = {eegica.AMICA: [], eegica.Infomax: [], eegica.FastICA: []}
    for seed in range(6):
        evoked = as_evoked(simulate_sources([10.0] * 4, n_times=10_000, rng=seed))
        for make, own in leaks.items():
            power = np.sort(sensor_unmixing(make().fit(evoked)) ** 2, axis=1)
            own.append(np.mean(power[:, :-1] / power[:, -1:]))
    amica, *fixed = (np.mean(own) for own in leaks.values())
    bound = information(10) / (information(10) ** 2 - 1) / 10_000
    assert 0.5 * bound < amica < 2 * bound
    assert amica < min(fixed)
