"""Which components come back when the ICA is fitted again."""

from dataclasses import dataclass
from logging import INFO
from typing import Any

import mne
import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from mne.utils import ProgressBar, logger
from scipy.optimize import linear_sum_assignment
from scipy.stats import ortho_group, trim_mean

from .._core.aliases import Array, Seed, Verbose
from .._core.checks import check_int, check_number
from .._core.docs import fill_doc
from .._core.matrices import sensor_unmixing
from .._core.mne_private import log_level
from .._core.samples import Instance
from ..fitters import METHODS, make_fitter
from ._samples import good_sources

_FEWEST_BLOCKS = 20
_FEWEST_SAMPLES = 10  # in a half, for each component
# The last digits of AMICA's likelihood take most of its time, and move a score little.
_TOLERANCE = 1e-4
_TRIMMED = 0.2  # of the fits, at each end: now and then one stops at a local optimum


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """How well each component came back. Printing it gives a line for each.

    Attributes
    ----------
    scores : ndarray, shape (n_components,)
        From 0 to 1: the mean of ``resample_scores``, without the highest and the
        lowest fifth.
    resample_scores : ndarray, shape (n_resamples, n_components)
        A component's squared correlation with its match in each new fit, less that
        with the next best component of that fit.
    method : str
        The algorithm of the new fits.
    """

    scores: Array
    resample_scores: Array
    method: str

    def __repr__(self) -> str:
        n_fits, n = self.resample_scores.shape
        median = np.median(self.scores)
        return f"<Stability | {n} components, {n_fits} fits, median {median:.2f}>"

    def __str__(self) -> str:
        return "\n".join(f"{k:3d}  {score:.2f}" for k, score in enumerate(self.scores))


@fill_doc
def stability(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    n_resamples: int = 10,
    block_duration: float = 2.0,
    tmin: float | None = None,
    tmax: float | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> Stability:
    """Score how well each component comes back in fits to resampled data.

    Each new fit sees a random half of the blocks of the recording. It starts from a
    random rotation, and so knows nothing of the given solution but its subspace.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA. One of ours is fitted again with its own algorithm and options
        (AMICA after a rough Infomax), MNE's FastICA with our FastICA, and any other
        with our Infomax.
    inst : Raw | Epochs | Evoked | list
        The data of the fit, filtered as they were for it. BAD spans are left out.
    n_resamples : int
        The number of new fits.
    block_duration : float
        The length in s of the blocks, which should outlast an event such as a blink.
        It is shortened if the data hold fewer than 20.
    tmin, tmax : float | None
        Time window in s.
    rng : int | numpy.random.Generator | None
        The seed of the resamples and of the starts.
    %(n_jobs)s
    %(verbose)s

    Returns
    -------
    stability : Stability
        Its ``scores`` run from 0 to 1. A stable component need not be a brain source.

    References
    ----------
    Himberg, Hyvärinen and Esposito, *Validating the independent components of
    neuroimaging time series via clustering and visualization* (ICASSO).

    Artoni, Menicucci, Delorme, Makeig and Micera, *RELICA: a method for estimating the
    reliability of independent components*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> ica = eegica.Infomax(5).fit(raw.filter(1, None))
    >>> eegica.metrics.stability(ica, raw, n_resamples=4).scores.shape
    (5,)
    """
    n_resamples = check_int("n_resamples", n_resamples, low=1)
    block_duration = check_number("block_duration", block_duration, positive=True)
    random = np.random.default_rng(rng)
    with log_level(verbose):
        sources = good_sources(ica, inst, tmin, tmax)
        (n, n_samples), sfreq = sources.shape, ica.info["sfreq"]
        if n_samples < (fewest := 2 * _FEWEST_SAMPLES * max(n, _FEWEST_BLOCKS)):
            raise ValueError(
                f"{n_samples} samples are too few to fit {n} components to each half; "
                f"at least {fewest} are needed. Use more data or fewer components."
            )
        sources -= sources.mean(axis=1, keepdims=True)
        sources /= np.sqrt(np.einsum("ij,ij->i", sources, sources) / n_samples)[:, None]
        correlation = sources @ sources.T / n_samples
        white = np.linalg.inv(np.linalg.cholesky(correlation))
        size = int(np.clip(block_duration * sfreq, 2, n_samples // _FEWEST_BLOCKS))
        blocks = (
            sources[:, : n_samples // size * size].reshape(n, -1, size).swapaxes(0, 1)
        )
        stages, scores = [_algorithm(ica)], []
        if ica.method == "amica":
            # From a random start it can miss a sub-Gaussian source; Infomax seeks them.
            stages.insert(0, ("infomax", {"tol": _TOLERANCE}))
        numbers = range(n_resamples)
        # Even a hidden bar takes a lock, which a worker process would leave behind.
        shown = logger.isEnabledFor(INFO)
        for number in ProgressBar(numbers, mesg="Resamples") if shown else numbers:
            if number % 2 == 0:  # the next fit gets the other half
                halves = np.array_split(random.permutation(len(blocks)), 2)
            mixer = ortho_group.rvs(n, random_state=random) @ white
            half = np.sort(halves[number % 2])
            for method, options in stages:
                info = mne.create_info(len(mixer), sfreq, "eeg")
                data = mne.EpochsArray(mixer @ blocks[half], info, verbose="error")
                new = make_fitter(method, rng=random, n_jobs=n_jobs, **options)
                # A fit that does not settle is what a low score tells of.
                mixer = sensor_unmixing(new.fit(data, verbose="error")) @ mixer
            scores.append(_agreement(mixer, correlation))
    return Stability(trim_mean(scores, _TRIMMED), np.array(scores), method)


def _algorithm(ica: ICA) -> tuple[str, dict[str, Any]]:
    """Choose the solver that seeks what this ICA's sought, and its options."""
    given = ica.fit_params or {}
    if hasattr(ica, "converged_") and ica.method in METHODS:
        options = {k: v for k, v in given.items() if k not in ("rng", "n_jobs")}
        if ica.method == "amica":
            options["tol"] = max(options["tol"], _TOLERANCE)
        return ica.method, options
    if ica.method == "fastica":
        return "fastica", {}
    # Picard's default, its orthogonal form, is extended too.
    extended = given.get("extended")
    if extended is None:
        extended = given.get("ortho", True)
    return "infomax", {"extended": bool(extended)}


def _agreement(filters: Array, correlation: Array) -> Array:
    """Score each source against new ones, which ``filters`` make of the sources."""
    covariance = correlation @ filters.T
    shared = covariance**2 / np.einsum("ij,ji->i", filters, covariance)
    old, new = linear_sum_assignment(shared, maximize=True)
    matched = np.zeros(len(shared))
    matched[old], shared[old, new] = shared[old, new], 0
    return (matched - shared.max(axis=1)).clip(0, 1)
