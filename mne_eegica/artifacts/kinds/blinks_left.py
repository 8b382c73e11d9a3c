"""How much of the blinks is left, whether or not the cleaning found them."""

import numpy as np

from ..._core.aliases import Array
from ..._core.filters import BLINK_BAND
from ..._core.pulses import find_pulses, skewness, typical_height, usual_skewness
from ..._core.spans import stretch_mask
from ..signal.change import FEWEST_CLEAR, MOSTLY, Amplitude, Change
from ..signal.events import OUTLIER, robust_sd
from ..signal.unmixed import Unmixed

_ONE_SIDED = 0.3  # a skewness that the background alone seldom has
SMALLEST = 50e-6  # volts; a smaller pulse may well be brain activity
_WINDOW = 0.4, 0.4  # seconds before and after a peak; the first 0.2 are its baseline
_SMOOTHING = 0.04  # seconds
_ENOUGH = 100  # blinks, for the usual one


def _clear_peaks(piece: Unmixed, trace: Array, free: Array, row: int) -> Array:
    pulses = find_pulses(trace, piece.work.stretches, piece.sfreq)
    peaks = pulses["peak"].astype(int)
    peaks = peaks[free[peaks]]
    least = max(
        typical_height(trace[peaks].clip(0)) / 2,
        OUTLIER * robust_sd(trace[free]),
        SMALLEST if piece.types[row] == "eeg" else 0,
    )
    return peaks[trace[peaks] >= least]


def _upward(trace: Array) -> float:
    """Give the sign of the usual pulses, or else of the rare ones."""
    usual = usual_skewness(trace)
    return float(np.sign(usual if abs(usual) > _ONE_SIDED else skewness(trace)) or 1)


def _anywhere(change: Change, peaks: Array) -> tuple[float, int]:
    """Give the largest share of the usual blink that any channel keeps, and its row.

    A part of each blink may stay on other channels, or be too slow for the band.
    """
    piece = change.before
    step = max(round(_SMOOTHING * piece.sfreq), 1)
    n_before, n_after = (round(seconds * piece.sfreq / step) for seconds in _WINDOW)
    lags = np.arange(-n_before * step, n_after * step)
    places = peaks[:: len(peaks) // _ENOUGH + 1, None] + lags

    def cut(rows: Array) -> Array:
        taken = rows.take(places, 1, mode="clip")
        means = taken.reshape(*taken.shape[:2], n_before + n_after, step).mean(axis=-1)
        return np.asarray(means - means[..., : n_before // 2].mean(-1, keepdims=True))

    was = cut(piece.work.data)[piece.main]
    now = was - np.tensordot(change.maps[piece.main], cut(change.waves), 1)
    usual = np.median(now, axis=1)
    spread = 1.4826 * np.median(np.abs(now - usual[:, None]), axis=1)
    # The largest of so many medians lies about this far out by chance.
    left = np.max(np.abs(usual) - 3 * spread / np.sqrt(len(places)), axis=1)
    size = np.abs(np.median(was, axis=1)).max() or np.inf
    return float(left.max() / size), int(piece.main[left.argmax()])


def blinks_left(change: Change, components: list[int]) -> dict[str, Amplitude]:
    """Measure the clear pulses of the forehead, or of where these components peak."""
    piece = change.before
    rows = [piece.ch_names.index(name) for name in piece.forehead]
    rows += [piece.peak_row(components)] if components else []
    other_events = change.spans(
        "rhythm", "pop", "electrode", "unsure", "brain"
    ).tolist()
    free = piece.clean_samples & ~stretch_mask(other_events, piece.work.n_samples)
    if not rows or not free.any():
        return {}
    pairs = [change.pair(row, BLINK_BAND, hum=False) for row in rows]
    # Large one-sided pulses dominate the third moment.
    best = np.argmax([abs(np.mean(was[free] ** 2 * was[free])) for was, _ in pairs])
    pair = pairs[best] * _upward(pairs[best][0, free])
    peaks = _clear_peaks(piece, pair[0], free, rows[best])
    if (n_clear := len(peaks)) < FEWEST_CLEAR:
        found = [(a, b) for a, b in change.spans("blink") if b > a]
        peaks = np.array([a + pair[0, a:b].argmax() for a, b in found], int)
    if not len(peaks):
        return {}
    before, after = len(peaks) * np.median(np.abs(pair[:, peaks]), axis=1)
    n_left = change.count_usable(peaks[pair[1, peaks] > MOSTLY * pair[0, peaks]])
    row = rows[best]
    if n_clear >= FEWEST_CLEAR and row in piece.main:
        share, elsewhere = _anywhere(change, peaks)
        if share * before > after:
            after, row = share * before, elsewhere
    return {"blink": Amplitude(before, after, n_clear, piece.ch_names[row], n_left)}
