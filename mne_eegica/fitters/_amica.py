"""The AMICA fitter."""

from dataclasses import dataclass
from typing import Self, Unpack

import numpy as np
from mne import Info
from mne.preprocessing import ICA

from .._core.aliases import Array, Seed
from .._core.checks import check_int, check_number
from .._core.docs import fill_doc
from .._core.matrices import check_fitted
from ..io import AMICAFolder
from ..solvers import Densities, Fit, Progress, Settings, Solution, amica, transform
from ._arguments import MaxIter, MNEArguments
from ._base import Fitter
from ._eeglab import from_folder
from ._prepare import Prepared
from ._scoring import LikelihoodModel, log_jacobian


@dataclass(frozen=True, eq=False)
class ModelSolution(Solution):
    """One model of a fit."""

    densities: Densities
    centre: Array
    covariance: Array
    n_rejected: int


def split_fit(fit: Fit) -> list[ModelSolution]:
    """Return each model of a fit as a solution of its own."""
    common = fit.n_iter, fit.converged, fit.trace
    return [
        ModelSolution(m.unmixing, *common, m.densities, m.centre, cov, fit.n_rejected)
        for m, cov in zip(fit.models, fit.covariances, strict=True)
    ]


@fill_doc
class AMICA(LikelihoodModel, Fitter):
    """AMICA: maximum likelihood that also learns the density of each source.

    Log-likelihoods are in nats, for data in µV as in the original program. Add
    ``log(1e6)`` for each component to get those for data in volts.

    Parameters
    ----------
    %(n_components)s
    %(n_mixtures)s
    %(shape_bounds)s
    %(n_rejections)s
    %(rejection_sd)s
    %(rng)s
    %(max_iter[amica])s
    %(tol)s
    %(n_jobs)s
    %(mne_arguments)s

    Attributes
    ----------
    %(converged_)s
    %(rank_)s
    trace_ : ndarray, shape (n_values,)
        Mean log-likelihood per sample and component, before the first iteration of
        the last stage and after each. It jumps at a rejection pass. Each value is an
        estimate from tables of the densities, but for the last few, which are exact.
    densities_ : Densities
        The density of each source, in the order, sign and scale of ``get_sources``.
    n_rejected_ : int
        Samples that the rejection passes dropped.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> ica = eegica.AMICA(8).fit(raw)
    >>> ica.n_components_
    8
    >>> cleaned = ica.apply(raw.copy(), exclude=[0])
    """

    _RESULTS = (*Fitter._RESULTS, "densities_", "n_rejected_")

    def __init__(
        self,
        n_components: float | None = None,
        *,
        n_mixtures: int = 3,
        shape_bounds: tuple[float, float] = (1.0, 2.0),
        n_rejections: int = 0,
        rejection_sd: float = 3.0,
        rng: Seed = 0,
        max_iter: MaxIter = 2000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        **mne_arguments: Unpack[MNEArguments],
    ) -> None:
        self.n_mixtures = check_int("n_mixtures", n_mixtures, low=1)
        if np.shape(shape_bounds) != (2,):
            raise ValueError(f"shape_bounds must be (low, high); got {shape_bounds!r}.")
        low = check_number("shape_bounds[0]", shape_bounds[0], low=0.5, high=4)
        high = check_number("shape_bounds[1]", shape_bounds[1], low=low, high=4)
        self.shape_bounds = (low, high)
        self.n_rejections = check_int("n_rejections", n_rejections, low=0)
        self.rejection_sd = check_number("rejection_sd", rejection_sd, positive=True)
        super().__init__(n_components, rng, max_iter, tol, n_jobs)

    def _solve(self, prepared: Prepared, start: Array, report: Progress) -> Solution:
        settings = Settings(**self._solver_options())
        return split_fit(amica(prepared.blocks, start, settings, report))[0]

    def _adopt(self, prepared: Prepared, solution: Solution) -> None:
        assert isinstance(solution, ModelSolution)
        self.densities_: Densities = solution.densities
        self.n_rejected_: int = solution.n_rejected
        super()._adopt(prepared, solution)
        axes = prepared.principal.axes[: self.n_components_]
        self.pca_mean_ += np.linalg.solve(prepared.sphering, solution.centre) @ axes
        shift = log_jacobian(prepared.whitener) / self.n_components_
        self.trace_ = solution.trace + shift

    def _follow_components(self, order: Array, factors: Array) -> None:
        self.densities_ = transform(self.densities_, order, factors)

    def _models(self) -> tuple[list[ICA], Array]:
        check_fitted(self)
        return [self], np.ones(1)

    @classmethod
    @fill_doc
    def from_eeglab(
        cls, folder: AMICAFolder, info: Info, *, order: str = "program"
    ) -> Self:
        """Turn a model of the original AMICA program into an MNE ICA.

        Parameters
        ----------
        folder : AMICAFolder
            From :func:`mne_eegica.io.read_amica`, with one model.
        %(info[eeglab])s
        %(order[eeglab])s

        Returns
        -------
        ica : AMICA
            With the components in that order.
        """
        models, _ = from_folder(cls, folder, info, order)
        if len(models) > 1:
            raise ValueError(
                f"The folder holds {len(models)} models; use AMICAMixture.from_eeglab."
            )
        return models[0]
