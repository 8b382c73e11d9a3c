"""Cutting a long recording into pieces that fit in memory."""

from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np

from ..._core import working
from ..._core.aliases import Array
from ..._core.samples import Recording, count_samples, good_stretches
from ..._core.spans import Stretches, clip_spans

_LONGEST = 1500.0  # seconds cleaned at a time; the eyes and the electrodes change
_OVERLAP = 4.0  # seconds on each side of a cut, over half of which two pieces blend
_EXCERPTS = 30


@dataclass(frozen=True)
class Piece:
    """Samples of a recording: all that are read, and the ``core`` without overlaps."""

    span: slice
    core: slice

    @property
    def spans(self) -> Stretches:
        """What a working copy of it holds."""
        return [(self.span.start, self.span.stop)]

    def weights(self, start: int, stop: int) -> Array:
        """Give its share in these samples. Two neighbours' shares add up to 1."""
        places, weights = np.arange(start, stop) + 0.5, np.ones(stop - start)
        cuts = (self.core.start, self.span.start), (self.core.stop, self.span.stop)
        for cut, end in cuts:
            if cut != end:
                weights *= (0.5 + (places - cut) / (cut - end)).clip(0, 1)
        return weights


def _most_samples(inst: Recording, n_channels: int) -> int:
    if isinstance(inst, mne.BaseEpochs):  # they are in memory already
        return count_samples(inst)
    return min(working.MOST_VALUES // n_channels, round(_LONGEST * inst.info["sfreq"]))


def pieces(inst: Recording, n_channels: int) -> list[Piece]:
    """Cut a recording evenly, and pass over pieces that are BAD throughout."""
    n_samples, stretches = count_samples(inst), good_stretches(inst)
    count = -(-n_samples // _most_samples(inst, n_channels))
    cuts = np.linspace(0, n_samples, count + 1).astype(int).tolist()
    more = min(round(_OVERLAP * inst.info["sfreq"]), n_samples // (4 * count))
    return [
        Piece(
            slice(max(start - more, 0), min(stop + more, n_samples)), slice(start, stop)
        )
        for start, stop in pairwise(cuts)
        if clip_spans(stretches, start, stop)
    ]


def excerpts(inst: Recording, n_channels: int) -> Stretches | None:
    """Spread spans evenly over the good samples; None if all of them fit."""
    most, stretches = _most_samples(inst, n_channels), np.array(good_stretches(inst))
    if count_samples(inst) <= most:
        return None
    size, ends = most // _EXCERPTS, np.cumsum(np.diff(stretches)[:, 0])
    spans: Stretches = []
    for place in np.linspace(0, max(ends[-1] - size, 0), _EXCERPTS).astype(int):
        home = np.searchsorted(ends, place, side="right")
        start = int(stretches[home, 1] - ends[home] + place)
        start = max(start, spans[-1][1] if spans else 0)
        if start < (stop := min(start + size, count_samples(inst))):
            spans.append((start, stop))
    return spans
