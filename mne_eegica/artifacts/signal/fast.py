"""The bands in which muscle and the brain differ, and how much of them data hold."""

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spectra import in_band
from .unmixed import Unmixed

BAND = (20.0, 100.0)  # Hz
BRAIN_BAND = (4.0, 13.0)  # Hz, where muscle adds little
BETA = 35.0  # Hz; the brain's fast rhythms lie below
UPPER = 30.0  # Hz
HIGH = 45.0  # Hz; above it the brain adds next to nothing, and muscle is still strong
LOWEST = 14  # Hz; steady muscle is removed above it, which spares alpha and spindles
WINDOW = 0.5  # seconds
_BRIEFEST = 4  # seconds; what is louder for less time counts only as those do


def top_frequency(unmixed: Unmixed) -> float:
    """Give the highest frequency of BAND that the data hold."""
    return unmixed.learnt("top frequency", lambda: _top_frequency(unmixed))


def _top_frequency(unmixed: Unmixed) -> float:
    top = min(BAND[1], 0.45 * unmixed.sfreq, unmixed.inst.info["lowpass"])
    freqs, spectra = unmixed.spectra
    if not (beta := in_band(freqs, (BAND[0], BETA))).any():
        return float(top)
    # Not every file tells of its low-pass. Without one, some source stays level.
    smooth = ndimage.median_filter(spectra, (1, 9))
    level = np.max(
        smooth / smooth[:, beta].mean(axis=1, keepdims=True).clip(1e-60), axis=0
    )
    return float(min(top, freqs[np.flatnonzero(level > 0.03).max(initial=0)]))


def loudest(power: Array, rate: float) -> Array:
    """Mark the moments that hold the louder half of the power above the median.

    So a few bursts are judged by themselves, however long the recording is. ``rate``
    is that of the moments, in Hz.
    """
    ordered = np.sort(power)[::-1].astype(float)
    fewest = min(round(_BRIEFEST * rate), len(power) // 10)
    excess = np.cumsum(ordered.clip(max=ordered[fewest]) - np.median(power))
    last = max(int(np.argmax(excess >= excess.max() / 2)), fewest)
    return np.asarray(power >= ordered[last])
