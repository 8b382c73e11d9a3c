"""Several algorithms on one recording, beside two that only decorrelate."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from mne.utils import warn

from .._core.aliases import Array, Seed
from .._core.checks import check_option
from .._core.matrices import sensor_mixing, sensor_unmixing
from .._core.methods import METHODS
from .._core.names import Picks
from .._core.samples import Instance, Timeline
from ..fitters import fitter_class, make_fitter
from ..io import format_table
from ..solvers import Principal
from ._dipole_fit import Head, UnfitMontageError
from ._reduction import Reduction
from ._samples import good_samples
from ._sources import between_rows

BASELINES = {"pca": "PCA", "sphering": "Sphering"}
_DIPOLAR = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of :func:`compare_methods`. Printing it gives the table.

    Attributes
    ----------
    rows : list of dict
        One for each baseline and method, ready for ``pandas.DataFrame``: ``method``,
        ``seconds`` of the fit, ``converged``, ``reduction_bits``, ``remaining_bits``
        (the mean over pairs), ``dipolar_share`` (maps under 5% residual variance, 0
        to 1) and ``median_residual_variance``. The last two are None without dipoles.
    icas : dict
        The fitted ICA of each method.
    residual_variance : dict
        For each baseline and method, that of every map. Empty without dipoles.
    """

    rows: list[dict[str, Any]]
    icas: dict[str, ICA]
    residual_variance: dict[str, Array]

    def __repr__(self) -> str:
        best = max(self.rows, key=lambda row: row["reduction_bits"])
        return (
            f"<Comparison | {', '.join(row['method'] for row in self.rows)}; most "
            f"reduction by {best['method']}, {best['reduction_bits']:.2f} bits>"
        )

    def __str__(self) -> str:
        return format_table([_for_screen(row) for row in self.rows])


def row_label(row: dict[str, Any]) -> str:
    """Name a row's method as the literature does, and say if it did not converge."""
    name = BASELINES.get(row["method"]) or fitter_class(row["method"]).__name__
    return name if row["converged"] else f"{name}, unconverged"


def _for_screen(row: dict[str, Any]) -> dict[str, str]:
    shown = {
        "method": row_label(row),
        "time (s)": f"{row['seconds']:8.2f}",
        "reduction (bits)": f"{row['reduction_bits']:16.3f}",
        "remaining (bits)": f"{row['remaining_bits']:16.4f}",
    }
    if row["dipolar_share"] is not None:
        shown["dipolar"] = f"{row['dipolar_share']:7.0%}"
        shown["median residual"] = f"{row['median_residual_variance']:15.1%}"
    return shown


def _warm_up(method: str, n_jobs: int | None) -> None:
    """Compile the kernels, so that the first fit is not charged for it."""
    data = np.random.default_rng(0).laplace(size=(2, 1000))
    with mne.use_log_level("error"):
        toy = mne.EvokedArray(data, mne.create_info(2, 100.0, "eeg"))
        make_fitter(method, n_jobs=n_jobs, tol=0.1).fit(toy)


def _baseline(name: str, reduction: Reduction, n: int) -> tuple[Array, Array]:
    """Return the unmixing matrix and the maps of PCA or of symmetric sphering."""
    scale = reduction.scale
    variances, vectors = np.linalg.eigh(reduction.covariance / np.outer(scale, scale))
    principal = Principal(vectors.T[::-1], variances[::-1])
    rows = principal.axes[:n] / np.sqrt(principal.variances[:n, None])
    if name == "sphering":
        rows = principal.sphering(n) @ principal.axes[:n]
    return rows / scale, scale[:, None] * np.linalg.pinv(rows)


def compare_methods(
    inst: Instance | list[Evoked],
    *,
    methods: Sequence[str] = METHODS,
    picks: Picks = None,
    n_components: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    dipoles: bool = True,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> Comparison:
    """Fit several algorithms to one recording, and score them beside two baselines.

    The baselines, PCA and symmetric sphering, only decorrelate the channels. Every
    method runs with its defaults, and is scored on the samples that it was fitted on.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list of Evoked
        The data, high-passed at about 1 Hz. BAD spans are left out.
    methods : list of str
        The fitters' names in lower case, such as ``"amica"``. The default is all.
    picks : str | list | slice | None
        Channels, as in MNE. None takes the good data channels.
    n_components : int | float | None
        Number of components, or the share of variance. None takes the rank.
    tmin, tmax : float | None
        Time window in s, both ends included.
    dipoles : bool
        Whether to fit a dipole to every map. If the electrode positions allow none,
        that is skipped with a warning.
    rng : int | numpy.random.Generator | None
        The seed of the fits.
    n_jobs : int | None
        Threads of the fits; None uses every core.

    Returns
    -------
    comparison : Comparison
        The table and the fits. :func:`mne_eegica.viz.plot_comparison` draws it.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> comparison = eegica.metrics.compare_methods(
    ...     raw, methods=["infomax", "sobi"], n_components=8, dipoles=False
    ... )
    >>> comparison.icas["sobi"].n_components_
    8
    """
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    for method in methods or [""]:
        check_option("Each of methods", method, METHODS)
    check_option("dipoles", dipoles, (True, False))
    icas, seconds = {}, {}
    for method in methods:
        ica = make_fitter(method, n_components=n_components, rng=rng, n_jobs=n_jobs)
        _warm_up(method, n_jobs)
        began = time.perf_counter()
        icas[method] = ica.fit(inst, picks, tmin=tmin, tmax=tmax)
        seconds[method] = time.perf_counter() - began

    reduction = Reduction(good_samples(inst, ica.ch_names, tmin, tmax), ica.info)
    matrices = {}
    for name in BASELINES:
        began = time.perf_counter()
        matrices[name] = _baseline(name, reduction, ica.n_components_)
        seconds[name] = time.perf_counter() - began
    matrices |= {m: (sensor_unmixing(icas[m]), sensor_mixing(icas[m])) for m in methods}

    residuals = {}
    try:
        head = Head(ica, Timeline(inst, ica.ch_names).info) if dipoles else None
    except UnfitMontageError as error:
        warn(f"Dipolarity is left out. {error}")
        head = None
    if head is not None:  # in one call, as the scan of the brain serves all maps
        maps = np.hstack([own for _, own in matrices.values()])
        parts = np.split(head.fit(maps).residual_variance, len(matrices))
        residuals = dict(zip(matrices, parts, strict=True))

    rows = []
    for name, (unmixing, _) in matrices.items():
        own = residuals.get(name)
        remaining = between_rows(unmixing @ reduction.data, n_jobs)
        row = {
            "method": name,
            "seconds": seconds[name],
            "converged": name in BASELINES or icas[name].converged_,
            "reduction_bits": reduction(unmixing),
            "remaining_bits": float(np.nanmean(remaining)),
            "dipolar_share": None if own is None else float(np.mean(own < _DIPOLAR)),
            "median_residual_variance": None if own is None else float(np.median(own)),
        }
        rows.append(row)
    return Comparison(rows, icas, residuals)
