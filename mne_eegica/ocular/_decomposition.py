"""Fit an ICA on a high-passed copy, and read its sources and maps in volts."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.matrices import sensor_mixing, sensor_unmixing
from .._core.mne_private import data_buffer, note_highpass
from .._core.samples import good_stretches, read_traces
from .._core.spans import Stretches
from .._core.working import BLINK_BAND, filter_rows, filter_stretches


def fit_highpassed(ica: Any, inst: Any, names: list[str], l_freq: float | None) -> Any:
    """Fit ``ica`` to a high-passed copy of the named channels."""
    sfreq = inst.info["sfreq"]
    stretches = good_stretches(inst, names)
    with mne.use_log_level("warning"):
        work = inst.copy()
        if isinstance(work, mne.BaseEpochs):
            work.load_data()
        work.pick(names).load_data()
    if l_freq is not None:
        if isinstance(work, mne.BaseEpochs):
            filter_rows(data_buffer(work), sfreq, l_freq, None)
            work.baseline = None  # the filter has undone it
        else:
            filter_stretches(data_buffer(work), stretches, sfreq, l_freq, None)
        note_highpass(work.info, l_freq)
    return ica.fit(work, picks=names)


def check_highpass(l_freq: float | None, sfreq: float) -> None:
    """Raise unless ``l_freq`` is None or leaves the blinks' band."""
    if l_freq is not None:
        highest = min(BLINK_BAND[1], sfreq / 4)
        check_number("l_freq", l_freq, high=highest, positive=True)


def highpassed_sources(
    ica: Any, inst: Any, stretches: Stretches, l_freq: float | None = BLINK_BAND[0]
) -> Array:
    """Compute the sources without drift; they are zero outside the stretches."""
    sources = read_traces(inst, ica.ch_names, sensor_unmixing(ica))
    return filter_stretches(sources, stretches, inst.info["sfreq"], l_freq, None)


def channel_maps(
    ica: Any, inst: Any, outside: Sequence[str], sources: Array | None = None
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


def electric_channels(info: Any, names: Sequence[str]) -> list[str]:
    """Keep the EEG and EOG channels, whose weights can be compared."""
    picks = mne.pick_types(info, eeg=True, eog=True, exclude=())
    electric = {info["ch_names"][i] for i in picks}
    return [name for name in names if name in electric]
