"""Clustering of single-trial components, and the Fisher score that judges it."""

from ._cluster import cluster_trials
from ._fisher import FisherScore, fisher_score
from ._fisher import score_clusters as score_clusters
from ._gain import Gain, cross_validate_gain
from ._inputs import MU_BAND as MU_BAND
from ._result import SIMILARITIES as SIMILARITIES
from ._result import TrialClusters

__all__ = [
    "FisherScore",
    "Gain",
    "TrialClusters",
    "cluster_trials",
    "cross_validate_gain",
    "fisher_score",
]
