"""Type aliases."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathArg: TypeAlias = str | PathLike[str]
Seed: TypeAlias = int | np.random.Generator | None
Template: TypeAlias = Mapping[str, float] | PathArg
