"""A recording's page: from clicks and keys to the session, and back to the screen."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady, SelectionGeometry, Tap

from ...artifacts import BRAIN, ELECTRODE, KIND_OF, UNSURE, UNUSABLE, Mark
from ..report.components import telling_windows
from ..report.index import report_link
from ..report.maps import Maps
from ..report.markup import render
from . import cards
from .draft import span_mark, turned
from .montages import Montage, montages
from .session import ReviewSession
from .stops import Stop, doubts_of, onset_of, stops_of
from .strip import Strip
from .traces import Traces, rows_of
from .view import View, marks_at
from .widgets import DRAGS, Widgets

EXPECTED = (OSError, ValueError, ImportError)
_SLACK = 0.004  # of the page's width, by which a click may miss, and a drag must move
_STEPS = (1, 2, 5, 10)  # of the scale, in each decade
_POLL = 200  # milliseconds between looks at work that goes on in a thread
_PREVIEW = "Not saved yet. The traces show what Save will write."
_PLANNING = "Not saved yet. The traces are the saved ones until the preview is ready…"
_FOREIGN = "Not saved yet. Another version cleaned this, so there is no preview."
_STALE = "The recording was changed outside this page, which now shows that."
_Action = Callable[..., str | None]  # gives what there is to say


class Page:
    """Every action ends by drawing the page anew."""

    def __init__(self, document: Document, session: ReviewSession) -> None:
        self._document, self._session, self._view = document, session, View()
        self._view.move(session.position)
        self._shown = session.revision
        self._waiting, self._watching, self._said = False, False, ""
        self._widened = "", ""  # the length of the page, from and to
        self._adopt()
        report = report_link(session.saved.item.row, session.out)
        title = render("viewer/title.html", name=session.name, report=report)
        self._widgets = Widgets(title, list(self._montages), len(session.saved.shown))
        self._traces, self._strip = Traces(), Strip(session.saved.seconds)
        self._listed: object = None  # the marks that the strip shows
        self._carded: object = None
        self._connect()
        self._look(str)
        document.add_root(self._widgets.layout(self._traces.figure, self._strip.figure))

    def _adopt(self) -> None:
        self._saved = saved = self._session.saved
        self._montages = montages(saved.info, saved.shown)
        self._maps, self._view.place = Maps(saved.ica.info), None

    @property
    def _montage(self) -> Montage:
        return self._montages.get(self._view.montage) or self._montages[View.montage]

    def _connect(self) -> None:
        ui, look, decide = self._widgets, self._look, self._decide
        looks: dict[str, _Action] = {
            "arrowright": partial(self._page, 1),
            "arrowleft": partial(self._page, -1),
            "arrowdown": partial(self._scroll, 1),
            "arrowup": partial(self._scroll, -1),
            "+": partial(self._zoom, -1),
            "=": partial(self._zoom, -1),
            "-": partial(self._zoom, 1),
            "n": partial(self._go_on, 1),
            "p": partial(self._go_on, -1),
            "e": self._go_to_event,
            "m": self._go_to_doubt,
            "r": self._show_other,
        }
        # These go by what the page shows, so a stale page may not do them.
        decisions: dict[str, _Action] = {
            "b": partial(self._settle, BRAIN, "good"),
            "x": partial(self._settle, UNUSABLE, "bad"),
            "k": self._turn,
            "u": self._session.undo,
            "s": self._session.start_saving,
            "sign": lambda: self._session.sign_off(ui.signer.value_input),
            "place": lambda k: self._go_to_place(int(k)),
            "mark": lambda k: self._select(self._session.marks[int(k)]),
        }

        def obey(word: str, *args: str) -> None:
            (look if word in looks else decide)((looks | decisions)[word], *args)

        self._document.config.update(
            reconnect_session=False, notify_connection_status=False
        )
        self._document.js_on_event(ConnectionLost, ui.reconnection())
        self._document.js_on_event(
            DocumentReady, self._traces.unpack, ui.listener([*looks, *decisions])
        )
        ui.key.on_change("value", lambda attr, old, new: obey(*new.split()[1:]))
        for menu in ui.menus:
            menu.on_change("value", lambda attr, old, new: look(str))
        ui.components.on_change("value", lambda attr, old, new: self._pick(new))
        buttons = (
            ui.finding,
            ui.undo,
            ui.turn,
            ui.brain,
            ui.unusable,
            ui.save,
            ui.sign,
        )
        for button, word in zip(buttons, [*"nukbxs", "sign"], strict=True):
            button.on_click(lambda event, word=word: obey(word))
        self._traces.figure.on_event(Tap, lambda e: look(self._click, e.x, e.y))
        self._traces.figure.on_event(SelectionGeometry, self._on_drag)
        self._strip.figure.on_event(Tap, lambda e: look(self._centre, e.x))

    def _decide(self, action: _Action, *args: Any) -> None:
        def unless_stale() -> str | None:
            if self._shown != self._session.revision:
                raise ValueError(
                    "Nothing was done. Look again, and repeat it if need be."
                )
            return action(*args)

        self._look(unless_stale)

    def _look(self, action: _Action, *args: Any) -> None:
        session, said = self._session, list[str | None]()
        if not session.busy:
            try:
                said.append(session.catch_up())
                said.append(_STALE * (self._shown != session.revision and not said[0]))
                said.append(action(*args))
                self._said = " ".join(filter(None, said))
                if not session.busy:
                    state = self._state()
                    self._draw()
                    self._widgets.say(f"{self._said} {state}".strip())
            except EXPECTED as error:
                with suppress(*EXPECTED):
                    self._draw()
                self._said = " ".join(filter(None, [*said, str(error)]))
                self._widgets.say(self._said, failed=True)
        if session.busy and not self._waiting:
            self._widgets.say("Cleaning the recording again…")
            self._wait()

    def _state(self) -> str:
        """Say what the traces show of unsaved changes."""
        session = self._session
        if not session.pending:
            return ""
        if session.saved.item.record.is_foreign:
            return _FOREIGN
        if session.after() is not session.saved.after:
            return _PREVIEW
        if not self._watching:
            self._watching = True
            self._document.add_timeout_callback(self._watch, _POLL)
        return _PLANNING

    def _watch(self) -> None:
        """Draw the preview as soon as it is planned."""
        self._watching = not self._session.preview.planned.done()
        if self._watching:
            self._document.add_timeout_callback(self._watch, _POLL)
        elif self._shown == self._session.revision:
            self._look(str, self._said)

    def _wait(self) -> None:
        """Rest while the outputs are replaced, whichever page asked for that."""
        session = self._session
        self._waiting = session.busy
        self._widgets.enable(not self._waiting)
        if self._waiting:
            self._document.add_timeout_callback(self._wait, _POLL)
        else:
            self._shown = session.revision
            self._look(_told, session.outcome)

    def _draw(self) -> None:
        session, view, ui = self._session, self._view, self._widgets
        self._read_controls()
        if session.saved is not self._saved:
            self._adopt()
        view.clip(session.saved.seconds, len(self._montage.labels))
        self._traces.draw(session, view, self._montage)
        self._strip.frame(view)
        self._shown, session.position = session.revision, view.start
        if session.marks is not self._listed:
            self._listed, self._carded = session.marks, ()
            self._strip.draw(session)
            self._list_components()
            ui.verdict.text = str(cards.verdict_card(session))
        if view.selected != self._carded:
            self._show_selected()

    def _list_components(self) -> None:
        entries, saved = self._session.entries, self._session.saved.entries
        first = {k for k, entry in enumerate(saved) if entry.startswith("bad")}
        order = sorted(range(len(entries)), key=lambda k: k not in first)
        self._widgets.components.options = [
            (str(k), cards.component_title(k, entries[k])) for k in order
        ]

    def _show_selected(self) -> None:
        session, view, ui = self._session, self._view, self._widgets
        chosen, label = view.selected, ""
        if isinstance(chosen, int) and chosen < len(session.entries):
            card = cards.component_card(session, self._maps, chosen)
            label = "Keep" if session.entries[chosen].startswith("bad") else "Remove"
        elif isinstance(chosen, Mark) and chosen in session.marks:
            card, label = cards.mark_card(session, self._maps, chosen), _verb(chosen)
        elif isinstance(chosen, Stop):
            card = cards.stop_card(session, self._maps, chosen)
        else:
            card, view.selected = "Click an event or a component.", None
        self._carded, ui.card.text = view.selected, str(card)
        ui.turn.update(label=label, visible=bool(label))
        ui.brain.visible = isinstance(view.selected, int) or bool(_span(view.selected))
        ui.brain.visible &= getattr(view.selected, "description", "") != BRAIN
        ui.unusable.visible = isinstance(view.selected, Stop) and ui.brain.visible
        if not isinstance(view.selected, int):
            ui.components.value = []

    # Looking

    def _read_controls(self) -> None:
        ui, view = self._widgets, self._view
        view.montage, view.seconds = ui.montage.value, float(ui.seconds.value)
        view.highpass = None if ui.highpass.value == "off" else float(ui.highpass.value)
        view.n_rows = int(ui.n_rows.value)
        view.removed_only = ui.showing.value != ui.showing.options[0]

    def _show_other(self) -> None:
        showing = self._widgets.showing
        showing.value = showing.options[showing.value == showing.options[0]]

    def _page(self, step: int) -> None:
        view, last = self._view, max(self._saved.seconds - self._view.seconds, 0)
        view.move(min(max(view.start + step * view.seconds, 0), last))

    def _scroll(self, step: int) -> None:
        self._view.first_row += step * self._view.n_rows

    def _zoom(self, step: int) -> None:
        mantissa, exponent = f"{self._view.scale or 1:e}".split("e")
        ladder = (0.5, *_STEPS)
        size = ladder[ladder.index(round(float(mantissa))) + step]
        self._view.scale = size * 10.0 ** int(exponent)

    def _centre(self, time: float) -> None:
        self._view.move(time - self._view.seconds / 2)

    def _select(self, chosen: Mark | Stop | int) -> None:
        self._view.selected = chosen

    def _go(self, place: Mark | Stop) -> None:
        view, channels = self._view, self._montage.channels
        view.selected = place
        if _span(place) or isinstance(place, Mark):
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

    def _go_on(self, step: int) -> str:
        stops, last = stops_of(self._session), self._view.place
        if not stops and self._saved.item.row.findings:
            return "An earlier version stored no places. Press M for repairs and spans."
        if not stops:
            return "Nothing to check: there is no finding."
        k = (0 if step > 0 else len(stops) - 1) if last is None else last + step
        if not 0 <= k < len(stops):
            return f"Nothing to check lies {'after' if step > 0 else 'before'} this."
        return self._go_to_place(k)

    def _go_to_place(self, k: int) -> str:
        view, saved, stops = self._view, self._saved, stops_of(self._session)
        view.place, stop = k, stops[k]
        self._widen(stop.span[1] - stop.span[0] if stop.span else 0)
        self._go(stop)
        if stop.component is not None:
            view.selected = stop.component
            for weights in saved.unmixing[stop.component :][:1]:  # a blend has none
                window = telling_windows(saved.excerpt, weights)["Strongest"]
                middle = saved.excerpt.sample((window.start + window.stop) // 2)
                self._centre(middle / saved.sfreq)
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

    def _go_to_event(self) -> str | None:
        events = [mark for mark in self._session.marks if mark.description in KIND_OF]
        return self._go_to_next(events, "event")

    def _go_to_doubt(self) -> str | None:
        return self._go_to_next(doubts_of(self._session), "repair or span")

    def _click(self, time: float, height: float) -> None:
        """Choose a mark, and with each further click the next that lies there."""
        view, session = self._view, self._session
        channels = self._montage.channels[view.rows]
        here: list[Mark | Stop | int | None] = [
            mark
            for mark in marks_at(session.marks, time, _SLACK * view.seconds)
            if not mark.channel or round(-height) in rows_of(mark, session, channels)
        ]
        here += (
            s for s in stops_of(session) if s.span and s.span[0] <= time <= s.span[1]
        )
        after = here.index(view.selected) + 1 if view.selected in here else 0
        view.selected = here[after % len(here)] if here else None

    def _pick(self, values: list[str]) -> None:
        if values:
            self._look(self._select, int(values[0]))

    # Deciding

    def _turn(self) -> None:
        session, chosen = self._session, self._view.selected
        if chosen is None or isinstance(chosen, Stop):
            raise ValueError("Click an event or a component first.")
        if isinstance(chosen, int):
            session.change(session.draft.turning(chosen, session.entries[chosen]))
        elif chosen and _verb(chosen):
            self._view.selected = turned(chosen)
            session.replace_mark(chosen, turned(chosen))

    def _settle(self, description: str, status: str) -> None:
        """Say that what is selected is brain activity, or else that it is unusable."""
        session, chosen = self._session, self._view.selected
        if isinstance(chosen, int) and description == BRAIN:
            session.change(session.draft.keeping(chosen))
            return
        if (span := _span(chosen)) is None:
            raise ValueError("Choose a place with a time first, or drag over one.")
        self._view.selected = mark = span_mark(span, description, status)
        if isinstance(chosen, Mark) and turned(chosen) is None:  # a change of mind
            session.replace_mark(chosen, mark)
        else:
            session.change(session.draft.adding(mark))

    def _on_drag(self, event: Any) -> None:
        if event.final:
            box = event.geometry
            times = sorted([box["x0"], box["x1"]])
            self._decide(self._drag, *times, *sorted([-box["y0"], -box["y1"]]))

    def _drag(self, start: float, stop: float, top: float, bottom: float) -> None:
        view, session = self._view, self._session
        start, stop = round(max(start, 0), 2), round(min(stop, self._saved.seconds), 2)
        if stop - start < _SLACK * view.seconds:
            return
        description, status, lasting = list(DRAGS.values())[self._widgets.drag.active]
        names = self._electrodes(top, bottom) if description == ELECTRODE else ""
        mark = Mark(start, round(stop - start, 2), description, names, status)
        mark = replace(mark, onset=0.0, duration=None) if lasting else mark
        session.change(session.draft.adding(mark))
        view.selected = mark

    def _electrodes(self, top: float, bottom: float) -> str:
        """Name those that a box covers. Neighbours in a chain share one."""
        shown = self._montage.channels[self._view.rows]
        covered = shown[max(round(top), 0) : max(round(bottom) + 1, 0)]
        names = [name for own in covered for name in own]
        if len(names) > len(covered):
            names = [name for name in dict.fromkeys(names) if names.count(name) > 1]
        if not names:
            raise ValueError(
                "Drag along the electrode's trace, or in a bipolar montage across the "
                "two traces that share it."
            )
        eeg = self._saved.ica.ch_names
        if others := [name for name in names if name not in eeg]:
            raise ValueError(f"{others[0]} is not cleaned, and so cannot be repaired.")
        return ",".join(names)


def _told(outcome: str | Exception) -> str:
    if isinstance(outcome, Exception):
        raise ValueError(str(outcome))
    return outcome


def _span(chosen: Mark | Stop | int | None) -> tuple[float, float] | None:
    if isinstance(chosen, Mark):
        return None if chosen.duration is None else (chosen.onset, chosen.end)
    return chosen.span if isinstance(chosen, Stop) else None


def _verb(mark: Mark) -> str:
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
