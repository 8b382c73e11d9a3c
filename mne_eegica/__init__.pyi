from . import datasets, io, metrics, simulation, study, viz
from .clustering import cluster_trials, cross_validate_gain, fisher_score
from .evoked import (
    annotate_saturation,
    average_evoked,
    back_project,
    match_components,
    normalized_weights,
)
from .fitters import AMICA, SOBI, AMICAMixture, FastICA, Infomax, read_ica
from .ocular import (
    evaluate_blink_removal,
    find_blink_components,
    find_eog_components,
    remove_blinks,
)
from .redundancy import find_redundancy
from .study import clean_files

__version__: str

__all__ = [
    "AMICA",
    "SOBI",
    "AMICAMixture",
    "FastICA",
    "Infomax",
    "annotate_saturation",
    "average_evoked",
    "back_project",
    "clean_files",
    "cluster_trials",
    "cross_validate_gain",
    "datasets",
    "evaluate_blink_removal",
    "find_blink_components",
    "find_eog_components",
    "find_redundancy",
    "fisher_score",
    "io",
    "match_components",
    "metrics",
    "normalized_weights",
    "read_ica",
    "remove_blinks",
    "simulation",
    "study",
    "viz",
]
