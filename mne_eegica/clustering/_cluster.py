"""The entry point: epochs in, clusters of components out."""

import numpy as np
from mne import BaseEpochs
from mne.utils import logger, warn

from .._core.aliases import Seed
from .._core.checks import check_int, check_number, check_option, name_list
from .._core.docs import fill_doc
from .._core.memory import check_memory
from .._core.mne_private import data_buffer
from .._core.names import Picks
from .._core.threads import use_threads
from ._decompose import decompose_trials
from ._inputs import MU_BAND, check_band, picked_copy
from ._partition import partition
from ._result import SIMILARITIES, TrialClusters
from ._similarity import compare_components


@fill_doc
def cluster_trials(
    epochs: BaseEpochs,
    *,
    n_clusters: int | None = None,
    similarity: str = "information",
    decomposition: str | None = None,
    band: tuple[float, float] | None = MU_BAND,
    picks: Picks = None,
    n_components: int | None = None,
    max_iter: int = 1000,
    tol: float = 1e-5,
    rng: Seed = 0,
    n_jobs: int | None = None,
) -> TrialClusters:
    """Find the independent components that recur from trial to trial.

    Every trial is split into components by extended Infomax. The components of all
    trials are compared pair by pair and clustered. Class labels play no part.

    The defaults depart from Qi et al., "Independent Component Analysis Using
    Clustering on Motor Imagery EEG". Their method is ``decomposition="trial",
    band=None`` with an explicit ``n_clusters``. See :doc:`/methods/clustering`.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials, best high-pass filtered at 1 Hz.
    n_clusters : int | None
        None makes two clusters: the components that have a close match in the other
        trials, at least one from each trial, and the rest. A number runs K-means; the
        task cluster then has the highest mean similarity of those with at least as
        many members as there are trials.
    similarity : "information" | "envelope" | "map"
        Mutual information of the time courses, correlation of their amplitude
        envelopes, or absolute cosine of the scalp maps.
    decomposition : "pooled" | "refined" | "trial" | None
        One Infomax of all trials, applied to each; Infomax on each trial, started
        from the pooled one; or Infomax on each trial alone. None is ``"pooled"``, or
        ``"refined"`` when maps are compared.
    band : tuple of float | None
        The band in Hz in which time courses and envelopes are compared, or None for
        all frequencies. Neither the decomposition nor the output is filtered.
    picks : str | list | slice | None
        Channels of one type. None takes the good data channels.
    n_components : int | None
        Most components of a trial. None takes the rank.
    max_iter : int
        Most iterations of each Infomax.
    %(tol)s
    rng : int | numpy.random.Generator | None
        Seed of Infomax and of K-means.
    %(n_jobs)s

    Returns
    -------
    mne_eegica.clustering.TrialClusters
        With ``labels``, ``task_cluster`` and ``reconstruct()``. Some components always
        recur more than others: a task cluster is no proof that the task caused it.

    References
    ----------
    Qi, Zhu, Ming and Wan, *Independent Component Analysis Using Clustering on Motor
    Imagery EEG*.

    Examples
    --------
    >>> import mne
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=48).clean
    >>> raw = raw.pick(["C3", "Cz", "C4", "Pz"]).filter(1, None)
    >>> epochs = mne.make_fixed_length_epochs(raw, 3.0)
    >>> len(eegica.cluster_trials(epochs).reconstruct())
    16
    """
    check_option("similarity", similarity, tuple(SIMILARITIES))
    check_option("decomposition", decomposition, ("pooled", "refined", "trial", None))
    decomposition = decomposition or ("refined" if similarity == "map" else "pooled")
    if (similarity, decomposition) == ("map", "pooled"):
        raise ValueError(
            "A pooled decomposition has the same maps in every trial. To compare maps, "
            "pass decomposition='refined' or 'trial'."
        )
    if n_clusters is not None:
        n_clusters = check_int("n_clusters", n_clusters, low=1)
    if n_components is not None:
        n_components = check_int("n_components", n_components, low=2)
    max_iter = check_int("max_iter", max_iter, low=1)
    tol = check_number("tol", tol, low=0)
    if n_jobs is not None:
        n_jobs = check_int("n_jobs", n_jobs)
    generator = np.random.default_rng(rng)
    epochs = picked_copy(epochs, picks)
    data, sfreq = data_buffer(epochs), epochs.info["sfreq"]
    band = None if band is None or similarity == "map" else check_band(band, sfreq)
    _check_trials(epochs, decomposition, n_components, band)

    with use_threads(n_jobs) as workers:
        parts = decompose_trials(
            data,
            decomposition,
            n_components=n_components,
            max_iter=max_iter,
            tol=tol,
            rng=generator,
            workers=workers,
        )
        trials = np.repeat(np.arange(len(data)), [len(p.unmixing) for p in parts])
        matrix = compare_components(
            data, parts, similarity, band=band, sfreq=sfreq, n_jobs=n_jobs
        )
        found = partition(matrix, trials, n_clusters, generator)
    if unfinished := sum(not part.converged for part in parts):
        warn(
            f"Infomax did not converge for {unfinished} of {len(parts)} trials within "
            f"{max_iter} iterations. Raise max_iter."
        )
    if found.task is None:
        warn(
            f"None of the {n_clusters} clusters has as many members as there are "
            "trials, so there is no task cluster. Lower n_clusters, or pass None."
        )
    result = TrialClusters(
        found.labels,
        trials,
        found.task,
        found.means,
        matrix,
        similarity,
        found.weak_trials,
        _epochs=epochs,
        _parts=parts,
    )
    logger.info("%s", result)
    return result


def _check_trials(
    epochs: BaseEpochs,
    decomposition: str,
    n_components: int | None,
    band: tuple[float, float] | None,
) -> None:
    data = data_buffer(epochs)
    n_trials, n_channels, n_times = data.shape
    if len(types := sorted(set(epochs.get_channel_types()))) > 1:
        raise ValueError(
            f"The channels must be of one type; got {name_list(types)}. Pass picks."
        )
    if n_channels < 2:
        raise ValueError("ICA needs at least 2 channels; got 1.")
    if len(flat := np.flatnonzero(~np.ptp(data, axis=2).any(axis=1))):
        raise ValueError(
            f"Trials {name_list(flat)} are flat on every channel. Drop them first."
        )
    duration = n_times / epochs.info["sfreq"]
    if band is not None and duration * (band[1] - band[0]) < 2:
        raise ValueError(
            f"Trials of {duration:.3g} s are too short to compare between {band[0]:g} "
            f"and {band[1]:g} Hz. Take at least {2 / (band[1] - band[0]):.3g} s, or "
            "widen band."
        )
    n = min(n_channels, n_components or n_channels)
    n_samples = n_times * (n_trials if decomposition == "pooled" else 1)
    if n_samples < n * n:
        warn(
            f"Infomax has {n_samples} samples for {n * n} weights, so its components "
            "will be largely chance. Lower n_components, or pool more data."
        )
    check_memory(
        16 * (n * n_trials) ** 2 + 4 * data.nbytes,
        f"Comparing {n * n_trials} components",
        "Lower n_components, or take fewer trials.",
    )
