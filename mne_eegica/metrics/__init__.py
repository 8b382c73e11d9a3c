"""The quality of a decomposition, for any MNE ICA."""

from ..solvers import pairwise_mutual_information
from ._compare import BASELINES as BASELINES
from ._compare import Comparison, compare_methods
from ._compare import row_label as row_label
from ._dipole_fit import Head as Head
from ._dipoles import Dipolarity, dipolarity
from ._interference import InterferenceBound, interference_bound
from ._reduction import mutual_information_reduction
from ._samples import good_sources as good_sources
from ._samples import picked_components as picked_components
from ._sources import Kurtosis, kurtosis, remaining_mutual_information
from ._stability import Stability, stability
from ._truth import amari_index, matched_mse

__all__ = [
    "Comparison",
    "Dipolarity",
    "InterferenceBound",
    "Kurtosis",
    "Stability",
    "amari_index",
    "compare_methods",
    "dipolarity",
    "interference_bound",
    "kurtosis",
    "matched_mse",
    "mutual_information_reduction",
    "pairwise_mutual_information",
    "remaining_mutual_information",
    "stability",
]
