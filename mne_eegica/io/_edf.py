"""Opening EDF and BDF files, with care for what MNE's reader passes over.

This is the package's only parser of EDF headers. edfio cannot serve: it reads a BDF
header only by loading every sample, and refuses numbers padded with zero bytes.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from mne.io import BaseRaw
from mne.io.edf.edf import RawBDF, RawEDF

from .._core.aliases import Array
from .._core.checks import name_list
from .._core.mne_private import computed_raw, data_buffer
from ._damage import UnreadableError, cause_of
from ._edf_annotations import set_annotations

_BLOCK = 256  # bytes of the fixed header, and of the header of each signal
# Where these fields of eight characters start, in bytes for each signal.
FIELDS = {
    "unit": 96,
    "physical minimum": 104,
    "physical maximum": 112,
    "digital minimum": 120,
    "digital maximum": 128,
}
BAD = "bad channel"  # as the type of a transducer, since EDF has no field for it
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "microv": 1e-6, "nv": 1e-9}
# MNE scales these spellings, as Latin-1 shows them, and leaves all others alone.
_SCALED_BY_MNE = ("uV", "\xb5V", "\x83\xcaV", "mV", "V")


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    per_record: int
    transducer: str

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
    sample_bytes: int


def open_edf(path: Path, preload: bool, notes: list[str]) -> tuple[BaseRaw, set[str]]:
    """Give the Raw, and the names of the channels whose unit is no voltage."""
    header = read_edf_header(path)
    signals = [s for s in header.signals if not s.holds_annotations]
    if not signals or header.edges[-1] <= 0:
        raise UnreadableError("it holds no signals")
    if header.n_present < max(header.n_records, 1):
        announced = f"of the {header.n_records} " if header.n_records > 0 else ""
        raise UnreadableError(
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
    pairs = zip(raw.ch_names, signals, strict=True)
    raw.info["bads"] = [name for name, signal in pairs if signal.transducer == BAD]

    scales = _scales(signals)
    other = {n for n, s in zip(raw.ch_names, scales, strict=True) if s is None}
    if header.sample_bytes != _named_bytes(path):
        held = "BDF" if header.sample_bytes == 3 else "EDF"
        notes.append(f"Despite its name the file holds {held}, and was read as such.")
    return _in_volts(raw, _factors(raw, scales)), other - set(digital)


def _scales(signals: list[_Signal]) -> list[float | None]:
    """Give the factor from MNE's values to volts; None if the unit is no voltage."""
    return [
        1.0
        if signal.unit in _SCALED_BY_MNE
        else _VOLTS.get(
            _utf8(signal.unit).casefold().removesuffix("s").removesuffix("olt")
        )
        for signal in signals
    ]


def _factors(raw: BaseRaw, scales: list[float | None]) -> Array:
    pairs = zip(scales, raw.get_channel_types(), strict=True)
    return np.array([1.0 if kind == "stim" else scale or 1.0 for scale, kind in pairs])


def _in_volts(raw: BaseRaw, factors: Array) -> BaseRaw:
    if (factors == 1).all():
        return raw
    if raw.preload:
        data_buffer(raw)[...] *= factors[:, None]
        return raw
    scaled = computed_raw(raw.info, raw.n_times, partial(_read_scaled, raw, factors))
    return scaled.set_annotations(raw.annotations)


def _read_scaled(raw: BaseRaw, factors: Array, start: int, stop: int) -> Array:
    return raw.get_data(start=start, stop=stop, verbose="warning") * factors[:, None]


def edf_factors(path: Path, raw: BaseRaw) -> Array:
    """Give what turns each channel of :func:`open_edf_unloaded` into volts, or 1."""
    signals = [s for s in read_edf_header(path).signals if not s.holds_annotations]
    return _factors(raw, _scales(signals))


def edf_size(path: Path) -> tuple[int, bool]:
    """Count the values of an opened file, and tell whether its rates differ."""
    header = read_edf_header(path)
    rates = [s.per_record for s in header.signals if not s.holds_annotations]
    return len(rates) * max(rates) * header.n_present, len(set(rates)) > 1


def open_edf_unloaded(path: Path) -> BaseRaw:
    """Open the file without loading it, even if its rates or units differ."""
    try:
        raw = _read_raw(path, verbose="warning")
        _read_texts(raw, path, read_edf_header(path))
    except (MemoryError, OSError):
        raise
    except Exception as error:  # MNE raises all kinds on a damaged file
        raise ValueError(
            f"{path} cannot be read: {cause_of(error, path)}. "
            "Check that it is a whole EDF or BDF file."
        ) from error
    return raw


def _read_raw(path: Path, **options: object) -> BaseRaw:
    """Open the file with MNE, whose annotations ``_read_texts`` is to replace."""
    # The classes, since MNE's functions go by the ending of the name.
    read = RawBDF if read_edf_header(path).sample_bytes == 3 else RawEDF
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        return read(
            path.absolute(), encoding="latin1", **options
        )  # which accepts any byte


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


def _named_bytes(path: Path) -> int:
    return 3 if path.suffix.lower() == ".bdf" else 2


def _sample_bytes(path: Path, version: str, n_samples: int, data_bytes: int) -> int:
    """Tell BDF from EDF by the header. Some BDF starts like EDF; its size tells."""
    named = _named_bytes(path)
    if version[1:] == "BIOSEMI":
        return 3
    is_edf = version.strip() == "0" and data_bytes != named * n_samples
    return 2 if is_edf else named


def read_edf_header(path: Path) -> _Header:
    """Read the layout of a file; raise if a number in its header is none."""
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
            cause = "its header is truncated, or not that of EDF"
            raise UnreadableError(cause) from None
    _check_number(fixed[184:192], "its own length")
    _check_number(fixed[244:252], "the duration of a record")
    for field in list(FIELDS)[1:]:
        for label, text in zip(column(0, 16), column(FIELDS[field], 8), strict=True):
            _check_number(text, f"the {field} of {label!r}")
    units, transducers = column(FIELDS["unit"], 8), column(16, 80)
    signals = list(map(_Signal, column(0, 16), units, lengths, transducers))
    size = _BLOCK * (count + 1)
    data_bytes = max(0, path.stat().st_size - size)
    width = _sample_bytes(path, fixed[:8], n_records * sum(lengths), data_bytes)
    edges = width * np.cumsum([0, *lengths])
    present, gaps = data_bytes // max(int(edges[-1]), 1), fixed[193:197] == "DF+D"
    return _Header(n_records, present, gaps, signals, edges, size, width)


def _check_number(field: str, meaning: str) -> None:
    try:
        float(field.partition("\0")[0].replace(",", "."))
    except ValueError:
        cause = f"its header has {field.strip()!r} as {meaning}, which is no number"
        raise UnreadableError(cause) from None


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
