"""What is to happen to each component, and who decided it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from .._core.aliases import Array
from .events import Decider

BLEND = "blend"  # stands for a blend of components wherever a component's number can
Key: TypeAlias = int | str
MARKED = ("whole", "targeted", "absent")  # the actions on what is marked for removal


@dataclass(frozen=True)
class Scope:
    """What the options ask for."""

    action: str  # "whole" or "targeted"
    kinds: tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """One component, or a blend. The actions are those of ``Outcome``."""

    kind: str
    action: str
    proposed: str  # the action had no person decided
    decided_by: Decider

    @property
    def marked(self) -> bool:
        """Whether it is marked for removal."""
        return self.action in MARKED

    @property
    def overruled(self) -> bool:
        """Whether a person changed what would have happened."""
        return self.marked != (self.proposed in MARKED)


@dataclass(frozen=True, eq=False)
class Targets:
    """What one kind of artifact is to be taken from."""

    scope: Scope
    components: list[int]
    forced: frozenset[Key]  # a person asked for them, against the proposal
    blend: Array | None

    @property
    def keys(self) -> list[Key]:
        """The components, and the blend if there is one."""
        return [*self.components, *[BLEND] * (self.blend is not None)]

    def only(self, keys: Collection[Key]) -> "Targets":
        """Drop the others."""
        components = [k for k in self.components if k in keys]
        blend = self.blend if BLEND in keys else None
        return replace(self, components=components, blend=blend)


@dataclass(frozen=True, eq=False)
class Choices:
    """An entry for each component in turn, and last for a blend if there is one."""

    scope: Scope
    entries: Mapping[Key, Entry]
    blend: Array | None = None  # its weight on each source

    @property
    def components(self) -> list[Entry]:
        """The entries of the components."""
        return [entry for key, entry in self.entries.items() if key != BLEND]

    @property
    def protected(self) -> list[int]:
        """The components that a person keeps, from which nothing may be taken."""
        entries = enumerate(self.components)
        return [k for k, e in entries if e.decided_by == "person" and not e.marked]

    def labelled(self, kind: str) -> list[int]:
        """List the components of a kind."""
        return [k for k, entry in enumerate(self.components) if entry.kind == kind]

    def marked(self, kind: str) -> list[int]:
        """List those of them that are marked for removal."""
        return [k for k in self.labelled(kind) if self.entries[k].marked]

    def having(self, action: str) -> list[int]:
        """List the components with this action."""
        return [k for k, entry in enumerate(self.components) if entry.action == action]

    def proposal(self) -> "Choices":
        """Give the choices as they were before any person decided."""
        entries = {
            key: Entry(entry.kind, entry.proposed, entry.proposed, "eegica")
            for key, entry in self.entries.items()
        }
        return replace(self, entries=entries)

    def targets(self, kind: str, action: str) -> Targets:
        """Gather the entries of a kind that have this action."""
        found = {
            key: entry
            for key, entry in self.entries.items()
            if (entry.kind, entry.action) == (kind, action)
        }
        return Targets(
            self.scope,
            [key for key in found if isinstance(key, int)],
            frozenset(key for key, entry in found.items() if entry.overruled),
            self.blend if BLEND in found else None,
        )

    def found_only_in(self, keys: Collection[Key]) -> "Choices":
        """Note that the other targets held nothing to take."""
        absent = {
            key: replace(entry, action="absent")
            for key, entry in self.entries.items()
            if entry.action == "targeted" and key not in keys
        }
        return replace(self, entries={**self.entries, **absent})
