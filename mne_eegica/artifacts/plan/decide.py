"""Decide about each component: first by evidence and options, then by a person."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..choices import BLEND, Choices, Entry, Key, Scope
from ..labels.scores import Scores

# That must remain when components go whole. With fewer, each holds much of the brain.
_FEWEST_DIMENSIONS = 5


def propose(scores: Scores, kinds: list[str], scope: Scope) -> Choices:
    """Say what we would do with components of these kinds."""
    actions = [_by_options(kind, scope) for kind in kinds]
    for name in scope.kinds:
        asked = [
            k
            for k, pair in enumerate(zip(kinds, actions, strict=True))
            if pair == (name, scope.action)
        ]
        for k in scores[name].too_faint(asked, scope) if asked else ():
            actions[k] = "faint"
    if scores.unmixed.rank - actions.count("whole") < _FEWEST_DIMENSIONS:
        actions = ["few_channels" if old == "whole" else old for old in actions]
    entries: dict[Key, Entry] = {
        k: _proposed(kind, actions[k]) for k, kind in enumerate(kinds)
    }
    return _with_blend(scores, Choices(scope, entries))


def prescribe(chosen: list[int], kinds: list[str], scope: Scope) -> Choices:
    """Remove the components that a rule chose, and no others."""
    entries: dict[Key, Entry] = {}
    for k, kind in enumerate(kinds):
        if (action := _by_options(kind, scope)) == scope.action and k not in chosen:
            action = "unselected"
        entries[k] = Entry(kind, action, action, "option")
    return Choices(scope, entries)


def _by_options(kind: str, scope: Scope) -> str:
    if kind == "other":
        return "kept"
    return scope.action if kind in scope.kinds else "unasked"


def _proposed(kind: str, action: str) -> Entry:
    return Entry(kind, action, action, "option" if action == "unasked" else "eegica")


def _with_blend(scores: Scores, choices: Choices) -> Choices:
    """Add the first blend that a kind finds. A blend cannot go whole."""
    for name in choices.scope.kinds if choices.scope.action == "targeted" else ():
        if (weights := scores[name].blend(choices)) is not None:
            entry = Entry(name, "targeted", "targeted", "eegica")
            return Choices(choices.scope, {**choices.entries, BLEND: entry}, weights)
    return choices


def settle(proposal: Choices, statuses: Mapping[Key, str]) -> Choices:
    """Hold to what we proposed earlier for the same ICA, as our own decision."""
    entries = dict(proposal.entries)
    for key, status in statuses.items():
        if (new := _decided(entries[key], status, proposal.scope)).overruled:
            entries[key] = _proposed(new.kind, new.action)
    return replace(proposal, entries=entries)


def overrule(proposal: Choices, decisions: Mapping[Key, str]) -> Choices:
    """Give a person's ``"good"`` and ``"bad"`` the last word."""
    entries = {
        key: _decided(entry, decisions[key], proposal.scope)
        if key in decisions
        else entry
        for key, entry in proposal.entries.items()
    }
    choices = replace(proposal, entries=entries)
    if BLEND in entries and _blend_stays(choices, said=BLEND in decisions):
        entries[BLEND] = _decided(entries[BLEND], "good", proposal.scope)
    return choices


def _decided(entry: Entry, status: str, scope: Scope) -> Entry:
    if (status == "bad") == entry.marked:
        action = entry.action
    elif status == "good":
        action = "kept"
    else:  # without a kind there is nothing to aim at
        action = "whole" if entry.kind == "other" else scope.action
    return replace(entry, action=action, decided_by="person")


def _blend_stays(choices: Choices, *, said: bool) -> bool:
    """Tell whether keeping components has kept their blend too."""
    assert choices.blend is not None
    if not np.delete(choices.blend, choices.protected).any():
        return True
    # Whoever keeps every component of a kind means to keep that artifact.
    kind = choices.entries[BLEND].kind
    return (
        not said and bool(choices.proposal().marked(kind)) and not choices.marked(kind)
    )
