"""Where a fit stops, and how it counts."""

import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import mne
import numpy as np
import pytest
from mixtures import mixed_raw
from numpy.testing import assert_array_equal

import mne_eegica as eegica


@pytest.fixture
def steps(monkeypatch):
    """One entry for each iteration that a solver reports."""
    made = []
    bar = nullcontext(lambda: made.append(None))
    monkeypatch.setattr("mne_eegica.fitters._base.progress", lambda name: bar)
    return made


def test_every_iteration_counts(fitter, steps):
    raw = mixed_raw(4, 20000)[0]  # long enough to start on a subsample
    whole = fitter().fit(raw)
    assert whole.n_iter_ == len(steps)
    again = fitter(max_iter=whole.n_iter_ + 1).fit(raw)
    assert_array_equal(again.unmixing_matrix_, whole.unmixing_matrix_)
    for limit in (1, whole.n_iter_ // 2):
        steps.clear()
        with pytest.warns(RuntimeWarning, match=f"not converge in {limit} it"):
            assert fitter(max_iter=limit).fit(raw).n_iter_ == len(steps) == limit


@pytest.mark.parametrize(
    "model",
    [
        eegica.AMICA(n_rejections=2, max_iter=7),
        eegica.AMICAMixture(max_iter=7),
        eegica.FastICA(algorithm="relaxed", max_iter=7, tol=1e-30),
    ],
    ids=["rejections", "mixture", "relaxed"],
)
def test_further_stages_share_the_limit(model, raw):
    model.fit(raw, verbose="error")
    assert getattr(model, "models_", [model])[0].n_iter_ == 7


def test_extended_infomax_finds_hidden_sub_gaussian_sources(data_file):
    """Logistic Infomax spreads two of them over many components in this run."""
    path = data_file("eegmmidb") / "S005" / "S005R04.edf"
    if not path.exists():
        pytest.skip("Subject 5 of eegmmidb is not cached.")
    raw = mne.io.read_raw(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    names = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
    raw.pick(names).crop(0, raw.times[-1] - 1).filter(1, None)
    for seed in range(3):
        sources = eegica.Infomax(rng=seed).fit(raw).get_sources(raw).get_data()
        assert np.sum(np.mean(sources**4, axis=1) - 3 < -1) == 2


def test_the_kernels_run_without_compilation():
    script = """
import mne_eegica as eegica
from mixtures import leak, mixed_raw
raw, mixing = mixed_raw(2, 400)
for fitter in eegica.Infomax, eegica.FastICA, eegica.SOBI:
    assert leak(fitter().fit(raw), mixing) < 0.05
assert leak(eegica.AMICA(n_mixtures=1, tol=1e-3).fit(raw), mixing) < 0.05
"""
    tests = Path(__file__).parents[1]
    paths = os.pathsep.join([str(tests), str(tests.parent)])
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", script], env=env, check=True)
