"""What clustering adds to the Fisher score, with a label-shuffle control."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from mne.utils import warn
from numpy.typing import ArrayLike

from .._core.aliases import Array, Seed
from .._core.checks import check_int, check_origin
from .._core.names import Picks
from ..io import format_table
from ._fisher import cluster_power, fisher_criterion, within
from ._inputs import MU_BAND, scored_rows, two_classes
from ._result import TrialClusters


@dataclass(frozen=True, eq=False, repr=False)
class Gain:
    """The result of :func:`mne_eegica.cross_validate_gain`.

    Attributes
    ----------
    ch_names : list of str
        The channels.
    before, after : ndarray, shape (n_channels,)
        The mean Fisher score of the input and of the reconstruction, on the same
        trials, none of which had a say in the choice of the cluster.
    shuffled : ndarray, shape (n_shuffles, n_channels)
        ``after - before`` when the whole procedure is run on shuffled classes.
    """

    ch_names: list[str]
    before: Array
    after: Array
    shuffled: Array

    @property
    def gain(self) -> Array:
        """``after - before`` for each channel."""
        return self.after - self.before

    @property
    def p_values(self) -> Array:
        """For each channel, the share of shuffles that gain at least as much."""
        smaller = np.sum(self.shuffled < self.gain, axis=0)
        return 1 - smaller / (len(self.shuffled) + 1)

    def __repr__(self) -> str:
        rows = [
            {
                "channel": self.ch_names[i],
                "before": f"{self.before[i]:.3f}",
                "after": f"{self.after[i]:.3f}",
                "gain": f"{self.gain[i]:+.3f}",
                "shuffled gain": f"{null.mean():+.3f} ± {null.std():.3f}",
                "p": f"{self.p_values[i]:.3f}",
            }
            for i, null in enumerate(self.shuffled.T)
        ]
        return f"<Gain | {len(self.shuffled)} shuffles>\n{format_table(rows)}"


def cross_validate_gain(
    result: TrialClusters,
    classes: ArrayLike | None = None,
    *,
    n_clusters: Iterable[int] | None = None,
    any_cluster: bool = False,
    picks: Picks = ("C3", "C4"),
    tmin: float | None = None,
    tmax: float | None = None,
    band: tuple[float, float] = MU_BAND,
    window: float = 1.0,
    n_splits: int = 10,
    n_shuffles: int = 200,
    rng: Seed = 0,
) -> Gain:
    """Measure how much a cluster raises the Fisher score, and how much chance would.

    To choose K or a cluster by its Fisher score uses the classes. So the choice is
    made on half of each class's trials and scored on the other half, both ways round
    and over several random splits. By default the only candidate is the task cluster
    of ``result``. It owes nothing to the classes, and all trials score it.

    Parameters
    ----------
    result : TrialClusters
        From :func:`mne_eegica.cluster_trials`.
    classes : array-like, shape (n_trials,) | None
        One of two values for each trial. None takes the event codes.
    n_clusters : iterable of int | None
        The values of K to choose from. None keeps the clusters of ``result``.
    any_cluster : bool
        Whether to choose among all clusters that are large enough, and not only among
        the task clusters.
    picks : str | list | slice | None
        The channels to score. A choice goes by their mean gain.
    tmin, tmax : float | None
        The span in seconds over which the score is averaged, by window centres.
    band : tuple of float
        The band in Hz.
    window : float
        Length of the Hann window in seconds.
    n_splits : int
        Random splits into halves.
    n_shuffles : int
        Times that everything is repeated with the classes shuffled.
    rng : int | numpy.random.Generator | None
        Seed of K-means, of the splits and of the shuffles.

    Returns
    -------
    mne_eegica.clustering.Gain
        The scores before and after, and the gains under shuffling. Trials that have
        no member in a cluster count neither before nor after.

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
    >>> clusters = eegica.cluster_trials(epochs)
    >>> gain = eegica.cross_validate_gain(clusters, [0, 1] * 8, n_shuffles=20)
    """
    check_origin("result", result, TrialClusters, "cluster_trials")
    n_splits = check_int("n_splits", n_splits, low=1)
    n_shuffles = check_int("n_shuffles", n_shuffles, low=1)
    second = two_classes(result._epochs, classes)
    rows = scored_rows(picks, result._epochs.info)
    generator = np.random.default_rng(rng)
    original, times = cluster_power(result, None, rows, band, window)
    span = within(times, tmin, tmax)
    candidates = _candidates(result, n_clusters, any_cluster, generator)

    labelings = [second, *(generator.permutation(second) for _ in range(n_shuffles))]
    if len(candidates) == 1:
        folds = np.ones((len(labelings), 1, 2, len(second)), bool)
        clusters, cluster = candidates[0]
        if n_missing := len(clusters.missing_trials(cluster)):
            warn(f"{n_missing} trials have no member in the cluster, and are left out.")
    else:
        folds = np.array([_halves(each, n_splits, generator) for each in labelings])
    membership = np.array(labelings)[:, None, None]
    masks = folds & ~membership, folds & membership
    scores = []  # candidate, before or after, labeling, split, half, channel
    for clusters, cluster in candidates:
        power = cluster_power(clusters, cluster, rows, band, window)[0]
        pair = np.array([original, power])[..., span]
        pair[:, np.isnan(pair).any(axis=0)] = np.nan
        scores.append([fisher_criterion(each, *masks).mean(axis=-1) for each in pair])
    before, after = _held_out(np.array(scores))
    names = [result.ch_names[row] for row in rows]
    return Gain(names, before[0], after[0], (after - before)[1:])


def _candidates(
    result: TrialClusters,
    n_clusters: Iterable[int] | None,
    any_cluster: bool,
    rng: np.random.Generator,
) -> list[tuple[TrialClusters, int]]:
    versions = [result]
    if n_clusters is not None:
        if not isinstance(n_clusters, Iterable):
            raise TypeError(
                "n_clusters must list the values to choose from, as range(2, 13) "
                f"does; got {n_clusters!r}."
            )
        versions = [result.recluster(k, rng=rng) for k in n_clusters]
    found = [
        (version, int(cluster))
        for version in versions
        for cluster in np.flatnonzero(version.eligible)
        if any_cluster or cluster == version.task_cluster
    ]
    if not found:
        raise ValueError(
            "No cluster has as many members as there are trials. Include a lower value "
            "in n_clusters."
        )
    return found


def _halves(second: Array, n_splits: int, rng: np.random.Generator) -> Array:
    """Split each class evenly, giving masks (n_splits, 2, n_trials)."""
    half = np.empty((n_splits, len(second)), bool)
    for members in (~second, second):
        alternate = np.tile(np.arange(members.sum()) % 2 == 0, (n_splits, 1))
        half[:, members] = rng.permuted(alternate, axis=1)
    return np.stack([half, ~half], axis=1)


def _held_out(scores: Array) -> Array:
    """Score on each half the candidate that gained most on the other half."""
    gains = (scores[:, 1] - scores[:, 0]).mean(axis=-1)
    # Whether a half has too few trials to be scored says nothing of its power.
    usable = np.isfinite(gains).all(axis=-1, keepdims=True)
    chosen = np.where(usable, gains, -np.inf).argmax(axis=0)[..., ::-1]
    held = np.take_along_axis(scores, chosen[None, None, ..., None], axis=0)[0]
    valid = usable.any(axis=0)[..., None]
    counts = 2 * valid.sum(axis=(1, 2))
    if not counts.all():
        raise ValueError(
            "Too few trials can be scored. Each class needs 2, or 4 if there is a "
            "choice, that have a member in the cluster and are not flat on picks."
        )
    return np.where(valid, held, 0).sum(axis=(2, 3)) / counts
