from . import (
    artifacts,
    clustering,
    datasets,
    evoked,
    fitters,
    io,
    metrics,
    ocular,
    redundancy,
    simulation,
    sources,
    study,
    viz,
)
from .artifacts import (
    Cleaner,
    label_components,
    read_cleaner,
    remove_artifacts,
    survey_quality,
)
from .clustering import cluster_trials, cross_validate_gain, fisher_score
from .evoked import (
    annotate_saturation,
    average_evoked,
    back_project,
    match_components,
    normalized_weights,
)
from .fitters import (
    AMICA,
    SOBI,
    AMICAMixture,
    FastICA,
    Infomax,
    choose_n_models,
    read_ica,
)
from .ocular import (
    evaluate_blink_removal,
    find_blink_components,
    find_eog_components,
    remove_blinks,
    score_blink_removal,
)
from .redundancy import find_redundancy
from .sources import fit_dipoles, group_components
from .study import clean_files

__version__: str

__all__ = [
    "AMICA",
    "SOBI",
    "AMICAMixture",
    "Cleaner",
    "FastICA",
    "Infomax",
    "annotate_saturation",
    "artifacts",
    "average_evoked",
    "back_project",
    "choose_n_models",
    "clean_files",
    "cluster_trials",
    "clustering",
    "cross_validate_gain",
    "datasets",
    "evaluate_blink_removal",
    "evoked",
    "find_blink_components",
    "find_eog_components",
    "find_redundancy",
    "fisher_score",
    "fit_dipoles",
    "fitters",
    "group_components",
    "io",
    "label_components",
    "match_components",
    "metrics",
    "normalized_weights",
    "ocular",
    "read_cleaner",
    "read_ica",
    "redundancy",
    "remove_artifacts",
    "remove_blinks",
    "score_blink_removal",
    "simulation",
    "sources",
    "study",
    "survey_quality",
    "viz",
]
