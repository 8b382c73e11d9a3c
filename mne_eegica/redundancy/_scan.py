"""One pass over a group of channels: its moments, and a count for each window."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._core.aliases import Array
from ._criterion import correlation, others, regress, smallest_subset
from ._stream import Stream, ceil

# A piece holds whole windows, at least one, and otherwise at most this much.
_PIECE_VALUES = 2**19
_PIECE_SECONDS = 120.0
# Subsets that are tried one by one in a window, before a local search takes over.
_WINDOW_BUDGET = 130
# Amplitude that a window's weights may leave unexplained in a neighbouring window,
# unless twice the threshold is more.
_CONFIRM = 0.2


def samples_needed(n_channels: int) -> int:
    """Give the number of stored samples below which a channel is not judged."""
    return max(20, 2 * n_channels)


class Moments:
    """Running mean, scatter, range and roughness of the channels.

    ``Summary`` holds on to outlying samples, so its memory could grow with the file.
    """

    def __init__(self, n_channels: int) -> None:
        self.n_samples = 0
        self.mean = np.zeros(n_channels)
        self.scatter = np.zeros((n_channels, n_channels))
        self.squared_steps = np.zeros(n_channels)
        self.low = np.full(n_channels, np.inf)
        self.high = np.full(n_channels, -np.inf)

    def add(self, data: Array) -> None:
        """Merge a piece. Each is centred first, so large offsets cost no precision."""
        n_new = data.shape[1]
        if not n_new:
            return
        mean = data.mean(axis=1)
        centred = data - mean[:, None]
        shift, share = mean - self.mean, n_new / (self.n_samples + n_new)
        self.scatter += centred @ centred.T
        self.scatter += np.outer(shift, shift) * self.n_samples * share
        self.mean += shift * share
        self.n_samples += n_new
        self.squared_steps += np.sum(np.diff(centred) ** 2, axis=1)
        self.low = np.minimum(self.low, data.min(axis=1))
        self.high = np.maximum(self.high, data.max(axis=1))


@dataclass(frozen=True, eq=False)
class Scan:
    """What one pass found."""

    moments: Moments
    n_finite: Array  # per channel, outside BAD annotations
    slow: Array  # per channel: too few stored samples in a window
    counts: Array  # per window


@dataclass(frozen=True, eq=False)
class _Window:
    """A window whose dependences await the test of its neighbours."""

    index: int
    scatter: Array
    live: Array  # per channel: not flat here
    targets: Array  # the channels that others reproduce
    errors: Array  # (n_targets, n_channels): weights that give each fit's error

    def holds_in(self, other: "_Window", tolerance: float) -> Array:
        """Tell which of these fits also serve in another window."""
        left = np.sum(self.errors @ other.scatter * self.errors, axis=1)
        total = other.scatter.diagonal()[self.targets]
        return other.live[self.targets] & (left <= tolerance**2 * total)


def scan(stream: Stream, window: float, n_windows: int, threshold: float) -> Scan:
    """Read the stream once, holding one piece of it at a time."""
    n_channels = len(stream.rates)
    moments, n_finite = Moments(n_channels), np.zeros(n_channels, int)
    slow = stream.rates * window < samples_needed(n_channels) - 1e-6
    fast = np.flatnonzero(~slow)
    counter = _Counter(n_windows, max(_CONFIRM, 2 * threshold))

    def edge(index: int) -> int:
        return min(ceil(index * window * stream.sfreq), stream.n_times)

    seconds = min(_PIECE_SECONDS, _PIECE_VALUES / (n_channels * stream.sfreq))
    step = max(int(seconds / window), 1)
    if n_windows:
        edges = [edge(index) for index in range(0, n_windows + 1, step)]
    else:
        edges = list(range(0, stream.n_times, ceil(seconds * stream.sfreq)))
    for piece, (start, stop) in enumerate(pairwise([*edges, stream.n_times])):
        if start == stop:
            continue
        data, good = stream.read(start, stop)
        finite = np.isfinite(data) & good
        n_finite += finite.sum(axis=1)
        good = np.logical_and.reduce(finite)
        usable = data if good.all() else data[:, good]
        moments.add(usable)
        if not (fast.size and usable.size):
            continue
        size = np.abs(usable).max(axis=1)
        for index in range(piece * step, min((piece + 1) * step, n_windows)):
            span = slice(edge(index) - start, edge(index + 1) - start)
            if good[span].all():
                live = ~stream.flat(data[:, span], edge(index), size)[fast]
                stored = stream.rates[fast] * window
                counter.add(_judge(index, data[fast, span], live, stored, threshold))
    return Scan(moments, n_finite, slow, counter.counts)


def _judge(
    index: int, data: Array, live: Array, n_stored: Array, threshold: float
) -> _Window:
    """Find the dependences within one window."""
    centred = data - data.mean(axis=1, keepdims=True)
    scatter = centred @ centred.T
    rows = np.flatnonzero(live)
    if len(rows) < 2:
        return _Window(index, scatter, live, rows[:0], scatter[:0])
    corr, scale = correlation(scatter[np.ix_(rows, rows)])
    keep = smallest_subset(corr, n_stored[rows].min(), threshold, budget=_WINDOW_BUDGET)
    rest = others(keep, len(rows))
    errors = np.eye(len(live))[rows[rest]]
    if rest:
        weights = regress(corr, keep, rest)[0]
        errors[:, rows[keep]] = -weights.T * scale[rest, None] / scale[keep]
    return _Window(index, scatter, live, rows[rest], errors)


class _Counter:
    """Give a window its count once its dependences hold before it or after it.

    Smooth channels fit each other by chance in a short window, whatever rate the
    file states. Weights found by chance fail on other samples.
    """

    def __init__(self, n_windows: int, tolerance: float) -> None:
        self._tolerance = tolerance
        self.counts = np.full(n_windows, np.nan)
        self._last: _Window | None = None
        self._held = np.empty(0, bool)

    def add(self, window: _Window) -> None:
        """Take the next usable window."""
        held = np.zeros(len(window.targets), bool)
        if self._last is not None:
            later = self._last.holds_in(window, self._tolerance)
            self._record(self._last, self._held | later)
            held = window.holds_in(self._last, self._tolerance)
        self._record(window, held)
        self._last, self._held = window, held

    def _record(self, window: _Window, held: Array) -> None:
        if held.all():
            self.counts[window.index] = window.live.sum() - len(window.targets)
