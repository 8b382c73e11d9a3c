"""A recording's table of marks: reading a person's rows, and never losing them.

The table itself holds them, so it is only ever replaced by one that holds them too.
"""

from pathlib import Path
from typing import Any

from ...artifacts import Mark, holds_more, in_order, read_marks
from .decisions import keep_copy
from .record import MARKS, Fingerprint, is_intact


def read_manual(path: Path) -> list[Mark]:
    """Read the rows that a person changed or added; none if there is no table."""
    return [m for m in read_marks(path) if m.manual] if path.is_file() else []


def stored_form(marks: list[Mark]) -> list[dict[str, Any]]:
    """Give marks as the record holds them."""
    keys = ("onset", "duration", "description", "channel", "status")
    return [{key: getattr(mark, key) for key in keys} for mark in in_order(marks)]


def _says(marks: list[Mark]) -> set[tuple[Mark, bool]]:
    return {(mark, mark.manual) for mark in marks}


def place_marks(new: Path, target: Path, known: Fingerprint | None) -> bool:
    """Move a table into place unless the user's will do; tell if theirs was copied."""
    copied = False
    if target.exists() and not is_intact(target, known):
        try:
            theirs, ours = _says(read_marks(target)), _says(read_marks(new))
        except ValueError:  # it is being edited, and the next run will name the line
            return False
        # One that was edited while we cleaned waits for the next run.
        if theirs == ours or any(manual for _, manual in theirs ^ ours):
            return False
        if copied := holds_more(target):
            keep_copy(target, target.name.removesuffix(MARKS))
    new.replace(target)
    return copied
