"""The working copy that is fitted and judged, and filters that never cross a join."""

from collections.abc import Callable, Sequence
from functools import partial

import mne
import numpy as np
from mne.preprocessing import ICA

from .aliases import Array
from .filters import BLINK_BAND, filter_rows, filter_stretches
from .hum import Carrier, find_lines, is_mains, is_steady
from .matrices import sensor_mixing, sensor_unmixing
from .mne_private import data_buffer, note_highpass
from .samples import Recording, Timeline, good_stretches, read_traces
from .spans import Stretches, clip_spans, stretch_mask
from .spectra import spectrum

# Channels times samples, in a fit and in a working copy: 160 MB in single precision.
MOST_VALUES = 40_000_000


def highpassed(inst: Recording, ch_names: list[str], l_freq: float | None) -> Recording:
    """Load a copy of these channels, and high-pass each stretch by itself."""
    sfreq, stretches = inst.info["sfreq"], good_stretches(inst, ch_names)
    with mne.use_log_level("warning"):
        work = inst.copy()
        if isinstance(work, mne.BaseEpochs):
            work.load_data()
        work.pick(ch_names).load_data()
    if l_freq is not None:
        if isinstance(work, mne.BaseEpochs):
            filter_rows(data_buffer(work), sfreq, l_freq, None)
            work.baseline = None  # the filter has undone it
        else:
            filter_stretches(data_buffer(work), stretches, sfreq, l_freq, None)
        note_highpass(work.info, l_freq)
    return work


def highpassed_sources(
    ica: ICA,
    inst: Recording,
    stretches: Stretches,
    l_freq: float | None = BLINK_BAND[0],
) -> Array:
    """Compute the sources without drift; they are zero outside the stretches."""
    sources = read_traces(inst, ica.ch_names, sensor_unmixing(ica))
    return filter_stretches(sources, stretches, inst.info["sfreq"], l_freq, None)


def channel_maps(
    ica: ICA, inst: Recording, outside: Sequence[str], sources: Array | None = None
) -> dict[str, Array]:
    """Give each channel's weight, in its own unit, on every component.

    Channels that the ICA did not decompose, as is usual for the EOG, get theirs by
    regression on the high-passed ``sources``.
    """
    maps = dict(zip(ica.ch_names, sensor_mixing(ica), strict=True))
    if outside := [name for name in dict.fromkeys(outside) if name not in maps]:
        stretches = good_stretches(inst, [*ica.ch_names, *outside])
        if sources is None:
            sources = highpassed_sources(ica, inst, stretches)
        traces = read_traces(inst, outside, np.eye(len(outside)))
        filter_stretches(traces, stretches, inst.info["sfreq"], BLINK_BAND[0], None)
        weights = np.linalg.lstsq(sources @ sources.T, sources @ traces.T, rcond=1e-10)
        maps.update(zip(outside, weights[0].T, strict=True))
    return maps


def confine(scale: Array, empty: Array, columns: Array) -> Array:
    """Take the ``empty`` axes out of columns.

    Single precision would otherwise put a trace of signal into a dimension that a
    reference or a projector has emptied, and so raise the rank.
    """
    if not (empty.size and columns.size):
        return columns
    outside = empty.T @ (columns / scale)
    if np.abs(outside).max() > 1e-4 * np.abs(columns / scale).max():
        return columns  # that is no rounding; the dimension fills later
    return np.asarray(columns - scale * empty @ outside)


