"""The files of a derivative that belong to no one recording."""

import filecmp
import json
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mne.utils import warn

from .. import __version__
from .._core.checks import name_list
from ._atomic import atomic_path
from ._bids_files import NONE, read_json, read_rows, write_json, write_rows
from ._bids_paths import DESCRIPTION, bids_place
from ._bids_positions import coordsystem_fields, coordsystem_name

_BIDS_VERSION = "1.9.0"
_NOT_BIDS = (
    "summary*.csv",
    "*.html",
    "*_ica.fif",
    "*_components.tsv",
    "*_marks.tsv",
    "*_signed.json",
    "*_record.json",
)
_PLAIN_LIST = re.compile(rb"participant_id\n(sub-\S+\n)*")


def check_bids_root(root: Path) -> None:
    """Raise if ``root`` is a data set other than a derivative of ours."""
    if not (file := root / DESCRIPTION).exists():
        return
    try:
        ours = any(
            own["Name"] == "mne_eegica" for own in read_json(file)["GeneratedBy"]
        )
    except (LookupError, TypeError, ValueError):
        ours = False
    if not ours:
        raise FileExistsError(
            f"{root} is a data set that mne-eegica has not made. Choose another output "
            f"folder, such as {root / 'derivatives' / 'eegica'}."
        )


def write_bids_description(
    root: Path, subjects: Iterable[str], versions: Iterable[str] = (__version__,)
) -> None:
    """Write a derivative's description, and the list of participants (``"01"``).

    What the user may have added to, such as the authors or a column, stays. The
    ``versions`` are those of this package that cleaned the recordings.
    """
    content: dict[str, Any] = {
        "Name": "EEG cleaned by independent component analysis",
        "BIDSVersion": _BIDS_VERSION,
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne_eegica"}],
    }
    table = root / "participants.tsv"
    if not table.exists() or _PLAIN_LIST.fullmatch(table.read_bytes()):
        with atomic_path(table) as target:
            rows = [{"participant_id": f"sub-{s}"} for s in sorted(set(subjects))]
            write_rows(target, rows, ["participant_id"])
    if (root / DESCRIPTION).exists():
        content = read_json(root / DESCRIPTION)
    version = ", ".join(versions) or __version__
    for maker in content["GeneratedBy"]:
        if maker.get("Name") == "mne_eegica" and maker.get("Version") != version:
            maker["Version"] = version
            with atomic_path(root / DESCRIPTION) as target:
                write_json(target, content)
    ignored = root / ".bidsignore"
    lines = ignored.read_bytes().splitlines() if ignored.exists() else []
    if missing := [name.encode() for name in _NOT_BIDS if name.encode() not in lines]:
        with atomic_path(ignored) as target:
            target.write_bytes(b"\n".join([*lines, *missing, b""]))


def write_bids_shared(root: Path, written: Iterable[tuple[Path, Path]]) -> None:
    """Add what files of a derivative refer to; each comes after its source recording.

    That is the coordsystem.json of runs, the stimuli, the version of HED, and the type
    of data set that their names call for.
    """
    stimuli: dict[Path, set[str]] = {}
    for source, file in written:
        if (place := bids_place(source)) is None or not file.is_file():
            continue
        if file.name.endswith("_electrodes.tsv") and "_desc-" not in file.name:
            _add_coordsystem(file, source)
        elif file.suffix == ".vhdr" and "_desc-" not in file.name:
            # In a derivative, BIDS allows the name of a raw file only for a true copy.
            if (fields := read_json(root / DESCRIPTION)).get("DatasetType") != "raw":
                with atomic_path(root / DESCRIPTION) as target:
                    write_json(target, fields | {"DatasetType": "raw"})
        elif file.name.endswith("_events.tsv"):
            names = {row.get("stim_file", NONE) for row in read_rows(file, "onset")}
            stimuli.setdefault(place.root, set()).update(names - {NONE})
    for origin, names in stimuli.items():
        _copy_stimuli(origin / "stimuli", root / "stimuli", sorted(names))
        _add_hed_version(origin, root)


def _add_coordsystem(table: Path, source: Path) -> None:
    file = table.with_name(coordsystem_name(table.name))
    if not file.exists():
        with atomic_path(file) as target:
            write_json(target, coordsystem_fields(table, source))
    elif "_run-" in table.name and source.is_file():
        held, fields = read_json(file), coordsystem_fields(table, source)
        telling = (k for k in fields if k.endswith(("System", "Units")))
        if any(held.get(key) != fields[key] for key in telling):
            warn(f"{file} does not describe {table.name}. Delete it, and run again.")


def _copy_stimuli(origin: Path, folder: Path, names: list[str]) -> None:
    missing, other = [], []
    for name in names:
        file, copy = origin / name, folder / name
        if Path(name).anchor or ".." in Path(name).parts:
            missing.append(name)
        elif copy.exists():
            if file.is_file() and not filecmp.cmp(file, copy):
                other.append(name)
        elif file.is_file():
            with atomic_path(copy) as target:
                shutil.copy2(file, target)
                target.chmod(target.stat().st_mode | 0o200)  # git-annex locks its own
        else:
            missing.append(name)
    if missing:
        warn(
            f"The events name stimuli that {origin} lacks: {name_list(missing)}. The "
            "derivative is not valid BIDS until you put them there and run again."
        )
    if other:
        warn(
            f"{name_list(other)} in {folder} differ from those in {origin}. Delete "
            "them and run again to get new copies."
        )


def _add_hed_version(origin: Path, root: Path) -> None:
    """Say, as the source does, which vocabulary the HED tags of the events use."""
    with suppress(FileNotFoundError, KeyError, ValueError):  # it does not say
        version = read_json(origin / DESCRIPTION)["HEDVersion"]
        fields = json.loads((root / DESCRIPTION).read_bytes())  # in no guessed encoding
        if "HEDVersion" not in fields:
            with atomic_path(root / DESCRIPTION) as target:
                write_json(target, fields | {"HEDVersion": version})
