"""A person's unsaved changes, which apply to whatever the tables say."""

from dataclasses import dataclass, field, replace

from ...artifacts import Mark, in_order


@dataclass(frozen=True)
class Draft:
    """Rows to take out and to put in, and a new status for some components."""

    dropped: frozenset[Mark] = frozenset()
    added: tuple[Mark, ...] = ()
    statuses: dict[int, str] = field(default_factory=dict)  # a blend comes last

    def __bool__(self) -> bool:
        return bool(self.dropped or self.added or self.statuses)

    def marks(self, table: list[Mark]) -> list[Mark]:
        """Give the rows of a table with the changes."""
        gone = self.dropped.union(self.added)
        return in_order([*(mark for mark in table if mark not in gone), *self.added])

    def entries(self, table: list[str], proposed: list[str]) -> list[str]:
        """Give the entries of the components, as they will be read once saved."""
        entries = list(table)
        for k, status in self.statuses.items():
            rest = table[k].partition(" ")[2].removesuffix(" manual")
            confirmed = status == "good" and not rest.endswith(" blend")
            confirmed = confirmed and proposed[k].startswith("good")
            entries[k] = f"{status} {rest}{' manual' * confirmed}"
        return entries

    def adding(self, mark: Mark) -> "Draft":
        """Add a row."""
        if mark in self.dropped:
            return replace(self, dropped=self.dropped - {mark})
        return self if mark in self.added else replace(self, added=(*self.added, mark))

    def dropping(self, mark: Mark) -> "Draft":
        """Take a row out."""
        if mark in self.added:
            return replace(self, added=tuple(m for m in self.added if m != mark))
        return replace(self, dropped=self.dropped | {mark})

    def keeping(self, k: int) -> "Draft":
        """Keep a component as a person's decision, whatever its status."""
        return replace(self, statuses=self.statuses | {k: "good"})

    def turning(self, k: int, entry: str) -> "Draft":
        """Give a component the other status than it has in ``entry``."""
        statuses = {key: status for key, status in self.statuses.items() if key != k}
        if k not in self.statuses or entry.endswith(" manual"):
            statuses[k] = "good" if entry.startswith("bad") else "bad"
        return replace(self, statuses=statuses)


def span_mark(span: tuple[float, float], description: str, status: str) -> Mark:
    """Make a person's row for a span in seconds, as exact as the table holds it."""
    return Mark(round(span[0], 5), round(span[1] - span[0], 5), description, "", status)


def turned(mark: Mark) -> Mark | None:
    """Give a row with the other status. One that a person added is just deleted."""
    other = replace(mark, status="good" if mark.status == "bad" else "bad")
    return None if mark.manual and other.manual else other
