"""Complete the choices to a plan: find each event, and estimate what goes with it.

Every kind is estimated from what our own proposal would leave of the data. So what a
person decides about one kind changes no other.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from mne import BaseEpochs
from mne.utils import warn

from ..._core.aliases import Array
from ..._core.samples import Recording, count_samples
from ..._core.threads import in_one_thread
from ..._core.working import confine
from ..choices import Choices, Key, Targets
from ..estimate.part import Part
from ..events import Decider, Event
from ..kinds import KINDS
from ..kinds.kind import Kind, Step
from ..labels.scores import Scores
from ..signal.pieces import Piece, pieces
from ..signal.unmixed import Unmixed
from .plan import Estimate, Plan, Waves
from .whole import whole_waves


@dataclass(frozen=True, eq=False)
class _Found:
    """A part, and the kind and the action of the entries that it comes from."""

    kind: str
    action: str
    part: Part


class _Task(NamedTuple):
    kind: Kind
    step: Step
    counts: bool  # its parts go into the plan
    stays: bool  # they stay out of the working copy, for the later steps


def make_plan(scores: Scores, choices: Choices, recording: Unmixed) -> Plan:
    """Plan a ``recording``: the one that ``scores`` judged, or another."""
    cut = pieces(recording.inst, len(recording.ch_names))
    estimates, events = [], list[Event]()
    touched, held_back = set[Key](), set[str]()
    for piece in cut:
        find = _by_epoch if isinstance(recording.inst, BaseEpochs) else _find
        unmixed = recording.at(piece.spans)
        whole, targeted, held = find(scores, choices, unmixed)
        # Whole components follow the baseline by themselves, unless a part was held.
        found = _from_baseline(unmixed.inst, whole) if held else whole
        found += _from_baseline(unmixed.inst, targeted)
        estimates.append(_joined(piece, unmixed, found, on_disk=len(cut) > 1))
        events += (
            event
            for one in found
            for event in _events(piece, one, choices, recording.ch_names)
        )
        touched.update(
            k for one in found if one.part.waves.any() for k in one.part.origins
        )
        held_back |= held
    return Plan(
        tuple(recording.ch_names),
        choices.found_only_in(touched),
        tuple(events),
        tuple(estimates),
        frozenset(held_back),
    )


def learn_levels(scores: Scores, choices: Choices) -> None:
    """Estimate everything once in the data that were judged, for what that learns."""
    _find(scores, choices, scores.unmixed)


def _find(
    scores: Scores, choices: Choices, piece: Unmixed
) -> tuple[list[_Found], list[_Found], set[str]]:
    """Give what goes whole, what is targeted, and what was held back."""
    whole, held = _whole(scores, choices, piece)
    return whole, list(_targeted(scores, choices, piece)), held


def _by_epoch(
    scores: Scores, choices: Choices, epochs: Unmixed
) -> tuple[list[_Found], list[_Found], set[str]]:
    """Do the same for each epoch alone, and lay the waves of each map end to end."""
    size, total = len(epochs.inst.times), count_samples(epochs.inst)
    frozen, held = epochs.learnt.freeze(), set[str]()
    joined: dict[tuple[object, ...], _Found] = {}
    for start in range(0, total, size):
        epoch = epochs.on(epochs.inst, [(start, start + size)], frozen)
        with in_one_thread():  # its steps are too small to share
            whole, targeted, more = _find(scores, choices, epoch)
        held |= more
        for one in whole + targeted:
            part = one.part
            key = (one.kind, one.action, part.maps.tobytes(), *part.origins)
            if key not in joined:
                blank = replace(
                    part, waves=np.zeros((len(part.waves), total)), events=[]
                )
                joined[key] = replace(one, part=blank)
            joined[key].part.waves[:, start : start + size] += part.waves
            joined[key].part.events.extend(
                replace(e, start=start + e.start, stop=start + e.stop)
                for e in part.events
            )
    whole, targeted = (
        [one for one in joined.values() if one.action == action]
        for action in ("whole", "targeted")
    )
    return whole, targeted, held


def _whole(
    scores: Scores, choices: Choices, piece: Unmixed
) -> tuple[list[_Found], set[str]]:
    """Give the components that go whole, and what had to be held back from them."""
    final, proposed = choices.having("whole"), choices.proposal().having("whole")
    for_hum = [
        k for name in KINDS if KINDS[name].is_hum for k in choices.labelled(name)
    ]
    waves, held_back = dict[int, Array](), set[str]()
    for group in (proposed, [k for k in final if k not in proposed]):
        if {*group} & {*final}:
            rows, held = whole_waves(piece, group, for_hum)
            waves.update(zip(group, rows, strict=True))
            held_back |= held
    found = []
    for name in (*KINDS, "other"):
        targets = choices.targets(name, "whole")
        if components := targets.components:
            rows = np.array([waves[k] for k in components])
            part = Part(targets.keys, piece.mixing[:, components], rows)
            part = scores[name].whole(piece, targets, part) if name in KINDS else part
            found.append(_Found(name, "whole", part))
    return found, held_back


def _present(scores: Scores, name: str, piece: Unmixed, targets: Targets) -> Targets:
    """Drop the targets that hold nothing in a piece that learns its own levels."""
    if piece is scores.judged_in or piece.learnt.frozen or not targets.keys:
        return targets
    return targets.only({*scores[name].present(piece, targets), *targets.forced})


def _schedule(scores: Scores, choices: Choices, piece: Unmixed) -> list[_Task]:
    """List the steps in turn. A kind that a person has changed is estimated twice."""
    schedule, proposal = [], choices.proposal()
    for name in KINDS:
        decided, proposed = (
            one.targets(name, "targeted") for one in (choices, proposal)
        )
        versions = [(decided, True, True)]
        if decided.keys != proposed.keys:
            versions = [(decided, True, False), (proposed, False, True)]
        for asked, counts, stays in versions:
            if (targets := _present(scores, name, piece, asked)).keys:
                steps = scores[name].steps(piece, targets)
                schedule += [_Task(scores[name], step, counts, stays) for step in steps]
    return sorted(schedule, key=lambda task: task.step.turn)


def _targeted(scores: Scores, choices: Choices, piece: Unmixed) -> Iterator[_Found]:
    """Estimate the parts in turn, each from what the earlier ones leave."""
    if not (schedule := _schedule(scores, choices, piece)):
        return
    axes = piece.learnt("empty", partial(piece.work.empty_axes, len(piece.ch_names)))
    # Nothing is taken from what a person keeps, nor twice from what goes whole.
    closed = choices.protected + choices.having("whole")
    earlier: list[Part] = []
    for kind, step, counts, stays in schedule:
        piece.release()
        taken = []
        for part in step.parts():
            part = replace(part, maps=confine(*axes, part.maps))
            if not kind.is_hum:
                piece.subtract(part.maps, part.waves)
                taken.append(part)
            if counts:
                inside = piece.mixing[:, closed] @ (piece.unmixing[closed] @ part.maps)
                yield _Found(
                    kind.name, "targeted", replace(part, maps=part.maps - inside)
                )
        if stays:
            earlier += taken
        else:
            _put_back(piece, taken)
    _put_back(piece, earlier)


def _put_back(piece: Unmixed, parts: list[Part]) -> None:
    for part in parts:
        piece.subtract(-part.maps, part.waves)


def _from_baseline(inst: Recording, found: list[_Found]) -> list[_Found]:
    """Correct the parts as the epochs were, or their offsets would stay behind."""
    if getattr(inst, "baseline", None) is None:
        return found
    (first, last), step = inst.baseline, 1 / inst.info["sfreq"]
    slack = 0.01 * step  # a file holds the baseline in single precision
    inside = (inst.times >= first - slack) & (inst.times <= last + slack)
    # Decimating and resampling move an end by less than a sample.
    if first < inst.tmin - step - slack or last > inst.tmax + step + slack:
        _warn_of_offsets(found, first, last)
    if not inside.any():
        return found

    def corrected(part: Part) -> Part:
        folded = part.waves.reshape(len(part.waves), len(inst), len(inst.times))
        folded = folded - folded[..., inside].mean(axis=-1, keepdims=True)
        return replace(part, waves=folded.reshape(part.waves.shape))

    return [replace(one, part=corrected(one.part)) for one in found]


def _warn_of_offsets(found: list[_Found], first: float, last: float) -> None:
    described = {event.description for one in found for event in one.part.events}
    for name in described.intersection(kind.one_sided for kind in KINDS.values()):
        warn(
            f"The baseline ({first:g} to {last:g} s) reaches beyond the epochs, so a "
            f"{name} in the missing part leaves an offset. Clean before cropping, or "
            "call apply_baseline afterwards."
        )


def _joined(
    piece: Piece, unmixed: Unmixed, found: list[_Found], *, on_disk: bool
) -> Estimate:
    """Put the parts of a piece together."""
    parts = [one.part for one in found]
    maps = np.hstack([np.empty((len(unmixed.ch_names), 0)), *(p.maps for p in parts)])
    waves = np.vstack(
        [np.empty((0, piece.span.stop - piece.span.start)), *(p.waves for p in parts)]
    )
    return Estimate(
        piece,
        maps,
        Waves(waves, on_disk=on_disk),
        tuple((one.kind, one.action) for one in found for _ in one.part.waves),
        [event for part in parts for event in part.events],
    )


def _events(
    piece: Piece, found: _Found, choices: Choices, ch_names: list[str]
) -> Iterator[Event]:
    """List a part's events. They are a person's if all their components are."""
    part = found.part
    forced = part.origins and all(choices.entries[k].overruled for k in part.origins)
    remover: Decider = "person" if forced else "eegica"
    lone = found.kind in KINDS and KINDS[found.kind].repairs and part.maps.shape[1] == 1
    site = ch_names[np.abs(part.maps).argmax()] if lone else ""
    for event in part.events:
        start, stop = event.start + piece.span.start, event.stop + piece.span.start
        if (
            piece.core.start <= (start + stop) / 2 < piece.core.stop
        ):  # not a neighbour's
            who = remover if event.action == "removed" and forced else event.decided_by
            yield replace(
                event,
                start=start,
                stop=stop,
                kind=found.kind,
                decided_by=who,
                site=site,
            )
