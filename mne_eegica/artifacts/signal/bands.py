"""Keep of a time course only the times and frequencies that rise above a background."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..._core.aliases import Array
from ..._core.spans import Stretches
from ..._core.working import WorkingCopy
from .unmixed import Unmixed

_CYCLES = 3.0  # over which power is taken, as seconds times bandwidth
_TONES = 45  # Hz, below which the brain has rhythms
_LASTING = (1, 4, 16)  # seconds, over which they are sought
_PEAK = 3.0  # times the power on both sides, which noise seldom reaches


@lru_cache(maxsize=4)
def _gains(size: int, edges: tuple[float, ...]) -> Array:
    """Give each band's gain on the cosine transform; ``edges`` are over the rate."""
    freqs = (np.arange(size, dtype=np.float32) / (2 * size)).clip(1e-12)
    octaves = np.log2(freqs / np.array(edges, np.float32)[:, None])
    below = (1 - np.sin(np.pi * octaves.clip(-1 / 2, 1 / 2))) / 2
    return np.diff(below, axis=0, prepend=0, append=1).astype(np.float32)


def split(trace: Array, stretches: Stretches, sfreq: float, edges: Array) -> Array:
    """Split a trace at these frequencies into bands that add up to it."""
    bands = np.zeros((len(edges) + 1, len(trace)), np.float32)
    for start, stop in (span for span in stretches if span[1] > span[0]):
        size = fft.next_fast_len(stop - start, real=True)
        piece = np.pad(trace[start:stop], (0, size - stop + start), mode="symmetric")
        terms = _gains(size, tuple(edges / sfreq)) * fft.dct(piece.astype(np.float32))
        bands[:, start:stop] = fft.idct(terms)[:, : stop - start]
    return bands


def without_tones(work: WorkingCopy, wave: Array) -> Array:
    """Take from noise the narrow peaks that last, as a rhythm's do.

    The longer one lasts, the fainter it may be: its power stays in one bin, while that
    of the noise is shared among more.
    """
    wave = wave.copy()
    for seconds in _LASTING:
        hop = max(round(seconds * work.sfreq / 2), 2)
        for start, stop in work.stretches:
            if stop - start >= hop or seconds == _LASTING[0]:
                wave[start:stop] = _less_peaks(wave[start:stop], hop, _TONES * seconds)
    return wave


def _less_peaks(wave: Array, hop: int, n_bins: int) -> Array:
    """Subtract the peaks among the lowest bins, in frames of two hops."""
    taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
    padded = np.pad(wave.astype("f4"), (hop, hop + -len(wave) % hop))
    frames = fft.rfft(sliding_window_view(padded, 2 * hop)[::hop] * taper)
    low = frames[:, : n_bins + 9]
    power = ndimage.uniform_filter(low.real**2 + low.imag**2, 3)
    sides = np.pad(ndimage.uniform_filter1d(power, 5), ((0, 0), (6, 6)), "edge")
    beside = np.maximum(sides[:, :-12], sides[:, 12:]).clip(1e-37)
    shares = (power / (_PEAK * beside) - 1).clip(0, 1)[:, :n_bins]
    rows = np.flatnonzero(shares.any(axis=1))
    tones = fft.irfft(frames[rows, :n_bins] * shares[rows], 2 * hop) * taper
    padded.reshape(-1, hop)[rows] -= tones[:, :hop]
    padded.reshape(-1, hop)[rows + 1] -= tones[:, hop:]
    return padded[hop : hop + len(wave)]


class Bands:
    """A time course in octaves, with the running and the usual power of each.

    The latter is learnt under ``name``, if there is one. A higher sampling rate than
    ``rate`` Hz is lowered to about that, by keeping every ``step``-th sample.
    """

    def __init__(
        self,
        piece: Unmixed,
        trace: Array,
        edges: Sequence[float],
        name: str = "",
        rate: float = np.inf,
    ) -> None:
        work = piece.work
        self.step = step = max(int(work.sfreq // rate), 1)
        sfreq, stretches = work.sfreq / step, -(-np.array(work.stretches) // step)
        if step > 1:
            trace = work.filter(trace[None].copy(), (None, sfreq / 3))[0, ::step]
        cuts = np.array([edge for edge in edges if edge < 0.4 * sfreq])
        self.lower = np.append(0, cuts)  # Hz
        self.widths = np.diff(self.lower, append=sfreq / 2)
        self.waves = split(trace, stretches.tolist(), sfreq, cuts)
        self.power = self.waves**2
        for row, width in zip(self.power, self.widths, strict=True):
            size = round(np.clip(_CYCLES / width / 1.5, 0.1, 2.0) * sfreq) | 1
            for _ in range(2):
                ndimage.uniform_filter1d(row, size, output=row)
        index = np.flatnonzero(work.good[::step])
        self._sample = index[:: len(index) // 20_000 + 1]
        self.usual: Array = piece.learnt(
            name, lambda: np.median(self.power[:, self._sample], axis=1).astype(float)
        )

    def excess(self, floors: Array, margin: float) -> Array:
        """Give each band times its Wiener gain against ``margin`` times its floor."""
        tiny = np.finfo(np.float32).tiny
        with np.errstate(over="ignore"):
            ratio = (margin * floors[:, None]).astype("f4") / self.power.clip(tiny)
        return self.waves * (1 - ratio).clip(0)

    def share_above(self, floors: Array, rows: Array) -> float:
        """Give the share of these bands' power that lies above their floors."""
        total = self.power[:, self._sample].mean(axis=1, dtype=float)[rows]
        return float(1 - np.minimum(floors[rows], total).sum() / (total.sum() or 1))
