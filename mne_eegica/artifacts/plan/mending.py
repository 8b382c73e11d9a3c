"""From a survey to repairs, and to the data that the fit and the labels may see."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, count_samples, passing_over
from ..._core.spans import Stretches, find_runs, indices
from ..quality.prediction import Predictor
from ..quality.survey import REASONS, Survey
from .repairs import Repair, Repairs

_FADE = 0.2  # seconds, beside the failure
_BESIDE = 1.0  # seconds in which the electrode's offset is read
# Of the time, that the fit gives up for failing electrodes. Beyond it, it gives up the
# electrode instead.
_MOST_TIME = 0.2


@dataclass(frozen=True)
class _Failure:
    """A part that fails in a run of cells, and the samples that they cover."""

    part: int
    first: int
    end: int
    start: int
    stop: int


class Mending:
    """What is done about a survey before any ICA, which is left the pops that recur."""

    def __init__(
        self, inst: Recording, survey: Survey | None, repaired: list[str]
    ) -> None:
        self.inst, self.survey = inst, survey
        self.repairs, self.unusable = Repairs(), Stretches()
        if survey is not None:
            self.unusable = survey.cells.spans(survey.everywhere)
            failures = _failures(survey, with_pops=False)
            self._predictor = Predictor(survey)
            self.repairs = _Planner(survey, self._predictor, repaired).plan(failures)

    def view(self) -> Recording:
        """Give the data repaired, and with what is unusable passed over."""
        return self._seen(self.repairs, self.unusable)

    def fit_view(self) -> tuple[Recording, int]:
        """Give the data to fit, and by how much the rank may have fallen.

        A repaired electrode adds no dimension of its own, so a fit would spend a
        component on just when it failed. Either that time or the electrode stays out.
        A failure that stays in the data stays in the fit, which must learn to unmix it.
        """
        if not (self.survey and self.repairs):
            return self.view(), 0
        survey, replaced = self.survey, list[Repair]()
        left_out, by_part = survey.everywhere, self.repairs.by_part()
        masks = {
            part: survey.cells.covered([(one.start, one.stop) for one in items])
            for part, items in by_part.items()
        }
        for part in sorted(masks, key=lambda part: masks[part].sum()):
            if survey.shares(left_out | masks[part]) <= _MOST_TIME:
                left_out = left_out | masks[part]
            elif survey.shares(masks[part]) > _MOST_TIME / 4:
                replaced.append(by_part[part][-1])
        parts = [one.part for one in replaced]
        items = [one for one in self.repairs.items if one.part not in parts]
        items += [self._throughout(one, parts) for one in replaced]
        spans = survey.cells.spans(left_out)
        return self._seen(self.repairs.having(items), spans), len(replaced)

    def _throughout(self, one: Repair, parts: list[int]) -> Repair:
        found = self._predictor.filter(one.part, [p for p in parts if p != one.part])
        weights, stop = found[0] if found else one.filter, count_samples(self.inst)
        return replace(
            one, start=0, stop=stop, filter=weights, fades=(0, 0), levels=(0, 0)
        )

    def _seen(self, repairs: Repairs, skipped: Stretches) -> Recording:
        # Where next to nothing would be left, there is no sound EEG to protect.
        if self.survey and self.survey.cells.covered(skipped).mean() > 0.8:
            skipped = []
        if not (repairs or skipped):
            return self.inst
        return passing_over(repairs.applied(self.inst), skipped)


def _failures(survey: Survey, *, with_pops: bool) -> list[_Failure]:
    """List them, the shortest first."""
    failing = survey.failing(with_pops=True) & (with_pops | ~survey.pops)
    runs = [
        (end - first, part, first, end)
        for part in indices(failing.any(axis=1))
        for first, end in find_runs(failing[part])
        if not survey.everywhere[first:end].all()
    ]
    edges = survey.cells.timeline.joins()
    found = (
        one for _, *run in sorted(runs) for one in _in_samples(survey, edges, *run)
    )
    return list({(one.part, one.start): one for one in found}.values())


def _in_samples(
    survey: Survey, edges: Array, part: int, first: int, end: int
) -> Iterator[_Failure]:
    """Cut a failure at the joins, but not at BAD spans. It spoils whole epochs."""
    cells = survey.cells
    whole = cells.timeline.kind == "epochs"
    homes = np.searchsorted(edges, cells.start[first:end], "right")
    for a, b in pairwise([first, *(first + 1 + np.flatnonzero(np.diff(homes))), end]):
        low, high = edges[homes[a - first] - 1 : homes[a - first] + 1]
        opens = whole or a == 0 or cells.start[a - 1] < low
        closes = whole or b == len(cells) or cells.start[b] >= high
        start, stop = (
            low if opens else cells.start[a],
            high if closes else cells.stop[b - 1],
        )
        yield _Failure(part, int(a), int(b), int(start), int(stop))


def late_repairs(survey: Survey, ch_names: list[str]) -> Repairs:
    """Repair these channels wherever they still fail after a cleaning."""
    failures = _failures(survey, with_pops=True)
    return _Planner(survey, Predictor(survey), ch_names).plan(failures)


class _Planner:
    """Plans the repairs in turn, each blind to the failures not yet repaired."""

    def __init__(
        self, survey: Survey, predictor: Predictor, ch_names: list[str]
    ) -> None:
        self._allowed = set(ch_names)
        self._survey, self._predictor = survey, predictor
        self._timeline, self._sfreq = survey.cells.timeline, survey.cells.sfreq
        self._joins, self._bad = self._timeline.joins(), self._timeline.bad_mask()
        self._none = Repairs(tuple(survey.ch_names))

    def plan(self, failures: list[_Failure]) -> Repairs:
        spans = np.array([self._with_fades(one) for one in failures]).reshape(-1, 2)
        parts, waiting = (
            np.array([one.part for one in failures]),
            np.ones(len(failures), bool),
        )
        items, reach = dict[int, Repair](), _BESIDE * self._sfreq
        for k, one in enumerate(failures):
            start, stop = spans[k].tolist()
            overlapping = waiting & (spans[:, 0] < stop) & (spans[:, 1] > start)
            others = sorted({*parts[overlapping].tolist()} - {one.part})
            allowed = self._allowed.issuperset(self._survey.wiring.names(one.part))
            if allowed and (found := self._predictor.filter(one.part, others)):
                near = (spans[:, 0] < stop + reach) & (spans[:, 1] > start - reach)
                earlier = self._none.having(items[j] for j in indices(near & ~waiting))
                repair = self._repair(one, start, stop, *found)
                items[k] = replace(repair, levels=self._levels(repair, earlier))
                waiting[k] = False
        return self._none.having(items.values())

    def _with_fades(self, one: _Failure) -> tuple[int, int]:
        home, fade = (
            np.searchsorted(self._joins, one.start, "right"),
            round(_FADE * self._sfreq),
        )
        return max(one.start - fade, self._joins[home - 1]), min(
            one.stop + fade, self._joins[home]
        )

    def _repair(
        self, one: _Failure, start: int, stop: int, weights: Array, method: str
    ) -> Repair:
        wiring, states = (
            self._survey.wiring,
            self._survey.parts[one.part, one.first : one.end],
        )
        return Repair(
            REASONS[Counter(states.tolist()).most_common(1)[0][0]],
            method,
            one.part,
            tuple(wiring.names(one.part)),
            start,
            stop,
            wiring.parts[:, one.part],
            weights,
            (one.start - start, stop - one.stop),
        )

    def _levels(self, one: Repair, earlier: Repairs) -> tuple[float, float]:
        """Read the offset on each side, or else wherever the electrode was sound."""
        survey, reach = self._survey, round(_BESIDE * self._sfreq)
        home = np.searchsorted(self._joins, one.start, "right")
        sides = [
            (
                max(one.start - reach, self._joins[home - 1]),
                one.start + one.fades[0] // 2,
            ),
            (one.stop - one.fades[1] // 2, min(one.stop + reach, self._joins[home])),
        ]
        levels = []
        for start, stop in sides:
            if stop > start and (good := ~self._bad[start:stop]).any():
                data = earlier.mend(
                    self._timeline.read(start, stop), survey.ch_names, start
                )
                levels.append(float(np.median(one.filter @ data[:, good])))
        if levels:
            return levels[0], levels[-1]
        sound = survey.parts[one.part] == 0
        if not sound.any() or getattr(self._timeline.parts[0], "baseline", None):
            return 0.0, 0.0
        return (float(np.median(one.filter @ survey.levels[:, sound])),) * 2
