"""Saving to FIF so that what cleaning left alone reads back bit for bit."""

from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from ..._core.aliases import Array
from ..._core.mne_private import data_buffer
from ..._core.samples import Recording, computed_like

_PIECE = 1 << 20  # values computed at a time; MNE asks for a second's worth


class _NeedsDoubleError(Exception):
    """Single precision would change a sample that is to be kept."""


def save_fif(
    path: Path, cleaned: Recording, removed: Recording, seconds: float
) -> None:
    """Save in single precision if that will do, a Raw in buffers of ``seconds``."""
    # FIF divides by a calibration that it rounds to single precision. Only the
    # compensation of CTF and similar MEG systems is stored in terms of it.
    compensated = ("mag", "grad", "ref_meg") if cleaned.info["comps"] else ()
    for ch, kind in zip(cleaned.info["chs"], cleaned.get_channel_types(), strict=True):
        if kind not in compensated:
            ch["cal"] = ch["range"] = 1.0
    if isinstance(cleaned, mne.BaseEpochs):
        fits = all(map(_fits_single, data_buffer(cleaned), data_buffer(removed)))
        cleaned.save(path, fmt="single" if fits else "double")
        return
    before = set(path.parent.iterdir())
    try:
        _in_pieces(cleaned, removed).save(path, fmt="single", buffer_size_sec=seconds)
    except _NeedsDoubleError:  # as a rule in the first piece
        pass
    else:
        return
    for part in set(path.parent.iterdir()) - before:
        part.unlink()
    _in_pieces(cleaned, None).save(path, fmt="double", buffer_size_sec=seconds)


def _fits_single(data: Array, removed: Array) -> bool:
    kept = data[removed == 0]
    with np.errstate(over="ignore"):
        return np.array_equal(kept.astype("f4"), kept, equal_nan=True)


def _in_pieces(cleaned: BaseRaw, removed: BaseRaw | None) -> BaseRaw:
    """Read ahead; with ``removed``, raise unless single precision holds the rest."""
    first, piece = 0, np.empty((len(cleaned.ch_names), 0))

    def read(start: int, stop: int) -> Array:
        nonlocal first, piece
        if start < first or stop > first + piece.shape[1]:
            end = min(max(stop, start + _PIECE // len(piece)), cleaned.n_times)
            first, piece = start, cleaned.get_data(None, start, end)
            if removed and not _fits_single(piece, removed.get_data(None, start, end)):
                raise _NeedsDoubleError
        return piece[:, start - first : stop - first]

    return computed_like(cleaned, cleaned.info, read)
