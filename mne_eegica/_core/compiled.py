"""How a loop is compiled."""

from collections.abc import Callable

import numba

# Reordering sums is what lets a loop vectorise. NaN and infinity keep their meaning,
# so that a line search sees a step that overflowed.
FASTMATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable, *, in_order: bool = False) -> Callable:
    """Compile ``function`` on first use, free of the GIL, and keep it on disk."""
    fastmath = FASTMATH - {"reassoc"} if in_order else FASTMATH
    options = dict(nogil=True, fastmath=fastmath, error_model="numpy")
    try:
        # Numba tries the package's folder, then the user's cache folder.
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither is writable: compile once per process
        return numba.njit(**options)(function)
