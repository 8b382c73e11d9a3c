"""One row of the table of marks, and how ours are told from a person's.

Each row that we write ends in a tag, which is a hash of what it says. So a table needs
no earlier state to show which rows were changed or added, whatever fit it came from.
"""

import hashlib
import re
from dataclasses import dataclass, field, replace

from ..events import BRAIN, DECIMALS, ELECTRODE, UNSURE, UNUSABLE
from ..kinds import KINDS

# The kind of each description that stands for an event.
KIND_OF = {event: name for name, kind in KINDS.items() for event in kind.events}
DESCRIPTIONS = (*KIND_OF, ELECTRODE, UNUSABLE, UNSURE)  # of our own rows
ACCEPTED = (*DESCRIPTIONS, BRAIN)  # only a person says that
_TAG = re.compile(r"\[eegica\s+([0-9a-f]{6})([0-9a-f]{3})\]", re.IGNORECASE)


def _hash(text: str, digits: int) -> str:
    """Hash what a spreadsheet leaves as it is: neither spaces nor letter case."""
    bare = "".join(text.casefold().split())
    return hashlib.sha256(bare.encode(errors="replace")).hexdigest()[:digits]


@dataclass(frozen=True, slots=True)
class Mark:
    """A span in seconds from the first sample, with epochs laid end to end."""

    onset: float
    duration: float | None  # None lasts to the end
    description: str
    channel: str  # names, with commas between them; empty for all
    status: str  # "bad" to act on it, or "good" to leave the data alone
    note: str = field(default="", compare=False)
    origin: str = field(default="A mark", compare=False)  # for messages: file and line

    @property
    def end(self) -> float:
        """Where it ends, in seconds."""
        return float("inf") if self.duration is None else self.onset + self.duration

    def _said(self) -> str:
        times = f"{self.onset:.{DECIMALS}f}|{self.end:.{DECIMALS}f}"
        return _hash(f"{times}|{self.description}|{self.channel}|{self.status}", 6)

    def tagged(self) -> "Mark":
        """Give it the tag that makes it ours."""
        tag = f"[eegica {self._said()}{_hash(self.note, 3)}]"
        return replace(self, note=f"{self.note} {tag}")

    @property
    def manual(self) -> bool:
        """Whether a person added or changed it."""
        tag = _TAG.search(self.note)
        return tag is None or tag[1].lower() != self._said()

    @property
    def remark(self) -> str:
        """The note without the tag."""
        return _TAG.sub("", self.note).strip()

    def error(self, problem: str) -> ValueError:
        """Word an error about this row."""
        return ValueError(f"{self.origin}: {problem}")


def in_order(marks: list[Mark]) -> list[Mark]:
    """Sort marks by time, and then by all else that they say."""
    return sorted(
        marks, key=lambda m: (m.onset, m.end, m.description, m.channel, m.status)
    )
