"""Finding recordings that were moved or renamed, by their content."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from ...io import atomic_path
from .items import Item
from .record import Fingerprint, file_digest, is_intact, real_path, relative


def relocate(items: Iterable[Item], folders: Iterable[Path]) -> list[str]:
    """Note the place of each lost recording that lies in a folder; name those found."""
    groups: dict[Path, list[Item]] = defaultdict(list)  # joined runs move together
    for item in items:
        groups[item.record_path].append(item)
    lost = [runs for runs in groups.values() if not all(map(_is_there, runs))]
    if not lost:
        return []
    files, found = _Files(folders), list[str]()
    files.taken |= {
        real_path(item.row.path)
        for runs in groups.values()
        for item in runs
        if runs not in lost
    }
    # Of recordings with the same content, each first gets the file of its own name.
    for renamed in (False, True):
        for runs in [*lost]:
            if moves := files.find(runs, renamed=renamed):
                _note(runs[0], moves)
                lost.remove(runs)
                found += [item.row.name for item in runs]
    return found


def _is_there(item: Item) -> bool:
    return item.row.path.exists()


class _Files:
    """The files of some folders. None is read unless its size fits, nor twice."""

    def __init__(self, folders: Iterable[Path]) -> None:
        self.taken: set[Path] = set()
        self._digest: Callable[[Path], str] = cache(file_digest)
        self._sized: dict[int | str, list[Path]] = defaultdict(list)
        for path in sorted(path for folder in folders for path in folder.glob("*")):
            with suppress(OSError):  # a broken link
                key = path.stat().st_size if path.is_file() else path.name
                self._sized[key].append(path)

    def _like(self, name: str, known: Fingerprint | None, renamed: bool) -> list[Path]:
        """List the files with this content, or the folders with this name."""
        return [
            path
            for path in self._sized[known["stamp"][0] if known else name]
            if (renamed or path.name == name) and real_path(path) not in self.taken
            if not known or self._digest(path) == known["sha256"]
        ]

    def find(self, runs: list[Item], *, renamed: bool) -> dict[str, Path]:
        """Give the new place of each run by its old name, if all inputs are there."""
        inputs = runs[0].record.inputs
        names = [item.row.path.name for item in runs]
        each = {name: self._like(name, inputs.get(name), renamed) for name in names}
        rest = {name: known for name, known in inputs.items() if name not in each}
        for folder in dict.fromkeys(path.parent for path in each[names[0]]):
            moves: dict[str, Path] = {}
            for name, paths in each.items():
                if free := [
                    p for p in paths if p.parent == folder and p not in moves.values()
                ]:
                    moves[name] = free[0]
            if len(moves) == len(names) and all(
                is_intact(folder / name, known) for name, known in rest.items()
            ):
                self.taken.update(map(real_path, moves.values()))
                return moves
        return {}


def _note(item: Item, moves: dict[str, Path]) -> None:
    record, source = item.record, moves[item.row.path.name]
    source = source.parent if record.runs else source
    names = {old: path.name for old, path in moves.items()}
    record = replace(
        record,
        source=str(source) if Path(record.source).is_absolute() else record.source,
        source_relative=relative(source, item.folder),
        inputs={names.get(name, name): known for name, known in record.inputs.items()},
        runs=[r | {"file": names.get(r["file"], r["file"])} for r in record.runs],
    )
    cleaned = item.record_path.stat().st_mtime_ns  # it gives the order of the cleanings
    with atomic_path(item.record_path) as target:
        record.write(target)
        os.utime(target, ns=(cleaned, cleaned))
