"""A stem for each recording's outputs that is its own, now and in later runs."""

import hashlib
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from ..store.record import Record, real_path

_LONGEST = 180  # bytes, which leaves room for the endings


def assign_names(
    paths: list[Path],
    out: Path,
    records: dict[str, Record],
    groups: dict[Path, str] | None = None,
    above: Collection[Path] = (),
) -> dict[Path, str]:
    """Keep the names that records hold; give the others their first free choice.

    ``groups`` gives a stem for each folder whose recordings are joined. The folders
    ``above`` may be named after a patient, and lengthen no stem.

    A name that two recordings of the run could have goes to neither. Names thus depend
    neither on the order of the files nor on how far a killed run had come.
    """
    choices = {path: _choices(path, above) for path in paths}
    for folder, stem in (groups or {}).items():
        choices[folder] = _choices(folder.parent / f"{stem}_joined.runs", above)
    names, taken = _held(records, out, choices)
    wanted = Counter(key for stems in choices.values() for key in set(map(_key, stems)))
    for path, stems in choices.items():
        free = (n for n in stems if wanted[_key(n)] == 1 and _key(n) not in taken)
        names.setdefault(path, next(free, stems[-1]))
    return names


def _held(
    records: dict[str, Record], out: Path, paths: Collection[Path]
) -> tuple[dict[Path, str], set[str]]:
    """Give the names that records hold for these paths, and the keys of all."""
    names, taken = dict[Path, str](), set[str]()
    real = {real_path(path): path for path in paths}
    for stem, record in records.items():
        for name, sources in record.names(out, stem).items():
            taken.add(_key(name))
            if owners := [
                real[path] for path in map(real_path, sources) if path in real
            ]:
                names.setdefault(owners[0], name)
    return names, taken


def _key(name: str) -> str:
    """Fold what Windows and macOS do not tell apart."""
    return unicodedata.normalize("NFC", name).casefold()


def _choices(path: Path, above: Collection[Path]) -> list[str]:
    whole = Path(re.sub(r"(?i)\.gz$", "", path.name))
    stem, ending = whole.stem, whole.suffix[1:].lower()
    folders = [f.name for f in reversed(path.parents) if f.name and f not in above]
    choices = [stem]
    for depth in range(1, min(len(folders), 4) + 1):
        choices.append("_".join([*folders[-depth:], stem]))
    choices.insert(2, f"{stem}_{ending}")
    choices.append(f"{stem[:40]}_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")
    choices = [name.lstrip(".") for name in choices]
    return [name for name in choices if 0 < len(os.fsencode(name)) <= _LONGEST]
