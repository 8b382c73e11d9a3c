"""The AMICA fitter."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._core.aliases import Array, Seed
from .._core.checks import check_int, check_number
from .._core.matrices import check_fitted
from .._core.samples import Timeline
from ..io import AMICAFolder
from ..solvers import Densities, Fit, Settings, Solution, amica, transform
from ._base import Fitter
from ._eeglab import from_folder, to_folder
from ._prepare import Prepared
from ._scoring import log_jacobian, log_likelihoods, mean_over_good


@dataclass(frozen=True, eq=False)
class ModelSolution(Solution):
    """One model of a fit."""

    densities: Densities
    centre: Array
    covariance: Array
    n_rejected: int


def split_fit(fit: Fit) -> list[ModelSolution]:
    """Return each model of a fit as a solution of its own."""
    common = len(fit.trace) - 1, fit.converged, fit.trace
    return [
        ModelSolution(m.unmixing, *common, m.densities, m.centre, cov, fit.n_rejected)
        for m, cov in zip(fit.models, fit.covariances, strict=True)
    ]


class AMICA(Fitter):
    """AMICA: maximum likelihood that also learns the density of each source.

    Log-likelihoods are in nats, for data in µV as in the original program. Add
    ``log(1e6)`` for each component to get those for data in volts.

    Parameters
    ----------
    n_components : int | float | None
        Number of components, or the share of variance that they must explain. None
        takes the rank of the data.
    n_mixtures : int
        Generalized Gaussian terms in the density of each source.
    shape_bounds : tuple of float
        Lowest and highest exponent of a term, within 0.5 to 4. Equal bounds fix it.
    n_rejections : int
        Passes that drop unlikely samples from the fit; the original uses 3.
    rejection_sd : float
        A pass drops samples whose log-likelihood lies this many standard deviations
        below the mean.
    rng : int | numpy.random.Generator | None
        Seed of the starting point. None draws a new one for each fit.
    max_iter : int
        Most iterations on the whole data, and after each rejection pass.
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
        Mean log-likelihood per sample and component, before the first iteration on
        the whole data and after each. It jumps at a rejection pass.
    densities_ : Densities
        The density of each source, in the order, sign and scale of ``get_sources``.
    n_rejected_ : int
        Samples that the rejection passes dropped.

    Examples
    --------
    >>> ica = eegica.AMICA().fit(raw)  # doctest: +SKIP
    >>> ica.apply(raw, exclude=[0])  # doctest: +SKIP
    """

    _OPTIONS = ("n_mixtures", "shape_bounds", "n_rejections", "rejection_sd")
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
        max_iter: int = 2000,
        tol: float = 1e-6,
        n_jobs: int | None = None,
    ) -> None:
        self.n_mixtures = check_int("n_mixtures", n_mixtures, low=1)
        if np.shape(shape_bounds) != (2,):
            raise ValueError(f"shape_bounds must be (low, high); got {shape_bounds!r}.")
        low = check_number("shape_bounds[0]", shape_bounds[0], low=0.5, high=4)
        high = check_number("shape_bounds[1]", shape_bounds[1], low=low, high=4)
        self.shape_bounds = (low, high)
        self.n_rejections = check_int("n_rejections", n_rejections, low=0)
        self.rejection_sd = check_number("rejection_sd", rejection_sd, positive=True)
        super().__init__("amica", n_components, rng, max_iter, tol, n_jobs)

    def _settings(self) -> Settings:
        options = {name: getattr(self, name) for name in self._OPTIONS}
        return Settings(**options, max_iter=self.max_iter, tol=self.tol)

    def _solve(
        self, prepared: Prepared, start: Array, report: Callable[[], object]
    ) -> Solution:
        return split_fit(amica(prepared.blocks, start, self._settings(), report))[0]

    def _adopt(self, prepared: Prepared, solution: Any) -> None:
        self.densities_: Densities = solution.densities
        self.n_rejected_: int = solution.n_rejected
        self._adopt_matrix(prepared, solution, solution.covariance)
        axes = prepared.principal.axes[: self.n_components_]
        self.pca_mean_ += np.linalg.solve(prepared.sphering, solution.centre) @ axes
        whitener = prepared.sphering @ axes / prepared.scale
        self.trace_ = solution.trace + log_jacobian(whitener) / self.n_components_

    def _follow_components(self, order: Array, factors: Array) -> None:
        self.densities_ = transform(self.densities_, order, factors)

    def score_samples(self, inst: Any) -> Array:
        """Compute the log-likelihood of each sample.

        With fewer components than channels, this is the likelihood of the part of the
        data that the components span.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Data filtered and referenced as those of the fit.

        Returns
        -------
        log_likelihood : ndarray, shape (n_times,) or (n_epochs, n_times)
            In nats, summed over components, for data in µV. BAD spans are scored
            too; a sample with a NaN gives NaN.
        """
        check_fitted(self)
        timeline = Timeline(inst, self.ch_names)
        return timeline.fold(log_likelihoods([self], timeline)[0])

    def score(self, inst: Any) -> float:
        """Compute the mean log-likelihood outside BAD spans.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Data filtered and referenced as those of the fit.

        Returns
        -------
        log_likelihood : float
            In nats per sample and component, for data in µV.
        """
        values = self.score_samples(inst)
        return (
            mean_over_good(Timeline(inst, self.ch_names), values) / self.n_components_
        )

    @classmethod
    def from_eeglab(cls, folder: AMICAFolder, info: Any) -> Self:
        """Turn a model of the original AMICA program into an MNE ICA.

        Parameters
        ----------
        folder : AMICAFolder
            From :func:`mne_eegica.io.read_amica`, with one model.
        info : mne.Info
            Exactly the channels that the program was given, in that order.

        Returns
        -------
        ica : AMICA
            With the program's own order, sign and scale of the components.
        """
        models = from_folder(cls, folder, info)
        if len(models) > 1:
            raise ValueError(
                f"The folder holds {len(models)} models; use AMICAMixture.from_eeglab."
            )
        return models[0]

    def to_eeglab(self) -> AMICAFolder:
        """Express the model as the original AMICA program does.

        Returns
        -------
        folder : AMICAFolder
            For data in µV, with the channels in the order of ``ch_names``.
        """
        return to_folder([self], np.ones(1))
