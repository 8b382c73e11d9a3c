"""Clustering of single-trial components, and the Fisher score that judges it."""

from ._cluster import cluster_trials
from ._fisher import FisherScore, fisher_score
from ._gain import Gain, cross_validate_gain
from ._result import TrialClusters

__all__ = [
    "FisherScore",
    "Gain",
    "TrialClusters",
    "cluster_trials",
    "cross_validate_gain",
    "fisher_score",
]
