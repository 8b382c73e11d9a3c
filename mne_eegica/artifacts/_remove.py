"""The remove stage: estimate each artifact piece by piece, and measure the effect."""

from dataclasses import dataclass, field, replace

import mne
import numpy as np
from mne.utils import warn

from .._core.aliases import Array
from .._core.samples import Recording, Timeline
from .._core.spans import find_runs
from . import _blinks, _channel, _eye, _heart, _line, _muscle
from . import _limits as limits
from ._check import Check, Doubt, conclude
from ._components import Components
from ._discharges import find_discharges, leaked_discharges
from ._effect import Effect
from ._events import fade
from ._evidence import Part
from ._labels import Cases
from ._pieces import Removed, pieces
from ._plan import Outcome, dimensions
from ._whole import whole_part


@dataclass(frozen=True, eq=False)
class Task:
    """What to remove, beside the outcomes that were planned."""

    cases: Cases
    outcomes: list[Outcome]
    blinks_only: bool = False  # targeted mode leaves the other eye activity
    by_name: bool = False  # a published rule chose, and is not second-guessed
    blend: Array | None = None  # of sources, with blinks that no component isolates
    doubts: tuple[Doubt, ...] = ()
    eyes_asked: bool = True

    def chosen(
        self, action: str | None, kind: str | None = None, form: str = ""
    ) -> list[int]:
        """List the components to remove so (None: in any way), of a kind and a form."""
        return [
            k
            for k, own in enumerate(self.outcomes)
            if (own.bad if action is None else own.action == action)
            and kind in (None, own.kind)
            and (not form or self.cases.of[own.kind][k].form == form)
        ]

    def moves(self, k: int) -> bool:
        """Tell whether to take eye movements, too, from a blink component."""
        if self.blinks_only or self.outcomes[k].overruled:
            return not self.blinks_only
        worth = self.cases.worth(self.chosen("targeted", "eye"))
        alone = self.cases.of["eye"][k].share >= limits.EYES_ALONE
        return alone or worth is None or worth.event_share >= limits.EYES_LEAD


@dataclass(frozen=True, eq=False)
class Cleaning:
    """What was removed, as facts."""

    removed: Removed
    outcomes: list[Outcome]
    events: dict[str, Array]  # spans of samples, by their name
    held_back: set[str]  # "offset", "drift" or "hum" that a component would have spread
    check: Check


@dataclass(eq=False)
class _Piece:
    """The parts of one piece so far."""

    c: Components
    parts: list[Part] = field(default_factory=list)
    held_back: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.rhythmic = np.zeros(self.c.work.n_samples, bool)

    def take(self, part: Part | None) -> None:
        if part is not None:
            if part.kind != "whole":
                confine = self.c.work.confiner(len(self.c.ch_names))
                part = replace(part, maps=confine(part.maps))
            self.parts.append(part)
            if part.kind != "line":  # the working copy has no hum
                self.c.take(part)

    def spare_rhythms(self, components: list[int]) -> Array:
        """Give weights that are 0 in the rhythmic runs of these eye components."""
        runs = leaked_discharges(self.c, components)
        for trace in self.c.traces(components):
            runs |= find_discharges(self.c, trace)
        self.rhythmic |= runs
        return 1 - fade(runs, self.c.sfreq / 4)


def _estimate(c: Components, task: Task) -> _Piece:
    """Estimate the parts in turn, each from what the earlier ones leave."""
    piece, whole = _Piece(c), task.chosen("whole")
    eyes = task.chosen(None, "eye")
    weights = piece.spare_rhythms([] if task.by_name else eyes)
    blinking = task.chosen(None, "eye", "blinks") or eyes * task.by_name
    sideways = task.chosen(None, "eye", "saccades")
    if whole:
        blinks = np.empty((0, 2), int)
        if own := [k for k in blinking if k in whole]:
            blinks = _blinks.locate(c, own, piece.rhythmic)
        saccades = _eye.find_saccades(c, [k for k in sideways if k in whole], blinks)
        part, piece.held_back = whole_part(c, whole, task.chosen("whole", "line"))
        part.waves[np.isin(whole, eyes)] *= weights
        piece.take(replace(part, events={"blink": blinks, "saccade": saccades}))
    if own := task.chosen("targeted", "channel", "pops"):
        piece.take(_channel.estimate(c, own))
    if own := task.chosen("targeted", "heart"):
        known = task.cases.heartbeat if c is task.cases.c and not whole else None
        piece.take(
            known if known and known.components == own else _heart.estimate(c, own)
        )

    own, blinks = task.chosen("targeted", "eye"), np.empty((0, 2), int)
    # A sideways component may hold a part of each blink, but never the whole.
    blends = np.eye(len(c))[own if set(own) & set(blinking) else []]
    blends = blends if task.blend is None else np.vstack([blends, task.blend])
    if len(blends):
        judge = None if task.by_name else task.cases.eye
        if found := _blinks.estimate(c, blends, piece.rhythmic, judge):
            piece.take(replace(found, components=own))
            blinks = found.events["blink"]
    own = [k for k in own if k in sideways or task.moves(k)]
    if own and not task.blinks_only:
        saccades = _eye.find_saccades(c, [k for k in sideways if k in own], blinks)
        part = _eye.movements(c, own, sideways)
        piece.take(
            replace(part, waves=part.waves * weights, events={"saccade": saccades})
        )

    if own := task.chosen("targeted", "channel", "noise"):
        piece.take(_channel.estimate_noise(c, own))
    if own := task.chosen("targeted", "muscle"):
        piece.take(_muscle.estimate(c, own))
    if own := task.chosen("targeted", "line"):
        kept = [
            k for k, o in enumerate(task.outcomes) if o.kind == "line" and not o.bad
        ]
        piece.take(_line.estimate(c, own, whole + kept))
    for part in piece.parts:
        if part.kind != "line":
            c.take(part, -1)
    return piece


