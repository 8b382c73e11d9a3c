"""The shortcuts for long recordings, against known truths and plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mne_eegica.solvers._blocks import Blocks, spread_evenly
from mne_eegica.solvers._densities import Bounds, Densities
from mne_eegica.solvers._fastica import _Rotation
from mne_eegica.solvers._histograms import fit_densities
from mne_eegica.solvers._tables import histograms


@pytest.mark.parametrize("period", [4, 8, 12, 64, 200])
def test_a_subsample_locks_onto_no_rhythm(period):
    chosen = spread_evenly(50_000, 200_000)
    assert np.all(np.diff(chosen) > 0)
    assert chosen[0] < 4
    assert 199_996 <= chosen[-1] < 200_000
    assert abs(np.exp(2j * np.pi * chosen / period).mean()) < 0.01


def test_histograms_keep_the_weighted_moments():
    rng = np.random.default_rng(0)
    x, unmixing = rng.laplace(size=(3, 20_000)), rng.normal(size=(3, 3))
    blocks = Blocks.from_array(x)
    weights = blocks.mask()
    weights.ravel()[:20_000] = x[0] > 0
    values, mass = histograms(blocks, weights, unmixing, np.c_[[0.5, 1, 2]])
    sources = unmixing @ x[:, x[0] > 0]
    for power in (0, 1, 2):
        expected = np.mean(sources**power, axis=1)
        assert_allclose(np.sum(mass * values**power, axis=1), expected, 2e-3, 2e-3)


def test_densities_from_histograms_are_as_likely_as_the_true_ones():
    rng = np.random.default_rng(0)
    shapes, ones = np.c_[[1.0, 1.5, 2.0]], np.ones((3, 2))
    x = stats.gennorm.rvs(shapes, size=(3, 30_000), random_state=rng)
    x += 2.5 * (rng.random(x.shape) < 0.3)
    truth = Densities(ones * [0.7, 0.3], ones * [0, 2.5], ones, ones * shapes)
    start = Densities(ones / 2, ones * [0.3, 2], ones * 1.5, 1.5 * ones)
    blocks = Blocks.from_array(x)
    bins = histograms(blocks, blocks.mask(), np.eye(3), ones[:, :1])
    found = fit_densities(start, Bounds((1, 2), 0.1 * ones[:, :1]), *bins)
    assert np.all(found.logpdf(x).mean(1) > truth.logpdf(x).mean(1) - 1e-4)


@pytest.mark.parametrize("gain", [1.0, 2.0])
def test_gradient_of_a_rotation(gain):
    rng = np.random.default_rng(0)
    x = np.vstack([rng.laplace(0, 0.7, (2, 900)), rng.uniform(-1.7, 1.7, (2, 900))])
    problem = _Rotation(Blocks.from_array(x), gain)
    problem.evaluate(np.eye(4))
    here = problem.revise(np.eye(4))
    step = 1e-3 * rng.standard_normal((4, 4))
    step = (step - step.T).ravel()

    def loss(sign):
        rows = problem.move(np.eye(4), sign * step)[0]
        assert_allclose(rows @ rows.T, np.eye(4), atol=1e-6)
        return np.log(np.cosh(gain * rows @ x)).mean(1) @ [1, 1, -1, -1] / gain**2

    assert here.loss == pytest.approx(loss(0), abs=1e-6)
    assert here.gradient @ step == pytest.approx((loss(1) - loss(-1)) / 2, abs=2e-7)
