"""Fitters: from MNE objects to a fitted ICA."""

from .._core.methods import METHODS as METHODS
from ..solvers import Densities
from ._amica import AMICA
from ._fastica import FastICA
from ._infomax import Infomax
from ._mixture import AMICAMixture
from ._n_models import ModelChoice, choose_n_models
from ._prepare import SAMPLES_PER_WEIGHT as SAMPLES_PER_WEIGHT
from ._prepare import prepare as prepare
from ._registry import fitter_class as fitter_class
from ._registry import make_fitter as make_fitter
from ._registry import read_ica
from ._sobi import SOBI
from ._storage import write_ica as write_ica

__all__ = [
    "AMICA",
    "SOBI",
    "AMICAMixture",
    "Densities",
    "FastICA",
    "Infomax",
    "ModelChoice",
    "choose_n_models",
    "read_ica",
]
