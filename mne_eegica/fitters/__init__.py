"""Fitters: from MNE objects to a fitted ICA."""

from ..solvers._densities import Densities
from ._amica import AMICA
from ._fastica import FastICA
from ._infomax import Infomax
from ._mixture import AMICAMixture
from ._registry import read_ica
from ._sobi import SOBI

__all__ = [
    "AMICA",
    "SOBI",
    "AMICAMixture",
    "Densities",
    "FastICA",
    "Infomax",
    "read_ica",
]
