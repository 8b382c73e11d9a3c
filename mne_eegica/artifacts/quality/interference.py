"""What a sound electrode picks up beside the EEG, as masks (channel, cell)."""

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from .cells import CELL
from .scan import Scan

# Each in V², and times a typical electrode's EEG. All EEG holds some of both, so these
# are the sizes at which they hide it.
_MUSCLE = (35e-6) ** 2, 4.0
_HUM = (8e-6) ** 2, 0.25
_TENSE = (8e-6) ** 2, 9.0  # V² above 20 Hz on average, and times the median channel
_STEADY = 5.0  # seconds for which hum must hold


def muscle(scan: Scan) -> Array:
    """Mark a second or more of fast activity that outweighs the channel's slow one."""
    limit = max(_MUSCLE[0], _MUSCLE[1] * scan.robust.typical)
    loud = (scan.fast > limit) & (scan.fast > scan.body / 2)
    return ndimage.binary_opening(loud, np.ones((1, 3), bool))


def tense(scan: Scan, counted: Array) -> Array:
    """Mark the loud cells of each channel whose fast activity far exceeds the others'.

    Only the ``counted`` cells of each channel count.
    """
    means = np.sum(scan.local * counted, axis=1) / counted.sum(axis=1).clip(1)
    limit = max(_TENSE[0], _TENSE[1] * float(np.median(means)))
    return np.asarray((means > limit)[:, None] & (scan.local > limit / 2) & counted)


def hum(scan: Scan) -> Array:
    """Mark where the mains stand out."""
    clear = scan.hum * (scan.hum > scan.fast / 4)  # strong muscle leaves some by chance
    steady = ndimage.median_filter(clear, (1, round(_STEADY / CELL) | 1))
    return steady > max(_HUM[0], _HUM[1] * scan.robust.typical)
