"""Fast independent component analysis of EEG for MNE-Python."""

import lazy_loader

from ._core.methods import METHODS as _METHODS

__version__ = "0.3.0"

# Names load on first use, from __init__.pyi, so that the command line starts at once.
_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name not in __all__ and name.lower() in _METHODS:  # an algorithm not yet public
        fitter = _load("fitters").fitter_class(name.lower())
        if fitter.__name__ == name:
            return fitter
    return _load(name)
