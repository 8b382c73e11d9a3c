"""What a subtraction does to the data, summed over the pieces of a recording."""

from collections import defaultdict

import numpy as np
from scipy import fft

from .._core.aliases import Array
from .._core.eyes import forehead_channels
from .._core.filters import BLINK_BAND
from .._core.pulses import find_pulses, skewness, typical_height
from .._core.spans import stretch_mask
from .._core.spectra import in_band, power, transforms, windows
from . import _limits as limits
from ._components import Components
from ._events import robust_sd
from ._heart import QRS_BAND
from ._labels import Cases
from ._plan import Outcome

BANDS = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}  # Hz
_BANDS_OF_EVENTS = {"muscle": (20.0, None), "pop": (1.0, None), "saccade": (1.0, 20.0)}
_MOST_WINDOWS = 400
FEWEST_CLEAR = 3  # events, by which to judge what is left of an artifact


class Effect:
    """Sums before (row 0) and after (row 1), for the ICA's channels."""

    def __init__(self, cases: Cases, outcomes: list[Outcome]) -> None:
        self.cases, self.outcomes = cases, outcomes
        n_channels = len(cases.c.ch_names)
        self.variance = np.zeros((2, n_channels))
        self.overall = np.zeros((2, len(BANDS), n_channels))
        self.away = np.zeros((2, len(BANDS), n_channels))  # from the artifacts' events
        self.n_away = self.n_clear = 0
        self.amplitudes: dict[str, Array] = defaultdict(lambda: np.zeros(2))
        self.blink_channel = ""

    def add(
        self,
        c: Components,
        maps: Array,
        waves: Array,
        beating: Array,
        events: list[tuple[str, Array]],
    ) -> None:
        """Measure ``maps @ waves`` on a piece, whose working copy gets its hum back.

        No second is free of heartbeats, so the ``beating`` waves count as no loss.
        """
        work, n_channels = c.work, len(c.ch_names)
        data, good = work.data[:n_channels], work.good
        maps, waves = maps.astype(np.float32), (waves * good).astype(np.float32)
        for start, stop in work.stretches:
            waves[:, start:stop] -= waves[:, start:stop].mean(axis=1, keepdims=True)
        spans = {
            name: np.vstack([s for n, s in events if n == name]) for name, _ in events
        }
        self._blinks(c, maps, waves, spans)
        for carrier, sums in work.hum:
            before = carrier.envelope(sums[:n_channels])
            carrier.add(data, before)
            if len(waves) and any(
                own.kind == "line" and own.bad for own in self.outcomes
            ):
                taken = maps @ carrier.envelope(carrier.demodulate(waves), 0.5)
                before = carrier.envelope(sums[:n_channels], 0.5)
                row = c.main[np.linalg.norm(before[c.main], axis=1).argmax()]
                self.amplitudes["line"] += np.linalg.norm(
                    [before[row], (before - taken)[row]], axis=1
                )

        mixed = np.array([row @ waves.T for row in data], float)
        total = np.array([np.square(row, dtype=float).sum() for row in data])
        change = maps * (maps @ (waves.astype(float) @ waves.T) - 2 * mixed)
        self.variance += [total, total + change.sum(axis=1)]

        starts, size = windows(work.stretches, c.sfreq, 1.0, _MOST_WINDOWS)
        freqs = fft.rfftfreq(size, 1 / c.sfreq)
        bands = np.array([in_band(freqs, band) for band in BANDS.values()], float)
        busy = [
            s
            for name, own in spans.items()
            if name != "heartbeat"
            for s in own.tolist()
        ]
        count = np.cumsum(np.append(0, stretch_mask(busy, work.n_samples) | ~c.calm))
        away, place = count[starts + size] == count[starts], 0
        for batch in transforms(data, starts, size, c.sfreq):
            part = slice(place, place := place + batch.shape[1])
            taken = np.hstack([*transforms(waves, starts[part], size, c.sfreq)])
            after = batch - np.tensordot(maps, taken, 1)
            pair = np.array([power(x) @ bands.T for x in (batch, after)])
            self.overall += pair.sum(axis=2).swapaxes(1, 2)
            if beating.any():
                batch = batch - np.tensordot(maps[:, beating], taken[beating], 1)
                pair[0] = power(batch) @ bands.T
            self.away += pair[:, :, away[part]].sum(axis=2).swapaxes(1, 2)
        self.n_away += int(away.sum())
        for name, own in spans.items():
            if len(own) >= FEWEST_CLEAR and name in (*_BANDS_OF_EVENTS, "heartbeat"):
                self._events(c, maps, waves, name, own)

    def _pair(
        self, c: Components, row: int, maps: Array, waves: Array, band: tuple
    ) -> Array:
        before = c.work.data[row].astype(float)
        return c.work.filter(np.array([before, before - maps[row] @ waves]), band)

    def _blinks(
        self, c: Components, maps: Array, waves: Array, spans: dict[str, Array]
    ) -> None:
        """Measure the clear pulses where blinks are largest, found or not."""
        eyes = [k for k, own in enumerate(self.outcomes) if own.kind == "eye"]
        eyes = [k for k in eyes if self.cases.of["eye"][k].form == "blinks"]
        rows = [c.ch_names.index(name) for name in forehead_channels(c.ica.info)]
        if eyes:
            rows.append(c.main[(c.mixing[c.main][:, eyes] ** 2).sum(axis=1).argmax()])
        if not rows:
            return
        pairs = [self._pair(c, row, maps, waves, BLINK_BAND) for row in rows]
        spared = [
            s for n in ("rhythm", "pop") for s in np.array(spans.get(n, [])).tolist()
        ]
        free = c.calm & ~stretch_mask(spared, c.work.n_samples)
        if not free.any():
            return
        best = int(
            np.argmax(
                [abs(np.mean(pair[0, free] ** 2 * pair[0, free])) for pair in pairs]
            )
        )
        pair = pairs[best] * (np.sign(skewness(pairs[best][0, free])) or 1)
        pulses = find_pulses(pair[0], c.work.stretches, c.sfreq)
        peaks = pulses["peak"][free[pulses["peak"].astype(int)]].astype(int)
        heights = pair[0, peaks]
        least = max(
            typical_height(heights.clip(0)) / 2,
            limits.OUTLIER * robust_sd(pair[0, free]),
        )
        if c.types[rows[best]] == "eeg":
            least = max(least, limits.SMALLEST_BLINK)
        peaks = peaks[heights >= least]
        self.n_clear += len(peaks)
        if len(peaks) < FEWEST_CLEAR:
            found = [
                s for s in np.array(spans.get("blink", [])).tolist() if s[1] > s[0]
            ]
            peaks = np.array([a + pair[0, a:b].argmax() for a, b in found], int)
        if len(peaks):
            sizes = np.median(np.abs(pair[:, peaks]), axis=1)
            self.amplitudes["blink"] += len(peaks) * sizes
            self.blink_channel = c.ch_names[rows[best]]

    def _events(
        self, c: Components, maps: Array, waves: Array, name: str, spans: Array
    ) -> None:
        """Measure what events add to the power of the channel that shows them best."""
        inside = stretch_mask(spans.tolist(), c.work.n_samples)
        kind = {"heartbeat": "heart", "pop": "channel", "saccade": "eye"}.get(
            name, name
        )
        own = [k for k, one in enumerate(self.outcomes) if one.kind == kind and one.bad]
        own = [
            k for k in own if kind != "eye" or self.cases.of[kind][k].form == "saccades"
        ]
        row = c.main[(c.mixing[c.main][:, own] ** 2).sum(axis=1).argmax()]
        pair = self._pair(c, row, maps, waves, _BANDS_OF_EVENTS.get(name, QRS_BAND))
        if name in ("heartbeat", "saccade"):  # too small to show but in their mean
            size = max(int(np.median(np.diff(spans))), 2)
            cut = pair.take(spans[:, :1] + np.arange(size), 1, mode="clip")
            signs = np.sign(np.subtract(*cut)[:, -1] - np.subtract(*cut)[:, 0])
            cut *= signs[:, None] if name == "saccade" else 1
            self.amplitudes[name] += len(spans) * cut.mean(axis=1).std(axis=1)
        elif (outside := c.work.good & ~inside).any():
            excess = np.mean(pair[:, inside] ** 2, 1) - np.mean(pair[1, outside] ** 2)
            self.amplitudes[name] += len(spans) * np.sqrt(excess.clip(0))
