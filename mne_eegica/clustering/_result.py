"""Clusters of components, and the trials rebuilt from them."""

from dataclasses import dataclass, field, replace

import numpy as np
from mne import BaseEpochs
from mne.utils import warn

from .._core.aliases import Array, Seed
from .._core.checks import check_int, name_list
from .._core.mne_private import data_buffer
from ..io import format_table
from ._decompose import Decomposition
from ._partition import partition

SIMILARITIES = {
    "information": "mutual information (bits)",
    "envelope": "envelope correlation (r)",
    "map": "map similarity (|cosine|)",
}


@dataclass(frozen=True, eq=False, repr=False)
class TrialClusters:
    """The result of :func:`mne_eegica.cluster_trials`.

    Components are numbered trial by trial. Trials are counted from 0, in the order of
    the epochs that are left after their own rejection.

    Attributes
    ----------
    labels : ndarray, shape (n_components,)
        The cluster of each component.
    trials : ndarray, shape (n_components,)
        The trial of each component.
    task_cluster : int | None
        The task cluster. None if K-means left no cluster large enough.
    mean_similarity : ndarray, shape (n_clusters,)
        The mean over each cluster's pairs of members; NaN for a lone member.
    matrix : ndarray, shape (n_components, n_components)
        The similarity of every two components.
    similarity : str
        What ``matrix`` holds: ``"information"`` (bits), ``"envelope"`` or ``"map"``.
    weak_trials : ndarray
        Trials in which no component met the default rule, and which gave the task
        cluster their best one. Empty after K-means.
    """

    labels: Array
    trials: Array
    task_cluster: int | None
    mean_similarity: Array
    matrix: Array
    similarity: str
    weak_trials: Array
    _epochs: BaseEpochs = field(kw_only=True)
    _parts: list[Decomposition] = field(kw_only=True)

    @property
    def n_clusters(self) -> int:
        """Number of clusters."""
        return len(self.mean_similarity)

    @property
    def sizes(self) -> Array:
        """Number of members of each cluster."""
        return np.bincount(self.labels)

    @property
    def eligible(self) -> Array:
        """Whether each cluster has at least as many members as there are trials."""
        return self.sizes >= len(self._parts)

    @property
    def ch_names(self) -> list[str]:
        """The channels that were decomposed."""
        return list(self._epochs.ch_names)

    @property
    def maps(self) -> Array:
        """Scalp maps (n_components, n_channels), in volts per standard deviation."""
        return np.vstack([part.mixing.T for part in self._parts])

    def missing_trials(self, cluster: int | None = None) -> Array:
        """List the trials that have no member in a cluster.

        Parameters
        ----------
        cluster : int | None
            None is the task cluster.

        Returns
        -------
        ndarray
            Their indices.
        """
        members = self.labels == self._resolve(cluster)
        return np.setdiff1d(self.trials, self.trials[members])

    def reconstruct(
        self, cluster: int | None = None, *, drop_missing: bool = False
    ) -> BaseEpochs:
        """Project one cluster's components back to the channels.

        The reconstructions of all clusters sum to the input. What lies outside the
        components, as with a low ``n_components``, goes with the last cluster that is
        not the task cluster.

        Parameters
        ----------
        cluster : int | None
            None is the task cluster.
        drop_missing : bool
            Whether to drop the trials that have no member in the cluster. Otherwise
            they stay, with no component in them, and a warning names them.

        Returns
        -------
        mne.Epochs
            The decomposed channels, with the events and metadata of the input.
        """
        cluster = self._resolve(cluster)
        epochs = self._epochs.copy()
        data_buffer(epochs)[:] = self._project(cluster, slice(None))
        missing = self.missing_trials(cluster)
        if drop_missing:
            epochs.drop(missing, reason="NO_COMPONENT", verbose=False)
        elif len(missing):
            warn(
                f"{len(missing)} of {len(epochs)} trials have no component in cluster "
                f"{cluster} and come back empty: {name_list(missing)}. Pass "
                "drop_missing=True to leave them out."
            )
        return epochs

    def recluster(self, n_clusters: int | None, *, rng: Seed = 0) -> "TrialClusters":
        """Cluster the same components again, which needs no new decomposition.

        Parameters
        ----------
        n_clusters : int | None
            As in :func:`mne_eegica.cluster_trials`.
        rng : int | numpy.random.Generator | None
            Seed of K-means.

        Returns
        -------
        TrialClusters
            The new clusters.
        """
        if n_clusters is not None:
            n_clusters = check_int("n_clusters", n_clusters, low=1)
        found = partition(
            self.matrix, self.trials, n_clusters, np.random.default_rng(rng)
        )
        return replace(
            self,
            labels=found.labels,
            task_cluster=found.task,
            mean_similarity=found.means,
            weak_trials=found.weak_trials,
        )

    def _resolve(self, cluster: int | None) -> int:
        if cluster is None:
            if self.task_cluster is None:
                raise ValueError(
                    "There is no task cluster, because none has as many members as "
                    "there are trials. Use recluster(None), or a lower n_clusters."
                )
            return self.task_cluster
        if check_int("cluster", cluster, low=0) >= self.n_clusters:
            raise ValueError(f"cluster must be below {self.n_clusters}; got {cluster}.")
        return int(cluster)

    def _project(self, cluster: int, rows: list[int] | slice) -> Array:
        """Return a cluster's share of some channels, as (n_trials, n_rows, n_times)."""
        others = [k for k in range(self.n_clusters) if k != self.task_cluster]
        takes_rest = cluster == max(others, default=cluster)
        shares = []
        for i, trial in enumerate(data_buffer(self._epochs)):
            part, member = self._parts[i], self.labels[self.trials == i] == cluster
            maps, sources = part.mixing[rows], part.unmixing @ trial
            shares.append(maps[:, member] @ sources[member])
            if takes_rest:
                rest = trial[rows] - maps @ sources
                if np.abs(rest).max() > 1e-12 * np.abs(trial).max():  # else rounding
                    shares[-1] += rest
        return np.array(shares)

    def __repr__(self) -> str:
        n_trials = len(self._parts)
        notes = np.where(self.eligible, "", "too small").tolist()
        if self.task_cluster is not None:
            notes[self.task_cluster] = "task"
        rows = [
            {
                "cluster": k,
                "members": self.sizes[k],
                "trials": n_trials - len(self.missing_trials(k)),
                f"mean {SIMILARITIES[self.similarity]}": self.mean_similarity[k],
                "": notes[k],
            }
            for k in range(self.n_clusters)
        ]
        lines = [
            f"<TrialClusters | {len(self.labels)} components of {n_trials} trials>",
            format_table(rows),
        ]
        if len(self.weak_trials):
            lines.append(f"Weak trials: {', '.join(map(str, self.weak_trials))}")
        return "\n".join(lines)
