"""The times in which the eye components are left alone, and why."""

from dataclasses import dataclass, replace

import numpy as np

from ...._core.aliases import Array
from ...._core.spans import as_spans, find_runs, stretch_mask
from ...plan.plan import UNSURE
from ...signal.events import fade
from ..evidence import DOUBTFUL, SURE
from ..kind import Part
from .deflections import SAME_EVENT
from .discharges import find_discharges, spared_runs
from .judge import EyeJudge

BRAIN = "brain"  # describes a deflection that was weighed and kept
_RIPPLE = 0.25  # of a blink's height
_LARGE = 10.0  # robust standard deviations, from which a doubt is worth a person's look


@dataclass(frozen=True, eq=False)
class Spared:
    """Rhythmic runs, and the deflections that are not surely the eyes'."""

    runs: Array  # a mask
    peaks: Array
    spans: Array
    probabilities: Array
    heights: Array

    def mask(self, least: float = 0.0) -> Array:
        """Mark the runs, and the deflections to leave that reach this height."""
        kept = self.spans[(self.probabilities < SURE) & (self.heights >= least)]
        return self.runs | stretch_mask(kept.tolist(), len(self.runs))

    def beside_blinks(self) -> Array:
        """Mark what the blinks' fit must pass over. It ignores a ripple by itself."""
        sure = self.heights[self.probabilities >= SURE]
        return self.mask(_RIPPLE * float(np.quantile(sure, 0.75)) if len(sure) else 0)

    def weights(self, sfreq: float) -> Array:
        """Give the share of each sample that may go."""
        return 1 - fade(self.mask(), sfreq / 4)

    def noted(self, part: Part) -> Part:
        """Add to a part what it spares, and how probable its events are."""
        kept = (self.probabilities < SURE) & ~self.runs[self.peaks]
        unsure = kept & (self.probabilities >= DOUBTFUL) & (self.heights >= _LARGE)
        named = {
            name: as_spans(
                find_runs(stretch_mask(self.spans[some].tolist(), len(self.runs)))
            )
            for name, some in [(UNSURE, unsure), (BRAIN, kept & ~unsure)]
        }
        return self.weighed(
            replace(part, spared={"rhythm": as_spans(find_runs(self.runs))} | named)
        )

    def weighed(self, part: Part) -> Part:
        """Tell a part the probability at each peak."""
        return replace(part, weighed=np.column_stack([self.peaks, self.probabilities]))


def find_spared(
    judge: EyeJudge, components: list[int], blend: Array | None = None
) -> Spared:
    """Find what these components and their blend hold beside the eyes."""
    piece = judge.unmixed
    runs, blends = spared_runs(piece, components), [*np.eye(len(piece))[components]]
    if blend is not None:
        blends.append(blend)
        runs |= find_discharges(
            piece, piece.work.traces(piece.ch_names, blend[None] @ piece.unmixing)[0]
        )
    found = [judge.deflections(one) for one in blends]
    peaks, spans, probabilities, heights, sizes = (
        np.concatenate([empty, *(getattr(one, name) for one in found)])
        for name, empty in [
            ("peaks", np.empty(0, int)),
            ("spans", as_spans()),
            ("probabilities", np.empty(0)),
            ("heights", np.empty(0)),
            ("sizes", np.empty(0)),
        ]
    )
    # Several components may show one deflection. That with the most of it counts:
    # another may hold only a blink's first flank, which is as narrow as a spike.
    order = np.argsort(peaks)
    reach = SAME_EVENT * piece.sfreq
    firsts, ends = (
        np.searchsorted(peaks[order], peaks[order] + side * reach) for side in (-1, 1)
    )
    best = (
        order[
            [
                sizes[k] >= sizes[order[a:b]].max()
                for k, a, b in zip(order, firsts, ends, strict=True)
            ]
        ]
        if len(order)
        else order
    )
    return Spared(runs, peaks[best], spans[best], probabilities[best], heights[best])
