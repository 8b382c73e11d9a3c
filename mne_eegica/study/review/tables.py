"""Writing a draft into the two tables, as a person would in a spreadsheet."""

from pathlib import Path

from ...artifacts import Outcome, component_key, read_marks, write_marks
from ...io import read_table, tsv_bytes, write_tsv
from ..store.decisions import keep_copy
from ..store.record import Fingerprint, file_digest, is_intact
from .draft import Draft

_DECIDED = {"good": "You decided to keep it.", "bad": "You decided to remove it."}


def digest_of(path: Path) -> str | None:
    """Identify a table's contents; None if it is missing."""
    return file_digest(path) if path.is_file() else None


def save_marks(
    path: Path, stem: str, draft: Draft, ours: Fingerprint | None
) -> list[Path]:
    """Change the rows on disk. Give the copy that is made of a table not ``ours``."""
    if not (draft.added or draft.dropped):
        return []
    exists = path.is_file()
    marks = draft.marks(read_marks(path) if exists else [])
    keep = exists and not is_intact(path, ours)
    copies = [keep_copy(path, stem)] if keep else []
    write_marks(path, marks, overwrite=True)
    return copies


def save_statuses(
    path: Path,
    stem: str,
    statuses: dict[str, str],
    seen: str | None,
    outcomes: list[str],
) -> list[Path]:
    """Enter a person's decisions about components, by number or "blend".

    Our sentence on the outcome, one of ``outcomes``, gives way; their own words stay.
    """
    if not statuses:
        return []
    past = [*outcomes, str(Outcome("other", "kept")), *_DECIDED.values()]
    table = read_table(path, "component", "status")
    records = dict(table.records("a table of components", "component", "status"))
    head = next(row for row in reversed(table.rows) if row.line not in records)
    titles = [cell.lower().replace(" ", "_") for cell in head.cells]
    lacking = ["annotate_method"] * ("annotate_method" not in titles)
    titles, rows = titles + lacking, []
    for row in table.rows:
        cells, record = list(row.cells), records.get(row.line, {})
        if (key := str(component_key(record.get("component", "")))) in statuses:
            words = record.get("status_description", "")
            for sentence in past:
                words = words.replace(sentence, "").strip()
            new = {
                "status": statuses[key],
                "annotate_method": "manual",
                "status_description": f"{words} {_DECIDED[statuses[key]]}".strip(),
            }
            cells += [""] * (len(titles) - len(cells))
            cells[: len(titles)] = map(new.get, titles, cells)
        rows.append(cells + lacking if row is head else cells)
    as_read = tsv_bytes(row.cells for row in table.rows)
    keep = digest_of(path) != seen or as_read != path.read_bytes()
    copies = [keep_copy(path, stem)] if keep else []
    write_tsv(path, rows, overwrite=True)
    return copies
