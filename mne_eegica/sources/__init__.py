"""From components to sources in the brain, and their groups across subjects."""

from ._dipoles import fit_dipoles
from ._group import group_components
from ._result import ComponentGroup
from ._sites import template_sphere as template_sphere

__all__ = ["ComponentGroup", "fit_dipoles", "group_components"]
