"""The levels, filters and templates that take a long recording to estimate."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

_Value = TypeVar("_Value")


class Learnt:
    """Estimates by name. Each is made once, from the data that first ask for it.

    Those are the data of the fit. Other data get a frozen copy, and so are cleaned by
    the fit's levels and not by their own. The values are stored in a cleaner's file:
    use numbers, strings, arrays, and lists and dicts of them.
    """

    def __init__(self, values: dict[str, Any] | None = None) -> None:
        self.frozen, self.values = values is not None, values or {}

    def __call__(self, name: str, estimate: Callable[[], _Value]) -> _Value:
        """Give what is known by this name, or else make the estimate."""
        if name in self.values:
            return cast(_Value, self.values[name])
        value = estimate()
        if name and not self.frozen:
            self.values[name] = value
        return value

    def freeze(self) -> "Learnt":
        """Give a copy that learns no more."""
        return Learnt(dict(self.values))
