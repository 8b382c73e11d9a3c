"""What every solver returns, and where it starts."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from .._core.aliases import Array

Progress = Callable[[], object]  # called after each iteration


@dataclass
class Budget:
    """The iterations that all stages of a fit share. Call it after each one."""

    max_iter: int
    progress: Progress
    used: int = 0

    def __call__(self) -> None:
        self.used += 1
        self.progress()

    @property
    def left(self) -> int:
        """Iterations that may still be made."""
        return self.max_iter - self.used


@dataclass(frozen=True, eq=False)
class Solution:
    """An unmixing matrix for whitened data, and how the search for it went."""

    unmixing: Array
    n_iter: int  # of all stages
    converged: bool
    trace: Array  # of the last stage: a value per iteration, or a row per component


def solver(method: str) -> Callable[..., Solution]:
    """Return the function METHOD of ``solvers/_METHOD.py``."""
    return getattr(import_module(f"._{method}", __package__), method)


def orthonormalize(matrix: Array) -> Array:
    """Return (M M^T)^(-1/2) M, the orthogonal matrix nearest to M."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def starting_point(n: int, rng: np.random.Generator) -> Array:
    """Draw a rotation near the identity.

    Symmetrically whitened EEG is already half separated, so this takes about half the
    iterations of a uniformly random start.
    """
    return orthonormalize(np.eye(n) + 0.2 / np.sqrt(n) * rng.standard_normal((n, n)))


def no_progress() -> None:
    """Stand in for a progress report."""
