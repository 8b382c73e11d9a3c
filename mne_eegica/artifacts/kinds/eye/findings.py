"""The reasons for a review that concern the eyes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...._core.samples import Timeline
from ...signal.change import FEWEST_CLEAR, Amplitude
from ..kind import Finding
from .left import SMALLEST

if TYPE_CHECKING:
    from ...check.findings import Facts
    from .eye import Eye

_MOST_LEFT = 0.33  # of the blinks' amplitude, which is a tenth of their power
_STILL_LARGE = 1.5 * SMALLEST


def no_eye_channel(eye: Eye, facts: Facts) -> Iterator[Finding]:
    """Tell if nothing shows where the eyes are."""
    choices = facts.plan.choices
    sought = eye.name in choices.scope.kinds
    if sought and eye.unmixed.eyes is None and not choices.labelled(eye.name):
        yield Finding(
            "no_eye_channel",
            "No channel shows the eyes, so eye activity could not be told. Name an EOG "
            "channel, or set a montage.",
        )


def not_isolated(eye: Eye, facts: Facts) -> Iterator[Finding]:
    """Tell if component mode has no component to take the blinks with."""
    choices = facts.plan.choices
    if choices.scope.action != "whole" or choices.labelled(eye.name):
        return
    if found := eye.unisolated(choices):
        yield Finding(
            "not_isolated",
            f"{found[0]} shows eye activity that no component isolates. Another "
            "method, or targeted mode, may remove it.",
        )


def rhythm(facts: Facts) -> Iterator[Finding]:
    """Tell if a possible discharge was spared."""
    if len(runs := facts.plan.spans("rhythm")):
        inst = facts.unmixed.inst
        seconds = (runs[:, 1] - runs[:, 0]).sum() / inst.info["sfreq"]
        yield Finding(
            "rhythm",
            f"An eye component holds {seconds:.0f} s of rhythmic or widespread "
            f"activity, first at {Timeline(inst).describe(int(runs[0, 0]))}, which may "
            "be a discharge. It was left as it is, with any blinks in it. Look at it.",
        )


def blinks_left(eye: Eye, facts: Facts) -> Iterator[Finding]:
    """Tell if large pulses are left on the forehead that nobody meant to stay."""
    choices, blinks = facts.plan.choices, facts.amplitudes.get("blink", Amplitude())
    entries = choices.entries.values()
    meant = (
        eye.name not in choices.scope.kinds
        or any(entry.action == "few_channels" for entry in entries)
        or any(e.kind == eye.name and e.overruled and not e.marked for e in entries)
    )
    if meant or blinks.n_clear < FEWEST_CLEAR:
        return
    # Of a huge blink, less than that share can still be as large as a small one.
    names = facts.unmixed.ch_names
    in_volts = facts.unmixed.types[names.index(blinks.channel)] == "eeg"
    large = in_volts and blinks.after / blinks.n_clear > _STILL_LARGE
    if blinks.left > _MOST_LEFT or (large and blinks.left > _MOST_LEFT / 2):
        yield Finding(
            "blinks_left",
            f"{blinks.left:.0%} of the large deflections at {blinks.channel} are left. "
            "They may be blinks that no component isolates, or something else. Look at "
            "them, and overrule a component if need be.",
        )
