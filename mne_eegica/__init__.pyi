from . import datasets, io, metrics, simulation, viz
from .redundancy import find_redundancy

__version__: str

__all__ = [
    "datasets",
    "find_redundancy",
    "io",
    "metrics",
    "simulation",
    "viz",
]
