from . import datasets, io, metrics, simulation, viz

__version__: str

__all__ = [
    "datasets",
    "io",
    "metrics",
    "simulation",
    "viz",
]
