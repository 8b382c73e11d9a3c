"""Evoked potentials: averaging, and reading the components of an average."""

from ._average import EvokedAverage, average_evoked
from ._components import BackProjection, back_project, normalized_weights
from ._components import percentages as percentages
from ._match import ComponentMatch, match_components
from ._saturation import annotate_saturation

__all__ = [
    "BackProjection",
    "ComponentMatch",
    "EvokedAverage",
    "annotate_saturation",
    "average_evoked",
    "back_project",
    "match_components",
    "normalized_weights",
]