def remove(task: Task) -> Cleaning:
    """Carry out a task on the whole recording. This uses up its working copy."""
    first = task.cases.c
    inst, names = first.inst, first.ch_names
    removed, effect = Removed(inst, names), Effect(task.cases, task.outcomes)
    events: dict[str, list[Array]] = {}
    touched: set[int] = set()
    held_back: set[str] = set()
    for span, own in pieces(inst, len(names)):
        c = first
        if first.work.spans != [(span.start, span.stop)]:
            c = Components(first.ica, inst, first.eyes, [(span.start, span.stop)])
        piece = _estimate(c, task)
        parts = [_from_baseline(inst, part, piece.held_back) for part in piece.parts]
        maps = np.hstack([np.empty((len(names), 0)), *(part.maps for part in parts)])
        waves = np.vstack([np.empty((0, c.work.n_samples)), *(p.waves for p in parts)])
        removed.add(span, own, maps, waves)
        found = [(name, spans) for part in parts for name, spans in part.events.items()]
        found.append(
            ("rhythm", np.array(find_runs(piece.rhythmic), int).reshape(-1, 2))
        )
        beating = np.array([p.kind == "heart" for p in parts for _ in p.waves], bool)
        effect.add(c, maps, waves, beating, found)
        for name, spans in found:
            spans = spans + span.start
            middles = spans.mean(axis=1)
            events.setdefault(name, []).append(
                spans[(middles >= own.start) & (middles < own.stop)]
            )
        touched.update(k for part in parts if part.waves.any() for k in part.components)
        held_back |= piece.held_back
    outcomes = [
        replace(own, action="absent")
        if own.action == "targeted" and k not in touched
        else own
        for k, own in enumerate(task.outcomes)
    ]
    spans_of = {name: np.vstack(spans) for name, spans in events.items()}
    doubts = list(task.doubts)
    if len(runs := spans_of.pop("rhythm")):
        timeline = Timeline(inst)
        seconds = np.diff(runs).sum() / first.sfreq
        doubts.append(Doubt("rhythm", (seconds, timeline.describe(int(runs[0, 0])))))
    check = conclude(effect, outcomes, dimensions(task.cases), doubts, task.eyes_asked)
    return Cleaning(removed, outcomes, spans_of, held_back, check)


def _from_baseline(inst: Recording, part: Part, held_back: set[str]) -> Part:
    """Correct a part as the epochs were, or its offsets would stay behind."""
    if getattr(inst, "baseline", None) is None or (
        part.kind == "whole" and not held_back
    ):
        return part
    (first, last), step = inst.baseline, 1 / inst.info["sfreq"]
    slack = 0.01 * step  # a file holds the baseline in single precision
    inside = (inst.times >= first - slack) & (inst.times <= last + slack)
    # Decimating and resampling move an end by less than a sample.
    beyond = first < inst.tmin - step - slack or last > inst.tmax + step + slack
    if beyond and "blink" in part.events:
        warn(
            f"The baseline ({first:g} to {last:g} s) reaches beyond the epochs, so a "
            "blink in the missing part leaves an offset. Clean before cropping, or "
            "call apply_baseline afterwards."
        )
    if not inside.any() or not len(part.waves):
        return part
    folded = part.waves.reshape(len(part.waves), len(inst), -1)
    folded = folded - folded[..., inside].mean(axis=-1, keepdims=True)
    return replace(part, waves=folded.reshape(part.waves.shape))


def annotate(inst: Recording, events: dict[str, Array]) -> mne.Annotations:
    """Turn named spans of samples into annotations."""
    spans = np.vstack([np.empty((0, 2), int), *events.values()])
    names = [name for name, own in events.items() for _ in own]
    return Timeline(inst).annotate(spans[:, 0], spans[:, 1], names)
