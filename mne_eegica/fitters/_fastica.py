"""The FastICA fitter."""

from typing import Unpack

import numpy as np

from .._core.aliases import Array, Seed
from .._core.checks import check_number, check_option
from .._core.docs import fill_doc
from ..solvers import ALGORITHMS, CONTRASTS, Progress, Solution
from ._arguments import MaxIter, MNEArguments
from ._base import Fitter
from ._prepare import Prepared


@fill_doc
class FastICA(Fitter):
    """FastICA: the quickest decomposition, by fixed-point iteration.

    Parameters
    ----------
    %(n_components)s
    algorithm : "symmetric" | "deflation" | "relaxed"
        Find all components at once, or one by one. "relaxed" is deflation from the
        identity, in which each vector, once found, iterates on without having to stay
        orthogonal to the earlier ones. It does not use ``rng``. "symmetric" with
        "logcosh" starts from a rough Infomax.
    contrast : "logcosh" | "gauss" | "kurtosis"
        Measure of non-Gaussianity. "gauss" heeds outliers least, "kurtosis" most.
    a1 : float
        Steepness of "logcosh", from 1 to 2.
    min_distance : float
        For "relaxed": a free vector within this 1-norm distance of an earlier one, of
        either sign, gives way to the orthogonal vector.
    %(rng)s
    max_iter : int | "auto"
        Most iterations, of all stages together; for each component unless "symmetric".
    tol : float
        Stop when ``1 - abs(w @ w_old)`` is below this for every vector.
    %(n_jobs)s
    %(mne_arguments)s

    Attributes
    ----------
    %(converged_)s
    %(rank_)s
    trace_ : ndarray, shape (n_values,) or (n_components, n_values)
        ``1 - abs(w @ w_old)`` at each fixed-point iteration: the largest for
        "symmetric", else one row for each component, padded with NaN.

    References
    ----------
    Hyvärinen, *Fast and Robust Fixed-Point Algorithms for Independent Component
    Analysis*.

    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> eegica.FastICA(4, contrast="gauss").fit(raw).get_components().shape
    (30, 4)
    """

    _TRACE = ("Change of direction, 1 − |w · w_old|", "log")

    def __init__(
        self,
        n_components: float | None = None,
        *,
        algorithm: str = "symmetric",
        contrast: str = "logcosh",
        a1: float = 1.0,
        min_distance: float = 1.0,
        rng: Seed = 0,
        max_iter: MaxIter = 1000,
        tol: float = 1e-4,
        n_jobs: int | None = None,
        **mne_arguments: Unpack[MNEArguments],
    ) -> None:
        check_option("algorithm", algorithm, ALGORITHMS)
        check_option("contrast", contrast, CONTRASTS)
        self.algorithm = algorithm
        self.contrast = contrast
        self.a1 = check_number("a1", a1, low=1, high=2)
        self.min_distance = check_number("min_distance", min_distance, low=0)
        super().__init__(n_components, rng, max_iter, tol, n_jobs)

    def _solve(self, prepared: Prepared, start: Array, report: Progress) -> Solution:
        start = np.eye(len(start)) if self.algorithm == "relaxed" else start
        return super()._solve(prepared, start, report)

    def _follow_components(self, order: Array, factors: Array) -> None:
        if self.trace_.ndim == 2:
            self.trace_: Array = self.trace_[order]
