"""Toy sources for trying out a decomposition."""

from collections.abc import Sequence

import numpy as np
from scipy import signal, stats

from .._core.aliases import Array, Seed
from .._core.checks import check_int, check_number, check_option

_WAVES = {
    "sine": np.sin,
    "triangle": lambda phase: signal.sawtooth(phase, width=0.5),
    "square": signal.square,
}
_KINDS = (*_WAVES, "uniform", "laplace")


def simulate_sources(
    kinds: Sequence[str | float] = ("sine", "triangle", "square", "uniform"),
    *,
    n_times: int = 1000,
    rng: Seed = 0,
) -> Array:
    """Make independent sources of zero mean and unit variance.

    Parameters
    ----------
    kinds : list of str | float
        One entry for each source: ``"sine"``, ``"triangle"``, ``"square"``,
        ``"uniform"`` or ``"laplace"``, or the shape of generalized Gaussian noise
        (2 is Gaussian, less is peakier). The waves have unrelated periods below 100
        samples.
    n_times : int
        The number of samples, at least 100.
    rng : int | numpy.random.Generator | None
        The seed of the noise and of the waves' phases.

    Returns
    -------
    sources : ndarray, shape (n_sources, n_times)
        The sources.
    """
    if isinstance(kinds, str) or not len(kinds):
        raise ValueError(f"kinds must list one entry for each source; got {kinds!r}.")
    n_times = check_int("n_times", n_times, low=100)
    rng = np.random.default_rng(rng)
    sources = np.empty((len(kinds), n_times))
    for index, kind in enumerate(kinds):
        if not isinstance(kind, str):
            shape = check_number("A shape in kinds", kind, low=0.1)
            sources[index] = stats.gennorm.rvs(shape, size=n_times, random_state=rng)
            continue
        check_option("Each of kinds", kind, _KINDS)
        if kind in _WAVES:
            # Frequencies in irrational ratios share no harmonic.
            cycles = (1 + np.log1p(index)) * np.arange(n_times) / (30 * np.pi)
            sources[index] = _WAVES[kind](2 * np.pi * (cycles + rng.uniform()))
        else:
            draw = rng.uniform if kind == "uniform" else rng.laplace
            sources[index] = draw(size=n_times)
    return stats.zscore(sources, axis=1)
