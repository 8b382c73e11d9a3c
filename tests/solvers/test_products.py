"""The tiled matrix products against NumPy's, for every shape of tile."""

import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_eegica.solvers._blocks import BLOCK
from mne_eegica.solvers._products import correlate, unmix


@numba.njit
def products(unmixing, block, wide, sources, cross, starts):
    unmix(unmixing, block, sources)
    correlate(sources, wide, cross, starts)


def check(n_rows, n_dims):
    rng = np.random.default_rng(n_rows * n_dims)
    unmixing, block, wide = (
        rng.standard_normal(shape, np.float32)
        for shape in [(n_rows, n_dims), (n_dims, BLOCK), (n_dims, BLOCK + 7)]
    )
    # A row more than is needed, which no tile may touch.
    sources = np.full((n_rows + 1, BLOCK), np.nan, np.float32)
    cross = np.full((n_rows + 1, n_dims), np.nan, np.float32)
    products(unmixing, block, wide, sources[:-1], cross[:-1], (0, 7))
    plain = unmixing.astype(float) @ block
    assert_allclose(sources[:-1], plain, atol=1e-4)
    assert_allclose(cross[:-1], plain @ wide[:, 7:].T, atol=2e-3)
    assert np.isnan(sources[-1]).all() and np.isnan(cross[-1]).all()


@pytest.mark.parametrize("n_rows", [1, 2, 5, 12, 19, 64])
@pytest.mark.parametrize("n_dims", [1, 3, 13, 64])
def test_products_of_any_size(n_rows, n_dims):
    check(n_rows, n_dims)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the features are x86's")
@pytest.mark.parametrize("features", ["", "+avx"])
def test_products_on_narrower_registers(features):
    env = os.environ | {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    subprocess.run([sys.executable, __file__], env=env, check=True)


if __name__ == "__main__":
    for size in [(1, 2), (7, 13), (19, 19)]:
        check(*size)
