"""A recording's table of marks: reading a person's rows, and never losing them.

The table itself holds them, so it is only ever replaced by one that holds them too. If
a person has saved it, its bytes are first copied aside.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...artifacts import KIND_OF, Mark, in_order, read_marks
from .decisions import keep_copy
from .record import MARKS, Record, file_digest, is_intact


def read_rows(path: Path, record: Record | None) -> list[Mark]:
    """Read a table, if there is one. Our rows stay ours if a remark hid their tag."""
    if not path.is_file():
        return []
    ours = {Mark(**row) for row in record.found.get(path.name, [])} if record else ()
    return [
        replace(mark, note=mark.remark).tagged()
        if mark.manual and mark in ours
        else mark
        for mark in read_marks(path)
    ]


def found_form(marks: list[Mark]) -> list[dict[str, Any]]:
    """Give those of our rows that would do something else if they were a person's."""
    return stored_form([m for m in marks if not (m.manual or m.description in KIND_OF)])


def stored_form(marks: list[Mark]) -> list[dict[str, Any]]:
    """Give marks as the record holds them."""
    keys = ("onset", "duration", "description", "channel", "status")
    return [{key: getattr(mark, key) for key in keys} for mark in in_order(marks)]


def _says(marks: list[Mark]) -> set[tuple[Mark, bool]]:
    return {(mark, mark.manual) for mark in marks}


def place_marks(
    new: Path, target: Path, earlier: Record | None, drafted: str | None
) -> bool:
    """Move a table into place unless the user's will do; tell if theirs was copied.

    ``drafted`` is the digest of a table that the viewer has just written.
    """
    known = earlier.outputs.get(target.name) if earlier else None
    edited = target.exists() and not is_intact(target, known)
    if edited := edited and file_digest(target) != drafted:
        try:
            theirs = _says(read_rows(target, earlier))
        except ValueError:  # it is being edited, and the next run will name the line
            return False
        ours = _says(read_marks(new))
        # One that was edited while we cleaned waits for the next run.
        if theirs == ours or any(manual for _, manual in theirs ^ ours):
            return False
        keep_copy(target, target.name.removesuffix(MARKS))
    new.replace(target)
    return edited
