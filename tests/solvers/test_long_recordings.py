"""The shortcuts for long recordings, against known truths and plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica.solvers._blocks import Blocks, spread_evenly
from mne_eegica.solvers._fastica import _Rotation


@pytest.mark.parametrize("period", [4, 8, 12, 64, 200])
def test_a_subsample_locks_onto_no_rhythm(period):
    chosen = spread_evenly(50_000, 200_000)
    assert np.all(np.diff(chosen) > 0)
    assert chosen[0] < 4
    assert 199_996 <= chosen[-1] < 200_000
    assert abs(np.exp(2j * np.pi * chosen / period).mean()) < 0.01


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
