"""Reading and writing files."""

from ._template import read_template

__all__ = ["read_template"]
