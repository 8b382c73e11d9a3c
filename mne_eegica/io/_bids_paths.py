"""Where a recording lies in a BIDS data set, and which sidecars apply to it.

This needs no mne-bids, so that a search and a rerun do the same with and without it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

DESCRIPTION = "dataset_description.json"
_DATATYPES = ("eeg", "ieeg", "meg")
_NOT_RAW = ("derivatives", "sourcedata", "code", "stimuli", "phenotype", "docs", "logs")
# The other data types whose files may have the ending of an EEG recording.
_NOT_EEG = ("emg", "motion", "nirs", "beh", "func")
_LEVELS = re.compile(r"sub-[^/]+(/ses-[^/]+)?(/(eeg|ieeg|meg))?")
_NAME = re.compile(r"((?:[a-z]+-[a-zA-Z0-9+]+_)*)([a-z]+)(\..+)")


@dataclass(frozen=True)
class BIDSPlace:
    """A recording's place in a data set."""

    root: Path
    entities: dict[str, str]  # as and in the order written: {"sub": "01", "run": "02"}
    datatype: str  # "eeg", "ieeg" or "meg"

    @property
    def folder(self) -> Path:
        """The recording's folder, from the root."""
        levels = [
            f"{k}-{self.entities[k]}" for k in ("sub", "ses") if k in self.entities
        ]
        return Path(*levels, self.datatype)


def _parse(name: str) -> tuple[dict[str, str], str, str]:
    """Split a file name into entities, suffix and ending; all empty if it has none."""
    if not (found := _NAME.fullmatch(name)):
        return {}, "", ""
    return dict(re.findall(r"([a-z]+)-([^_]+)_", found[1])), found[2], found[3]


def bids_place(path: Path) -> BIDSPlace | None:
    """Give a recording's place, or None unless it is named and filed as BIDS asks."""
    path = path.absolute()
    entities, suffix, _ = _parse(path.name)
    if "sub" not in entities or suffix not in _DATATYPES:
        return None
    levels = BIDSPlace(path, entities, suffix).folder.parts
    if path.parent.parts[-len(levels) :] != levels:
        return None
    return BIDSPlace(path.parents[len(levels)], entities, suffix)


def is_set_aside(folder: Path) -> bool:
    """Tell whether a folder of a BIDS data set holds something other than raw EEG."""
    if folder.name in _NOT_EEG and folder.parent.name.startswith(("sub-", "ses-")):
        return any(folder.glob("sub-*"))
    return folder.name in _NOT_RAW and (
        (folder.parent / DESCRIPTION).exists() or any(folder.parent.glob("sub-*/"))
    )


def real_folder(folder: Path) -> Path:
    """Resolve links, but not those below the root of a data set.

    A subject's folder on another disk still inherits from the root that links to it.
    """
    folder = folder.absolute()
    for depth in (1, 2, 3):
        below = folder.parts[-depth:]
        if depth < len(folder.parts) and _LEVELS.fullmatch("/".join(below)):
            return folder.parents[depth - 1].resolve().joinpath(*below)
    return folder.resolve()


def space_of(file: Path) -> str:
    """Give the label of ``space`` in a file's name, if any."""
    return _parse(file.name)[0].get("space", "")


def find_sidecars(path: Path, suffix: str, ending: str) -> list[Path]:
    """List the sidecars of one kind that a recording inherits, the closest last."""
    if (place := bids_place(path)) is None:
        return []
    found = []
    for depth, level in enumerate([*reversed(place.folder.parents), place.folder]):
        for file in (place.root / level).glob(f"*{suffix}{ending}"):
            entities, *kind = _parse(file.name)
            space = entities.pop("space", "")
            if kind == [suffix, ending] and entities.items() <= place.entities.items():
                found.append((depth, len(entities), space == "CapTrak", file))
    return [file for *_, file in sorted(found)]


def sidecar_files(path: Path) -> list[Path]:
    """List the sidecars on which the reading of a recording depends."""
    if (place := bids_place(path)) is None:
        return []
    files = find_sidecars(path, place.datatype, ".json")
    for table in ("channels", "events", "electrodes"):
        files += find_sidecars(path, table, ".tsv")[-1:]
    files += find_sidecars(path, "coordsystem", ".json")
    return [file for file in files if file.is_file()]


def carried_files(path: Path) -> list[Path]:
    """List the further sidecars that a derivative takes over."""
    tables = ("channels", "events", "electrodes")
    files = (file for table in tables for file in find_sidecars(path, table, ".json"))
    return [file for file in files if file.is_file()]
