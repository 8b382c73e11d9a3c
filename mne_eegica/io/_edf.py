"""Opening EDF and BDF files, with care for what MNE's reader passes over.

This is the package's only parser of EDF headers. edfio cannot serve: it reads a BDF
header only by loading every sample, and refuses numbers padded with zero bytes.
"""

import warnings
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from .._core.aliases import Array
from .._core.checks import name_list
from ._edf_annotations import set_annotations

_BLOCK = 256  # bytes of the fixed header, and of the header of each signal
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "microv": 1e-6, "nv": 1e-9}
# MNE scales these spellings, as Latin-1 shows them, and leaves all others alone.
_SCALED_BY_MNE = ("uV", "\xb5V", "\x83\xcaV", "mV", "V")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    per_record: int

    @property
    def holds_annotations(self) -> bool:
        return self.label[1:] == "DF Annotations"


@dataclass(frozen=True)
class _Header:
    n_records: int  # as announced; -1 if the recorder was not stopped properly
    n_present: int
    allows_gaps: bool
    signals: list[_Signal]
    edges: Array  # the byte in a record at which each signal starts, and the last ends
    size: int  # in bytes


def open_edf(path: Path, preload: bool, notes: list[str]) -> tuple[BaseRaw, set[str]]:
    """Give the Raw, and the names of the channels whose unit is no voltage."""
    header = _read_header(path)
    signals = [s for s in header.signals if not s.holds_annotations]
    if not signals or header.edges[-1] <= 0:
        raise ValueError("it holds no signals")
    if header.n_present < max(header.n_records, 1):
        announced = f"of the {header.n_records} " if header.n_records > 0 else ""
        raise ValueError(
            f"it is truncated, with {header.n_present} {announced}data records"
        )
    if len({signal.per_record for signal in signals}) > 1:
        preload = True  # piece by piece, MNE's resampling leaves edge artifacts
        notes.append("The channels differ in rate and were resampled to the highest.")
    stims = [s.label for s in signals if s.label.lower() in ("status", "trigger")]
    alone = {n: _read_raw(path, include=[n], stim_channel=None) for n in stims}
    analogue = [name for name in stims if _is_analogue(alone[name])]
    if analogue:
        notes.append(f"{name_list(analogue)} is an analogue signal, not event codes.")
    digital = [name for name in stims if name not in analogue]
    raw = _read_raw(path, preload=preload, stim_channel=digital if analogue else "auto")
    _read_texts(raw, path, header)

    units = {
        name: signal.unit
        for name, signal in zip(raw.ch_names, signals, strict=True)
        if signal.label not in digital and signal.unit not in _SCALED_BY_MNE
    }
    other = set()
    for name, unit in units.items():
        scale = _VOLTS.get(_utf8(unit).casefold().removesuffix("s").removesuffix("olt"))
        if scale is None:
            other.add(name)
        elif scale != 1:
            raw.load_data().apply_function(lambda x, by=scale: x * by, picks=[name])
    return raw, other


def open_edf_unloaded(path: Path) -> BaseRaw:
    """Open the file without loading it, even if its rates or units differ."""
    try:
        raw = _read_raw(path, verbose="warning")
        _read_texts(raw, path, _read_header(path))
    except (MemoryError, OSError):
        raise
    except Exception as error:  # MNE raises all kinds on a damaged file
        raise ValueError(
            f"{path} cannot be read ({str(error) or type(error).__name__}). "
            "Check that it is a whole EDF or BDF file."
        ) from error
    return raw


def _read_raw(path: Path, **options: object) -> BaseRaw:
    """Open the file with MNE, whose annotations ``_read_texts`` is to replace."""
    read = mne.io.read_raw_bdf if _sample_bytes(path) == 3 else mne.io.read_raw_edf
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        return read(path, encoding="latin1", **options)  # which accepts any byte


def _read_texts(raw: BaseRaw, path: Path, header: _Header) -> None:
    """Decode the channel names, and read the annotations."""
    if renamed := {name: _utf8(name) for name in raw.ch_names if _utf8(name) != name}:
        raw.rename_channels(renamed, verbose="warning")
    pairs = zip(header.signals, pairwise(header.edges), strict=True)
    spans = [span for signal, span in pairs if signal.holds_annotations]
    if not spans:
        return
    records: list[list[bytes]] = [[] for _ in range(header.n_present)]
    with path.open("rb", buffering=0) as file:
        for (index, texts), (low, high) in product(enumerate(records), spans):
            file.seek(header.size + index * header.edges[-1] + low)
            texts.append(file.read(high - low).rstrip(b"\0"))
    set_annotations(raw, records, allows_gaps=header.allows_gaps)


def _sample_bytes(path: Path) -> int:
    return 3 if path.suffix.lower() == ".bdf" else 2


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        fixed = file.read(_BLOCK).decode("latin-1")
        try:
            n_records, count = _integer(fixed[236:244]), _integer(fixed[252:256])
            table = file.read(_BLOCK * max(count, 0))

            def column(offset: int, width: int) -> list[str]:
                starts = range(offset * count, (offset + width) * count, width)
                return [table[i : i + width].strip().decode("latin-1") for i in starts]

            lengths = list(map(_integer, column(216, 8)))
        except ValueError:
            raise ValueError("its header is truncated, or not that of EDF") from None
    signals = list(map(_Signal, column(0, 16), column(96, 8), lengths))
    edges, size = _sample_bytes(path) * np.cumsum([0, *lengths]), _BLOCK * (count + 1)
    present = max(0, path.stat().st_size - size) // max(int(edges[-1]), 1)
    return _Header(n_records, present, fixed[193:197] == "DF+D", signals, edges, size)


def _integer(field: str) -> int:
    return int(field.partition("\0")[0])


def _is_analogue(trigger: BaseRaw) -> bool:
    """Tell a signal, which changes at most samples, from codes, which are held."""
    trace = trigger.get_data(stop=min(trigger.n_times, 100_000))[0]
    is_status = trigger.ch_names[0].lower() == "status"
    return not is_status and int(np.count_nonzero(np.diff(trace))) > len(trace) / 4


def _utf8(text: str) -> str:
    """Mend UTF-8 text that was decoded as Latin-1."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text
