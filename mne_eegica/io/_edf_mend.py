"""Putting right, in place, what MNE and edfio cannot be told to write to EDF."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from pathlib import Path

import numpy as np

from .._core.aliases import Array
from ._edf import BAD, FIELDS, read_edf_header

_DIGITAL = 32767


def mend_edf(path: Path, unitless: Mapping[int, Array], bads: Iterable[int]) -> None:
    """Give records exact times, signals values without a unit, and bad ones a mark."""
    header = read_edf_header(path)
    count, edges = len(header.signals), header.edges
    content = np.memmap(path, np.uint8, "r+")
    records = content[header.size :].reshape(header.n_present, -1)
    length = Decimal(content[244:252].tobytes().decode())
    _restamp(records[:, edges[-2] :], length)
    for index in bads:
        start = 256 + 16 * count + 80 * index  # the type of its transducer
        content[start : start + 80] = list(BAD.ljust(80).encode())
    for index, values in unitless.items():
        low, high = _limits(values)
        texts = {"unit": "", "physical minimum": low, "physical maximum": high}
        texts |= {"digital minimum": str(-_DIGITAL), "digital maximum": str(_DIGITAL)}
        for field, text in texts.items():
            start = 256 + FIELDS[field] * count + 8 * index
            content[start : start + 8] = list(text.ljust(8).encode())
        digital = np.interp(values, [float(low), float(high)], [-_DIGITAL, _DIGITAL])
        stored = np.rint(digital).astype("<i2").view(np.uint8)
        records[:, edges[index] : edges[index + 1]] = stored.reshape(len(records), -1)
    content.flush()


def _restamp(signal: Array, length: Decimal) -> None:
    """Start each record where the last ends, to the digit, as EDFlib demands.

    edfio multiplies in floating point. The exact time is never the longer text.
    """
    zero = Decimal(signal[0].tobytes().partition(b"\x14")[0].decode())
    for index, row in enumerate(signal):
        _, mark, rest = row.tobytes().partition(b"\x14")
        stamp = f"+{(zero + index * length).normalize():f}".encode()
        row[:] = np.frombuffer((stamp + mark + rest).ljust(len(row), b"\0"), np.uint8)


def _limits(values: Array) -> tuple[str, str]:
    """Enclose values below 1 in two numbers of eight characters."""
    low, high = Decimal(float(values.min())), Decimal(float(values.max()))
    peak = max(-low, high) or Decimal(1)
    plain = peak >= Decimal("0.001")  # below that, five decimals would waste bits
    step = Decimal(10) ** (-5 if plain else max(peak.adjusted() - 1, -90))
    low, high = low.quantize(step, ROUND_FLOOR), high.quantize(step, ROUND_CEILING)
    form = ".5f" if plain else ".1e"
    return format(float(low), form), format(float(max(high, low + step)), form)
