"""The part of a recording that a report draws, before and after cleaning."""

import numpy as np
from mne import Annotations, BaseEpochs

from ..._core.aliases import Array
from ..._core.mne_private import event_sfreq
from ..._core.samples import Recording, count_samples, good_stretches
from ..._core.spans import Stretches, clip_spans
from ..._core.spectra import spectrum
from ..._core.working import WorkingCopy

HIGHPASS = 0.5  # Hz
SECONDS = 10.0  # of a span
_MOST_VALUES = 2_000_000
_MOST_EVENTS = 3  # of each kind
_MOST_WINDOWS = 120
_FREQUENCIES = (1.0, 80.0)  # Hz


class Excerpt:
    """Spans of a recording laid end to end, or all of it if it is short.

    Some are spread evenly, and give the spectra. The others hold the longest events.
    ``traces`` has the channels before and after, without drift and mains hum.
    """

    def __init__(
        self, before: Recording, after: Recording, names: list[str], events: Annotations
    ) -> None:
        self.sfreq = before.info["sfreq"]
        self.spans, even = _choose_spans(before, len(names), events)
        self.whole = self.spans == [(0, count_samples(before))]
        self._starts = np.cumsum([0, *(stop - start for start, stop in self.spans)])
        self.traces: list[Array] = []
        self._with_hum: list[Array] = []
        for inst in (before, after):
            work = WorkingCopy(inst, names, self.spans)
            work.filter(work.data, (HIGHPASS, None))
            self.traces.append(work.data.copy() if work.hum else work.data)
            for carrier, sums in work.hum:
                carrier.add(work.data, carrier.envelope(sums))
            self._with_hum.append(work.data)
        self.has_hum = self.traces[0] is not self._with_hum[0]
        self.timeline, self.good = work.timeline, work.good
        self._stretches = work.stretches
        self._even = [s for s in work.stretches if self._span_of(s[0]) in even]
        self.seconds = sum(stop - start for start, stop in self._even) / self.sfreq

    def _span_of(self, place: int) -> int:
        return int(np.searchsorted(self._starts, place, side="right")) - 1

    def spectra(self, side: int, weights: Array | None = None) -> tuple[Array, Array]:
        """Give frequencies and power densities, before (0) or after (1)."""
        data = self._with_hum[side]
        data = data if weights is None else weights @ data
        freqs, power = spectrum(data, self._even, self.sfreq, most=_MOST_WINDOWS)
        shown = (freqs >= _FREQUENCIES[0]) & (freqs <= _FREQUENCIES[1])
        shown[-1] = False  # the Nyquist frequency has half the power
        return freqs[shown], power[:, shown[: power.shape[1]]]

    def windows(self, traces: Array, seconds: float) -> tuple[list[slice], Array]:
        """Give overlapping windows in the spans, and each row's energy in each.

        The middle of a window counts most, so that an event is shown whole.
        """
        lengths = np.diff(self._starts)
        step = max(int(min(seconds * self.sfreq, lengths.max())) // 5, 1)
        windows, energies, shares = [], [], []
        for start, length in zip(self._starts, lengths, strict=False):
            if (count := length // step) >= 5 or length == lengths.max():
                whole = slice(start, start + count * step)
                blocks = traces[:, whole].reshape(len(traces), count, step)
                sums = np.einsum("ijk,ijk->ij", blocks, blocks, dtype=float)
                good = self.good[whole].reshape(count, step).mean(axis=1)
                for k in range(max(count - 4, 1)):
                    windows.append(slice(start + k * step, start + (k + 5) * step))
                    taper = np.array([1, 2, 3, 2, 1])[:count]
                    energies.append(sums[:, k : k + 5] @ taper)
                    shares.append(good[k : k + 5].mean())
        usable = np.flatnonzero(np.array(shares) >= max(shares) / 2)
        return [windows[k] for k in usable], np.transpose(energies)[:, usable]

    def sample(self, place: int) -> int:
        """Give the sample of the recording that lies at a place of the excerpt."""
        home = self._span_of(place)
        return int(self.spans[home][0] + place - self._starts[home])

    def describe(self, place: int) -> str:
        """Say where in the recording a place of the excerpt lies."""
        if self.timeline.kind == "raw":
            return f"{self.sample(place) / self.sfreq:.1f} s"
        return f"epoch {self.sample(place) // self.timeline.edges[1]}"

    def breaks(self, window: slice) -> list[int]:
        """Give the joins and the ends of BAD spans, counted from a window's start."""
        edges = np.unique(clip_spans(self._stretches, window.start, window.stop))
        return [int(k) for k in edges if 0 < k < window.stop - window.start]


def _choose_spans(
    inst: Recording, n_channels: int, events: Annotations
) -> tuple[Stretches, set[int]]:
    """Give spans in order, and which of them are spread evenly."""
    n_samples, most = count_samples(inst), _MOST_VALUES // n_channels
    if n_samples <= most:
        return [(0, n_samples)], {0}
    size = min(round(SECONDS * inst.info["sfreq"]), most // 3)
    edges = np.append(np.arange(0, n_samples, size), n_samples)
    ends = np.array(good_stretches(inst))
    gained = np.cumsum(np.diff(ends, prepend=ends[:, :1]), axis=None)
    good = np.diff(np.interp(edges, ends.ravel(), gained))  # samples in each span
    usable = np.flatnonzero(good >= good.max() / 2)
    even = {*usable[np.linspace(0, len(usable) - 1, most // size).astype(int)].tolist()}
    chosen, homes = set(even), _middles(inst, events).clip(0, n_samples - 1) // size
    count = np.clip(len(even) // 4, 1, _MOST_EVENTS)
    for kind in set(events.description):
        alike = np.flatnonzero((events.description == kind) & (good[homes] > 0))
        longest = alike[np.argsort(-events.duration[alike], kind="stable")]
        chosen.update(homes[longest[:count]].tolist())
    order = sorted(chosen)
    spans = [(int(edges[k]), int(edges[k + 1])) for k in order]
    return spans, {place for place, k in enumerate(order) if k in even}


def _middles(inst: Recording, events: Annotations) -> Array:
    """Give the sample in the middle of each event."""
    times, sfreq = events.onset + events.duration / 2, inst.info["sfreq"]
    if not isinstance(inst, BaseEpochs):
        first = 0 if events.orig_time is None else inst.first_time
        return np.asarray((times - first) * sfreq, int)
    starts = inst.events[:, 0] / event_sfreq(inst) + inst.tmin
    order = np.argsort(starts)
    epoch = order[(np.searchsorted(starts[order], times, side="right") - 1).clip(0)]
    return np.asarray(epoch * len(inst.times) + (times - starts[epoch]) * sfreq, int)
