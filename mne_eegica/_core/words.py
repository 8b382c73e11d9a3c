"""Pieces of the sentences that several packages write."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from mne.utils import warn

REVIEW = "This cleaning needs review."  # starts the warning, which users may filter
# The annotation of a repair. MNE numbers events by their sorted descriptions, and this
# one sorts after all in ASCII, so the recording's own events keep their numbers.
INTERPOLATED = "~interpolated"


def count(number: int, noun: str) -> str:
    """Put a number before its noun."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Join words as in "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def folder_hider(places: Iterable[Path]) -> Callable[[str], str]:
    """Give a function that takes the folders above ``places`` out of a text."""
    spellings = (way for place in places for way in (place, place.resolve()))
    folders = {str(up) for way in spellings for up in way.parents if up != up.parent}
    longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{longest_first})(?![\w-])")
    return partial(pattern.sub, "...") if folders else str


def raise_alarm(findings: Sequence[str]) -> None:
    """Warn if a check has any finding."""
    if findings:
        warn(" ".join([REVIEW, *findings]))
