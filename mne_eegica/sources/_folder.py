"""The subjects in a folder that ``clean`` wrote, as doc/formats.rst describes it."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from mne.preprocessing import ICA

from .._core.aliases import Array, PathArg
from .._core.names import ascii_names
from .._core.samples import Recording
from ..artifacts import read_components
from ..fitters import read_ica
from ..io import read_json, read_recording, read_table
from ._subject import Subject, checked_runs

_ICA, _RECORD, _TABLE = "_ica.fif", "_record.json", "_components.tsv"
# These label the component that holds most of them, even if that is mostly the brain's.
_DIFFUSE = "line", "heart"


def find_icas(folder: PathArg) -> dict[str, Path]:
    """Give the ICA file of each cleaned recording, or of joined runs, by its stem."""
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise NotADirectoryError(f"{folder} is no folder. Give the --out of clean.")
    records = [*folder.glob(f"*{_RECORD}"), *folder.glob(f"sub-*/**/*{_RECORD}")]
    stems = {path.name.removesuffix(_RECORD): path.parent for path in sorted(records)}
    if not stems:
        raise FileNotFoundError(
            f"{folder} holds no record of a cleaning. Give the --out of clean."
        )
    people = Counter(m[0] for stem in stems if (m := re.match(r"sub-[^_]+", stem)))
    if twice := [person for person, count in people.items() if count > 1]:
        raise ValueError(
            f"{folder} holds several ICAs of {twice[0]}, which would count as several "
            "subjects. Clean with --join-runs, or pass a dict with the path of one "
            f"*{_ICA} for each subject."
        )
    return {stem: place / f"{stem}{_ICA}" for stem, place in stems.items()}


def read_subject(path: PathArg) -> Subject:
    """Open an ICA that ``clean`` wrote, with its cleaned runs and its table."""
    path = Path(path).expanduser()
    stem, folder = path.name.removesuffix(_ICA), path.parent
    for needed in (path, folder / f"{stem}{_RECORD}", folder / f"{stem}{_TABLE}"):
        if not needed.is_file():
            raise FileNotFoundError(
                f"{needed} is missing. Run clean again, or pass a pair (ica, inst)."
            )
    if not isinstance(ica := read_ica(path), ICA):
        raise TypeError(f"{path} holds several models. Pass a pair (ica, inst).")
    record, table = read_json(folder / f"{stem}{_RECORD}"), folder / f"{stem}{_TABLE}"
    runs = [
        _cleaned(folder, list(run.get("outputs", ())), ica)
        for run in record.get("runs") or [record]
    ]
    rows = read_components(table, ica.n_components_)[: ica.n_components_]
    brain, excluded = _brain_column(table, len(rows)), {*ica.exclude}
    proposed = (record.get("decisions") or {}).get("proposed", {}).get(table.name, [])
    for k, row in enumerate(rows):
        ours = not row.manual and proposed[k : k + 1] == [f"{row.status} {row.kind}"]
        if brain is not None and ours:  # then the probability says more than the kind
            if row.status == "bad" and row.kind in _DIFFUSE:
                excluded.discard(k)
            elif row.status == "bad":
                excluded.add(k)
        elif row.status == "bad" or row.kind not in (None, "other"):
            excluded.add(k)
    return Subject(ica, checked_runs(ica, runs), frozenset(excluded), brain)


def _cleaned(folder: Path, outputs: list[str], ica: ICA) -> Recording:
    """Open the FIF among a run's outputs, or the BrainVision file of a derivative."""
    found = [n for n in outputs if n.endswith(("_clean_raw.fif", "_clean-epo.fif"))]
    found = found or [name for name in outputs if name.endswith(".vhdr")]
    if len(found) != 1:
        raise ValueError(
            f"Its record names {len(found)} cleaned versions of a recording, and one "
            "is needed. Clean with one threshold, or pass a pair (ica, inst)."
        )
    inst = read_recording(folder / Path(found[0]).name)
    spelled = ascii_names(ica.ch_names).items()  # as a FIF file holds them
    return inst.rename_channels({b: a for a, b in spelled if b in inst.ch_names})


def _brain_column(path: Path, count: int) -> Array | None:
    """Read the brain's probabilities; None if the table is from before that column."""
    table = read_table(path, "component", "status")
    rows = [
        (line, cells)
        for line, cells in table.records("a table of components", "component")
        if cells["component"].lower() != "blend"
    ]
    if not any("brain_probability" in cells for _, cells in rows):
        return None
    numbers, shares = (
        table.numbers([(line, cells.get(title, "")) for line, cells in rows])
        for title in ("component", "brain_probability")
    )
    brain = np.zeros(count)
    brain[np.array(numbers, int)] = shares
    return brain
