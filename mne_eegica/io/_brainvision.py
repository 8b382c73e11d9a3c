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
from .._core.words import INTERPOLATED
from ._damage import UnreadableError
from ._events import NEW_SEGMENT, mark_joins, restore_channels, start_date
from ._text import decode

HEADERS = (".vhdr", ".ahdr")
_TYPES = ("Stimulus", "Response", "Comment", "New Segment", "SyncStatus", "Optic")
_BAD = "Bad Interval"  # Analyzer's type, which MNE skips as it starts with "bad"
_TYPES_OF_ANALYZER = (_BAD, "DC Correction", "Time 0", "Scanner", "Peak")
_MARKER = re.compile(r"(?m)^Mk\d+=([^,\n]*),([^,\n]*), *(\d+) *,(\d*)[^,\n]*,? *(\d*)")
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


def _check_header(path: Path) -> None:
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


def _read_markers(path: Path, header: str) -> list[tuple[int, int, str, list[int]]]:
    """Give the sample, length, text as MNE spells it, and channel of each marker."""
    name = _setting(header, "MarkerFile")
    beside = (path.parent / name, path.with_suffix(".vmrk")) if name else ()
    file = next(filter(Path.is_file, beside), None)
    found = _MARKER.findall(decode(file)[0] if file else "")
    return [
        (
            int(at) - 1,
            int(held or 0),
            f"{kind}/{text}".replace(r"\1", ","),
            [int(ch or 0)],
        )
        for kind, text, at, held, ch in found
    ]


def _check_length(path: Path, header: str, raw: BaseRaw, last_marker: int) -> None:
    """Raise on a short data file, from whose size MNE takes the length."""
    data = Path(raw.filenames[0])
    stated = re.match(r"\d+", _setting(header, "DataPoints") or "")
    short = bool(stated and raw.n_times < int(stated[0]))
    binary = (_setting(header, "DataFormat") or "").upper() != "ASCII"
    if binary and path.suffix.lower() == ".vhdr":  # the other kind holds a channel more
        frame = len(raw.ch_names) * (2 if raw.orig_format == "short" else 4)
        short |= data.stat().st_size % frame > 0
    if short:
        raise UnreadableError(f"its data file {data.name} is truncated")
    if last_marker > raw.n_times:
        end, marked = np.array([raw.n_times, last_marker]) / raw.info["sfreq"]
        raise UnreadableError(
            f"its data file {data.name} is truncated, as it ends at {end:g} s and the "
            f"markers go on to {marked:g} s; to use what is left, delete the later "
            "markers from the marker file"
        )


def open_brainvision(path: Path) -> BaseRaw:
    """Open a whole recording, with the spans, joins and channels that it marks."""
    try:
        raw = mne.io.read_raw_brainvision(path)
    except Exception:  # MNE forgives some faults, so its verdict comes first
        _check_header(path)
        raise
    header = decode(path)[0]
    markers = _read_markers(path, header)
    _check_length(path, header, raw, max((at for at, *_ in markers), default=0))
    restore_channels(raw, markers)
    typed = re.compile(rf"(?i:{_BAD}/(?=BAD))|Comment/(?=BAD|EDGE|{INTERPOLATED})")
    texts = filter(typed.match, set(map(str, raw.annotations.description)))
    raw.annotations.rename({text: text.partition("/")[2] for text in texts})
    # MNE drops a New Segment that comes first in the list, even if it is a pause.
    starts = [at for at, _, text, _ in markers if text.startswith(f"{NEW_SEGMENT}/")]
    mark_joins(raw, np.array([at for at in starts if 0 < at < raw.n_times], int))
    bads = re.findall(r"\d+", _setting(header, "BadChannels") or "")
    raw.info["bads"] = [n for k, n in enumerate(raw.ch_names, 1) if str(k) in bads]
    return raw


def complete_header(path: Path, raw: BaseRaw) -> None:
    """State the length, by which a truncated copy is known, and the bad channels."""
    header = path.read_text(encoding="utf-8")
    header = header.replace("\nNumberOfCh", f"\nDataPoints={raw.n_times}\nNumberOfCh")
    if bads := [str(raw.ch_names.index(name) + 1) for name in raw.info["bads"]]:
        header += f"BadChannels={','.join(bads)}\n"  # in the closing [Comment]
    path.write_text(header, encoding="utf-8")


def write_markers(path: Path, raw: BaseRaw, source: Path | None = None) -> None:
    """Replace the markers in a file by the date, annotations and joins of ``raw``.

    If ``raw`` holds the samples of a BrainVision ``source``, its markers stay too.
    """
    kept = []
    if source is not None and source.suffix.lower() in HEADERS:
        with mne.use_log_level("error"):
            kept = _markers(open_brainvision(source), typed=True)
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
            kind, text = _BAD if whole.upper().startswith("BAD") else "Comment", whole
        numbers = [raw.ch_names.index(name) + 1 for name in note.get("ch_names", ())]
        markers += [(first, kind, text, held, number) for number in numbers or [0]]
    return markers
