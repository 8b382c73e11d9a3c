"""The times in which the eye components are left alone, and why."""

from dataclasses import dataclass, replace

import numpy as np

from ...._core.aliases import Array
from ...._core.spans import as_spans, find_runs, stretch_mask
from ...plan.plan import UNSURE
from ...signal.events import fade, spans_around
from ..evidence import DOUBTFUL, SURE
from ..kind import Part
from .deflections import SAME_EVENT
from .discharges import find_discharges, spared_runs
from .judge import EyeJudge

BRAIN = "brain"  # describes a deflection that was weighed and kept
_RIPPLE = 0.25  # of a blink's height
_TALLER = 1.25  # times a spike on the scalp, which its own slow wave never is
_ONSET = 0.06, 0.1  # seconds before and after the spike that starts a saccade
_DWARFS = 2.5  # times a deflection, which is then no part of that component
_LARGE = 10.0  # robust standard deviations, from which a doubt is worth a person's look


@dataclass(frozen=True, eq=False)
class Spared:
    """Rhythmic runs, and the deflections that are not surely the eyes'."""

    runs: Array  # a mask
    peaks: Array
    spans: Array
    probabilities: Array
    heights: Array
    sizes: Array  # on the scalp

    @property
    def ocular(self) -> Array:
        """The peaks of the deflections that are surely the eyes'."""
        return np.asarray(self.peaks[self.probabilities >= SURE])

    def mask(self, least: float = 0.0) -> Array:
        """Mark the runs, and the deflections to leave that reach this height."""
        kept = self.spans[(self.probabilities < SURE) & (self.heights >= least)]
        return self.runs | stretch_mask(kept.tolist(), len(self.runs))

    def beside_blinks(self) -> Array:
        """Mark what the blinks' fit must pass over. It ignores a ripple by itself."""
        sure = self.heights[self.probabilities >= SURE]
        return self.mask(_RIPPLE * float(np.quantile(sure, 0.75)) if len(sure) else 0)

    def beside(self, sizes: Array) -> "Spared":
        """Forget the deflections that a time course of these scalp sizes dwarfs."""
        most = np.array([sizes[a:b].max(initial=0) for a, b in self.spans])
        odds = np.where(most > _DWARFS * self.sizes, 1, self.probabilities)
        return replace(self, probabilities=odds)

    def weights(self, sfreq: float, strangers: Array) -> Array:
        """Give the share of each sample that may go; ``strangers`` are more spans."""
        cores = stretch_mask(strangers.tolist(), len(self.runs))
        lasting = fade(self.runs | (fade(cores, sfreq / 4) > 0), sfreq / 4)
        # A deflection's span has its own margins, and may end where a blink begins.
        return 1 - np.maximum(lasting, fade(self.mask(), sfreq / 12))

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
    peaks, spans, probabilities, heights, sizes, onsets = (
        np.concatenate([empty, *(getattr(one, name) for one in found)])
        for name, empty in [
            ("peaks", np.empty(0, int)),
            ("spans", as_spans()),
            ("probabilities", np.empty(0)),
            ("heights", np.empty(0)),
            ("sizes", np.empty(0)),
            ("onsets", np.empty(0, int)),
        ]
    )
    # Whichever component shows the spike of a saccade, it is the eyes'.
    starting = stretch_mask(
        spans_around(piece.work, onsets, *_ONSET).tolist(), len(runs)
    )
    probabilities[starting[peaks]] = probabilities[starting[peaks]].clip(SURE)
    origins = np.repeat(np.arange(len(found)), [len(one.peaks) for one in found])
    best = _once_each(peaks, sizes, origins, SAME_EVENT * piece.sfreq)
    columns = peaks, spans, probabilities, heights, sizes
    return _yielding(Spared(runs, *(column[best] for column in columns)))


def _once_each(peaks: Array, sizes: Array, origins: Array, reach: float) -> Array:
    """Choose, in order of time, the component with the most of each deflection.

    Another may hold only a blink's first flank, which is as narrow as a spike.
    """
    order = np.argsort(peaks)
    firsts, ends = (
        np.searchsorted(peaks[order], peaks[order] + side * reach) for side in (-1, 1)
    )
    rivals = (order[a:b] for a, b in zip(firsts, ends, strict=True))
    largest = [
        sizes[k] >= sizes[near[origins[near] != origins[k]]].max(initial=0)
        for k, near in zip(order, rivals, strict=True)
    ]
    return np.asarray(order[np.array(largest, bool)])


def _yielding(spared: Spared) -> Spared:
    """End what is kept halfway to a taller blink, which is no part of it."""
    spans, peaks = spared.spans.copy(), spared.peaks
    sure = spared.probabilities >= SURE
    for k in np.flatnonzero(~sure):
        reach = spans[k, 1] - spans[k, 0]
        near = np.arange(*np.searchsorted(peaks, (peaks[k] - reach, peaks[k] + reach)))
        taller = sure[near] & (spared.sizes[near] > _TALLER * spared.sizes[k])
        halves = (peaks[near[taller]] + peaks[k]) // 2
        spans[k, 0] = halves[halves < peaks[k]].max(initial=spans[k, 0])
        spans[k, 1] = halves[halves > peaks[k]].min(initial=spans[k, 1])
    return replace(spared, spans=spans)
