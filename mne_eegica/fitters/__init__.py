"""Fitters: from MNE objects to a fitted ICA. Internal."""

from ._amica import AMICA
from ._fastica import FastICA
from ._infomax import Infomax
from ._matrices import (
    check_components,
    check_fitted,
    reorder_components,
    sensor_mean,
    sensor_mixing,
    sensor_unmixing,
    source_data,
)
from ._mixture import AMICAMixture
from ._registry import METHODS, make_fitter, read_ica
from ._sobi import SOBI

__all__ = [
    "AMICA",
    "METHODS",
    "SOBI",
    "AMICAMixture",
    "FastICA",
    "Infomax",
    "check_components",
    "check_fitted",
    "make_fitter",
    "read_ica",
    "reorder_components",
    "sensor_mean",
    "sensor_mixing",
    "sensor_unmixing",
    "source_data",
]
