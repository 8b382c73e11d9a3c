"""The float32 kernels against plain float64 formulas."""

import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from mne_eegica import solvers
from mne_eegica._core.threads import count_threads, use_threads
from mne_eegica.solvers._amica_model import Likelihood, Model, posterior
from mne_eegica.solvers._blocks import Blocks
from mne_eegica.solvers._contrasts import logcosh_curvature, moments, scatter
from mne_eegica.solvers._densities import Bounds, Densities
from mne_eegica.solvers._infomax import _Infomax
from mne_eegica.solvers._jit import exp2, log2
from mne_eegica.solvers._likelihood import dependence, gradient_sums
from mne_eegica.solvers._sobi import lagged_covariances
from mne_eegica.solvers._tables import _NODES, tabled_sums

SIZES = [(2, 40), (5, 512), (7, 1300)]


def sample(n, n_times, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.laplace(size=(n, n_times)).astype(np.float32).astype(float)
    return x, np.eye(n) + 0.2 * rng.standard_normal((n, n)), rng


def random_model(n, rng, n_terms=3, prior=1.0):
    size = (n, n_terms)
    densities = Densities(
        rng.dirichlet(np.full(n_terms, 5), n),
        rng.normal(0, 0.5, size),
        rng.uniform(0.6, 2, size),
        rng.uniform(1.2, 1.9, size),
    )
    unmixing = np.eye(n) + 0.2 * rng.standard_normal((n, n))
    return Model(unmixing, rng.normal(0, 0.3, n), densities, prior)


def plain_likelihood(x, models):
    total = 0
    for model in models:
        d, s = model.densities, model.unmixing @ (x - model.centre[:, None])
        terms = stats.gennorm.pdf(s.T[..., None], d.shape, d.location, d.scale)
        jacobian = abs(np.linalg.det(model.unmixing))
        total = total + model.prior * jacobian * (terms * d.weight).sum(2).prod(1)
    return np.log(total)


@pytest.mark.parametrize("size", SIZES)
def test_dependence(size):
    x, unmixing, rng = sample(*size)
    x[:, ::10] *= 4  # a movement
    d, blocks = random_model(len(x), rng).densities, Blocks.from_array(x)
    weights, own = blocks.mask(), rng.random(size[1])
    weights.ravel()[: size[1]] = own
    s = (unmixing @ x).T
    terms = stats.gennorm.logpdf(s[..., None], d.shape, d.location, d.scale)
    shares = special.softmax(terms + np.log(d.weight), axis=2)
    p, own = np.sum(shares * d.shape / d.scale**2, axis=2), own / own.sum()
    expected = (own * p.T) @ s**2 / np.outer(own @ p, own @ s**2)
    assert_allclose(dependence(blocks, weights, unmixing, d), expected, rtol=1e-4)
    assert_array_equal(dependence(blocks, 0 * weights, unmixing, d), 1)


def test_a_shape_next_to_its_bound_is_pinned():
    ones = np.ones((1, 3))
    near = Densities(ones / 3, 0 * ones, ones, ones * [1.5, 1.00001, 1.99999])
    bounds = Bounds((1, 2), 0.1 * ones[:, :1])
    for sign, expected in ((1, [10]), (-1, [11])):
        pinned = bounds.pinned(near, sign * np.ones((1, 12)))
        assert_array_equal(np.flatnonzero(pinned), expected)


def test_exp2_and_log2():
    both = numba.njit(lambda x: [(exp2(v), log2(exp2(v))) for v in x])
    x = np.linspace(-59, 100, 5001, dtype=np.float32)
    power, back = np.transpose(both(x))
    assert_allclose(power, 2 ** x.astype(float), rtol=3e-7)
    assert_allclose(back, x, atol=1e-6, rtol=2e-7)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    ("contrast", "value", "g", "slope"),
    [
        ("logcosh", lambda s: np.log(np.cosh(s)), np.tanh, lambda s: np.cosh(s) ** -2),
        (
            "gauss",
            lambda s: 1 - np.exp(-(s**2) / 2),
            lambda s: s * np.exp(-(s**2) / 2),
            lambda s: (1 - s**2) * np.exp(-(s**2) / 2),
        ),
        ("kurtosis", lambda s: s**4 / 4, lambda s: s**3, lambda s: 3 * s**2),
    ],
)
def test_moments(size, contrast, value, g, slope):
    x, unmixing, _ = sample(*size)
    found, s = moments(Blocks.from_array(x), unmixing, contrast), unmixing @ x
    assert_allclose(found.cross, g(s) @ x.T / size[1], rtol=1e-5, atol=1e-5)
    assert_allclose(found.slope, slope(s).mean(1), rtol=1e-5, atol=1e-5)
    assert_allclose(found.value, value(s).mean(1), rtol=1e-5)


