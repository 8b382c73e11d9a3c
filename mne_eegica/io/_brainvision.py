"""The headers and markers of BrainVision files.

MNE and pybv write every marker but a numbered stimulus or response as a comment.
"""

import re
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw
from mne.io.brainvision.brainvision import RawBrainVision

from .._core.samples import Timeline
from ._damage import UnreadableError
from ._events import NEW_SEGMENT, mark_joins, start_date

HEADERS = (".vhdr", ".ahdr")
_TYPES = ("Stimulus", "Response", "Comment", "New Segment", "SyncStatus", "Optic")
_TYPES_OF_ANALYZER = ("Bad Interval", "DC Correction", "Time 0", "Scanner", "Peak")
_NUMBER = r"\d*\.?\d+\.?([eE][-+]?\d+)?"
_SETTINGS = {
    "DataFile": r".+",
    "DataFormat": "BINARY|ASCII",
    "DataOrientation": "MULTIPLEXED|VECTORIZED",
    "NumberOfChannels": r"[1-9]\d*",
    "SamplingInterval": _NUMBER,
}


def _setting(header: str, key: str) -> str | None:
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)", header)
    return found[1].strip() if found else None


def check_header(path: Path) -> None:
    """Raise if an entry of the header is missing or senseless, and name it."""
    header = path.read_text(encoding="utf-8", errors="replace")

    def check(key: str, pattern: str) -> str:
        if (value := _setting(header, key)) is None:
            raise UnreadableError(f"its header lacks the entry {key}")
        if not re.fullmatch(pattern, value):
            raise UnreadableError(f"its header has {value!r} as {key}")
        return value

    values = {key: check(key, pattern) for key, pattern in _SETTINGS.items()}
    if values["DataFormat"] == "BINARY":
        check("BinaryFormat", "INT_16|INT_32|IEEE_FLOAT_32")
    for number in range(1, int(values["NumberOfChannels"]) + 1):
        check(f"Ch{number}", rf"[^,]*,[^,]*,\s*(-?{_NUMBER})?\s*(,.*)?")


def check_length(path: Path, raw: BaseRaw) -> None:
    """Raise on a short data file, from whose size MNE takes the length."""
    header = path.read_text(encoding="latin-1")
    if (_setting(header, "DataFormat") or "").upper() == "ASCII":
        return
    frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
    stated = re.match(r"\d+", _setting(header, "DataPoints") or "")
    data = Path(raw.filenames[0])
    size = data.stat().st_size
    if size % frame or (stated and size < frame * int(stated[0])):
        raise UnreadableError(f"its data file {data.name} is truncated")


def restore_structure(path: Path, raw: BaseRaw, notes: list[str]) -> None:
    """Bring out the bad spans and the joins that the markers stand for."""
    hidden = {
        text: text.removeprefix("Comment/")
        for text in map(str, raw.annotations.description)
        if text.startswith(("Comment/BAD", "Comment/EDGE"))
    }
    if hidden:
        raw.annotations.rename(hidden)
        notes.append("Comments that start with BAD were read as bad spans.")
    # MNE drops a New Segment that comes first in the list, even if it is a pause.
    name = _setting(path.read_text(encoding="utf-8", errors="replace"), "MarkerFile")
    if name and (markers := path.parent / name).is_file():
        pattern = rb"(?m)^Mk\d+=New Segment,[^,]*,(\d+)"
        starts = np.array(list(map(int, re.findall(pattern, markers.read_bytes()))))
        mark_joins(raw, starts[(starts > 1) & (starts <= raw.n_times)] - 1)


def write_markers(path: Path, raw: BaseRaw, source: Path | None = None) -> None:
    """Replace the markers in a file by the date, annotations and joins of ``raw``.

    If ``raw`` holds the samples of a BrainVision ``source``, its markers stay too.
    """
    kept = []
    if source is not None and source.suffix.lower() in HEADERS:
        original = mne.io.read_raw_brainvision(source, verbose="error")
        kept = _markers(original, typed=True)
    typed = bool(kept) or isinstance(raw, RawBrainVision)
    markers = _markers(raw, typed=typed)
    listed = {marker[:3] for marker in markers}
    markers += [marker for marker in kept if marker[:3] not in listed]
    pauses = {first for first, kind, *_ in markers if kind == NEW_SEGMENT}
    joins = Timeline(raw).joins()[1:-1].tolist()
    markers += [(at, NEW_SEGMENT, "", 1, 0) for at in joins if at not in pauses]
    markers.sort(key=lambda marker: marker[0])

    date = start_date(raw)
    entries = [f"{k},{text},{at + 1},{held},{ch}" for at, k, text, held, ch in markers]
    if date or pauses or joins:  # readers take the first segment for the start
        stamp = f",{date:%Y%m%d%H%M%S%f}" if date else ""
        entries.insert(0, f"{NEW_SEGMENT},,1,1,0{stamp}")
    lines = path.read_text(encoding="utf-8").splitlines()
    lines = [line for line in lines if not line.startswith("Mk")]
    lines += [f"Mk{number}={entry}" for number, entry in enumerate(entries, 1)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _markers(raw: BaseRaw, *, typed: bool) -> list[tuple[int, str, str, int, int]]:
    """Give the sample, type, text, length and channel of each annotation.

    MNE reads a marker as TYPE/TEXT. Unless the annotations are known to be ``typed``
    so, a slash may as well part the tags of an event, as in "auditory/left".
    """
    markers, sfreq = [], raw.info["sfreq"]
    for note in raw.annotations:
        first = round((note["onset"] - raw.first_time) * sfreq)
        first = int(np.clip(first, 0, raw.n_times - 1))
        held = min(round(note["duration"] * sfreq), raw.n_times - first)
        # A marker is one line of fields with commas between, so \1 stands for a comma.
        whole = " ".join(note["description"].replace(",", r"\1").splitlines())
        kind, slash, text = whole.partition("/")
        if not (slash and (typed or kind in (*_TYPES, *_TYPES_OF_ANALYZER))):
            kind, text = "Comment", whole
        numbers = [raw.ch_names.index(name) + 1 for name in note.get("ch_names", ())]
        markers += [(first, kind, text, held, number) for number in numbers or [0]]
    return markers
