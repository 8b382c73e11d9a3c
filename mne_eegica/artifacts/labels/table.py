"""The table of components, in the columns of mne-bids-pipeline and mne-icalabel."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..._core.aliases import PathArg
from ...io import read_table, write_tsv
from ..choices import BLEND, Key
from ..kinds import KINDS
from .component_labels import ComponentLabels
from .outcome import Outcome

_KIND_OF_TYPE = {"brain": "other", "other": "other"} | {
    spelling: name
    for name, kind in KINDS.items()
    for spelling in (name, kind.ic_type, *kind.aliases)
}


@dataclass(frozen=True)
class Row:
    """What one row says."""

    component: Key
    status: str
    kind: str | None  # None if the table names none
    manual: bool  # it says that a person decided, even if as we would have


def describe_blend(outcome: Outcome) -> str:
    """Say what a blend is, in place of a component's evidence."""
    noun = KINDS[outcome.kind].noun
    return f"No component isolates this {noun}, which lies in a blend of many."


def write_components(
    path: PathArg,
    labels: ComponentLabels,
    outcomes: Sequence[Outcome],
    blend: Outcome | None,
    *,
    extra: Mapping[str, Sequence[str]] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a row for each component and for a blend, with ``extra`` columns last."""
    rows = [
        _cells(k, outcome, labels, str(labels.evidence[k]))
        | {name: values[k] for name, values in (extra or {}).items()}
        for k, outcome in enumerate(outcomes)
    ]
    if blend is not None:
        rows.append(_cells(BLEND, blend, labels, describe_blend(blend)))
    cells = ([row.get(title, "n/a") for title in rows[0]] for row in rows)
    write_tsv(path, [list(rows[0]), *cells], overwrite=overwrite)


def _cells(
    key: Key, outcome: Outcome, labels: ComponentLabels, why: str
) -> dict[str, object]:
    manual = outcome.overruled or key in labels.decisions
    brain = labels.probabilities.get("brain")
    return {
        "component": key,
        "type": "ica",
        "description": "Blend of components"
        if key == BLEND
        else "Independent Component",
        "status": "bad" if outcome.bad else "good",
        "status_description": f"{why} {outcome}",
        "annotate_method": "manual" if manual else labels.labeller,
        "annotate_author": "n/a",
        "ic_type": KINDS[outcome.kind].ic_type if outcome.kind in KINDS else "other",
        "brain_probability": "n/a"
        if brain is None or isinstance(key, str)
        else f"{brain[key]:.3f}",
    }


def read_components(path: PathArg, n_components: int) -> list[Row]:
    """Read each component's row, and last a blend's, however the table was saved."""
    table = read_table(path, "component", "status")
    rows: dict[Key, Row] = {}
    for line, cells in table.records("a table of components", "component", "status"):
        try:
            row = _row(cells, n_components)
        except ValueError as error:
            raise table.error(line, str(error)) from None
        if rows.setdefault(row.component, row) is not row:
            raise table.error(
                line, f"component {row.component} has a second row. Delete one."
            )
    if missing := [k for k in range(n_components) if k not in rows]:
        raise ValueError(
            f"{table.path} has no row for component {missing[0]} of {n_components}. "
            "Put the row back, or check that the table belongs to this ICA."
        )
    return [rows[key] for key in (*range(n_components), BLEND) if key in rows]


def component_key(text: str) -> Key | None:
    """Read a component's number, as in 3 or 3,00, or "blend"; None if it is none."""
    with suppress(ValueError):
        if (number := float(text.replace(",", "."))).is_integer():
            return int(number)
    return BLEND if text.lower() == BLEND else None


def _row(cells: dict[str, str], n_components: int) -> Row:
    text, status = cells.get("component", ""), cells.get("status", "")
    key = component_key(text)
    if key is None or key not in (*range(n_components), BLEND):
        raise ValueError(
            f"{text!r} is no component of this ICA, which has 0 to {n_components - 1}."
        )
    if status.lower() not in ("good", "bad"):
        raise ValueError(
            f"the status of component {key} is {status!r}. Write good or bad."
        )
    ic_type = cells.get("ic_type", "").lower().replace("_", " ")
    if ic_type not in (*_KIND_OF_TYPE, "", "n/a"):
        raise ValueError(
            f"the ic_type of component {key} is {cells['ic_type']!r}. Write one of "
            f"{', '.join(KINDS)} or other."
        )
    manual = cells.get("annotate_method", "").lower() == "manual"
    return Row(key, status.lower(), _KIND_OF_TYPE.get(ic_type), manual)
