"""Whether an electrode's voltage repeats, as a discharge does and a fault seldom."""

import numpy as np
from scipy import fft, signal

from ..._core.aliases import Array
from ..._core.spectra import in_band
from .cells import CELL
from .scan import Scan

_EXCERPT = 8  # seconds in which a rhythm is sought
_CYCLES = 4  # that it must have
_REPEATS = 0.55  # its likeness from cycle to cycle; filtered noise seldom reaches it
_FADING = 0.7  # of that likeness, left after one more cycle


def _repetition(wave: Array, sfreq: float) -> float:
    """Give a wave's likeness to itself one and two cycles later, each of up to 2 s."""
    most, size = min(round(2 * sfreq), len(wave) // _CYCLES), 2 * len(wave)
    power = np.abs(fft.rfft(signal.detrend(wave), size)) ** 2
    # Drift and hum repeat too.
    sums = fft.irfft(power * in_band(fft.rfftfreq(size, 1 / sfreq), (1, 25)))
    if not (most and sums[0] > 0 and (sums[:most] < 0).any()):
        return 0.0
    lags = np.arange(np.argmax(sums < 0), most + 1)
    first, second = (
        sums[k * lags] / sums[0] / (1 - k * lags / len(wave)) for k in (1, 2)
    )
    return float(np.max(np.minimum(first, second / _FADING)))


def is_rhythmic(scan: Scan, part: int, cells: Array) -> bool:
    """Tell whether a part's voltage repeats in these cells."""
    grid, likeness = scan.cells, []
    runs = np.split(cells, np.flatnonzero(np.diff(cells) > 1) + 1)
    longest = max(runs, key=len)
    pieces = np.array_split(longest, max(round(len(longest) * CELL / _EXCERPT), 1))
    for piece in pieces[:: len(pieces) // 5 + 1]:
        start, stop = int(grid.start[piece[0]]), int(grid.stop[piece[-1]])
        data = np.nan_to_num(
            grid.timeline.read(start, min(stop, start + 20 * grid.size)),
            posinf=0,
            neginf=0,
        )
        common = np.median(data - data[:, :1], axis=0) * scan.robust.wiring.plain.all()
        wave = scan.robust.wiring.parts[:, part] @ (data - common)
        likeness.append(_repetition(wave, grid.sfreq))
    return bool(np.median(likeness) > _REPEATS)
