"""Mains hum: whether there is any, and its slowly changing amplitude and phase."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .aliases import Array
from .compiled import kernel
from .spans import Stretches
from .spectra import spectrum

MAINS = (50.0, 60.0)  # Hz
PROMINENCE = 4.0  # power at a line over that beside it, where there is hum
WEAK_GRID = 0.02  # of their frequency, by which the mains may stray
_BLOCK = 0.1  # seconds for each value of an envelope
_SMOOTHING = 0.15  # seconds, which follows hum to about 1 Hz on each side
_HARMONICS = 8
_NARROW = 10.0  # the same as PROMINENCE, for a line at any other frequency
_MOST_OTHERS = 4
_SLOWEST = 14.5  # Hz; railways use 16.7, and alpha and spindles are slower
_TOLERANCE = 0.15  # Hz, within which the mains count as on their frequency


def prominence(freqs: Array, power: Array, line: float) -> Array:
    """Give each row's power at ``line`` over its median power beside it."""
    distance, step = np.abs(freqs - line), max(freqs[1], 0.5)
    beside = (distance > 3 * step) & (distance <= 10 * step)
    if beside.sum() < 2 or distance.min() > step:
        return np.zeros(len(power))
    # The stronger side, so that the edge of a filter is no peak.
    sides = [beside & side for side in (freqs < line, freqs > line)]
    floor = np.max([np.median(power[:, s], axis=1) for s in sides if s.any()], axis=0)
    peak = power[:, distance <= step].max(axis=1)
    return np.divide(peak, floor, out=np.zeros(len(peak)), where=floor > 0)


def find_lines(
    data: Array, stretches: Stretches, sfreq: float, stated: float | None = None
) -> list[float]:
    """List the frequencies in Hz at which a narrow line stands out in some row.

    The mains and their harmonics need less to count than any other. A line need not be
    hum: a response to a flicker is one too.
    """
    freqs, power = spectrum(data, stretches, sfreq, most=64)
    lines: list[float] = []
    for mains in dict.fromkeys((stated, *MAINS) if stated else MAINS):
        for line in (mains * np.arange(1, _HARMONICS + 1)).tolist():
            usable = line < sfreq / 2 - 1 and line not in lines
            if usable and prominence(freqs, power, line).max() >= PROMINENCE:
                lines.append(line)
    if freqs[1] > 1:  # too coarse to tell a line from a rhythm
        return lines
    # Against the power 1.5 Hz away on both sides, which a rhythm is wider than.
    step = max(round(1.5 / freqs[1]), 3)
    sides = np.maximum(power[:, : -2 * step], power[:, 2 * step :])
    heights = np.divide(
        power[:, step:-step], sides, np.zeros(sides.shape), where=sides > 0
    )
    tops, found = heights.max(axis=0, initial=0), 0
    for k in np.argsort(-tops):
        if tops[k] < _NARROW or found == _MOST_OTHERS:
            break
        row, near = power[heights[:, k].argmax()], slice(k + step - 2, k + step + 3)
        line = float(freqs[near] @ row[near] / row[near].sum())
        close = [known for known in lines if abs(known - line) < 2]
        if not close and _SLOWEST < line < sfreq / 2 - 1:
            lines, found = [*lines, round(line, 2)], found + 1
        elif close and close[0] % 10 == 0 and abs(close[0] - line) > _TOLERANCE:
            lines[lines.index(close[0])] = round(line, 2)  # a weak grid
    return lines


def is_mains(line: float, stated: float | None) -> bool:
    """Tell whether a frequency in Hz is near that of any mains, or a harmonic."""
    ratios = line / np.array([stated or MAINS[0], *MAINS])
    return bool(np.any(np.abs(ratios - np.rint(ratios)) < WEAK_GRID * ratios))


def is_steady(envelopes: Array) -> bool:
    """Tell whether a line is there nearly all the time, where it is largest."""
    sizes = np.abs(envelopes[np.linalg.norm(envelopes, axis=1).argmax()])
    low, high = np.quantile(sizes, [0.15, 0.85])
    return bool(low > 0.3 * high)  # noise alone gives about as much


