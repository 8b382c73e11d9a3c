"""Which recordings make a job, and where and under which names its outputs go."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from ...io import bids_place, bids_stem
from .._settings import Settings
from ..run.job import Run
from ..store.record import read_records
from .naming import assign_names


@dataclass(frozen=True)
class Place:
    """The fields of a ``Job`` that the layout decides."""

    path: Path
    name: str
    out: Path
    joined: tuple[Run, ...] = ()


def lay_out(
    asked: list[Path],
    recordings: list[Path],
    problems: dict[Path, str],
    out: Path,
    settings: Settings,
) -> list[Place]:
    """Give a place to each job, and add to ``problems`` the recordings without one."""
    if settings.bids:
        problems |= _outside_bids(recordings) | problems
    usable = [path for path in recordings if path not in problems]
    # BIDS has a folder for each subject and session, so one rule serves in and outside.
    groups: dict[Path, list[Path]] = defaultdict(list)
    for path in usable if settings.join_runs else ():
        groups[path.parent].append(path)
    # No stem takes the name of a folder that lies above all that was asked for.
    above = set.intersection(*(set(path.parents) for path in asked))
    stems = {folder: _group_stem(min(paths), above) for folder, paths in groups.items()}
    names = assign_names(recordings, out, read_records(out), stems, above)
    places = {path: Place(path, name, out) for path, name in names.items()}
    if settings.bids:
        places |= _in_derivative(usable, stems, out, raw_names=settings.raw_names)
    for folder, paths in groups.items():
        runs = tuple(Run(path, places.pop(path).name) for path in sorted(paths))
        places[folder] = replace(places[folder], joined=runs)
    return [places[path] for path in [*recordings, *groups] if path in places]


def _in_derivative(
    recordings: list[Path], stems: dict[Path, str], out: Path, *, raw_names: bool
) -> dict[Path, Place]:
    """Place recordings, and the folders that have ``stems``, as BIDS asks."""
    places = {}
    for path in recordings:
        if place := bids_place(path):
            if raw_names and (out / place.folder).resolve() == path.parent.resolve():
                raise FileExistsError(
                    f"The outputs would take the names of {path.name} and its "
                    "sidecars. Choose another output folder."
                )
            stem = bids_stem(place, raw_names=raw_names)
            places[path] = Place(path, stem, out / place.folder)
            if (folder := path.parent) in stems:
                name = f"{stems[folder]}_desc-joined"
                places[folder] = Place(folder, name, out / place.folder)
    return places


def _group_stem(path: Path, above: set[Path]) -> str:
    if place := bids_place(path):
        return "_".join(place.folder.parts[:-1])
    return path.stem if path.parent in above else path.parent.name


def _outside_bids(recordings: list[Path]) -> dict[Path, str]:
    """Say which recordings have no name of their own in a derivative data set."""
    places = {path: bids_place(path) for path in recordings if path.exists()}
    stems = {path: bids_stem(place) for path, place in places.items() if place}
    wanted = Counter(stem.casefold() for stem in stems.values())
    outside = (
        "It is not named and filed as BIDS asks, as in "
        "sub-01/eeg/sub-01_task-rest_eeg.edf. Leave out --bids."
    )
    return dict.fromkeys(places.keys() - stems.keys(), outside) | {
        path: f"Another recording would also be written as {stem}. Name only one of "
        "them, or leave out --bids."
        for path, stem in stems.items()
        if wanted[stem.casefold()] > 1
    }
