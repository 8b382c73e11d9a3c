"""Pieces of the sentences that several packages write."""

from collections.abc import Sequence

from mne.utils import warn

REVIEW = "This cleaning needs review."  # starts the warning, which users may filter


def count(number: int, noun: str) -> str:
    """Put a number before its noun."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Join words as in "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def raise_alarm(findings: Sequence[str]) -> None:
    """Warn if a check has any finding."""
    if findings:
        warn(" ".join([REVIEW, *findings]))
