from . import datasets, io, metrics, simulation, viz
from .fitters import AMICA, SOBI, AMICAMixture, FastICA, Infomax, read_ica
from .ocular import (
    evaluate_blink_removal,
    find_blink_components,
    find_eog_components,
    remove_blinks,
)
from .redundancy import find_redundancy

__version__: str

__all__ = [
    "AMICA",
    "SOBI",
    "AMICAMixture",
    "FastICA",
    "Infomax",
    "datasets",
    "evaluate_blink_removal",
    "find_blink_components",
    "find_eog_components",
    "find_redundancy",
    "io",
    "metrics",
    "read_ica",
    "remove_blinks",
    "simulation",
    "viz",
]
