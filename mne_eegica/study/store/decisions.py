"""The user's decisions: reading them from the outputs, and never losing them.

A table is the user's once it is written. It is compared by what it says, and left as it
is unless it has to say something else.
"""

import glob
import itertools
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.preprocessing import ICA

from ..._core.matrices import sensor_unmixing
from ...artifacts import Outcome, read_components
from ...fitters import read_ica
from ...io import atomic_path
from .record import Decisions, Record, is_intact

_KEPT = "_edited-"


@dataclass(frozen=True)
class ComponentOverrides:
    """What the tables and the ICA file of an earlier run now ask for."""

    earlier: Decisions
    entries: dict[str, list[str]]  # as in ``Decisions``
    outdated: set[str]  # the tables that are missing, or say something else


def entries_of(outcomes: Sequence[Outcome], blend: Outcome | None) -> list[str]:
    """Give the status and the kind of each component, as in ``"bad eye"``.

    A blend comes last, and has the word "blend" too.
    """
    entries = [f"{'bad' if one.bad else 'good'} {one.kind}" for one in outcomes]
    return [*entries, f"bad {blend.kind} blend"] if blend else entries


def write_entries(path: Path, entries: list[str]) -> Path:
    """Write the least table that ``labels=`` takes."""
    rows = [
        f"{'blend' if entry.endswith(' blend') else k} {entry}"
        for k, entry in enumerate(entries)
    ]
    text = "\n".join(["component status ic_type annotate_method", *rows, ""])
    path.write_text(text.replace(" ", "\t"), encoding="ascii")
    return path


def signature(ica: ICA) -> list[float]:
    """Give numbers that tell a decomposition from others, whoever has saved it."""
    return list(map(float, np.linalg.norm(sensor_unmixing(ica), axis=1)))


def same_fit(one: list[float], other: list[float]) -> bool:
    """Tell whether two signatures are of the same decomposition."""
    return len(one) == len(other) and bool(np.allclose(one, other, rtol=1e-4, atol=0))


def read_overrides(record: Record, out: Path) -> ComponentOverrides | None:
    """Read the decisions; None if the decomposition that they are about is gone."""
    if (earlier := record.decisions) is None:
        return None
    exclude: set[int] | None = set(earlier.exclude)
    if not is_intact(out / earlier.ica, record.outputs[earlier.ica]):
        exclude = _marked(out / earlier.ica, earlier)
    if exclude is None:
        return None
    said = {
        name: read_entries(out / name, proposed, len(earlier.signature))
        for name, proposed in earlier.proposed.items()
        if (out / name).exists()
    }
    entries = {name: list(rows) for name, rows in (earlier.proposed | said).items()}
    first = next(iter(entries.values()))  # the ICA file follows the first threshold
    for k in exclude.symmetric_difference(earlier.exclude):
        first[k] = f"{'bad' if k in exclude else 'good'} {first[k].split()[1]}"
    outdated = {name for name, rows in entries.items() if rows != said.get(name)}
    return ComponentOverrides(earlier, entries, outdated)


def _marked(path: Path, earlier: Decisions) -> set[int] | None:
    """Give ``exclude`` of an ICA file; None unless it holds the earlier fit."""
    try:
        ica = read_ica(path)
    except (OSError, ValueError):
        return None
    count = len(earlier.signature)
    if not isinstance(ica, ICA) or not same_fit(signature(ica), earlier.signature):
        return None
    if wrong := [k for k in ica.exclude if not 0 <= k < count]:
        raise ValueError(
            f"{path} excludes {wrong[0]}, and its components are 0 to {count - 1}. "
            "Correct its exclude."
        )
    return set(map(int, ica.exclude))


def read_entries(path: Path, proposed: list[str], n_components: int) -> list[str]:
    """Read a table's entries. One that a person confirms as good ends in "manual"."""
    rows, entries = read_components(path, n_components), []
    for row, ours in zip(rows[:n_components], proposed, strict=False):
        status, kind = ours.split()
        confirmed = row.manual and row.status == status == "good"
        entries.append(f"{row.status} {row.kind or kind}{' manual' * confirmed}")
    return entries + [
        f"{row.status} {row.kind or 'other'} blend" for row in rows[n_components:]
    ]


def keep_edits(
    out: Path,
    stem: str,
    ica: str,
    tables: Iterable[str],
    earlier: Record | None,
    *,
    refit: bool,
) -> list[str]:
    """Copy those of the ICA and the tables that hold the user's work; name them.

    Before a ``refit``, a table is kept with the ICA whose components it numbers.
    """
    known, before = (earlier.outputs, earlier.decisions) if earlier else ({}, None)
    overruled = before.overruled() if before and refit else []
    edited = [
        name
        for name in dict.fromkeys([*tables, ica])
        if name in overruled or not is_intact(out / name, known.get(name))
        if (out / name).is_file()
    ]
    if edited and refit and (out / ica).is_file():
        edited = list(dict.fromkeys([*edited, ica]))
    start = _free_stem(out, stem)
    for name in edited:
        copy = out / f"{start}{name.removeprefix(stem)}"
        with atomic_path(copy, overwrite=False) as target:
            shutil.copyfile(out / name, target)
    return edited


def kept_path(path: Path, stem: str) -> Path:
    """Give a free name under which to keep a version of one of the user's files."""
    return path.with_name(_free_stem(path.parent, stem) + path.name.removeprefix(stem))


def keep_copy(path: Path, stem: str) -> Path:
    """Copy one of the user's files aside."""
    copy = kept_path(path, stem)
    with atomic_path(copy, overwrite=False) as target:
        shutil.copyfile(path, target)
    return copy


def _free_stem(out: Path, stem: str) -> str:
    taken = kept_files(out, stem)
    starts = (f"{stem}{_KEPT}{number}" for number in itertools.count(1))
    return next(
        s for s in starts if not any(n.startswith((f"{s}_", f"{s}.")) for n in taken)
    )


def kept_files(out: Path, stem: str) -> list[str]:
    """Name the copies that :func:`keep_edits` has made."""
    return sorted(path.name for path in out.glob(f"{glob.escape(stem)}{_KEPT}[0-9]*"))
