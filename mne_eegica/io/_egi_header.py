"""The header of EGI simple binary files. Everything in them is big-endian."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mne.utils import warn

# By version; the next, odd version is the segmented form of each.
SAMPLE_TYPES = {2: "int16", 4: "float32", 6: "float64"}
SEGMENT_START = struct.Struct(">hi")  # category from 1, start time in milliseconds
TIME_ZERO = "tim0"  # the event code that marks time zero in a segment
LARGEST_COUNT = 2**15 - 1

_COMMON = ">i6hi5h"
_NO_DATE = datetime(1985, 1, 1, tzinfo=UTC)  # as in EDF; readers need some valid date


@dataclass(frozen=True)
class Header:
    """What a header says. A continuous file counts as one segment."""

    version: int
    date: datetime | None
    sfreq: int
    n_channels: int
    n_times: int
    codes: tuple[str, ...]
    n_segments: int = 1
    categories: tuple[str, ...] = ()
    volts_per_unit: float = 1e-6

    @property
    def segmented(self) -> bool:
        return self.version % 2 == 1

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(SAMPLE_TYPES[self.version & 6]).newbyteorder(">")

    @property
    def width(self) -> int:
        """The values in one sample: the channels, then a state for each code."""
        return self.n_channels + len(self.codes)

    @property
    def data_bytes(self) -> int:
        samples = self.n_times * self.width * self.dtype.itemsize
        return self.n_segments * (samples + self.segmented * SEGMENT_START.size)


def read_header(file: BinaryIO, path: Path) -> Header:
    """Read a header, and check it against the file's size before any data are read."""

    def take(layout: str) -> tuple[Any, ...]:
        size = struct.calcsize(layout)
        data = file.read(size)
        if len(data) < size:
            raise ValueError(
                f"{path} ends inside its header: it is truncated, or no EGI simple "
                "binary file."
            )
        return struct.unpack(layout, data)

    def check(value: int, what: str, low: int, high: int = 2**31) -> int:
        if not low <= value <= high:
            raise ValueError(
                f"{path} is damaged, or no EGI simple binary file: its header gives "
                f"{value} as the {what}."
            )
        return value

    version, *when, sfreq, n_channels, _gain, bits, span = take(_COMMON)
    check(version, "format version, where 2 to 7 are known", 2, 7)
    check(sfreq, "sampling rate", 1)
    check(n_channels, "number of channels", 1)
    check(bits, "number of bits", 0, 64)
    check(span, "amplifier range", 0)
    categories, n_segments = [], 1
    if version % 2:
        for _ in range(check(take(">h")[0], "number of categories", 0)):
            categories.append(_text(take(f"{take('B')[0]}s")[0]))
        n_segments = check(take(">h")[0], "number of segments", 1)
    n_times = check(take(">i")[0], "number of samples", 1)
    n_codes = check(take(">h")[0], "number of event codes", 0)
    header = Header(
        version=version,
        date=_date(*when),
        sfreq=sfreq,
        n_channels=n_channels,
        n_times=n_times,
        codes=tuple(_text(take("4s")[0]) for _ in range(n_codes)),
        n_segments=n_segments,
        categories=tuple(categories),
        volts_per_unit=1e-6 * (span / 2**bits if span and bits else 1),
    )
    present = path.stat().st_size - file.tell()
    sizes = f"its header announces {header.data_bytes} bytes of data"
    if present < header.data_bytes:
        raise ValueError(
            f"{path} is truncated or damaged: {sizes}, and it holds {present}. Copy or "
            "export it again."
        )
    if present > header.data_bytes:
        warn(f"{path} holds {present} bytes of data, but {sizes}. The rest is unread.")
    return header


def pack_header(header: Header) -> bytes:
    """Give the bytes of a header for data in microvolts."""
    date = header.date or _NO_DATE
    when = (*date.timetuple()[:6], date.microsecond // 1000)
    rest = (header.sfreq, header.n_channels, 1, 0, 0)
    parts = [struct.pack(_COMMON, header.version, *when, *rest)]
    if header.segmented:
        names = [name.encode() for name in header.categories]
        parts.append(struct.pack(">h", len(names)))
        parts.extend(bytes([len(name)]) + name for name in names)
        parts.append(struct.pack(">h", header.n_segments))
    parts.append(struct.pack(">ih", header.n_times, len(header.codes)))
    # Padded with NUL, a short code reads back in MNE without trailing spaces.
    parts.extend(struct.pack("4s", code.encode("ascii")) for code in header.codes)
    return b"".join(parts)


def _text(data: bytes) -> str:
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("mac_roman")  # Net Station is a Macintosh program
    return text.replace("\0", "").strip() or "unnamed"


def _date(*fields: int) -> datetime | None:
    """Give the date, or None where it is blanked or beyond what FIF can store."""
    year, month, day, hour, minute, second, millisecond = fields
    try:
        date = datetime(year, month, day, hour, minute, second, millisecond * 1000, UTC)
    except (ValueError, OverflowError):
        return None
    return date if date != _NO_DATE and abs(date.timestamp()) < 2**31 else None
