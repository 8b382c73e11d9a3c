"""Rendering the templates. They escape everything that is not ``Markup``."""

import math
import os
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup

from .._result import state_of


def percent(share: float | None) -> str:
    """Give a share in percent, or a dash if it is unknown."""
    return "–" if share is None or not math.isfinite(share) else f"{share:.0%}"


def quoted(path: str) -> str:
    """Spell a name for an address, as bytes, since it need not be valid text."""
    return quote(os.fsencode(path))


def _words(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list):
        return ", ".join(map(_words, value)) or "none"
    return "not set" if value is None else str(value)


_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=select_autoescape(),
    undefined=StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters.update(percent=percent, quoted=quoted, state=state_of, words=_words)


def render(template: str, /, **values: Any) -> Markup:
    """Fill a template. The name of a file may hold bytes that are no characters."""
    text = _TEMPLATES.get_template(template).render(values)
    return Markup(text.encode(errors="replace").decode())