@dataclass(frozen=True, eq=False)
class Carrier:
    """A sinusoid, and the short blocks of samples in which its amplitude is taken."""

    frequency: float
    sfreq: float
    stretches: Stretches
    n_samples: int

    @property
    def _step(self) -> int:
        return max(round(_BLOCK * self.sfreq), 2)

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, Array]]:
        """Give each stretch's samples, its blocks, and the carrier in it."""
        longest = max(stop - start for start, stop in self.stretches)
        wave = np.exp(2j * np.pi * self.frequency / self.sfreq * np.arange(longest))
        found, first = [], 0
        for start, stop in self.stretches:
            end = first - (start - stop) // self._step
            found.append((slice(start, stop), slice(first, end), wave[: stop - start]))
            first = end
        return found

    def demodulate(self, data: Array) -> Array:
        """Give the rows' sums against the carrier in each block, as complex numbers.

        They are taken from first differences, which offsets and drift do not reach.
        """
        sums = []
        gain = 1 - np.exp(-2j * np.pi * self.frequency / self.sfreq)
        for samples, _, wave in self._blocks:
            starts, against = np.arange(0, len(wave), self._step), wave.conj() / gain
            sums.append(np.zeros((len(data), len(starts)), complex))
            for row, own in zip(data, sums[-1], strict=True):
                _add_products(own, row[samples], against, self._step)
        return np.hstack(sums)

    def envelope(
        self, sums: Array, seconds: float = _SMOOTHING, *, leave_out: bool = False
    ) -> Array:
        """Fit amplitude and phase at each block, in a Gaussian window of this SD.

        With ``leave_out``, each block is predicted from its neighbours alone.
        """
        sigma = seconds * self.sfreq / self._step
        reach = np.arange(-round(3 * sigma) - 1, round(3 * sigma) + 2)
        window = np.exp(-0.5 * (reach / sigma) ** 2) * ((reach != 0) | (not leave_out))
        fitted = np.zeros_like(sums)
        for _, blocks, wave in self._blocks:
            starts = np.arange(0, len(wave), self._step)
            terms = np.array([np.ones(len(wave)), wave.conj() ** 2])
            terms[:, 0] = 0  # the first sample has no difference
            rows = np.vstack([np.add.reduceat(terms, starts, axis=1), sums[:, blocks]])
            count, image, *_ = rows = ndimage.convolve1d(rows, window, mode="constant")
            # The image at minus the frequency does not cancel in a window cut short.
            gain = 1 - np.exp(-2j * np.pi * self.frequency / self.sfreq)
            image = image * gain.conjugate() / gain
            determinant = (count**2 - np.abs(image) ** 2).real
            solved = 2 * (count * rows[2:] - image * rows[2:].conj())
            np.divide(solved, determinant, fitted[:, blocks], where=determinant > 1)
        return fitted

    def add(self, data: Array, envelopes: Array) -> None:
        """Add to each row, in place, the hum that has its envelope."""
        for samples, own, wave in self._blocks:
            parts = np.array([wave.real, wave.imag])
            padded = np.pad(envelopes[:, own], [(0, 0), (1, 1)], "edge")
            for row, values in zip(data, np.ascontiguousarray(padded), strict=True):
                _add_hum(row[samples], values, parts, self._step)


@kernel
def _add_products(sums: Array, row: Array, against: Array, step: int) -> None:
    for block in range(len(sums)):
        total = 0j
        for t in range(max(block * step, 1), min((block + 1) * step, len(row))):
            total += (row[t] - row[t - 1]) * against[t]
        sums[block] = total


@kernel
def _add_hum(row: Array, envelope: Array, wave: Array, step: int) -> None:
    """Add a carrier times its envelope, which is straight between the blocks.

    The envelope has a further block at each end. ``wave`` is the cosine and the sine.
    """
    for block in range(len(envelope) - 1):
        middle = (block - 0.5) * step - 0.5
        start = max(int(middle + 1), 0)
        stop = min(int(middle + step + 1), len(row))
        slope = (envelope[block + 1] - envelope[block]) / step
        first = envelope[block] + slope * (start - middle)
        own, cos, sin = row[start:stop], wave[0, start:stop], wave[1, start:stop]
        for t in range(len(own)):
            real, imag = first.real + t * slope.real, first.imag + t * slope.imag
            own[t] += real * cos[t] - imag * sin[t]
