"""The table of components, in the columns of mne-bids-pipeline and mne-icalabel."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._core.aliases import PathArg
from .._core.kinds import KINDS
from ..io import atomic_path, read_table
from ._labels import ComponentLabels
from ._plan import Outcome

_IC_TYPES = {
    "eye": "eye blink",
    "heart": "heart beat",
    "muscle": "muscle artifact",
    "line": "line noise",
    "channel": "channel noise",
    "other": "other",
}
_KINDS = {name: kind for kind, own in _IC_TYPES.items() for name in (kind, own)}
_KINDS |= {"brain": "other", "eog": "eye", "ecg": "heart", "ch noise": "channel"}


@dataclass(frozen=True)
class Entry:
    """What one row says."""

    status: str
    kind: str | None  # None if the table names none


def write_components(
    path: PathArg,
    labels: ComponentLabels,
    outcomes: Sequence[Outcome],
    *,
    extra: dict[str, Sequence[str]] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a row for each component, with any ``extra`` columns last."""
    rows = [
        {
            "component": k,
            "type": "ica",
            "description": "Independent Component",
            "status": "bad" if outcome.bad else "good",
            "status_description": f"{labels.evidence[k]} {outcome}",
            "annotate_method": "manual" if outcome.overruled else labels.labeller,
            "annotate_author": "n/a",
            "ic_type": _IC_TYPES[labels.kinds[k]],
        }
        | {name: values[k] for name, values in (extra or {}).items()}
        for k, outcome in enumerate(outcomes)
    ]
    with (
        atomic_path(path, overwrite=overwrite) as target,
        target.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.DictWriter(
            file, list(rows[0]), delimiter="\t", lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(rows)


def read_components(path: PathArg, n_components: int) -> list[Entry]:
    """Read the entry of each component, however a spreadsheet has saved the table."""
    table = read_table(path, spaces=False)
    titles = [
        [cell.lower().replace(" ", "_") for cell in row.cells] for row in table.rows
    ]
    first = next(
        (i for i, t in enumerate(titles) if {"component", "status"} <= {*t}), -1
    )
    if first < 0:
        raise ValueError(
            f"{table.path} is not a table of components: no row names the columns "
            "'component' and 'status'. Restore its first row."
        )
    if titles[first].count("status") > 1:
        raise table.error(table.rows[first].line, "two columns are called 'status'.")
    entries: dict[int, Entry] = {}
    for row in table.rows[first + 1 :]:
        cells = dict(zip(titles[first], row.cells, strict=False))
        text, status = cells.get("component", ""), cells.get("status", "")
        whole, _, decimals = text.replace(",", ".").partition(".")
        if not whole.isdecimal() or decimals.strip("0") or int(whole) >= n_components:
            raise table.error(
                row.line,
                f"{text!r} is no component of this ICA, which has 0 to "
                f"{n_components - 1}.",
            )
        if (k := int(whole)) in entries:
            raise table.error(row.line, f"component {k} has a second row. Delete one.")
        if status.lower() not in ("good", "bad"):
            raise table.error(
                row.line,
                f"the status of component {k} is {status!r}. Write good or bad.",
            )
        name = cells.get("ic_type", "").lower().replace("_", " ")
        if name not in (*_KINDS, "", "n/a"):
            raise table.error(
                row.line,
                f"the ic_type of component {k} is {cells['ic_type']!r}. Write one of "
                f"{', '.join(KINDS)} or other.",
            )
        entries[k] = Entry(status.lower(), _KINDS.get(name))
    if missing := [k for k in range(n_components) if k not in entries]:
        raise ValueError(
            f"{table.path} has no row for component {missing[0]} of "
            f"{n_components}. Put "
            "the row back, or check that the table belongs to this ICA."
        )
    return [entries[k] for k in range(n_components)]


def with_table(labels: ComponentLabels, path: PathArg) -> ComponentLabels:
    """Give the labels the table's decisions, and the kinds that it names."""
    entries = read_components(path, len(labels))
    kinds = [
        entry.kind or own for entry, own in zip(entries, labels.kinds, strict=True)
    ]
    decisions = {k: entry.status for k, entry in enumerate(entries)}
    return replace(labels, kinds=kinds, decisions=decisions)
