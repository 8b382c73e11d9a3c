"""Finding recordings, and the files that belong to each."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ..._core.aliases import PathArg
from ...io import is_recording, is_set_aside, real_folder
from ..store.record import read_records, real_path

_COMPANIONS = {
    ".vhdr": (".vmrk", ".eeg", ".dat"),
    ".ahdr": (".amrk", ".eeg"),
    ".set": (".fdt",),
    ".data": (".head",),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".eeg": (".21e", ".pnt", ".log"),
    ".lay": (".dat",),
    ".cnt": (".evt",),
    ".easy": (".info",),
}
_LINKED = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".raw")


def find_recordings(paths: list[Path], out: Path) -> tuple[list[Path], dict[Path, str]]:
    """List the recordings once each, and say what is wrong with any folder."""
    found: list[Path] = []
    problems: dict[Path, str] = {}
    for path in paths:
        if not path.is_dir() or is_recording(path):
            found.append(path)
            continue
        inside = list(_walk(real_folder(path), out, set(), problems))
        if not inside:
            problems[path] = f"{path} holds no recording; earlier outputs do not count."
        found += inside or [path]
    # Of two ways to a recording, that through a data set's link has its sidecars.
    ways = {real_path(path): path for path in found}
    ways |= {real_path(path): path for path in found if real_path(path) != path}
    found, named = list(ways.values()), set(ways)
    # A wildcard also catches companion files, and the outputs of the run before.
    parts = {part for path in named for part in companions(path)}
    for stem, record in read_records(out).items():
        sources = (path for own in record.names(out, stem).values() for path in own)
        if named.intersection(map(real_path, sources)):
            parts.update(out / name for name in record.outputs)
    return [path for path in found if real_path(path) not in parts], problems


def expand(paths: PathArg | Iterable[PathArg]) -> Iterator[Path]:
    """Make paths absolute. A link keeps its own name, beside its companions."""
    for item in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(
                f"paths must be files or folders; got {type(item).__name__}. Clean "
                "data in memory with remove_blinks or remove_artifacts."
            )
        given = Path(item).expanduser()
        # Windows shells leave wildcards to the program.
        matches = [] if given.exists() else sorted(glob.glob(str(given)))  # noqa: PTH207
        for path in map(Path, matches or [str(given)]):
            yield (
                real_folder(path)
                if path.is_dir()
                else real_folder(path.parent) / path.name
            )


def _outputs_in(folder: Path) -> set[str]:
    return {name for record in read_records(folder).values() for name in record.outputs}


def _walk(
    folder: Path, out: Path, seen: set[Path], problems: dict[Path, str]
) -> Iterator[Path]:
    if folder in seen:  # links may run in a circle
        return
    seen.add(folder)
    try:
        entries = sorted(folder.iterdir())
        ours = _outputs_in(folder)
        kinds = {path: path.is_dir() for path in entries}
    except (OSError, ValueError) as error:
        problems[folder] = f"{folder} cannot be searched: {error}"
        yield folder
        return
    for path, is_folder in kinds.items():
        if path.name.startswith(".") or path.name in ours:
            continue
        broken_link = not path.exists() and path.suffix.lower() in _LINKED
        if broken_link or is_recording(path):
            yield path
        elif is_folder and path.resolve() != out and not is_set_aside(path):
            yield from _walk(real_folder(path), out, seen, problems)


def _files_in(folder: Path) -> list[Path]:
    inside = sorted(folder.rglob("*"))
    return [path for path in inside if path.is_file() and not path.name.startswith(".")]


def companions(path: Path) -> list[Path]:
    """List the other files of a recording, as far as names and headers tell."""
    suffix = path.suffix.lower()
    if path.is_dir():
        return _files_in(path) if is_recording(path) else []
    if suffix == ".eeg" and path.with_suffix(".vhdr").exists():
        return []
    names = [
        path.stem + spelling
        for ending in _COMPANIONS.get(suffix, ())
        for spelling in (ending, ending.upper())
    ]
    if suffix in (".vhdr", ".ahdr"):
        with suppress(OSError):
            header = path.read_bytes().decode(errors="replace")
            names += re.findall(r"(?im)^(?:Data|Marker)File\s*=\s*(.*\S)", header)
    beside = dict.fromkeys(path.parent / name for name in names)
    return [p for p in beside if p != path and os.path.isfile(p)]  # noqa: PTH113
