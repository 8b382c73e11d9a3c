"""Every use of private MNE API, so that a change in MNE is mended in one place."""

from typing import Any

from mne._fiff.pick import _picks_to_idx

from ._typing import Array


def picks_to_indices(info: Any, picks: Any, *, with_ref_meg: bool = False) -> Array:
    """Resolve ``picks`` as MNE does: None means the good data channels."""
    return _picks_to_idx(info, picks, allow_empty=False, with_ref_meg=with_ref_meg)
