"""The names of the algorithms. Standard library only, for ``--help`` imports it."""

from pathlib import Path
from pkgutil import iter_modules

_FIRST = ("amica", "infomax", "fastica", "sobi")


def _modules(package: str) -> set[str]:
    folder = Path(__file__).parents[1] / package
    return {module.name.removeprefix("_") for module in iter_modules([str(folder)])}


# Algorithm NAME is the pair of files solvers/_NAME.py and fitters/_NAME.py.
_FOUND = _modules("solvers") & _modules("fitters")
METHODS = (*_FIRST, *sorted(_FOUND.difference(_FIRST)))
