"""The SOBI fitter."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
from mne.utils import logger

from .._core.aliases import Array, Seed
from .._core.checks import check_int
from .._core.docs import fill_doc
from ..solvers import Progress, Solution, solver
from ._arguments import MaxIter, MNEArguments
from ._base import Fitter
from ._prepare import Prepared


@fill_doc
class SOBI(Fitter):
    """SOBI: separates sources by their spectra, even Gaussian ones.

    No lag crosses the edge of an epoch, a BAD span, a rejected window or a join
    between runs.

    Parameters
    ----------
    %(n_components)s
    lags : int | list of int
        The lags, in samples after any ``decim``. A number n means 1 to n, cut to a
        third of the longest unbroken stretch of data.
    %(rng)s
    max_iter : int | "auto"
        Most sweeps over all pairs of components.
    tol : float
        Stop when no rotation in a sweep has a sine above this.
    %(n_jobs)s
    %(mne_arguments)s

    Attributes
    ----------
    %(converged_)s
    %(rank_)s
    trace_ : ndarray, shape (n_iter,)
        Largest sine of a rotation in each sweep.

    References
    ----------
    Belouchrani, Abed-Meraim, Cardoso and Moulines, *A Blind Source Separation Technique
    Using Second-Order Statistics*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> eegica.SOBI(8, lags=range(1, 51)).fit(raw).get_components().shape
    (30, 8)
    """

    _TRACE = ("Largest rotation (sine)", "log")

    def __init__(
        self,
        n_components: float | None = None,
        *,
        lags: int | Iterable[int] = 100,
        rng: Seed = 0,
        max_iter: MaxIter = 1000,
        tol: float = 1e-4,
        n_jobs: int | None = None,
        **mne_arguments: Unpack[MNEArguments],
    ) -> None:
        self.lags: int | list[int]
        if isinstance(lags, Iterable):
            self.lags = sorted({check_int("A lag in samples", k, low=1) for k in lags})
            if not self.lags:
                raise ValueError("lags is empty; give at least one lag, in samples.")
        else:
            self.lags = check_int("lags, in samples,", lags, low=1)
        super().__init__(n_components, rng, max_iter, tol, n_jobs)

    def _solve(self, prepared: Prepared, start: Array, report: Progress) -> Solution:
        edges = prepared.selection.edges
        longest = int(np.diff(edges).max())
        if isinstance(self.lags, int):
            lags = np.arange(1, min(self.lags, max(1, longest // 3)) + 1)
            if len(lags) < self.lags:
                logger.info(f"    The stretches of data allow lags 1 to {len(lags)}.")
        else:
            lags = np.array(self.lags)
        if lags[-1] >= longest:
            raise ValueError(
                f"A lag of {lags[-1]} samples does not fit in the longest unbroken "
                f"stretch of data, {longest} samples. Use shorter lags."
            )
        options = self._solver_options() | {"lags": lags, "edges": edges}
        return solver("sobi")(prepared.blocks, start, progress=report, **options)
