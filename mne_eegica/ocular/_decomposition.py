"""Fit an ICA on a high-passed copy, and read its sources and maps in volts."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from .._checks import check_channels, check_number, name_list
from .._mne_private import data_buffer, note_highpass
from .._typing import Array
from ..fitters._apply import reference_change
from ..fitters._matrices import check_fitted, sensor_mixing, sensor_unmixing
from ..fitters._stretches import (
    BLINK_BAND,
    Stretches,
    filter_rows,
    filter_stretches,
    good_stretches,
    read_traces,
)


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


def check_applies(ica: Any, inst: Any) -> None:
    """Raise unless the fitted ``ica`` describes the channels of ``inst``."""
    check_fitted(ica)
    check_channels(ica.ch_names, inst.ch_names, "The ICA was fitted on it; fit anew.")
    marked = set(inst.info["bads"]) - set(ica.info["bads"])
    if bads := [name for name in ica.ch_names if name in marked]:
        raise ValueError(
            f"Channel {name_list(bads)} was marked bad after the ICA was fitted, "
            "and would spread into the other channels. Fit the ICA anew."
        )
    if inst.info["custom_ref_applied"] and not ica.info["custom_ref_applied"]:
        raise ValueError(
            "The data were re-referenced after the ICA was fitted. Clean first and "
            "re-reference afterwards, or fit the ICA anew."
        )
    if change := reference_change(ica, inst):
        raise ValueError(change)
    known = {proj["desc"] for proj in ica.info["projs"] if proj["active"]}
    built_in = set(getattr(ica, "_projected", ()))
    known |= built_in
    for proj in inst.info["projs"]:
        if not proj["active"] and proj["desc"] in built_in:
            raise ValueError(
                f"The ICA was fitted after the projector {proj['desc']!r} had been "
                "applied. Call apply_proj() on these data too."
            )
        touches = set(proj["data"]["col_names"]) & set(ica.ch_names)
        if proj["active"] and touches and proj["desc"] not in known:
            raise ValueError(
                f"The projector {proj['desc']!r} was applied to the data but not to "
                "those that the ICA was fitted on. Fit the ICA after apply_proj(), or "
                "clean first and project afterwards (Epochs take proj=False)."
            )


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
