"""Read a group of channels piece by piece, at one rate."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from scipy.signal import resample_poly

from .._core.aliases import Array, PathArg
from .._core.checks import name_list
from .._core.mne_private import edf_layout, stored_rates
from ..io import edf_factors, open_edf_unloaded, open_file

# Stored samples on either side that an interpolated one draws on.
_REACH = 12


def _is_edf(path: Path) -> bool:
    return path.suffix.lower() in (".edf", ".bdf") and path.is_file()


def unit_factors(inst: BaseRaw | PathArg, raw: BaseRaw) -> Array:
    """Give what turns each channel of ``raw = as_raw(inst)`` into SI units."""
    if isinstance(inst, str | PathLike) and _is_edf(path := Path(inst).expanduser()):
        return edf_factors(path, raw)
    return np.ones(len(raw.ch_names))


def as_raw(inst: BaseRaw | PathArg) -> BaseRaw:
    """Return ``inst`` if it is a Raw, or open the file that it names."""
    if isinstance(inst, str | PathLike):
        path = Path(inst).expanduser()
        if _is_edf(path):
            return open_edf_unloaded(path)  # open_file loads mixed rates whole
        inst = open_file(path, False, [])[0]
        if isinstance(inst, mne.BaseEpochs):
            raise ValueError(f"{path} holds epochs. Pass a continuous recording.")
    if not isinstance(inst, BaseRaw):
        raise TypeError(
            "Redundancy needs a continuous recording: pass a Raw or the path of one, "
            f"not {type(inst).__name__}."
        )
    return inst


def ceil(samples: float) -> int:
    """Round a time in samples up, unless it is whole but for rounding error."""
    return math.ceil(samples - 1e-6)


def is_flat(spread: Array, size: Array) -> Array:
    """Tell whether a range of values is mere rounding error at their size."""
    return spread <= 1e-11 * size


class Stream:
    """Some channels of a Raw at a common rate.

    Loaded data are taken as they are. From an unloaded file of mixed rates the
    stored samples are read and raised to the highest rate among these channels.
    Lowering the rate instead would erase what sets fast channels apart.
    """

    def __init__(
        self, raw: BaseRaw, ch_names: Sequence[str], factors: Array | None = None
    ) -> None:
        self._raw = raw
        self._picks = [raw.ch_names.index(name) for name in ch_names]
        self._factors = 1.0 if factors is None else factors[self._picks, None]
        self.rates = np.array(stored_rates(raw))[self._picks]
        self.sfreq = float(raw.info["sfreq"])
        self._layout = None
        slower = list(compress(ch_names, self.rates < self.sfreq))
        if slower and not raw.preload:
            self._layout = edf_layout(raw)
            if self._layout is None:
                raise ValueError(
                    f"The file holds {name_list(slower)} at a lower rate, and such "
                    "channels can be streamed only from a single EDF or BDF file "
                    "without projectors. Call raw.load_data() first."
                )
            self.sfreq = float(self.rates.max())
        self._ratios = [
            Fraction(self.sfreq / rate).limit_denominator(10**6) for rate in self.rates
        ]
        self._first = ceil(raw.first_time * self.sfreq)
        end = (raw.last_samp + 1) / raw.info["sfreq"]
        self.n_times = ceil(end * self.sfreq) - self._first

        # Not Timeline.bad_mask: that has one rate, and grows with the recording.
        spans = [
            (note["onset"], note["onset"] + note["duration"])
            for note in raw.annotations
            if note["description"].lower().startswith("bad")
            and {*ch_names} & {*(note.get("ch_names") or ch_names)}
        ]
        self._spans = np.reshape(spans, (-1, 2))  # seconds into the file

    def read(self, start: int, stop: int) -> tuple[Array, Array]:
        """Give the samples, and which of them lie in no BAD annotation."""
        first, last = self._first + start, self._first + stop
        if self._layout is None:
            data = self._raw.get_data(self._picks, start, stop, verbose="warning")
            if np.iscomplexobj(data):
                raise ValueError("The data are complex; pass the real signals.")
        else:
            data = self._interpolate(self._layout, first, last)
        return np.asarray(data, float) * self._factors, self._unmarked(
            first, last, self.sfreq
        )

    def flat(self, data: Array, start: int, size: Array) -> Array:
        """Tell which channels stand still in ``data``, given the size of their values.

        Only instants with a stored sample count. Between them an interpolator
        rings, and it rings alike in every channel.
        """
        spread = _spread(data)
        for row, ratio in enumerate(self._ratios):
            step = ratio.numerator
            if step > 1 and data.shape[1] >= 4 * step:
                spread[row] = _spread(data[row, -(self._first + start) % step :: step])
        return is_flat(spread, size)

    def _unmarked(self, first: int, last: int, rate: float) -> Array:
        """Tell which samples of the file, at ``rate``, lie in no BAD annotation."""
        good = np.ones(last - first, bool)
        edges = np.clip(np.round(self._spans * rate) - first, 0, last - first)
        for low, high in edges[edges[:, 1] > edges[:, 0]].astype(int):
            good[low:high] = False
        return good

    def _interpolate(self, layout: dict[str, Any], first: int, last: int) -> Array:
        """Read whole records around a span, so that its ends show no edge effect."""
        counts = layout["counts"][self._picks]
        most = int(counts.max())
        margin = math.ceil(_REACH / counts.min()) if counts.min() < most else 0
        low = max(first // most - margin, 0)
        high = min(math.ceil(last / most) + margin, layout["n_records"])
        stored = _read_records(layout, self._picks, low, high)
        data = np.empty((len(counts), last - first))
        for row, (values, count) in enumerate(zip(stored, counts, strict=True)):
            if count < most:
                good = self._unmarked(low * count, high * count, self.rates[row])
                values = _upsample(_fill_bad(values, good), Fraction(most, int(count)))
            data[row] = values[first - low * most : last - low * most]
        return data


def _spread(data: Array) -> Array:
    """Give the range along the last axis, passing over NaNs."""
    return np.fmax.reduce(data, axis=-1) - np.fmin.reduce(data, axis=-1)


def _read_records(
    layout: dict[str, Any], picks: list[int], low: int, high: int
) -> list[Array]:
    """Read the stored samples of some channels from a run of EDF or BDF records.

    ``layout`` is MNE's reading of the header. MNE itself resamples what it reads, and
    edfio cannot read a part of a BDF file.
    """
    width, n_records = layout["sample_bytes"], high - low
    record_bytes = layout["record_samples"] * width
    with Path(layout["path"]).open("rb") as file:
        file.seek(layout["header_bytes"] + low * record_bytes)
        block = np.frombuffer(file.read(n_records * record_bytes), np.uint8)
    if block.size < n_records * record_bytes:
        raise OSError(
            f"{layout['path']} has shrunk since it was opened; read it again."
        )
    block = block.reshape(n_records, -1, width)
    channels = []
    for pick in picks:
        start = layout["starts"][pick]
        digits = block[:, start : start + layout["counts"][pick]]
        values = digits[..., -1].view(np.int8).astype(float)  # little-endian, signed
        for byte in range(width - 2, -1, -1):
            values = 256 * values + digits[..., byte]
        channels.append(
            values.ravel() * layout["gains"][pick] + layout["offsets"][pick]
        )
    return channels


def _fill_bad(values: Array, good: Array) -> Array:
    """Draw a line across bad samples, so that no artifact spreads to good ones."""
    if good.all() or not good.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(good), values[good])


def _upsample(values: Array, ratio: Fraction) -> Array:
    """Interpolate with a windowed sinc that keeps stored samples and constants."""
    up = ratio.numerator
    lags = np.arange(-_REACH * up, _REACH * up + 1)
    taps = np.sinc(lags / up) * np.kaiser(len(lags), 7.0)
    # Unequal sums would turn every channel's offset into one and the same ripple.
    taps /= up * np.bincount(lags % up, taps)[lags % up]
    return resample_poly(values, up, ratio.denominator, window=taps, padtype="edge")