@pytest.mark.parametrize("size", SIZES)
def test_curvature_and_scatter(size):
    x, unmixing, _ = sample(*size)
    blocks, s = Blocks.from_array(x), unmixing @ x
    expected = np.cosh(s) ** -2 @ (s**2).T / size[1]
    assert_allclose(logcosh_curvature(blocks, unmixing), expected, rtol=1e-5)
    second, mean = scatter(blocks)
    assert_allclose(second, x @ x.T / size[1], atol=1e-5)
    assert_allclose(mean, x.mean(1), atol=1e-6)


@pytest.mark.parametrize("n_models", [1, 3])
@pytest.mark.parametrize("n_terms", [1, 4])
def test_amica_loss_and_gradient(n_models, n_terms):
    x, _, rng = sample(4, 700)
    blocks = Blocks.from_array(x)
    priors = rng.dirichlet(np.full(n_models, 5))
    models = [random_model(4, rng, n_terms, prior) for prior in priors]
    expected = plain_likelihood(x, models)
    assert_allclose(posterior(blocks, models)[1].ravel()[:700], expected, rtol=1e-5)

    floors = [np.full((4, 1), 0.01)] * n_models
    problem = Likelihood(blocks, blocks.mask(), models, (1, 2), floors)
    here = problem.evaluate(models)
    assert here.loss == pytest.approx(-expected.mean(), rel=1e-6)
    for _ in range(3):
        step = 1e-3 * rng.standard_normal((n_models, len(here.gradient) // n_models))
        step[:, 0:16:5] = 0  # the diagonal of E is no coordinate
        up, down = (
            plain_likelihood(x, problem.move(models, sign * step.ravel())[0]).mean()
            for sign in (1, -1)
        )
        assert here.gradient @ step.ravel() == pytest.approx((down - up) / 2, abs=3e-6)


@pytest.mark.parametrize("size", [*SIZES, (3, 40_000)])
def test_tables_join_the_nodes_by_straight_lines(size):
    x, unmixing, rng = sample(*size)
    x[:, ::10] *= 10 ** rng.uniform(0, 3, x[:, ::10].shape)  # movements
    d, blocks = random_model(len(x), rng).densities, Blocks.from_array(x)
    weights, own = blocks.mask(), rng.random(size[1])
    weights.ravel()[: size[1]] = own
    unit = rng.uniform(0.5, 1.2, (len(x), 1))
    found = tabled_sums(blocks, weights, unmixing, d, unit)

    nodes, s = unit * _NODES, unmixing @ x
    y = np.hypot((nodes.T[..., None] - d.location) / d.scale, 0.01)  # rounded peaks
    terms = stats.gennorm.logpdf(y, d.shape) + np.log(d.weight / d.scale)
    for i, table in enumerate(special.logsumexp(terms, axis=2).T):
        value = np.interp(s[i], nodes[i], table) @ own
        assert found.value[i] == pytest.approx(value, rel=1e-5)
        slopes = np.diff(table) / np.diff(nodes[i])
        cross = x @ (-own * slopes[np.searchsorted(nodes[i], s[i]) - 1])
        assert_allclose(found.cross[i], cross, atol=1e-4 * np.abs(cross).max())


@pytest.mark.parametrize("seed", range(5))
def test_tables_are_near_the_densities_and_have_their_own_gradient(seed):
    x, _, rng = sample(4, 20_000, seed)
    blocks, model = Blocks.from_array(x), random_model(4, rng)
    given = blocks, blocks.mask(), model.unmixing, model.densities
    exact, tabled = gradient_sums(*given), tabled_sums(*given, np.ones((4, 1)))
    assert_allclose(tabled.value, exact.value, atol=1e-3 * 20_000)
    assert_allclose(tabled.terms, exact.terms, atol=2e-3 * 20_000)

    problem = Likelihood(blocks, blocks.mask(), [model], (1, 2), [np.full((4, 1), 0.1)])
    problem.tabled = True
    gradient = problem.evaluate([model]).gradient
    step = 2e-3 * rng.standard_normal(len(gradient))
    step[0:16:5] = 0  # the diagonal of E is no coordinate
    up, down = (
        problem.evaluate(problem.move([model], sign * step)[0]).loss for sign in (1, -1)
    )
    assert gradient @ step == pytest.approx((up - down) / 2, abs=3e-6)


@pytest.mark.parametrize("extended", [False, True])
def test_infomax_gradient(extended):
    x, unmixing, _ = sample(5, 900)
    s = unmixing @ x
    score = s + np.tanh(s) if extended else 2 * np.tanh(s)
    found = _Infomax(
        Blocks.from_array(x), "extended" if extended else "logistic"
    ).evaluate(unmixing)
    expected = score @ s.T / 900 - np.eye(5)
    assert_allclose(found.gradient, expected.ravel(), atol=1e-5)


def test_lagged_covariances_stay_within_segments():
    x, _, _ = sample(3, 6000)
    edges, lags = np.array([0, 4, 700, 5500, 6000]), np.array([1, 5, 30])
    found = lagged_covariances(Blocks.from_array(x), edges, lags)
    segment = np.searchsorted(edges, np.arange(6000), "right")
    for matrix, lag in zip(found, lags, strict=True):
        t = np.flatnonzero(segment[:-lag] == segment[lag:])
        product = x[:, t] @ x[:, t + lag].T / len(t)
        assert_allclose(matrix, (product + product.T) / 2, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_blocks_give_back_what_was_written(seed):
    x, _, rng = sample(3, 2000, seed)
    blocks = Blocks.from_array(np.zeros_like(x))
    cut, start, stop = rng.integers(2000), *np.sort(rng.choice(2000, 2, replace=False))
    blocks.write(cut, x[:, cut:])
    blocks.write(0, x[:, :cut])
    assert_array_equal(blocks.read(start, stop), x[:, start:stop])
    subset = blocks.subsample(600).read(0, 600)
    assert np.isin(subset[0], x[0]).all()


def test_an_error_in_a_worker_reaches_the_caller():
    with use_threads(3) as workers, pytest.raises(ZeroDivisionError):
        workers.run(lambda index: 1 / (index - 7), 20)


def test_thread_count_heeds_the_scheduler(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (count_threads(None), count_threads(5), count_threads(-999)) == (1, 5, 1)


def test_no_kernel_calls_a_loop_that_was_compiled_by_itself():
    """Such a loop rounds in one way when fresh, and in another from the cache."""
    kernels = {
        name: item
        for module in pkgutil.iter_modules(solvers.__path__)
        for name, item in vars(
            import_module(f"{solvers.__name__}.{module.name}")
        ).items()
        if numba.extending.is_jitted(item)
    }
    called = {
        name for item in kernels.values() for name in item.py_func.__code__.co_names
    }
    inner = called.intersection(kernels) - {"aligned"}  # which computes nothing
    assert {"evaluate_source", "add_source", "_logcosh"} <= inner
    assert all(kernels[name].targetoptions.get("forceinline") for name in inner)


FIT = """
import sys, mne_eegica as eegica
raw = eegica.simulation.simulate_recording(duration=20).recording.filter(1, None)
eegica.AMICA(8).fit(raw).unmixing_matrix_.tofile(sys.argv[1])
"""


def test_the_first_fit_after_installing_equals_the_later_ones(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    for name in ("first", "second"):
        subprocess.run(
            [sys.executable, "-c", FIT, tmp_path / name], env=env, check=True
        )
    assert (
        (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes() != b""
    )
