"""Numerical solvers: arrays in, arrays out. Internal."""

import lazy_loader

# Names load on first use, from __init__.pyi, so that only a kernel loads numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
