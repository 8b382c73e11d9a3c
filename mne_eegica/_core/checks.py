"""Checks of arguments, worded alike across the package."""

import math
from collections.abc import Collection
from numbers import Integral, Real


def check_option(name: str, value: object, allowed: Collection[object]) -> None:
    """Raise unless ``value`` is one of ``allowed``."""
    if not any(isinstance(value, type(item)) and value == item for item in allowed):
        choices = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {choices}; got {value!r}.")


def check_int(name: str, value: object, *, low: int | None = None) -> int:
    """Return ``value`` as an int, or raise if it is none or lies below ``low``."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if low is not None and int(value) < low:
        raise ValueError(f"{name} must be at least {low}; got {value}.")
    return int(value)


def check_number(
    name: str,
    value: object,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    positive: bool = False,
) -> float:
    """Return ``value`` as a finite float within ``[low, high]``, or raise."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite; got {number}.")
    if positive and number <= 0:
        raise ValueError(f"{name} must be above 0; got {number:g}.")
    if not low <= number <= high:
        if high == math.inf:
            raise ValueError(f"{name} must be at least {low:g}; got {number:g}.")
        if low == -math.inf:
            raise ValueError(f"{name} must be at most {high:g}; got {number:g}.")
        raise ValueError(f"{name} must lie in [{low:g}, {high:g}]; got {number:g}.")
    return number


def check_origin(name: str, value: object, kind: type, origin: str) -> None:
    """Raise unless ``value`` is of the class that the call ``origin`` returns."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must come from {origin}; got {type(value).__name__}.")


def check_channels(wanted: Collection[str], present: Collection[str], why: str) -> None:
    """Raise if a name in ``wanted`` is not in ``present``; ``why`` is the remedy."""
    missing = [name for name in wanted if name not in present]
    if missing:
        raise ValueError(f"The data have no channel {name_list(missing)}. {why}")


def name_list(names: Collection[object], most: int = 8) -> str:
    """Quote the first few names for a message."""
    shown = ", ".join(repr(str(name)) for name in list(names)[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
