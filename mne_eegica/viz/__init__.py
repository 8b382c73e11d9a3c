"""Figures."""

from ._redundancy import plot_redundancy, plot_redundancy_components

__all__ = [
    "plot_redundancy",
    "plot_redundancy_components",
]
