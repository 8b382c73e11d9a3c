"""From a survey to repairs, and to the data that the fit and the labels may see."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline, count_samples, passing_over
from ..._core.spans import Stretches, indices
from ..quality.prediction import Predictor
from ..quality.survey import REASONS, Survey
from .failures import FADE, Failure, found_failures, marked_failures, merged
from .overrides import Overrides
from .repairs import Repair, Repairs

_BESIDE = 1.0  # seconds in which the electrode's offset is read
# Of the time, that the fit gives up for failing electrodes. Beyond it, it gives up the
# electrode instead.
_MOST_TIME = 0.2


class Interpolation:
    """What is done about a survey before any ICA, which is left the pops that recur.

    ``overrides`` are those that the fit is to know of.
    """

    def __init__(
        self,
        inst: Recording,
        survey: Survey | None,
        repaired: list[str],
        overrides: Overrides | None = None,
    ) -> None:
        overrides = overrides or Overrides()
        self.inst, self.survey, self.overrides = inst, survey, overrides
        self.repairs, self.unusable = Repairs(), Stretches()
        ordered = marked_failures(survey, overrides)
        if survey is not None:
            if not survey.single_epochs:  # what is gross depends on the other epochs
                self.unusable = survey.cells.spans(survey.everywhere)
            failures = merged(found_failures(survey, with_pops=False), ordered)
            self._predictor = Predictor(survey)
            self.repairs = _Planner(survey, self._predictor, repaired).plan(failures)

    def marked_repairs(self, overrides: Overrides, cleaned: Recording) -> Repairs:
        """Plan those that a person asks for after the cleaning."""
        if not (failures := merged([], marked_failures(self.survey, overrides))):
            return Repairs()
        assert self.survey is not None
        return _Planner(self.survey, self._predictor, [], cleaned).plan(failures)

    def view(self) -> Recording:
        """Give the data repaired, and with what is unusable passed over."""
        return self._seen(self.repairs, self.unusable, self.overrides.unusable)

    def fit_view(self) -> tuple[Recording, int]:
        """Give the data to fit, and by how much the rank may have fallen.

        A repaired electrode adds no dimension of its own, so a fit would spend a
        component on just when it failed. Either that time or the electrode stays out.
        A failure that stays in the data stays in the fit, which must learn to unmix it.
        """
        marked = self.overrides.unusable
        if not (self.survey and self.repairs):
            return self._seen(self.repairs, self.unusable, marked), 0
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
        return self._seen(self.repairs.having(items), spans, marked), len(replaced)

    def _throughout(self, one: Repair, parts: list[int]) -> Repair:
        others, distrusted = [p for p in parts if p != one.part], one.method == "spline"
        found = self._predictor.filter(one.part, others, distrusted=distrusted)
        weights, stop = found[0] if found else one.filter, count_samples(self.inst)
        return replace(
            one, start=0, stop=stop, filter=weights, fades=(0, 0), levels=(0, 0)
        )

    def _seen(
        self, repairs: Repairs, skipped: Stretches, marked: Stretches
    ) -> Recording:
        # Where next to nothing would be left, there is no sound EEG to protect.
        if self.survey and self.survey.cells.covered(skipped).mean() > 0.8:
            skipped = []
        skipped = skipped + marked
        if not (repairs or skipped):
            return self.inst
        return passing_over(repairs.applied(self.inst), skipped)


def late_repairs(survey: Survey, ch_names: list[str]) -> Repairs:
    """Repair these channels wherever they still fail after a cleaning."""
    if not (failures := found_failures(survey, with_pops=True)):
        return Repairs()
    return _Planner(survey, Predictor(survey), ch_names).plan(failures)


class _Planner:
    """Plans the repairs in turn, each blind to the failures not yet repaired."""

    def __init__(
        self,
        survey: Survey,
        predictor: Predictor,
        ch_names: list[str],
        inst: Recording | None = None,  # if that is not what was surveyed
    ) -> None:
        self._allowed, self._survey, self._predictor = set(ch_names), survey, predictor
        self._timeline, self._sfreq = survey.cells.timeline, survey.cells.sfreq
        if inst is not None:
            self._timeline = Timeline(inst, survey.ch_names)
        self._usual = survey.learnt(
            "survey levels", lambda: np.median(survey.scan.level, axis=1)
        )
        self._joins, self._bad = self._timeline.joins(), self._timeline.bad_mask()
        self._none = Repairs(tuple(survey.ch_names))

    def plan(self, failures: list[Failure]) -> Repairs:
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
            if found := self._weights(one, others):
                near = (spans[:, 0] < stop + reach) & (spans[:, 1] > start - reach)
                earlier = self._none.having(items[j] for j in indices(near & ~waiting))
                repair = self._repair(one, start, stop, *found)
                items[k] = replace(repair, levels=self._levels(repair, earlier))
                waiting[k] = False
        return self._none.having(items.values())

    def _weights(self, one: Failure, others: list[int]) -> tuple[Array, str] | None:
        """Give the filter and its method, if the failure may and can be repaired."""
        names = self._survey.wiring.names(one.part)
        if not (one.override or self._allowed.issuperset(names)):
            return None
        mostly = 2 * (one.stop - one.start) > self._timeline.n_samples
        found = self._predictor.filter(
            one.part, others, distrusted=bool(one.override) and mostly
        )
        if one.override and not found:
            raise ValueError(
                f"{one.override.origin}: {names[0]!r} cannot be repaired there. That "
                "takes six sound electrodes, with at most a third failing, and true "
                "positions if this one never was sound. Mark the span as unusable or "
                "the channel as bad instead."
            )
        return found

    def _with_fades(self, one: Failure) -> tuple[int, int]:
        home, fade = (
            np.searchsorted(self._joins, one.start, "right"),
            round(FADE * self._sfreq),
        )
        return max(one.start - fade, self._joins[home - 1]), min(
            one.stop + fade, self._joins[home]
        )

    def _repair(
        self, one: Failure, start: int, stop: int, weights: Array, method: str
    ) -> Repair:
        wiring, states = (
            self._survey.wiring,
            self._survey.parts[one.part, one.first : one.end],
        )
        counts = Counter(states.tolist())
        return Repair(
            REASONS[max(counts, key=counts.__getitem__, default=0)] or "marked",
            method,
            one.part,
            tuple(wiring.names(one.part)),
            start,
            stop,
            wiring.parts[:, one.part],
            weights,
            (one.start - start, stop - one.stop),
            decided_by="person" if one.override else "eegica",
        )

    def _levels(self, one: Repair, earlier: Repairs) -> tuple[float, float]:
        """Read the offset on each side, or else take that of the fit."""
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
        never_sound = survey.learnt.values["survey chronic"][one.part]
        if never_sound or getattr(self._timeline.parts[0], "baseline", None):
            return 0.0, 0.0
        return (float(one.filter @ self._usual),) * 2
