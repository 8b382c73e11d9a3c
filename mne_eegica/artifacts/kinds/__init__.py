"""The kinds of artifact: one module each, and one name in ``_core/kinds.py``."""

from importlib import import_module

from ..._core.kinds import KINDS as _NAMES
from .kind import Kind

KINDS: dict[str, type[Kind]] = {
    name: import_module(f"{__name__}.{name}").KIND for name in _NAMES
}
# The noun for each event that a kind removes.
EVENTS = {name: noun for kind in KINDS.values() for name, noun in kind.events.items()}
