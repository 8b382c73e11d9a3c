"""A recording as cells of half a second, each seen through a window of a second."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..._core.aliases import Array
from ..._core.hum import MAINS
from ..._core.samples import Recording, Timeline, good_stretches
from ..._core.spans import Stretches
from ..._core.spectra import in_band, transform_matrix, windows

CELL = 0.5  # seconds
_BODY = (0.9, 13.5)  # Hz; most of the EEG and of an electrode's noise, little muscle
_FAST = (20.0, 70.0)  # Hz
_LINE_WIDTH = 1.9  # Hz on each side, which a window of a second spreads hum over
_BATCH = 2**19  # values read at a time


@dataclass(frozen=True, eq=False)
class Batch:
    """Some cells of every channel. Powers are in V², and arrays (channel, cell)."""

    cells: Array
    body: Array  # real Fourier terms on a last axis, whose squares add up to a power
    fast: Array  # the power above 20 Hz, without hum
    local: Array  # the same on the average reference
    hum: Array  # the power of the mains above that beside them
    level: Array  # the mean
    low: Array
    high: Array
    held_low: Array  # whether the signal rests at that extreme, as at a rail
    held_high: Array


class Cells:
    """The stretches between BAD spans and joins, but for any under a quarter window."""

    def __init__(self, inst: Recording, ch_names: list[str]) -> None:
        self.timeline, self.sfreq = Timeline(inst, ch_names), float(inst.info["sfreq"])
        stretches = good_stretches(inst)
        self.size = windows(stretches, self.sfreq, 2 * CELL)[1]
        rows = [self._cut(a, b) for a, b in stretches if 4 * (b - a) >= self.size]
        self.start, self.stop, self._window, self._held = np.hstack(rows)
        self.seconds = (self.stop - self.start) / self.sfreq
        # The cells of each stretch.
        ends = np.cumsum([row.shape[1] for row in rows]).tolist()
        self.stretches: Stretches = list(zip([0, *ends[:-1]], ends, strict=True))
        self._choose_bands(inst.info["line_freq"])

    def __len__(self) -> int:
        return len(self.start)

    def _cut(self, start: int, stop: int) -> Array:
        count = max(round((stop - start) / (CELL * self.sfreq)), 1)
        edges = np.linspace(start, stop, min(count, stop - start) + 1).astype(int)
        window = (edges[:-1] + edges[1:] - self.size) // 2
        held = np.full(len(window), min(stop - start, self.size))  # samples in a window
        return np.array([edges[:-1], edges[1:], window.clip(start, stop - held), held])

    def _choose_bands(self, stated: float | None) -> None:
        """Prepare a Fourier transform of just the frequencies that are needed."""
        freqs = fft.rfftfreq(self.size, 1 / self.sfreq)
        mains = {*MAINS, stated or MAINS[0]}
        lines = [k * f for f in mains for k in (1, 2) if k * f < self.sfreq / 2 - 1]
        width = _LINE_WIDTH * max(self.sfreq / self.size, 1)
        distances = [np.abs(freqs - line) for line in lines]
        free = np.all([freqs > 0, *(d >= width for d in distances)], axis=0)
        body = in_band(freqs, _BODY)
        # Weights on the power at each frequency: for the fast band, and for each line.
        weights = [1.0 * (in_band(freqs, _FAST) & free)]
        for distance in distances:
            at, beside = distance < width, free & (distance < 3 * width)
            # Less twice the floor, so that broadband noise leaves none by chance.
            weights += (
                [at - 2 * at.sum() / beside.sum() * beside] if beside.any() else []
            )
        used = np.any(weights, axis=0)
        self._weights = np.repeat(np.array(weights, np.float32)[:, used], 2, axis=1).T
        self._n_body = 2 * int(body.sum())
        bins = np.append(np.flatnonzero(body), np.flatnonzero(used))
        terms = transform_matrix(self.size, self.sfreq, bins)
        terms *= np.sqrt(self.sfreq / self.size)
        self._basis = np.ascontiguousarray(terms, np.complex64).view(np.float32)

    def spans(self, mask: Array) -> Stretches:
        """Give the samples of these cells, as spans that end at every break."""
        breaks = np.zeros(len(self) + 1, bool)
        breaks[np.ravel(self.stretches)] = True
        padded = np.pad(mask, 1)
        first = np.flatnonzero(mask & (breaks[:-1] | ~padded[:-2]))
        last = np.flatnonzero(mask & (breaks[1:] | ~padded[2:]))
        return list(
            zip(self.start[first].tolist(), self.stop[last].tolist(), strict=True)
        )

    def covered(self, spans: Stretches) -> Array:
        """Mark the cells that these spans of samples touch."""
        mask = np.zeros(len(self), bool)
        for start, stop in spans:
            first = np.searchsorted(self.stop, start, "right")
            mask[first : np.searchsorted(self.start, stop)] = True
        return mask

    def batches(self, cells: Array) -> list[Array]:
        """Split these cells into a few at a time, which lie near each other."""
        block = max(_BATCH // len(self.timeline.ch_names), 4 * self.size)
        starts = self._window[cells]
        apart = (np.diff(starts // block) > 0) | (np.diff(starts) > 4 * self.size)
        return np.split(cells, np.flatnonzero(apart) + 1)

    def measure(self, cells: Array) -> Batch:
        """Read and measure one batch."""
        windows_at = self._window[cells]
        first = min(windows_at[0], self.start[cells[0]])
        end = max(windows_at[-1] + self._held[cells[-1]], self.stop[cells[-1]])
        data = self.timeline.read(int(first), int(end))
        edges = np.column_stack([self.start[cells], self.stop[cells]]) - first
        if not np.isfinite(data).all():
            good = np.flatnonzero(~self.timeline.bad_mask()[first:end])
            self.timeline.refuse_non_finite(data[:, good], first + good)
            data[~np.isfinite(data)] = 0
        # Without its offset, a channel loses nothing in single precision.
        single = (data - data[:, edges[:1, 0]]).astype(np.float32)
        pieces = _windows(single, windows_at - first, self._held[cells], self.size)
        terms = (pieces.reshape(-1, self.size) @ self._basis).reshape(
            len(data), len(cells), -1
        )
        body, rest = np.split(terms, [self._n_body], axis=-1)
        bands = np.square(rest) @ self._weights
        fast, hum = bands[..., 0], bands[..., 1:].clip(0).sum(axis=-1)
        local = np.square(rest - rest.mean(axis=0)) @ self._weights[:, 0]
        return Batch(cells, body.astype(float), fast, local, hum, *_levels(data, edges))


def _windows(data: Array, starts: Array, held: Array, size: int) -> Array:
    """Cut out windows. A stretch that does not fill one is mirrored at both ends."""
    if held[-1] < size:
        data = np.pad(data, [(0, 0), (0, size)])
    pieces = sliding_window_view(data, size, axis=1)[:, starts]
    for k in np.flatnonzero(held < size):
        lacking = size - held[k]
        ends = [(0, 0), (lacking // 2, lacking - lacking // 2)]
        pieces[:, k] = np.pad(pieces[:, k, : held[k]], ends, "reflect")
    return np.asarray(pieces)


def _levels(data: Array, edges: Array) -> list[Array]:
    """Give each cell's mean and extremes, and whether each is held for 3 samples."""
    cuts = np.unique(np.append(0, edges))
    cuts = cuts[cuts < data.shape[1]]
    lengths = np.diff(cuts, append=data.shape[1])
    mean, low, high = (
        reducer.reduceat(data, cuts, axis=1)
        for reducer in (np.add, np.minimum, np.maximum)
    )
    still = data[:, 1:] == data[:, :-1]
    found = np.flatnonzero(still[:, 1:] & still[:, :-1])
    rows, places = np.divmod(found, max(data.shape[1] - 2, 1))
    homes = np.searchsorted(cuts, places + 1, "right") - 1
    held = np.zeros((2, *low.shape), bool)
    for marks, extreme in zip(held, (low, high), strict=True):
        there = data[rows, places + 1] == extreme[rows, homes]
        marks[rows[there], homes[there]] = True
    wanted = np.searchsorted(cuts, edges[:, 0])
    return [values[:, wanted] for values in (mean / lengths, low, high, *held)]


def energy(terms: Array) -> Array:
    """Sum Fourier terms to a power."""
    return np.einsum("...k,...k->...", terms, terms)
