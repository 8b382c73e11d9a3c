"""The working copy that is fitted and judged, and filters that never cross a join."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy import signal

from .aliases import Array
from .matrices import sensor_mixing, sensor_unmixing
from .mne_private import data_buffer, note_highpass
from .samples import Recording, good_stretches, read_traces
from .spans import Stretches

BLINK_BAND = (1.0, 10.0)  # Hz
_PIECE_VALUES = 2**20


def filter_rows(
    data: Array, sfreq: float, l_freq: float | None, h_freq: float | None
) -> None:
    """Filter along the last axis in place, with zero phase, at any length.

    A Butterworth filter on mirrored ends is used because MNE's default high-pass is
    longer than most epochs.
    """
    if h_freq is not None and h_freq >= sfreq / 2:
        h_freq = None
    edges = [(f, kind) for f, kind in [(l_freq, "high"), (h_freq, "low")] if f]
    if not edges:
        return
    sos = np.vstack([_butterworth(f / sfreq, kind) for f, kind in edges])
    n_times = data.shape[-1]
    padlen = min(n_times - 1, round(3 * sfreq / edges[0][0]))
    step = max(_PIECE_VALUES // (4 * data[0].size), 1)
    for first in range(0, len(data), step):
        rows = data[first : first + step]
        if l_freq:
            rows -= rows.mean(axis=-1, keepdims=True)
        rows[...] = signal.sosfiltfilt(sos, rows, padtype="even", padlen=padlen)


@cache
def _butterworth(frequency: float, kind: str) -> Array:
    return signal.butter(2, frequency, kind, fs=1.0, output="sos")


def filter_stretches(
    traces: Array,
    stretches: Stretches,
    sfreq: float,
    l_freq: float | None,
    h_freq: float | None,
) -> Array:
    """Filter each stretch of the rows by itself and zero the rest, in place."""
    end = 0
    for start, stop in stretches:
        traces[:, end:start] = 0
        filter_rows(traces[:, start:stop], sfreq, l_freq, h_freq)
        end = stop
    traces[:, end:] = 0
    return traces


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
