"""How alike every two components are."""

import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt

from .._core.aliases import Array
from .._core.positions import unit_rows
from ..solvers import pairwise_mutual_information
from ._decompose import Decomposition


def compare_components(
    data: Array,
    parts: list[Decomposition],
    similarity: str,
    *,
    band: tuple[float, float] | None,
    sfreq: float,
    n_jobs: int | None,
) -> Array:
    """Return the symmetric matrix over the components of all trials, in order."""
    if similarity == "map":
        # Maps are not centred, which would remove what the reference is part of.
        return np.abs(_cosines(np.vstack([part.mixing.T for part in parts])))
    # Twice as steep as filter_rows, whose slopes are too gentle for so narrow a band.
    sos = None if band is None else butter(4, band, "bandpass", fs=sfreq, output="sos")
    rows = []
    for part, trial in zip(parts, data, strict=True):
        sources = part.unmixing @ (trial - trial.mean(axis=1, keepdims=True))
        if sos is not None:
            pad = min(int(sfreq), trial.shape[1] - 1)
            sources = sosfiltfilt(sos, sources, padlen=pad)
        if similarity == "envelope":
            sources = np.abs(hilbert(sources))
            sources -= sources.mean(axis=1, keepdims=True)
        rows.append(sources.astype(np.float32))
    if similarity == "envelope":
        return _cosines(np.vstack(rows, dtype=float))
    return pairwise_mutual_information(np.vstack(rows), n_jobs=n_jobs)


def _cosines(rows: Array) -> Array:
    rows = unit_rows(rows)
    return rows @ rows.T
