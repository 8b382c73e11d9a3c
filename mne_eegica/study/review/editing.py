"""Turning a selection or a drag into a change of the draft."""

from dataclasses import replace

from ...artifacts import BRAIN, ELECTRODE, KIND_OF, UNSURE, Mark
from .draft import span_mark, turned
from .session import ReviewSession
from .stops import Stop, span_of
from .view import SLACK, View
from .widgets import DRAGS, Widgets


class Editor:
    """Makes the decisions that one page asks for."""

    def __init__(self, session: ReviewSession, view: View, widgets: Widgets) -> None:
        self._session, self._view, self._widgets = session, view, widgets

    def turn(self) -> None:
        """Reverse the decision about what is selected."""
        session, chosen = self._session, self._view.selected
        if chosen is None or isinstance(chosen, Stop):
            raise ValueError("Click an event or a component first.")
        if isinstance(chosen, int):
            session.change(session.draft.turning(chosen, session.entries[chosen]))
        elif chosen and verb(chosen):
            self._view.selected = turned(chosen)
            session.replace_mark(chosen, turned(chosen))

    def settle(self, description: str, status: str) -> None:
        """Say that what is selected is brain activity, or else that it is unusable."""
        session, chosen = self._session, self._view.selected
        if isinstance(chosen, int) and description == BRAIN:
            session.change(session.draft.keeping(chosen))
            return
        if (span := span_of(chosen)) is None:
            raise ValueError("Choose a place with a time first, or drag over one.")
        self._view.selected = mark = span_mark(span, description, status)
        if isinstance(chosen, Mark) and turned(chosen) is None:  # a change of mind
            session.replace_mark(chosen, mark)
        else:
            session.change(session.draft.adding(mark))

    def drag(self, start: float, stop: float, top: float, bottom: float) -> None:
        """Mark what a box covers, as the chosen kind of drag says."""
        view, session = self._view, self._session
        start, stop = (
            round(max(start, 0), 2),
            round(min(stop, session.saved.seconds), 2),
        )
        if stop - start < SLACK * view.seconds:
            return
        description, status, lasting = list(DRAGS.values())[self._widgets.drag.active]
        names = self._electrodes(top, bottom) if description == ELECTRODE else ""
        mark = Mark(start, round(stop - start, 2), description, names, status)
        mark = replace(mark, onset=0.0, duration=None) if lasting else mark
        session.change(session.draft.adding(mark))
        view.selected = mark

    def _electrodes(self, top: float, bottom: float) -> str:
        """Name those that a box covers. Neighbours in a chain share one."""
        shown = self._view.channels[self._view.rows]
        covered = shown[max(round(top), 0) : max(round(bottom) + 1, 0)]
        names = [name for own in covered for name in own]
        if len(names) > len(covered):
            names = [name for name in dict.fromkeys(names) if names.count(name) > 1]
        if not names:
            raise ValueError(
                "Drag along the electrode's trace, or in a bipolar montage across the "
                "two traces that share it."
            )
        eeg = self._session.saved.ica.ch_names
        if others := [name for name in names if name not in eeg]:
            raise ValueError(f"{others[0]} is not cleaned, and so cannot be repaired.")
        return ",".join(names)


def verb(mark: Mark) -> str:
    """Say what turning a mark does; nothing if another row decides about it."""
    if turned(mark) is None:
        return "Delete this mark"
    if mark.status == "bad":
        return "Keep as recorded" if mark.description == ELECTRODE else "Keep"
    if mark.description in KIND_OF:
        return "Remove" if mark.manual else ""
    return {ELECTRODE: "Repair", UNSURE: "Mark as unusable"}.get(
        mark.description, "Mark"
    )
