"""Find blink-shaped pulses in one trace."""

import numpy as np
from scipy import signal

from .aliases import Array
from .filters import BLINK_BAND, filter_stretches
from .spans import Stretches

_WIDTHS = (0.04, 0.8)  # seconds at half height, from a flick to a drowsy blink
_WINDOW = 1.6  # seconds within which a pulse must rise and fall
_FIELDS = ("peak", "rise", "fall", "height", "start", "stop")


def find_pulses(trace: Array, stretches: Stretches, sfreq: float) -> Array:
    """List every positive pulse as wide as a blink, however small.

    Each record holds, in samples, the ``peak``, the ``rise`` from and ``fall`` to half
    height, and the ``start`` and ``stop`` of its stretch. Its ``height`` is measured
    from the troughs beside it, so that neither drift nor the number of blinks matters,
    and a step, such as a saccade's, has none.
    """
    smooth = filter_stretches(trace[None].copy(), stretches, sfreq, None, BLINK_BAND[1])
    window = max(round(_WINDOW * sfreq), 3)
    found = []
    for start, stop in stretches:
        # Mirrored ends let a blink count that the end of an epoch cuts off.
        pad = min(window // 2, stop - start - 1)
        piece = np.pad(smooth[0, start:stop], pad, mode="reflect")
        peaks = signal.find_peaks(piece, plateau_size=(1, window // 4 + 1))[0]
        peaks = peaks[(peaks >= pad) & (peaks < pad + stop - start)]
        bases = signal.peak_prominences(piece, peaks, wlen=window)
        real = bases[0] > 1e-9 * np.abs(piece).max()  # not rounding on a flat line
        peaks, bases = peaks[real], tuple(item[real] for item in bases)
        width, _, left, right = signal.peak_widths(piece, peaks, prominence_data=bases)
        columns = (peaks + start - pad, peaks - left, right - peaks, bases[0])
        rows = np.column_stack(np.broadcast_arrays(*columns, start, stop))
        found.append(
            rows[(width >= _WIDTHS[0] * sfreq) & (width <= _WIDTHS[1] * sfreq)]
        )
    pulses = np.rec.fromarrays(
        np.concatenate(found).T, [(key, float) for key in _FIELDS]
    )
    return pulses[~_ripples(pulses)]


def _ripples(pulses: Array) -> Array:
    """Mark the pulses that only ride on top of a much higher one."""
    peaks, heights = pulses["peak"], pulses["height"]
    firsts = np.searchsorted(peaks, peaks - pulses["rise"])
    ends = np.searchsorted(peaks, peaks + pulses["fall"])
    riding = np.zeros(len(pulses), bool)
    for k in np.flatnonzero(ends - firsts > 1):
        riding[firsts[k] : ends[k]] |= heights[firsts[k] : ends[k]] < heights[k] / 4
    return riding


def pulse_spans(pulses: Array, before: float, after: float) -> Array:
    """Give each pulse's first and end sample, so many half-widths from its peak."""
    first = np.maximum(pulses["peak"] - before * pulses["rise"], pulses["start"])
    end = np.minimum(pulses["peak"] + after * pulses["fall"] + 1, pulses["stop"])
    return np.column_stack([np.floor(first), np.ceil(end)]).astype(int)


def typical_height(heights: Array) -> float:
    """Give the height of the blinks among many small ripples, be they few or many.

    It is the median with each pulse weighted by its height cubed. Among many, the
    highest three weigh the same, so that one artifact does not set it.
    """
    heights = np.sort(heights)
    if not len(heights):
        return np.inf
    cap = heights[-3 if len(heights) > 5 else -1]
    weight = np.cumsum(np.minimum(heights, cap) ** 3)
    return float(heights[np.searchsorted(weight, weight[-1] / 2)])


def usual_skewness(values: Array) -> float:
    """Compute the skewness so that one huge event cannot turn its sign."""
    sample = np.abs(values[:: len(values) // 20_000 + 1])
    most = np.quantile(sample, 0.998)
    return skewness(values.clip(-most, most))


def skewness(values: Array) -> float:
    """Compute the third standardized moment; 0 for a flat trace."""
    centred = values - values.mean()
    power = np.mean(centred**2)
    return float(np.mean(centred * centred * centred) / power**1.5) if power else 0.0
