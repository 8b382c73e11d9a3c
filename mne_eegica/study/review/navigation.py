"""Moving about a recording. Nothing here changes a decision."""

from collections.abc import Sequence

from ...artifacts import KIND_OF, Mark
from ..report.components import telling_windows
from .session import ReviewSession
from .stops import Stop, doubts_of, onset_of, span_of, stops_of
from .traces import rows_of
from .view import SLACK, View, marks_at
from .widgets import Widgets

_STEPS = (1, 2, 5, 10)  # of the scale, in each decade


class Navigator:
    """Changes the view of one page. A text that an action returns is for the user."""

    def __init__(self, session: ReviewSession, view: View, widgets: Widgets) -> None:
        self._session, self._view, self._widgets = session, view, widgets
        self._widened = "", ""  # the length of the page, from and to

    def show_other(self) -> None:
        """Switch between the cleaned traces and what was removed."""
        showing = self._widgets.showing
        showing.value = showing.options[showing.value == showing.options[0]]

    def page(self, step: int) -> None:
        """Turn this many pages, or back."""
        view = self._view
        last = max(self._session.saved.seconds - view.seconds, 0)
        view.move(min(max(view.start + step * view.seconds, 0), last))

    def scroll(self, step: int) -> None:
        """Move down by this many screens of traces, or up."""
        self._view.first_row += step * self._view.n_rows

    def zoom(self, step: int) -> None:
        """Take the next larger scale, or with a ``step`` of -1 the next smaller."""
        mantissa, exponent = f"{self._view.scale or 1:e}".split("e")
        ladder = (0.5, *_STEPS)
        size = ladder[ladder.index(round(float(mantissa))) + step]
        self._view.scale = size * 10.0 ** int(exponent)

    def centre(self, time: float) -> None:
        """Put a time in the middle of the page."""
        self._view.move(time - self._view.seconds / 2)

    def select(self, chosen: Mark | Stop | int) -> None:
        """Select a mark, a place or a component, without moving."""
        self._view.selected = chosen

    def _go(self, place: Mark | Stop) -> None:
        view, channels = self._view, self._view.channels
        view.selected = place
        if span_of(place) or isinstance(place, Mark):
            view.cursor = onset_of(place)
            view.start = view.cursor - view.seconds / 4
        if isinstance(place, Mark):
            rows = rows_of(place, self._session, channels)
        else:
            rows = [
                k for n in place.channels for k, own in enumerate(channels) if n in own
            ]
        if rows and not view.rows.start <= rows[0] < view.rows.stop:
            view.first_row = rows[0] - view.n_rows // 2

    def go_on(self, step: int) -> str:
        """Go to the next place of a finding, or with a ``step`` of -1 back."""
        stops, last = stops_of(self._session), self._view.place
        if not stops and self._session.saved.item.row.findings:
            return "An earlier version stored no places. Press M for repairs and spans."
        if not stops:
            return "Nothing to check: there is no finding."
        k = (0 if step > 0 else len(stops) - 1) if last is None else last + step
        if not 0 <= k < len(stops):
            return f"Nothing to check lies {'after' if step > 0 else 'before'} this."
        return self.go_to_place(k)

    def go_to_place(self, k: int) -> str:
        """Show the place with this number, and say what was found there."""
        view, saved, stops = self._view, self._session.saved, stops_of(self._session)
        view.place, stop = k, stops[k]
        self._widen(stop.span[1] - stop.span[0] if stop.span else 0)
        self._go(stop)
        if stop.component is not None:
            view.selected = stop.component
            for weights in saved.unmixing[stop.component :][:1]:  # a blend has none
                window = telling_windows(saved.excerpt, weights)["Strongest"]
                middle = saved.excerpt.sample((window.start + window.stop) // 2)
                self.centre(middle / saved.sfreq)
        finding = saved.item.row.findings[stop.finding or 0]
        return f"Place {k + 1} of {len(stops)}, {stop}: {finding}"

    def _widen(self, seconds: float) -> None:
        """Make room for a whole span, as one key decides about all of it."""
        menu = self._widgets.seconds
        least = float(
            self._widened[0] if menu.value == self._widened[1] else menu.value
        )
        fitting = (
            one for one in menu.options if float(one) >= max(least, seconds / 0.75)
        )
        menu.value = next(fitting, menu.options[-1])
        self._widened = f"{least:g}", menu.value

    def _go_to_next(self, places: Sequence[Mark | Stop], what: str) -> str | None:
        view = self._view
        ahead = [place for place in places if onset_of(place) > view.cursor]
        for k, place in enumerate(places):  # several may begin together
            if place == view.selected and onset_of(place) == view.cursor:
                ahead = list(places[k + 1 :])
        if not ahead:
            return f"No {what} lies after this."
        self._go(ahead[0])
        return None

    def go_to_event(self) -> str | None:
        """Go to the next event."""
        events = [mark for mark in self._session.marks if mark.description in KIND_OF]
        return self._go_to_next(events, "event")

    def go_to_doubt(self) -> str | None:
        """Go to the next repair or marked span."""
        return self._go_to_next(doubts_of(self._session), "repair or span")

    def click(self, time: float, height: float) -> None:
        """Choose a mark, and with each further click the next that lies there."""
        view, session = self._view, self._session
        channels = self._view.channels[view.rows]
        here: list[Mark | Stop | int | None] = [
            mark
            for mark in marks_at(session.marks, time, SLACK * view.seconds)
            if not mark.channel or round(-height) in rows_of(mark, session, channels)
        ]
        here += (
            s for s in stops_of(session) if s.span and s.span[0] <= time <= s.span[1]
        )
        after = here.index(view.selected) + 1 if view.selected in here else 0
        view.selected = here[after % len(here)] if here else None
