"""Several AMICA models for one recording."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Self, Unpack

import numpy as np
from mne import Annotations, Covariance, Info

from .._core.aliases import Array, PathArg, Picks, Seed, Verbose
from .._core.checks import check_int, check_number
from .._core.docs import fill_doc
from .._core.mne_private import log_level
from .._core.samples import Instance, Recording, Timeline
from .._core.selection import Request
from .._core.subtract import open_for_writing, subtract
from ..io import AMICAFolder
from ..solvers import Settings, amica_mixture
from . import _storage
from ._amica import AMICA, split_fit
from ._apply import removal
from ._arguments import KEPT, MaxIter, MNEArguments, takes_mne_arguments
from ._eeglab import from_folder
from ._parameters import Parameters
from ._prepare import SAMPLES_PER_WEIGHT
from ._scoring import LikelihoodModel, segments, smoothed_posterior


@fill_doc
class AMICAMixture(Parameters, LikelihoodModel):
    """Several ICA models, of which one is active at any time.

    Each model has its own maps, densities, centre and prior. To choose their number,
    use :func:`choose_n_models`.

    Parameters
    ----------
    n_models : int
        Number of models.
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
    models_ : list of AMICA
        Each an ordinary ICA, the most probable first.
    priors_ : ndarray, shape (n_models,)
        Share of the samples that each model accounts for.
    %(converged_)s
    trace_ : ndarray, shape (n_values,)
        Mean log-likelihood in nats per sample and component, for data in µV.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> mixture = eegica.AMICAMixture(2, n_components=4).fit(raw)
    >>> states = raw.copy().set_annotations(mixture.segment(raw))
    >>> len(mixture.models_)
    2
    """

    noise_cov: Covariance | None = None
    allow_ref_meg = False
    random_state: int | None = None

    @takes_mne_arguments
    def __init__(
        self,
        n_models: int = 2,
        *,
        n_components: float | None = None,
        n_mixtures: int = 3,
        shape_bounds: tuple[float, float] = (1.0, 2.0),
        n_rejections: int = 0,
        rejection_sd: float = 3.0,
        rng: Seed = 0,
        max_iter: MaxIter = 2000,
        tol: float = 1e-5,
        n_jobs: int | None = None,
        **mne_arguments: Unpack[MNEArguments],
    ) -> None:
        given = locals()
        self.n_models = check_int("n_models", n_models, low=1)
        self._unfitted = AMICA(n_components, **{k: given[k] for k in AMICA._OPTIONS})

    def _argument(self, name: str) -> Any:
        return getattr(self if hasattr(self, name) else self._unfitted, name)

    @classmethod
    def _from_models(cls, models: list[AMICA], priors: Array) -> Self:
        first = models[0]
        mixture = cls(len(models), n_components=first.n_components, **first._options())
        for key in KEPT:
            setattr(mixture, key, getattr(first, key))
        mixture._adopt(models, priors)
        return mixture

    def _adopt(self, models: list[AMICA], priors: Array) -> None:
        self.models_ = models
        self.priors_ = np.array(priors, float)
        self.converged_ = models[0].converged_
        self.trace_ = models[0].trace_

    def _fitted(self) -> list[AMICA]:
        if not hasattr(self, "models_"):
            raise RuntimeError(
                "This mixture has not been fitted; call its fit() first."
            )
        return self.models_

    def __repr__(self) -> str:
        state = "not fitted"
        if hasattr(self, "models_"):
            priors = ", ".join(f"{prior:.2f}" for prior in self.priors_)
            state = f"{self.models_[0].n_components_} components each, priors {priors}"
        return f"<AMICAMixture | {self.n_models} models, {state}>"

    def copy(self) -> Self:
        """Copy the mixture.

        Returns
        -------
        mixture : AMICAMixture
            It shares nothing with this one.
        """
        return deepcopy(self)

    @fill_doc
    def fit(
        self,
        inst: Instance | Sequence[Instance],
        picks: Picks = None,
        *,
        verbose: Verbose = None,
        **selection: Any,
    ) -> Self:
        """Fit all models together.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            The data, high-passed at about 1 Hz, or several runs of one kind. They
            are not changed.
        picks : str | list | slice | None
            Channels, as in MNE. None takes the good data channels.
        %(verbose)s
        **selection : dict
            The other arguments of :meth:`AMICA.fit`, such as ``decim``, ``reject``,
            ``tmin`` and ``tmax``.

        Returns
        -------
        self : AMICAMixture
            Fitted.
        """
        name, base, request = "AMICAMixture", self._unfitted, Request(**selection)
        for key in KEPT:
            setattr(base, key, getattr(self, key))
        with base._fitting(name, inst, picks, request, verbose) as work:
            data, start, report = work
            blocks = data.blocks
            fewest = self.n_models * max(
                SAMPLES_PER_WEIGHT["raw"] * blocks.n_dims**2, 200
            )
            if blocks.n_samples < fewest // 2:
                raise ValueError(
                    f"{blocks.n_samples} samples are too few for {self.n_models} "
                    f"models of {blocks.n_dims} components, which call for {fewest}. "
                    "Use more data, fewer models or a lower n_components."
                )
            second = max(round(data.selection.sfreq), 32)
            fit = amica_mixture(
                blocks,
                start,
                Settings(**base._solver_options()),
                report,
                n_models=self.n_models,
                window=min(second, blocks.n_samples // (10 * self.n_models)),
                rng=np.random.default_rng(base.rng),
            )
            priors = np.array([model.prior for model in fit.models])
            order, solutions = np.argsort(-priors, kind="stable"), split_fit(fit)
            models = [base.copy() for _ in order]
            for model, number in zip(models, order, strict=True):
                model._adopt(data, solutions[number])
            self._adopt(models, priors[order])
            models[0]._report(name)
        return self

    def _models(self) -> tuple[list[AMICA], Array]:
        return self._fitted(), self.priors_

    def _posterior(self, inst: Instance, smoothing: float) -> tuple[Timeline, Array]:
        smoothing = check_number("smoothing", smoothing, low=0)
        timeline, joint = self._log_joint(inst)
        return timeline, smoothed_posterior(timeline, joint, smoothing)

    @fill_doc
    def predict_proba(self, inst: Instance, *, smoothing: float = 0.0) -> Array:
        """Compute the probability of each model at each sample.

        Parameters
        ----------
        %(inst[like_fit])s
        smoothing : float
            Length in s of a Hann window that averages the probabilities. It never
            crosses the edge of an epoch or a BAD span, or a join between runs.

        Returns
        -------
        probabilities : ndarray, shape (n_models, [n_epochs,] n_times)
            For every sample of ``inst.times``, BAD spans included. A sample with a
            NaN gives NaN.
        """
        timeline, shares = self._posterior(inst, smoothing)
        return timeline.fold(shares)

    def segment(self, inst: Recording, *, smoothing: float = 1.0) -> Annotations:
        """Cut the data into stretches, each with its most probable model.

        Parameters
        ----------
        inst : Raw | Epochs
            Data filtered and referenced as those of the fit.
        smoothing : float
            As in :meth:`predict_proba`, in s.

        Returns
        -------
        annotations : mne.Annotations
            Named ``"model 0"``, ``"model 1"`` and so on, ready for
            ``inst.set_annotations``. BAD spans get none. For Epochs, times are those
            of the recording that they were cut from.
        """
        if not isinstance(inst, Recording):
            raise TypeError(
                "segment takes Raw or Epochs; for Evoked use predict_proba."
            )
        timeline, shares = self._posterior(inst, smoothing)
        return segments(timeline, shares)

    @fill_doc
    def apply(
        self,
        inst: Instance,
        *,
        fitted_like: Instance | None = None,
        smoothing: float = 1.0,
        on_baseline: str = "warn",
        verbose: Verbose = None,
    ) -> Instance:
        """Remove each model's ``exclude`` where that model is active, in place.

        Each model's removal is weighted by its smoothed probability, so a change of
        model leaves no step.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Preloaded data with every fitted channel.
        fitted_like : Raw | Epochs | Evoked | None
            The same samples, filtered as for the fit, from which to tell the active
            model. Needed when ``inst`` is filtered otherwise.
        smoothing : float
            As in :meth:`predict_proba`, in s.
        %(on_baseline)s
        %(verbose)s

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        models = self._fitted()
        with log_level(verbose):
            timeline = open_for_writing(inst, models[0].ch_names, on_baseline)
            judged = inst if fitted_like is None else fitted_like
            ours, theirs = models[0].info["highpass"], judged.info["highpass"]
            if not np.isclose(ours, theirs, rtol=1e-3):
                raise ValueError(
                    f"The mixture was fitted to data high-passed at {ours:g} Hz, so it "
                    f"cannot tell the active model in data high-passed at {theirs:g} "
                    "Hz. Pass the filtered copy as fitted_like."
                )
            other, shares = self._posterior(judged, smoothing)
            if not np.array_equal(other.edges, timeline.edges):
                raise ValueError("fitted_like must hold the same samples as inst.")
            shares = np.where(np.isnan(shares), self.priors_[:, None], shares)
            removed = removal(models, timeline, shares=shares)
            subtract(timeline, removed, None, None, on_baseline)
        return inst

    @fill_doc
    def save(self, fname: PathArg, *, overwrite: bool = False) -> Self:
        """Write all models to one file, for :func:`mne_eegica.read_ica`.

        Parameters
        ----------
        fname : path-like
            Ends in ``-ica.fif`` or ``_ica.fif``. MNE alone reads the first model.
        %(overwrite)s

        Returns
        -------
        self : AMICAMixture
            This object.
        """
        models = self._fitted()
        _storage.write(
            fname, models, "AMICAMixture", overwrite=overwrite, priors=self.priors_
        )
        return self

    @classmethod
    @fill_doc
    def from_eeglab(
        cls, folder: AMICAFolder, info: Info, *, order: str = "program"
    ) -> Self:
        """Turn the models of the original AMICA program into a mixture.

        Parameters
        ----------
        folder : AMICAFolder
            From :func:`mne_eegica.io.read_amica`.
        %(info[eeglab])s
        %(order[eeglab])s

        Returns
        -------
        mixture : AMICAMixture
            With models and components in that order.
        """
        return cls._from_models(*from_folder(AMICA, folder, info, order))
