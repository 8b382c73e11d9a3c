"""Type aliases."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathArg: TypeAlias = str | PathLike[str]
Components: TypeAlias = int | Iterable[int] | None
Picks: TypeAlias = str | slice | Sequence[str] | Sequence[int] | Array | None
Seed: TypeAlias = int | np.random.Generator | None
Template: TypeAlias = Mapping[str, float] | PathArg
Verbose: TypeAlias = bool | str | int | None
