"""The samples and components on which a decomposition is judged."""

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from numpy.typing import ArrayLike

from .._core.agreement import warn_if_changed
from .._core.aliases import Array
from .._core.matrices import (
    check_components,
    check_fitted,
    sensor_mean,
    sensor_unmixing,
)
from .._core.memory import check_memory
from .._core.samples import Instance, Timeline
from .._core.selection import Request, select

_FEWEST = 30
_DROPOUT = 8  # equal samples in a row, in every channel, that no signal produces


def good_samples(
    inst: Instance | list[Evoked],
    ch_names: list[str],
    tmin: float | None,
    tmax: float | None,
) -> Array:
    """Return a copy of the samples outside BAD spans and dropouts."""
    timeline = Timeline(inst, ch_names)
    index = select(timeline, Request(tmin=tmin, tmax=tmax)).index
    check_memory(
        24 * len(ch_names) * len(index),
        f"Measuring {len(ch_names)} channels of {len(index):,} samples",
        "Measure a part of the recording (tmin, tmax).",
    )
    data = np.empty((len(ch_names), len(index)))
    for place, piece in timeline.pieces(index):
        timeline.refuse_non_finite(piece, index[place:])
        data[:, place : place + piece.shape[1]] = piece
    runs = np.cumsum(np.append(True, (data[:, 1:] != data[:, :-1]).any(axis=0)))
    live = np.bincount(runs)[runs] < _DROPOUT
    if not live.all():
        data = data[:, live]
    if data.shape[1] < _FEWEST:
        raise ValueError(
            f"{data.shape[1]} usable samples are too few to measure anything; at "
            f"least {_FEWEST} are needed. Check tmin, tmax and the BAD annotations."
        )
    return data


def good_sources(
    ica: ICA, inst: Instance | list[Evoked], tmin: float | None, tmax: float | None
) -> Array:
    """Return the sources at the good samples."""
    check_fitted(ica)
    data = good_samples(inst, ica.ch_names, tmin, tmax)
    data -= sensor_mean(ica)[:, None]
    sources = sensor_unmixing(ica) @ data
    spread = sources.std(axis=1)
    # Rounding to single precision is all that is left of a removed component.
    if (silent := np.flatnonzero(spread <= 1e-5 * spread.max())).size:
        raise ValueError(
            f"Component {silent[0]} is silent in these data. Pass the data as they "
            "were before any component was removed."
        )
    warn_if_changed(ica, inst)
    return sources


def picked_components(ica: ICA, picks: ArrayLike | None) -> list[int]:
    """Resolve ``picks`` to at least one component. None takes all."""
    chosen = check_components(ica, range(ica.n_components_) if picks is None else picks)
    if not chosen:
        raise ValueError("picks is empty; give at least one component, or None.")
    return chosen


def as_signals(name: str, values: ArrayLike) -> Array:
    """Return ``values`` as finite rows that vary, or raise."""
    try:
        signals = np.asarray(values)
        numeric = signals.dtype.kind in "fiu"
    except ValueError:
        numeric = False
    if not numeric or signals.ndim != 2 or 0 in signals.shape:
        raise ValueError(f"{name} must be a real array of shape (n_signals, n_times).")
    if len(signals) >= signals.shape[1]:
        raise ValueError(
            f"{name} has {len(signals)} signals of {signals.shape[1]} samples. Put "
            "time along the last axis."
        )
    if not np.isfinite(signals).all():
        raise ValueError(f"{name} holds NaN or infinite values; leave them out.")
    if (flat := np.flatnonzero(signals.min(axis=1) == signals.max(axis=1))).size:
        raise ValueError(f"Row {flat[0]} of {name} is constant; leave it out.")
    return signals.astype(float, copy=False)
