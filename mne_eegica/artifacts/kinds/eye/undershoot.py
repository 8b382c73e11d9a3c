"""The troughs that a zero-phase high-pass filter leaves on both sides of each blink."""

import numpy as np
from scipy import ndimage, signal

from ...._core.aliases import Array
from ...._core.spans import Stretches

LOWEST = 0.45  # Hz; the troughs of a lower filter are too shallow and long to follow


def reach(l_freq: float) -> float:
    """Give the seconds on each side over which the filter spreads most of a pulse."""
    return 1 / (2 * l_freq - min(max(l_freq / 4, 2), l_freq))


def lost(wave: Array, stretches: Stretches, sfreq: float, l_freq: float) -> Array:
    """Give what MNE's default high-pass at ``l_freq`` Hz takes from a wave."""
    transition = min(max(l_freq / 4, 2), l_freq)
    half, lobe = round(1.65 * sfreq / transition), int(reach(l_freq) * sfreq)
    taps = signal.firwin(2 * half + 1, l_freq - transition / 2, fs=sfreq)
    taps = taps[max(half - lobe, 0) : half + lobe + 1]
    out = np.zeros(len(wave))
    for start, stop in stretches:
        out[start:stop] = signal.oaconvolve(wave[start:stop], taps, "same")
    return out


def is_spread(
    trace: Array, wave: Array, stretches: Stretches, sfreq: float, l_freq: float
) -> bool:
    """Tell whether the pulses of ``wave`` have been through that filter in the trace.

    Blinks that were added after filtering still fill its stop band, whatever
    ``info["highpass"]`` says, and an amplifier's filter leaves no trough before them.
    """
    stopped = np.zeros((2, len(wave)))
    for start, stop in stretches:
        pair = np.array([trace[start:stop], wave[start:stop]])
        pair -= pair.mean(axis=1, keepdims=True)
        size = 1.5 * sfreq / l_freq
        stopped[:, start:stop] = ndimage.gaussian_filter1d(pair, size, mode="constant")
    if stopped[0] @ stopped[0] >= 0.03 * stopped[1] @ stopped[1]:
        return False
    slow = lost(wave, stretches, sfreq, l_freq)
    rising = np.gradient(slow) > 0
    design = np.column_stack([wave, slow * rising, slow * ~rising])
    pulse, before, after = np.linalg.lstsq(design, trace, rcond=None)[0]
    return bool(max(before, after) < -0.5 * pulse)
