"""Templates, from a mapping or a file, matched to channels by name."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypeAlias

from .._checks import check_number, name_list
from .._typing import PathArg
from ..io import read_template
from ..io._names import match_names

Template: TypeAlias = Mapping[str, float] | PathArg


def match_template(template: Template, ch_names: Sequence[str]) -> dict[str, float]:
    """Give the weights of those of ``ch_names`` that the template names."""
    if isinstance(template, str | PathLike):
        template = read_template(template)
    if not isinstance(template, Mapping):
        raise TypeError(
            "template must map channel names to weights, or be the path of a text "
            f"file; got {type(template).__name__}. For an array, pass "
            "dict(zip(ch_names, weights))."
        )
    weights = {
        str(name): check_number(f"The template's weight for {name!r}", weight)
        for name, weight in template.items()
    }
    matches = match_names(list(ch_names), list(weights))
    matched = {name: weights[matches[name]] for name in ch_names if name in matches}
    if not matched:
        raise ValueError(
            f"The template ({name_list(weights, 4)}) shares no channel with the data "
            f"({name_list(ch_names, 4)}). Rename the channels of one."
        )
    if not any(matched.values()):
        raise ValueError("The template is zero on all of the data's channels.")
    return matched
