"""Figures."""

from ._amica import (
    plot_convergence,
    plot_densities,
    plot_likelihood,
    plot_model_probabilities,
)
from ._blinks import plot_blink_evaluation, plot_blink_removal
from ._clustering import plot_cluster_fisher, plot_cluster_similarity
from ._comparison import plot_comparison
from ._group import plot_group
from ._reconstruction import plot_reconstruction
from ._redundancy import plot_redundancy, plot_redundancy_components
from ._stability import plot_stability
from ._weights import plot_evoked_components, plot_weights

__all__ = [
    "plot_blink_evaluation",
    "plot_blink_removal",
    "plot_cluster_fisher",
    "plot_cluster_similarity",
    "plot_comparison",
    "plot_convergence",
    "plot_densities",
    "plot_evoked_components",
    "plot_group",
    "plot_likelihood",
    "plot_model_probabilities",
    "plot_reconstruction",
    "plot_redundancy",
    "plot_redundancy_components",
    "plot_stability",
    "plot_weights",
]