class WorkingCopy:
    """Some channels in single precision, without their offsets and mains hum.

    It holds the ``spans`` of the recording end to end, by default all of it. Samples
    outside its ``stretches`` are zero, as are NaN in the ``optional`` channels.
    ``lines`` are the hum's frequencies in Hz; None seeks them.
    """

    def __init__(
        self,
        inst: Recording,
        ch_names: Sequence[str],
        spans: Stretches | None = None,
        *,
        optional: Sequence[str] = (),
        lines: Sequence[float] | None = None,
    ) -> None:
        self.info, self.sfreq = inst.info, float(inst.info["sfreq"])
        self.ch_names = list(dict.fromkeys([*ch_names, *optional]))
        self._n_needed = len(set(ch_names))
        self._means: list[Array] = []
        self.timeline = Timeline(inst, self.ch_names)
        self.spans = spans or [(0, self.timeline.n_samples)]
        self.n_samples = sum(stop - start for start, stop in self.spans)
        self.stretches: Stretches = []
        self.data = np.zeros((len(self.ch_names), self.n_samples), np.float32)
        whole, place = good_stretches(inst), 0
        for start, stop in self.spans:
            for first, end in clip_spans(whole, start, stop):
                self._load(start + first, start + end, place + first)
                self.stretches.append((place + first, place + end))
            place += stop - start
        self.good = stretch_mask(self.stretches, self.n_samples)
        # For each line, what it takes to estimate the hum again.
        self.hum: list[tuple[Carrier, Array]] = []
        stated = inst.info["line_freq"]
        if sought := lines is None:
            lines = find_lines(self.data, self.stretches, self.sfreq, stated)
        for line in lines or ():
            carrier = Carrier(line, self.sfreq, self.stretches, self.n_samples)
            envelopes = carrier.envelope(sums := carrier.demodulate(self.data))
            # To take out a rhythm that comes and goes would leave a click at each end.
            if not sought or is_mains(line, stated) or is_steady(envelopes):
                self.hum.append((carrier, sums))
                carrier.add(self.data, -envelopes)

    def _load(self, start: int, stop: int, place: int) -> None:
        level = None
        for span in self.timeline.spans(start, stop):
            piece = self.timeline.read(span.start, span.stop)
            if not np.isfinite(piece).all():
                extra = piece[self._n_needed :]
                extra[~np.isfinite(extra)] = 0
                self.timeline.refuse_non_finite(piece, np.arange(span.start, span.stop))
            level = piece.mean(axis=1, keepdims=True) if level is None else level
            first = place + span.start - start
            self.data[:, first : first + piece.shape[1]] = piece - level
        own = self.data[:, place : place + stop - start]
        rest = own.mean(axis=1, keepdims=True, dtype=float)
        own -= rest.astype(np.float32)
        self._means.append(level + rest)

    def empty_axes(self, n_channels: int) -> tuple[Array, Array]:
        """Give the first channels' scales, and the scaled axes that they never hold."""
        start, stop = max(good_stretches(self.timeline.parts[0]), key=np.ptp)
        stop = self.timeline.n_samples if self.timeline.kind == "epochs" else stop
        data = self.timeline.read(start, min(stop, start + 8 * n_channels + 200))
        data = np.diff(data[:n_channels])
        scale = data.std(axis=1, keepdims=True)
        if data.shape[1] < 2 * n_channels or not (scale > 0).all():
            return scale, scale[:, :0]
        axes, sizes, _ = np.linalg.svd(data / scale, full_matrices=False)
        return scale, axes[:, sizes < 1e-10 * sizes[0]]

    def confiner(self, n_channels: int) -> Callable[[Array], Array]:
        """Give :func:`confine` for the first channels."""
        return partial(confine, *self.empty_axes(n_channels))

    def restore_means(self) -> None:
        """Give each stretch its offsets back."""
        for (start, stop), mean in zip(self.stretches, self._means, strict=True):
            self.data[:, start:stop] += mean

    def levels_each_second(self) -> Array:
        """Give the mean of each channel, offset included, in about every second."""
        levels = []
        for (start, stop), mean in zip(self.stretches, self._means, strict=True):
            count = max(int((stop - start) // self.sfreq), 1)
            size = (stop - start) // count
            own = self.data[:, start : start + count * size]
            levels.append(mean + own.reshape(len(own), count, size).mean(axis=2))
        return np.hstack(levels)

    def original(self, ch_names: Sequence[str], weights: Array) -> Array:
        """Give ``weights @`` these channels as the recording holds them."""
        timeline = Timeline(self.timeline.parts[0], list(ch_names))
        pieces = (span for own in self.spans for span in timeline.spans(*own))
        with np.errstate(invalid="ignore"):
            return np.hstack([weights @ timeline.read(s.start, s.stop) for s in pieces])

    def rows(self, ch_names: Sequence[str]) -> list[int]:
        """Give the rows of these channels."""
        return [self.ch_names.index(name) for name in ch_names]

    def widen(self, ch_names: Sequence[str], weights: Array) -> Array:
        """Turn weights of some channels into weights of all."""
        full = np.zeros((len(weights), len(self.ch_names)))
        full[:, self.rows(ch_names)] = weights
        return full

    def traces(
        self,
        ch_names: Sequence[str],
        weights: Array | None = None,
        band: tuple[float | None, float | None] = (None, None),
        dtype: type = float,
    ) -> Array:
        """Give these channels, or ``weights @`` them, filtered to a band in Hz."""
        if weights is None:
            traces: Array = self.data[self.rows(ch_names)].astype(dtype, copy=False)
        else:
            full = self.widen(ch_names, weights).astype(np.float32)
            traces = (full @ self.data).astype(dtype, copy=False)
        return self.filter(traces, band)

    def filter(self, traces: Array, band: tuple[float | None, float | None]) -> Array:
        """Filter rows of this copy's samples to a band in Hz, in place."""
        return filter_stretches(traces, self.stretches, self.sfreq, *band)

    def tamed_hum(self) -> list[tuple[Carrier, Array]]:
        """Give the hum's envelopes, scaled down where it would dominate a fit.

        No channel then has more hum than a typical channel of its type has signal.
        """
        if not self.hum:
            return []
        envelopes = [(carrier, carrier.envelope(sums)) for carrier, sums in self.hum]
        hum = sum(np.mean(np.abs(values) ** 2, axis=1) / 2 for _, values in envelopes)
        freqs, density = spectrum(self.data, self.stretches, self.sfreq, most=64)
        signal = density[:, freqs >= BLINK_BAND[0]].sum(axis=1) * freqs[1]
        types = np.array(self.info.get_channel_types(self.timeline.rows[0]))
        usual = np.array([np.median(signal[types == kind]) for kind in types])
        excess = np.max(np.divide(hum, usual, np.zeros(len(usual)), where=usual > 0))
        return [(one, values / np.sqrt(max(excess, 1))) for one, values in envelopes]
