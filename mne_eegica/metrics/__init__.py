"""The quality of a decomposition, for any MNE ICA."""

from ._reduction import mutual_information_reduction
from ._truth import amari_index, matched_mse

__all__ = ["amari_index", "matched_mse", "mutual_information_reduction"]
