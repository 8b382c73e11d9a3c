"""Opening EDF and BDF files, with care for what MNE's reader passes over."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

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


def read_samples(path: Path, **options: Any) -> Any:
    """Open the file with MNE, whose annotations ``mend_texts`` is to replace."""
    read = mne.io.read_raw_bdf if _sample_bytes(path) == 3 else mne.io.read_raw_edf
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        return read(path, encoding="latin1", **options)  # which accepts any byte


def mend_texts(raw: Any, path: Path) -> None:
    """Decode the channel names, and read the annotations."""
    mended = {name: _utf8(name) for name in raw.ch_names if _utf8(name) != name}
    if mended:
        raw.rename_channels(mended, verbose="warning")
    fixed, signals = _header(path)
    edges = _sample_bytes(path) * np.cumsum([0, *(s.per_record for s in signals)])
    spans = [edges[i : i + 2] for i, s in enumerate(signals) if s.holds_annotations]
    if not spans:
        return
    records = []
    first, size = _BLOCK * (len(signals) + 1), int(edges[-1])
    with path.open("rb", buffering=0) as file:
        for start in range(first, path.stat().st_size - size + 1, size):
            texts = []
            for low, high in spans:
                file.seek(start + low)
                texts.append(file.read(high - low).rstrip(b"\0"))
            records.append(texts)
    set_annotations(raw, records, allows_gaps=fixed[193:197] == "DF+D")


def open_edf(path: Path, preload: bool, notes: list[str]) -> tuple[Any, set[str]]:
    """Give the Raw, and the names of the channels whose unit is no voltage."""
    signals = _signals(path)
    if len({signal.per_record for signal in signals}) > 1:
        preload = True  # piece by piece, MNE's resampling leaves edge artifacts
        notes.append("The channels differ in rate and were resampled to the highest.")
    stims = [s.label for s in signals if s.label.lower() in ("status", "trigger")]
    alone = {n: read_samples(path, include=[n], stim_channel=None) for n in stims}
    analogue = [name for name in stims if _is_analogue(alone[name])]
    if analogue:
        notes.append(f"{name_list(analogue)} is an analogue signal, not event codes.")
    digital = [name for name in stims if name not in analogue]
    raw = read_samples(
        path, preload=preload, stim_channel=digital if analogue else "auto"
    )
    mend_texts(raw, path)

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


def _sample_bytes(path: Path) -> int:
    return 3 if path.suffix.lower() == ".bdf" else 2


def _header(path: Path) -> tuple[str, list[_Signal]]:
    """Read the fixed header, and that of every signal."""
    with path.open("rb") as file:
        fixed = file.read(_BLOCK).decode("latin-1")
        try:
            _, count = _integer(fixed[236:244]), _integer(fixed[252:256])
            table = file.read(_BLOCK * max(count, 0))

            def column(offset: int, width: int) -> list[str]:
                starts = range(offset * count, (offset + width) * count, width)
                return [table[i : i + width].strip().decode("latin-1") for i in starts]

            lengths = map(_integer, column(216, 8))
            signals = list(map(_Signal, column(0, 16), column(96, 8), lengths))
        except ValueError:
            raise ValueError("its header is truncated, or not that of EDF") from None
    return fixed, signals


def _signals(path: Path) -> list[_Signal]:
    """List the signals that hold samples, and check that the file is whole."""
    fixed, signals = _header(path)
    n_records, count = _integer(fixed[236:244]), len(signals)
    record = _sample_bytes(path) * sum(signal.per_record for signal in signals)
    signals = [s for s in signals if not s.holds_annotations]
    if not signals or record <= 0:
        raise ValueError("it holds no signals")
    present = max(0, path.stat().st_size - _BLOCK * (count + 1)) // record
    if present < max(n_records, 1):
        announced = f"of the {n_records} " if n_records > 0 else ""
        raise ValueError(f"it is truncated, with {present} {announced}data records")
    return signals


def _integer(field: str) -> int:
    return int(field.partition("\0")[0])


def _is_analogue(trigger: Any) -> bool:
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
