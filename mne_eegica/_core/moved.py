"""Old names of modules, by which the pickles of a release look for their classes."""

import sys
from importlib import import_module


def keep_old_names(package: str, **modules: str) -> None:
    """Let ``package.KEY`` be imported as the module ``package.VALUE``."""
    for old, new in modules.items():
        sys.modules[f"{package}.{old}"] = import_module(f"{package}.{new}")
