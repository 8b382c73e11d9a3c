"""Every use of private MNE API, so that a change in MNE is mended in one place."""

from typing import Any

from mne._fiff.pick import _picks_to_idx

from ._typing import Array


def picks_to_indices(info: Any, picks: Any, *, with_ref_meg: bool = False) -> Array:
    """Resolve ``picks`` as MNE does: None means the good data channels."""
    return _picks_to_idx(info, picks, allow_empty=False, with_ref_meg=with_ref_meg)


def data_buffer(inst: Any) -> Array:
    """Give the samples of preloaded Raw or Epochs themselves, to write into."""
    return inst._data


def note_highpass(info: Any, l_freq: float) -> None:
    """Record in ``info`` that the data were high-passed at ``l_freq`` Hz."""
    with info._unlock():
        info["highpass"] = max(info["highpass"], l_freq)
