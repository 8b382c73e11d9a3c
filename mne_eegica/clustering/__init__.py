"""Clustering of single-trial components, and the Fisher score that judges it."""

from ._cluster import cluster_trials
from ._fisher import FisherScore, fisher_score
from ._fisher import cluster_power as cluster_power
from ._fisher import criterion as criterion
from ._gain import Gain, cross_validate_gain
from ._gain import check_result as check_result
from ._inputs import MU_BAND as MU_BAND
from ._inputs import scored_rows as scored_rows
from ._inputs import two_classes as two_classes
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
