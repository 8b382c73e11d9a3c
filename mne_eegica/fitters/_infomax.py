"""The Infomax fitter."""

from typing import Unpack

from .._core.aliases import Seed
from .._core.checks import check_option
from .._core.docs import fill_doc
from ._arguments import MaxIter, MNEArguments
from ._base import Fitter


@fill_doc
class Infomax(Fitter):
    """Infomax: maximum likelihood with fixed source densities, by L-BFGS.

    Parameters
    ----------
    %(n_components)s
    extended : bool
        Let each source be super- or sub-Gaussian. False is logistic Infomax, which
        cannot separate sub-Gaussian sources such as line noise.
    %(rng)s
    max_iter : int | "auto"
        Most iterations, of all stages together.
    %(tol)s
    %(n_jobs)s
    %(mne_arguments)s

    Attributes
    ----------
    %(converged_)s
    %(rank_)s
    trace_ : ndarray, shape (n_values,)
        Log-likelihood in nats per sample and component, up to a constant, over the
        last stage of the fit. It jumps where a source changes its type.

    References
    ----------
    Lee, Girolami and Sejnowski, *Independent Component Analysis Using an Extended
    Infomax Algorithm for Mixed Subgaussian and Supergaussian Sources*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> eegica.Infomax().fit(raw).n_components_
    30
    """

    def __init__(
        self,
        n_components: float | None = None,
        *,
        extended: bool = True,
        rng: Seed = 0,
        max_iter: MaxIter = 1000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        **mne_arguments: Unpack[MNEArguments],
    ) -> None:
        check_option("extended", extended, (True, False))
        self.extended = extended
        super().__init__(n_components, rng, max_iter, tol, n_jobs)
