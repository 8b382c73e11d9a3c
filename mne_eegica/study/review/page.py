"""A recording's page: from clicks and keys to the session, and back to the screen."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady, SelectionGeometry, Tap

from ...artifacts import BRAIN, UNUSABLE, Mark
from ..report.index import report_link
from ..report.maps import Maps
from ..report.markup import render
from . import cards
from .editing import Editor, verb
from .montages import Montage, montages
from .navigation import Navigator
from .session import ReviewSession
from .stops import Stop, span_of
from .strip import Strip
from .traces import Traces
from .view import View
from .widgets import Widgets

EXPECTED = (OSError, ValueError, ImportError)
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
        self._adopt()
        report = report_link(session.saved.item.row, session.out)
        title = render("viewer/title.html", name=session.name, report=report)
        self._widgets = Widgets(title, list(self._montages), len(session.saved.shown))
        self._navigator = Navigator(session, self._view, self._widgets)
        self._editor = Editor(session, self._view, self._widgets)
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
        go, edit = self._navigator, self._editor
        looks: dict[str, _Action] = {
            "arrowright": partial(go.page, 1),
            "arrowleft": partial(go.page, -1),
            "arrowdown": partial(go.scroll, 1),
            "arrowup": partial(go.scroll, -1),
            "+": partial(go.zoom, -1),
            "=": partial(go.zoom, -1),
            "-": partial(go.zoom, 1),
            "n": partial(go.go_on, 1),
            "p": partial(go.go_on, -1),
            "e": go.go_to_event,
            "m": go.go_to_doubt,
            "r": go.show_other,
        }
        # These go by what the page shows, so a stale page may not do them.
        decisions: dict[str, _Action] = {
            "b": partial(edit.settle, BRAIN, "good"),
            "x": partial(edit.settle, UNUSABLE, "bad"),
            "k": edit.turn,
            "u": self._session.undo,
            "s": self._session.start_saving,
            "sign": lambda: self._session.sign_off(ui.signer.value_input),
            "place": lambda k: go.go_to_place(int(k)),
            "mark": lambda k: go.select(self._session.marks[int(k)]),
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
        self._traces.figure.on_event(Tap, lambda e: look(go.click, e.x, e.y))
        self._traces.figure.on_event(SelectionGeometry, self._on_drag)
        self._strip.figure.on_event(Tap, lambda e: look(go.centre, e.x))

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
        view.channels = self._montage.channels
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
            card, label = cards.mark_card(session, self._maps, chosen), verb(chosen)
        elif isinstance(chosen, Stop):
            card = cards.stop_card(session, self._maps, chosen)
        else:
            card, view.selected = "Click an event or a component.", None
        self._carded, ui.card.text = view.selected, str(card)
        ui.turn.update(label=label, visible=bool(label))
        ui.brain.visible = isinstance(view.selected, int) or bool(
            span_of(view.selected)
        )
        ui.brain.visible &= getattr(view.selected, "description", "") != BRAIN
        ui.unusable.visible = isinstance(view.selected, Stop) and ui.brain.visible
        if not isinstance(view.selected, int):
            ui.components.value = []

    def _read_controls(self) -> None:
        ui, view = self._widgets, self._view
        view.montage, view.seconds = ui.montage.value, float(ui.seconds.value)
        view.highpass = None if ui.highpass.value == "off" else float(ui.highpass.value)
        view.n_rows = int(ui.n_rows.value)
        view.removed_only = ui.showing.value != ui.showing.options[0]

    def _pick(self, values: list[str]) -> None:
        if values:
            self._look(self._navigator.select, int(values[0]))

    def _on_drag(self, event: Any) -> None:
        if event.final:
            box = event.geometry
            times = sorted([box["x0"], box["x1"]])
            self._decide(self._editor.drag, *times, *sorted([-box["y0"], -box["y1"]]))


def _told(outcome: str | Exception) -> str:
    if isinstance(outcome, Exception):
        raise ValueError(str(outcome))
    return outcome
