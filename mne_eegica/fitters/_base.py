"""What all fitters share: the one way from a recording to a fitted MNE ICA."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from inspect import getfullargspec
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, Self

import mne
import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.agreement import warn_if_changed
from .._core.aliases import Array, Components, PathArg, Picks, Seed, Verbose
from .._core.checks import check_int, check_number
from .._core.docs import fill_doc
from .._core.matrices import check_components, check_fitted
from .._core.mne_private import log_level, name_components, without_bad_epochs
from .._core.order import order_and_signs
from .._core.samples import Instance, Recording, Timeline, loaded
from .._core.selection import Request
from .._core.subtract import open_for_writing, subtract
from .._core.threads import use_threads
from ..solvers import Progress, Solution, solver, starting_point
from . import _storage
from ._apply import removal
from ._arguments import MaxIter, takes_mne_arguments
from ._parameters import Parameters
from ._prepare import Prepared, prepare
from ._progress import progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fitter(Parameters, ICA):
    """Base of the fitters. A subclass has its algorithm's name, and a constructor.

    Its options are the constructor's keyword-only arguments, kept as attributes. The
    constructor is given MNE's arguments too, and need not handle them.
    """

    _METHOD: ClassVar[str]
    _OPTIONS: ClassVar[tuple[str, ...]]
    # The axis label of ``trace_``, and its scale: "linear" or "log".
    _TRACE: ClassVar[tuple[str, str]] = (
        "Log-likelihood\n(nats per sample and component)",
        "linear",
    )
    # Fitted attributes that MNE's own file format has no place for.
    _RESULTS: ClassVar[tuple[str, ...]] = (
        "converged_", "rank_", "drop_inds_", "trace_", "_projected"
    )  # fmt: skip

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if Fitter in cls.__bases__:  # a user's subclass of a fitter inherits both
            arguments = getfullargspec(cls.__init__).kwonlyargs
            cls._METHOD, cls._OPTIONS = cls.__name__.lower(), tuple(arguments)
            cls.__init__ = takes_mne_arguments(cls.__init__)  # type: ignore[method-assign]

    def __init__(
        self,
        n_components: float | None,
        rng: Seed,
        max_iter: MaxIter,
        tol: float,
        n_jobs: int | None,
    ) -> None:
        if isinstance(n_components, Integral):
            n_components = check_int("n_components", n_components, low=2)
        elif n_components is not None:
            n_components = check_number("n_components", n_components)
        super().__init__(n_components, max_iter=check_int("max_iter", max_iter, low=1))
        self.method = self._METHOD  # MNE's constructor refuses names new to it
        if isinstance(rng, np.random.Generator | np.random.RandomState):
            rng = int.from_bytes(rng.bytes(4))  # a number can be stored and used again
        self.rng = None if rng is None else check_int("rng", rng, low=0)
        self.tol = check_number("tol", tol, positive=True)
        self.n_jobs = None if n_jobs is None else check_int("n_jobs", n_jobs)
        if self.n_jobs == 0:
            raise ValueError("n_jobs must not be 0; pass None to use every core.")
        self.fit_params = self._options()

    def _options(self, *, without: tuple[str, ...] = ()) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self._OPTIONS if key not in without}

    def _solver_options(self) -> dict[str, Any]:
        return self._options(without=("rng", "n_jobs"))

    def _solve(self, prepared: Prepared, start: Array, report: Progress) -> Solution:
        """Unmix ``prepared.blocks`` with the solver of this algorithm's name."""
        options = self._solver_options()
        return solver(self._METHOD)(prepared.blocks, start, progress=report, **options)

    def _follow_components(self, order: Array, factors: Array) -> None:
        """Keep results in step: source k is now ``factors[k]`` times ``order[k]``."""

    @fill_doc
    def fit(
        self,
        inst: Instance | Sequence[Instance],
        picks: Picks = None,
        start: float | None = None,
        stop: float | None = None,
        decim: int | None = None,
        reject: dict[str, float] | None = None,
        flat: dict[str, float] | None = None,
        tstep: float = 2.0,
        reject_by_annotation: bool = True,
        verbose: Verbose = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
    ) -> Self:
        """Fit the decomposition. The data are read in pieces and never changed.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked | list
            The data, preloaded or not. High-pass Raw and Epochs at about 1 Hz. A list
            holds runs or responses of one kind, which are fitted together without a
            copy; a channel that is bad in one of them is bad.
        picks : str | list | slice | None
            Channels, as in MNE. None takes the good data channels; any type may be
            picked. Flat channels are left out with a warning.
        start, stop : int | float | None
            First sample, and the one after the last, as in MNE: an int is a sample
            number and a float a time in s. They cut each run, epoch or response.
        decim : int | None
            Use every n-th sample.
        reject, flat : dict | None
            Largest and smallest peak-to-peak amplitude by channel type, in SI units.
            They drop windows of Raw, and whole epochs.
        tstep : float
            Length in s of the windows that ``reject`` and ``flat`` judge in Raw.
        reject_by_annotation : bool
            Leave out samples of Raw under annotations that start with ``BAD``.
        %(verbose)s
        tmin, tmax : float | None
            Time window in s, both ends included, in place of ``start`` and ``stop``.

        Returns
        -------
        self : ICA
            Fitted, with ``exclude`` and ``labels_`` emptied. Sources have unit
            variance and come in order of the variance that they explain. The largest
            entry of each map is positive.
        """
        request = Request(
            start, stop, decim, reject, flat, tstep, reject_by_annotation, tmin, tmax
        )
        name = type(self).__name__
        with self._fitting(name, inst, picks, request, verbose) as work:
            prepared, first, report = work
            self._adopt(prepared, self._solve(prepared, first, report))
            self._report(name)
        return self

    @contextmanager
    def _fitting(
        self,
        name: str,
        inst: Instance | Sequence[Instance],
        picks: Picks,
        request: Request,
        verbose: Verbose,
    ) -> Iterator[tuple[Prepared, Array, Progress]]:
        """Provide whitened data, a starting point and a progress report."""
        began = time.perf_counter()
        with log_level(verbose), use_threads(self.n_jobs) as workers:
            prepared = prepare(
                inst,
                picks,
                request,
                self.n_components,
                workers,
                noise_cov=self.noise_cov,
                allow_ref_meg=self.allow_ref_meg,
            )
            blocks = prepared.blocks
            logger.info(
                f"Fitting {name}: {blocks.n_dims} components from "
                f"{len(prepared.mean)} channels and {blocks.n_samples} samples"
            )
            start = starting_point(blocks.n_dims, np.random.default_rng(self.rng))
            with progress(name) as report:
                yield prepared, start, report
            logger.info(f"Fitting {name} took {time.perf_counter() - began:.1f} s.")

    def _report(self, name: str) -> None:
        if not self.converged_:
            warn(
                f"{name} did not converge in {self.max_iter} iterations. Raise "
                "max_iter, or use more data or a lower n_components."
            )

    def _adopt(self, prepared: Prepared, solution: Solution) -> None:
        """Become the fitted ICA, with the sources scaled, ordered and signed."""
        n, rows = prepared.blocks.n_dims, solution.unmixing
        covariance = getattr(solution, "covariance", np.eye(n))  # of the whitened data
        sd = np.sqrt(np.sum(rows @ covariance * rows, axis=1))
        maps = prepared.principal.axes[:n].T @ np.linalg.inv(rows @ prepared.sphering)
        order, signs = order_and_signs(maps, sd)
        factors = signs / sd[order]

        self.info = prepared.info.copy()
        self.ch_names = self.info["ch_names"]
        self.current_fit = prepared.kind
        self.pre_whitener_ = prepared.pre_whitener.copy()
        self.pca_mean_ = prepared.mean.copy()
        self.pca_components_ = prepared.principal.axes.copy()
        self.pca_explained_variance_ = prepared.principal.variances.copy()
        self._set_unmixing(factors[:, None] * rows[order] @ prepared.sphering)
        self.n_samples_ = prepared.blocks.n_samples
        self.n_iter_ = solution.n_iter
        self.converged_ = bool(solution.converged)
        self.trace_ = solution.trace
        self.rank_ = prepared.rank
        self.reject_ = prepared.reject
        self.drop_inds_ = prepared.selection.dropped
        self._projected = list(prepared.projected)
        self.exclude: list[int] = []
        self.labels_: dict[str, list[int]] = {}
        self.fit_params = self._options()
        self._follow_components(order, factors)

    def _set_unmixing(self, unmixing: Array) -> None:
        self.unmixing_matrix_ = unmixing
        self.mixing_matrix_ = np.linalg.inv(unmixing)
        self.n_components_ = len(unmixing)
        name_components(self)

    @fill_doc
    def apply(
        self,
        inst: Instance,
        include: Components = None,
        exclude: Components = None,
        n_pca_components: float | None = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        on_baseline: str = "warn",
        verbose: Verbose = None,
    ) -> Instance:
        """Remove components from the data, in place.

        Channels are matched by name. Those outside the decomposition pass through,
        as do samples with a NaN under a BAD annotation. Projectors that were active
        in the fit are applied, as in MNE, and later ones are allowed for.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Preloaded data with every fitted channel, in any order.
        include : list of int | None
            Keep only these components; ``exclude`` is then ignored.
        exclude : list of int | None
            Remove these components, besides those in ``ica.exclude``.
        n_pca_components : int | float | None
            Keep only this many principal components, or this share of variance.
            None keeps all.
        start, stop : int | float | None
            The part of Raw to clean: sample numbers (int) or times in s (float).
        %(on_baseline)s
        %(verbose)s

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        check_fitted(self)
        with log_level(verbose):
            timeline = open_for_writing(inst, self.ch_names, on_baseline)
            removed = removal([self], timeline, include, exclude, n_pca_components)
            subtract(timeline, removed, start, stop, on_baseline)
        return inst

    def get_sources(
        self,
        inst: Instance,
        add_channels: list[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> Instance:
        """Compute the time courses of the components.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            Data with every fitted channel, in any order.
        add_channels : list of str | None
            Channels of ``inst`` to append to the sources.
        start, stop : int | float | None
            The part of Raw to use: sample numbers (int) or times in s (float).

        Returns
        -------
        sources : Raw | Epochs | Evoked
            Of the same kind as ``inst``, without a unit.
        """
        check_fitted(self)
        check_components(self, self.exclude)
        if isinstance(inst, list | tuple):
            raise TypeError("get_sources takes one recording; loop over the list.")
        timeline = Timeline(inst, [*self.ch_names, *(add_channels or [])])
        timeline.choose(self.ch_names)
        if timeline.kind == "epochs" and not inst.preload:
            inst = loaded(timeline.parts[0])
        warn_if_changed(self, timeline)
        if add_channels:  # MNE takes their data and their names in different orders
            add_channels = [name for name in inst.ch_names if name in add_channels]
        sources = super().get_sources(inst, add_channels, start, stop)
        if isinstance(inst, Evoked) and len(sources.data) < len(sources.ch_names):
            sources.data = np.vstack([sources.data, inst.get_data(add_channels)])
        return sources

    def get_components(self) -> Array:
        """Give the maps, in units of each channel type's standard deviation.

        Returns
        -------
        maps : ndarray, shape (n_channels, n_components)
            Multiply by ``pre_whitener_`` for SI units. With ``noise_cov`` they are
            whitened, and its pseudo-inverse restores the units.
        """
        check_fitted(self)
        return super().get_components()

    def plot_properties(
        self, inst: Recording, *args: object, **kwargs: object
    ) -> list["Figure"]:
        """Plot components as :meth:`mne.preprocessing.ICA.plot_properties` does.

        Where BAD spans leave fewer than two clean segments of 2 s, the samples between
        them are joined first.

        Parameters
        ----------
        inst : Raw | Epochs
            The data.
        *args, **kwargs
            MNE's other arguments.

        Returns
        -------
        figures : list of matplotlib.figure.Figure
            One for each component.
        """
        check_fitted(self)
        if isinstance(inst, mne.io.BaseRaw) and kwargs.get(
            "reject_by_annotation", True
        ):
            segments = mne.make_fixed_length_epochs(inst, 2.0, verbose="error")
            if len(without_bad_epochs(segments)) < 2:
                good = inst.get_data(reject_by_annotation="omit", verbose="error")
                inst = mne.io.RawArray(good, inst.info, verbose="error")
        if isinstance(inst, mne.BaseEpochs):
            inst = loaded(inst)
        return super().plot_properties(inst, *args, **kwargs)

    @fill_doc
    def save(
        self, fname: PathArg, *, overwrite: bool = False, verbose: Verbose = None
    ) -> Self:
        """Write a file that both MNE and :func:`mne_eegica.read_ica` read.

        Parameters
        ----------
        fname : path-like
            Ends in ``-ica.fif`` or ``_ica.fif``, with or without ``.gz``.
        %(overwrite)s
        %(verbose)s

        Returns
        -------
        self : ICA
            This object.
        """
        check_fitted(self)
        with log_level(verbose):
            _storage.write(fname, [self], type(self).__name__, overwrite=overwrite)
        return self

    def __repr__(self) -> str:
        text = super().__repr__().replace("<ICA", f"<{type(self).__name__}", 1)
        return text.replace("| epochs", f"| {self.current_fit}")
