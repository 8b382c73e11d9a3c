"""Channels that others reproduce."""

from ._components import Components
from ._find import find_redundancy
from ._result import Dependence, Redundancy

__all__ = ["Components", "Dependence", "Redundancy", "find_redundancy"]
