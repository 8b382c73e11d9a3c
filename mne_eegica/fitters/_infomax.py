"""The Infomax fitter."""

from collections.abc import Callable

from .._core.aliases import Array, Seed
from .._core.checks import check_option
from ..solvers import Solution, infomax
from ._base import Fitter
from ._prepare import Prepared


class Infomax(Fitter):
    """Infomax: maximum likelihood with fixed source densities, by L-BFGS.

    Parameters
    ----------
    n_components : int | float | None
        Number of components, or the share of variance that they must explain. None
        takes the rank of the data.
    extended : bool
        Let each source be super- or sub-Gaussian. False is logistic Infomax, which
        cannot separate sub-Gaussian sources such as line noise.
    rng : int | numpy.random.Generator | None
        Seed of the starting point. None draws a new one for each fit.
    max_iter : int
        Most iterations on the whole data.
    tol : float
        Stop when ten iterations gain on average less than this, in nats per sample
        and component.
    n_jobs : int | None
        Threads; None uses every core. The result does not depend on it.

    Attributes
    ----------
    converged_ : bool
        Whether the fit met ``tol`` within ``max_iter``.
    rank_ : int
        Rank of the fitted data.
    trace_ : ndarray, shape (n_iter + 1,)
        Log-likelihood in nats per sample and component, up to a constant. It jumps
        where a source changes its type.

    Examples
    --------
    >>> ica = eegica.Infomax().fit(raw)  # doctest: +SKIP
    """

    _OPTIONS = ("extended",)

    def __init__(
        self,
        n_components: float | None = None,
        *,
        extended: bool = True,
        rng: Seed = 0,
        max_iter: int = 1000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        check_option("extended", extended, (True, False))
        self.extended = extended
        super().__init__("infomax", n_components, rng, max_iter, tol, n_jobs)

    def _solve(
        self, prepared: Prepared, start: Array, report: Callable[[], object]
    ) -> Solution:
        return infomax(
            prepared.blocks,
            start,
            extended=self.extended,
            max_iter=self.max_iter,
            tol=self.tol,
            progress=report,
        )
