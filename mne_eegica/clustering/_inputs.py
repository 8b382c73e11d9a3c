"""Checks of the epochs, bands, classes and channels that users pass."""

import numpy as np
from mne import BaseEpochs, Info
from numpy.typing import ArrayLike

from .._core.aliases import Array
from .._core.checks import check_channels, check_number, name_list
from .._core.mne_private import (
    data_buffer,
    picks_to_indices,
    prepare_ica_info,
    without_bad_epochs,
)
from .._core.names import Picks, match_names, projected_channels

MU_BAND = (8.0, 13.0)


def picked_copy(epochs: BaseEpochs, picks: Picks) -> BaseEpochs:
    """Return a loaded copy with the picked channels, which must be finite."""
    if not isinstance(epochs, BaseEpochs):
        raise TypeError(
            f"epochs must be mne.Epochs; got {type(epochs).__name__}. Cut the "
            "recording into trials first."
        )
    indices = picks_to_indices(epochs.info, picks)
    copy = without_bad_epochs(epochs)
    if len(copy) < 2:
        raise ValueError(f"At least 2 trials are needed; got {len(copy)}.")
    copy.load_data().pick(indices)
    projected = projected_channels(copy.info["projs"])
    if (projected & set(epochs.ch_names)) - set(copy.ch_names):
        # Cut down to some of its channels, a projector would act again on reading.
        prepare_ica_info(copy.info, keep_active_projectors=False)
    broken = np.flatnonzero(~np.isfinite(data_buffer(copy)).all(axis=(1, 2)))
    if len(broken):
        raise ValueError(
            f"Trials {name_list(broken)} hold NaN or infinity. Drop them first."
        )
    return copy


def check_band(band: tuple[float, float], sfreq: float) -> tuple[float, float]:
    """Return the edges of a band that lies below the Nyquist frequency."""
    if np.shape(band) != (2,):
        raise TypeError(f"band must be two frequencies in Hz; got {band!r}.")
    low, high = (check_number("Each edge of band", f, positive=True) for f in band)
    if not low < high < sfreq / 2:
        raise ValueError(
            f"band must rise, and end below half the sampling rate ({sfreq / 2:g} Hz); "
            f"got {low:g} to {high:g} Hz."
        )
    return low, high


def two_classes(epochs: BaseEpochs, classes: ArrayLike | None) -> Array:
    """Return True for each trial of one class and False for each of the other."""
    classes = epochs.events[:, 2] if classes is None else np.asarray(classes)
    if classes.shape != (len(epochs),):
        raise ValueError(
            f"classes must hold one value for each of the {len(epochs)} trials; got "
            f"shape {classes.shape}."
        )
    if any(value is None or value != value for value in classes):
        raise ValueError("classes has missing values. Drop those trials first.")
    values, counts = np.unique(classes, return_counts=True)
    if len(values) != 2:
        raise ValueError(
            f"The Fisher score compares two classes; got {len(values)}: "
            f"{name_list(values)}. Select two kinds of event, or pass classes."
        )
    if counts.min() < 2:
        raise ValueError("Each class needs at least 2 trials, to have a variance.")
    return classes == values[1]


def scored_rows(picks: Picks, info: Info) -> list[int]:
    """Resolve ``picks``; a site such as C3 is found however the recording spells it."""
    wanted = [picks] if isinstance(picks, str) else picks
    if isinstance(wanted, list | tuple) and all(isinstance(p, str) for p in wanted):
        present = info["ch_names"]
        if wanted and not set(wanted) <= {"all", "data", *info.get_channel_types()}:
            found = match_names(wanted, present)
            check_channels(wanted, found, "Pick from among the clustered channels.")
            return list(dict.fromkeys(present.index(found[name]) for name in wanted))
    return picks_to_indices(info, picks).tolist()
