"""What users will compute: the averages of their conditions, and the differences."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, compress
from typing import NamedTuple

import mne
import numpy as np
from scipy import stats

from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline
from ..._core.spans import Stretches, stretch_mask
from ..._core.words import INTERPOLATED
from ..kinds.kind import Finding
from ..plan.plan import Plan
from ..signal.unmixed import Unmixed
from .output import Slow, eye_filters, eye_misfit, is_ocular

_NO_EVENTS = ("bad", "edge", "boundary", "new segment", INTERPOLATED)
_WINDOW = -0.2, 0.8  # seconds. The eyes follow an event after as long as the baseline.
_FEWEST_TRIALS, _MOST_CONDITIONS = 5, 8
_RELIABLE = 0.05  # the p value, before it is divided by the number of tests
_OCULAR = 10e-6  # volts across the scalp, from which a difference is named
_LOCKED = 15e-6  # volts, the same for a response at one electrode


class Confound(NamedTuple):
    """The eye activity in the difference between two conditions.

    It is the mean from 0.2 to 0.8 s after the events, less their baseline, of vertical
    or of horizontal eye activity, whichever is larger.

    Attributes
    ----------
    before, after : float
        In volts between the two channels that the eyes set furthest apart, such as
        F7 and F8. Both are of the trials that the cleaning leaves unmarked.
    """

    before: float
    after: float


def _events(inst: Recording) -> tuple[Array, list[str]]:
    """Give the sample and the name of each event."""
    if isinstance(inst, mne.BaseEpochs):
        names = {number: name for name, number in inst.event_id.items()}
        samples = np.arange(len(inst)) * len(inst.times) + np.abs(inst.times).argmin()
        return samples, [str(names[number]) for number in inst.events[:, 2]]
    notes = inst.annotations
    own = [not text.lower().startswith(_NO_EVENTS) for text in notes.description]
    if any(own) or "stim" not in inst:
        seconds = notes.onset[own] - inst.first_time
        return np.rint(seconds * inst.info["sfreq"]), [
            *map(str, notes.description[own])
        ]
    codes = np.nan_to_num(
        inst.get_data(mne.pick_types(inst.info, stim=True, exclude=())[:1])[0]
    )
    samples = np.flatnonzero(np.diff(codes) > 0) + 1
    return samples, [f"{code:.0f}" for code in codes[samples]]


class Conditions:
    """Gathers the trials of the commonest conditions, piece by piece."""

    def __init__(self, inst: Recording, unmixed: Unmixed) -> None:
        self._unmixed, self._timeline = unmixed, Timeline(inst)
        samples, names = _events(inst)
        window = np.rint(np.multiply(_WINDOW, unmixed.sfreq))
        spans = (
            (samples[:, None] + window).clip(0, self._timeline.n_samples).astype(int)
        )
        if self._timeline.kind == "epochs":
            edges = self._timeline.edges[:, None]
            spans = spans.clip(edges[:-1], edges[1:])
        self._trials: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
        for name, sample, (start, stop) in zip(
            names, samples, spans.tolist(), strict=True
        ):
            self._trials[name].append((int(sample), start, stop))
        counts = Counter(names).most_common(_MOST_CONDITIONS)
        self._compared = sorted(name for name, n in counts if n >= _FEWEST_TRIALS)
        self._maps: dict[str, list[Array]] = defaultdict(list)  # before, after, early
        self._spans: dict[str, Stretches] = defaultdict(list)

    def add(self, slow: Slow) -> None:
        """Measure the usable trials of a piece."""
        delay = round(-_WINDOW[0] * slow.sfreq)
        for name in self._compared:
            for trial in self._trials[name]:
                zero, start, stop = -(-(np.array(trial) - slow.first) // slow.step)
                inside = 0 <= start <= zero < stop <= len(slow.usable)
                if not (inside and slow.usable[start:stop].all()):
                    continue
                pair = np.array([slow.before[:, start:stop], slow.after[:, start:stop]])
                if zero > start:
                    pair -= pair[..., : zero - start].mean(axis=-1, keepdims=True)
                early, late = np.split(pair[..., zero - start :], [delay], axis=-1)
                late = late if late.size else early
                self._maps[name].append(np.vstack([late.mean(-1), early[0].mean(-1)]))
                self._spans[name].append(trial[1:])

    def drop(self, plan: Plan) -> None:
        """Forget the trials that have been marked since."""
        marked = stretch_mask(plan.bad_spans, self._timeline.n_samples)
        if self._timeline.kind == "epochs":
            touched = self._timeline.fold(marked).any(axis=1)
            marked = touched.repeat(self._timeline.edges[1])
        self._marked = marked
        for name, spans in self._spans.items():
            kept = [not marked[start:stop].any() for start, stop in spans]
            self._maps[name] = [*compress(self._maps[name], kept)]
            spans[:] = compress(spans[:], kept)

    def _differences(self) -> Iterator[tuple[tuple[str, str], Array, Array]]:
        enough = [n for n in self._compared if len(self._maps[n]) >= _FEWEST_TRIALS]
        for a, b in combinations(enough * bool(eye_filters(self._unmixed).any()), 2):
            yield (a, b), np.array(self._maps[a])[:, :2], np.array(self._maps[b])[:, :2]

    def confounds(self) -> dict[tuple[str, str], Confound]:
        """Measure the eye activity in each difference."""
        filters = eye_filters(self._unmixed).T
        return {
            pair: Confound(*np.abs((a.mean(0) - b.mean(0)) @ filters).max(1).tolist())
            for pair, a, b in self._differences()
        }

    def ocular_differences(self) -> Iterator[Finding]:
        """Tell of each difference that still has the eyes' map, beyond chance."""
        unmixed, filters = self._unmixed, eye_filters(self._unmixed).T
        pairs = [*self._differences()]
        level = _RELIABLE / (filters.shape[1] * len(pairs) or 1)
        for (first, second), a, b in pairs:
            field = a[:, 1].mean(axis=0) - b[:, 1].mean(axis=0)
            chance = stats.ttest_ind(
                a[:, 1] @ filters, b[:, 1] @ filters, equal_var=False
            )
            size = np.max(np.abs(field @ filters) * (chance.pvalue < level))
            (eyes,), (cortex,) = (
                eye_misfit(unmixed, field[:, None]),
                unmixed.fitter.cortical_misfit(field[:, None]),
            )
            if size > _OCULAR and is_ocular(eyes, cortex):
                yield Finding(
                    "confound",
                    f"The difference between {first!r} and {second!r} still has "
                    f"{1e6 * size:.0f} µV with the map of the eyes. Do not read it as "
                    "the brain's near the eyes, or compare trials with a like gaze.",
                    sorted(self._spans[first] + self._spans[second]),
                    [self._peak(field)],
                )

    def _peak(self, field: Array) -> str:
        scalp = field[self._unmixed.main]
        row = self._unmixed.main[np.abs(scalp - np.median(scalp)).argmax()]
        return self._unmixed.ch_names[row]

    def locked_faults(self) -> Iterator[Finding]:
        """Tell of what follows the events at one electrode, in the input."""
        unmixed, found = self._unmixed, defaultdict[str, list[str]](list)
        for name in self._compared * (len(unmixed.main) >= 8):
            if len(self._maps[name]) < _FEWEST_TRIALS:
                continue
            for maps in np.array(self._maps[name]).swapaxes(0, 1)[::2]:
                maps -= np.median(maps[:, unmixed.main], axis=1, keepdims=True)
                site = self._peak(mean := maps.mean(axis=0))
                own = maps[:, unmixed.ch_names.index(site)]
                alone = unmixed.electrode_share(mean[:, None])[0] > 2 / 3
                if alone and abs(own.mean()) > max(_LOCKED, 5 * stats.sem(own)):
                    found[site].append(name)
        for site, names in found.items():
            yield Finding(
                "event_locked",
                f"A response to {names[0]!r} lies at {site} alone, as a stimulator's "
                "or an implant's does. The cleaning may have taken a part of it. Mark "
                "the channel as bad.",
                sorted({span for name in names for span in self._spans[name]}),
                [site],
            )

    def lost(self) -> Iterator[Finding]:
        """Tell of each condition of which most trials are marked."""
        few = self._timeline.kind == "epochs" and len(self._trials) <= _MOST_CONDITIONS
        for name, trials in self._trials.items():
            spans = [(start, stop) for _, start, stop in trials]
            gone = [(a, b) for a, b in spans if self._marked[a:b].any()]
            if (few or len(spans) >= _FEWEST_TRIALS) and 2 * len(gone) > len(spans):
                yield Finding(
                    "condition_lost",
                    f"The condition {name!r} loses {len(gone)} of its {len(spans)} "
                    "trials as unusable. Decide whether the rest is enough.",
                    gone,
                    of_marks=True,
                )
