"""Figures."""

from ._blinks import plot_blink_evaluation, plot_blink_removal
from ._redundancy import plot_redundancy, plot_redundancy_components

__all__ = [
    "plot_blink_evaluation",
    "plot_blink_removal",
    "plot_redundancy",
    "plot_redundancy_components",
]
