"""Which files are recordings, and how each kind is opened."""

import re
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.constants import FIFF
from mne.utils import check_version, warn

from .._core.aliases import PathArg
from .._core.mne_private import eeglab_fields
from .._core.positions import located
from .._core.samples import Recording
from ._brainvision import HEADERS, open_brainvision
from ._damage import UnreadableError, cause_of
from ._easy import read_easy
from ._edf import open_edf
from ._eeglab import restore_marks
from ._egi_read import open_egi
from ._events import mark_pauses
from ._headsets import TEXT_ENDINGS, is_headset_file, read_headset

_FILES = {".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".set", ".raw", ".cnt", ".nxe"}
_FILES |= {".sqd", ".con", ".cdt", ".nedf", ".ns3", ".lay", ".easy"}
_READ_WHOLE = (".nedf",)  # MNE's reader fails on some spans
_FOLDERS = {".mff", ".ds", ".mefd"}
# Endings that many programs use count only beside the other files of their format.
_NEEDS = {
    ".data": (".head",),
    ".dat": (".dap", ".rs3"),
    ".eeg": (".21e", ".pnt", ".log"),
}
_MAIN_FILE = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_MAIN_FILE |= {".info": ".easy"}
# The quarter turns to the right that bring the nose of an EEGLAB data set to +X.
_NOSE_TURNS = {"+X": 0, "+Y": 1, "-X": 2, "-Y": 3}
_TABLES = (*TEXT_ENDINGS, ".xls", ".xlsx", ".ods")
_WAY_IN = (
    "With the samples in volts and a row for each channel, save "
    "mne.io.RawArray(volts, mne.create_info(names, rate, 'eeg')) as NAME_raw.fif, and "
    "open that."
)
_FIF = re.compile(r"\.fif(\.gz)?$", re.IGNORECASE)
_FIF_RECORDING = re.compile(r"(raw|epo|[-_]i?[em]eg|sss)$")
_FIF_OTHER = re.compile(r"[-_](ica|ave|cov|fwd|inv|trans|eve|proj|bem|sol|src|annot)$")

# MNE's warnings that mean a short file, that are mere facts, or that say nothing.
_TRUNCATED = re.compile("Invalid tag with only|FIF tag directory missing")
_LATE_EVENTS = re.compile(r"Omitted \d+ annotation")
_FACTS = re.compile("Channels contain different|Not setting position|head radius")
# The last two also quote a header's patient field, or a file's name before renaming.
_NOISE = re.compile("MNE naming conventions|Invalid patient info|name in EEG.data")


def is_recording(path: PathArg) -> bool:
    """Tell a folder walker whether to open this file or folder as a recording.

    Companion files, later parts of a split FIF file, hidden files and other FIF
    contents do not count. A damaged recording does, so that its error is reported.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if path.name.startswith(".") or not path.exists():
        return False
    if path.is_dir():
        return suffix in _FOLDERS
    if ending := _FIF.search(path.name):
        return _is_fif_recording(path, path.name[: ending.start()], ending[0])
    if suffix in _NEEDS:
        return not _beside(path, ".vhdr", ".ahdr") and _beside(path, *_NEEDS[suffix])
    return suffix in _FILES or (suffix in TEXT_ENDINGS and is_headset_file(path))


def _beside(path: Path, *suffixes: str) -> bool:
    spellings = (*suffixes, *map(str.upper, suffixes))
    return any(path.with_suffix(suffix).exists() for suffix in spellings)


def _is_fif_recording(path: Path, stem: str, ending: str) -> bool:
    if (part := re.search(r"_split-(\d+)_", stem)) and int(part[1]) > 1:
        return False
    if _FIF_OTHER.search(stem):
        return False
    if _FIF_RECORDING.search(stem):
        return True
    try:
        if (part := re.fullmatch(r"(.+)-\d+", stem)) and _is_continued_by(
            path.with_name(part[1] + ending), path
        ):
            return False
        return mne.what(path) in ("raw", "epochs", "unknown")
    except Exception:  # MNE raises all kinds on a damaged file
        return True


def _is_continued_by(first: Path, path: Path) -> bool:
    """Tell a part of a split file from a recording that is merely numbered."""
    if not first.exists():
        return False
    if mne.what(first) == "epochs":
        return first.name.partition(".fif")[0].endswith("epo")
    parts = mne.io.read_raw_fif(first, verbose="error").filenames
    return path.name in [Path(part).name for part in parts]


def open_file(
    path: Path, preload: bool, notes: list[str]
) -> tuple[Recording, set[str]]:
    """Give the Raw or Epochs, and the channels known to hold no voltage."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    suffix = path.suffix.lower()
    if path.is_dir() and suffix not in _FOLDERS:
        raise IsADirectoryError(f"{path} is a folder. Name a recording in it.")
    if path.is_file() and path.stat().st_size == 0:
        raise ValueError(f"{path} is empty.")
    if suffix in _MAIN_FILE and _beside(path, _MAIN_FILE[suffix]):
        main = path.with_suffix(_MAIN_FILE[suffix]).name
        raise ValueError(f"{path} is only a part of a recording. Open {main} instead.")
    if suffix == ".raw":
        return open_egi(path, preload=preload), set()
    _check_readable(path)
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            opened = _open(path, preload, notes)
        except (MemoryError, PermissionError):
            raise
        except Exception as error:  # MNE raises all kinds on a damaged file
            reason = cause_of(error, path)
            if any(_TRUNCATED.search(str(item.message)) for item in caught):
                reason = "it is truncated or damaged"
            raise ValueError(
                f"{path} cannot be read as a recording: {reason}. Check that it is "
                "whole, with any companion files, and in a format that MNE reads."
            ) from error
    ours = [item for item in caught if issubclass(item.category, RuntimeWarning)]
    for message in dict.fromkeys(" ".join(str(item.message).split()) for item in ours):
        if _TRUNCATED.search(message):
            raise ValueError(f"{path} is truncated or damaged. Copy or save it again.")
        message = re.sub(
            "^MarkerFile .* not", "The header's marker file was not", message
        )
        if _LATE_EVENTS.search(message):
            message += " The recording may be truncated."
        if not _NOISE.search(message):
            notes.append(message)
            if not _FACTS.search(message):
                warn(f"{path.name}: {message}")
    if isinstance(opened[0], BaseRaw):
        mark_pauses(opened[0])
    return opened


def _check_readable(path: Path) -> None:
    """Show the way in for a file that no installed reader takes."""
    suffix = path.suffix.lower()
    if suffix in _TABLES and not (suffix in TEXT_ENDINGS and is_headset_file(path)):
        raise ValueError(
            f"{path} cannot be read as a recording: the only tables that tell their "
            "rate and unit are the text files of OpenBCI and muse-lsl, and it has the "
            f"header of neither. Load its numbers in Python. {_WAY_IN}"
        )
    if path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        raise ValueError(
            f"{path} is XDF, which holds several streams, each with its own clock. "
            f"Choose the EEG stream with pyxdf.load_xdf, or in MNELAB. {_WAY_IN}"
        )
    if suffix == ".mff" and check_version("mne", "1.13"):  # older ones need no mffpy
        _require("mffpy", f"{path} is MFF")
    if suffix == ".set":
        with path.open("rb") as file:
            if file.read(10) == b"MATLAB 7.3":
                _require("pymatreader", f"{path} was saved as MATLAB 7.3")


def _require(package: str, reason: str) -> None:
    if find_spec(package) is None:
        raise ImportError(
            f"{reason}, and reading that needs {package}: pip install "
            "'mne-eegica[formats]'."
        )


def _open(path: Path, preload: bool, notes: list[str]) -> tuple[Recording, set[str]]:
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        return open_edf(path, preload, notes)
    if suffix in TEXT_ENDINGS:
        return read_headset(path, notes), set()
    if suffix == ".easy":
        return read_easy(path), set()
    if _FIF.search(path.name):
        inst = _open_fif(path)
        _restore_characters(inst)
    elif suffix == ".set":
        inst = _open_eeglab(path)
        fields = eeglab_fields(path)
        _turn_to_nose(fields, inst.info, notes)
        restore_marks(inst, fields)
    elif suffix in HEADERS:
        inst = open_brainvision(path)
    else:
        inst = mne.io.read_raw(path)
    try:
        if suffix in _READ_WHOLE:
            inst.load_data()
        elif isinstance(inst, BaseRaw):
            inst.get_data(start=inst.n_times - 1)
        else:
            inst[-1].get_data()
    except (AssertionError, IndexError, RuntimeError, ValueError) as error:
        cause = "it is truncated, as its last sample is missing"
        raise UnreadableError(cause) from error
    return inst.load_data() if preload else inst, set()


def _open_fif(path: Path) -> Recording:
    try:
        return mne.io.read_raw_fif(path)
    except ValueError:
        kind = mne.what(path)
        if kind in ("raw", "unknown"):
            raise
    # MNE calls any epochs that it fails to read evoked data.
    if kind == "evoked" and not mne.read_evokeds(path, verbose="error"):
        raise UnreadableError(
            "MNE cannot read its epochs, as happens when an event's name holds a "
            "semicolon or a character outside Latin-1"
        )
    if kind != "epochs":
        raise UnreadableError(f"its content is {kind!r}, not continuous data or epochs")
    return mne.read_epochs(path, proj=False, preload=False)


def _restore_characters(inst: Recording) -> None:
    """Undo the references, such as ``&#322;``, that FIF holds beyond Latin-1."""

    def character(found: re.Match[str]) -> str:
        code = int(found[1])
        is_text = 0xFF < code < 0xD800 or 0xDFFF < code <= sys.maxunicode
        return chr(code) if is_text else found[0]

    if inst.annotations:
        texts = set(map(str, inst.annotations.description))
        inst.annotations.rename({t: re.sub(r"&#(\d+);", character, t) for t in texts})


def is_epoched_set(path: Path) -> bool:
    """Tell whether an EEGLAB data set holds epochs, without reading its ``.fdt``."""
    return int(eeglab_fields(path).get("trials", 1)) > 1


def _open_eeglab(path: Path) -> Recording:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
    if path.suffix != ".set":  # MNE reads the events under no other spelling
        return mne.read_epochs_eeglab(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "At least one epoch has multiple events")
        epochs = mne.read_epochs_eeglab(path)
    events, sfreq = mne.read_annotations(path), epochs.info["sfreq"]
    if len(events) > len(epochs):  # MNE keeps one of each epoch, at the first's time
        n_times = len(epochs.times)
        epochs.events[:, 0] = np.arange(len(epochs)) * n_times
        epochs.events[:, 0] -= round(epochs.tmin * sfreq)
        room = n_times - 1 - np.rint(events.onset * sfreq) % n_times
        events.duration[:] = np.minimum(np.nan_to_num(events.duration), room / sfreq)
        epochs.set_annotations(events)
    return epochs


def _turn_to_nose(fields: dict[str, Any], info: mne.Info, notes: list[str]) -> None:
    """Turn the positions by ``nosedir``, as EEGLAB does when it loads a data set."""
    if not located(info):
        return
    described = fields.get("chaninfo")
    stated = described.get("nosedir") if isinstance(described, dict) else None
    nose = stated.strip().upper() if isinstance(stated, str) else ""
    if nose and nose not in _NOSE_TURNS:
        warn(f"Its nosedir {stated!r} is no direction; +X is assumed. Check the maps.")
    if turns := _NOSE_TURNS.get(nose):
        turn = np.linalg.matrix_power([[0, 1], [-1, 0]], turns)
        points = [
            d["r"] for d in info["dig"] or () if d["kind"] == FIFF.FIFFV_POINT_EEG
        ]
        places = [ch["loc"] for ch in info["chs"]] + points
        # All are computed first, as a channel and its point may share their memory.
        for place, new in [(place, turn @ place[:2]) for place in places]:
            place[:2] = new
        notes.append(f"The positions were turned, as the file has the nose at {nose}.")
