"""A recording's page: from clicks and keys to the desk, and back to the screen."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from threading import Thread
from typing import Any

from bokeh.document import Document
from bokeh.events import DocumentReady, SelectionGeometry, Tap

from ...artifacts import ELECTRODE, KIND_OF, UNSURE, Mark
from ..report.maps import Maps
from ..report.markup import text
from . import cards
from .desk import Desk
from .draft import turned
from .montages import Montage, montages
from .strip import Strip
from .traces import Traces, rows_of
from .view import Place, View, findings, mark_at
from .widgets import DRAGS, Widgets

EXPECTED = (OSError, ValueError, ImportError)
_SLACK = 0.004  # of the page's width, by which a click may miss, and a drag must move
_STEPS = (1, 2, 5, 10)  # of the scale, in each decade
_PREVIEW = (
    "Not saved yet. The traces show an estimate; "
    "Save cleans the whole recording anew, which can change other events too."
)
_Action = Callable[..., str | None]  # gives what there is to say


class Page:
    """Every action ends by drawing the page anew."""

    def __init__(self, document: Document, desk: Desk) -> None:
        self._document, self._desk, self._view = document, desk, View()
        self._adopt()
        n_traces = len(desk.saved.shown)
        self._widgets = Widgets(desk.name, list(self._montages), n_traces)
        self._traces, self._strip = Traces(), Strip(desk.saved.seconds)
        self._listed: object = None  # the marks that the strip shows
        self._carded: object = None
        self._connect()
        self._act(self._read_controls)
        document.add_root(self._widgets.layout(self._traces.figure, self._strip.figure))

    def _adopt(self) -> None:
        self._saved = saved = self._desk.saved
        self._montages = montages(saved.info, saved.shown)
        self._maps = Maps(saved.ica.info)

    @property
    def _montage(self) -> Montage:
        return self._montages.get(self._view.montage) or self._montages[View.montage]

    def _connect(self) -> None:
        ui, act = self._widgets, self._act
        keys: dict[str, _Action] = {
            "arrowright": partial(self._page, 1),
            "arrowleft": partial(self._page, -1),
            "arrowdown": partial(self._scroll, 1),
            "arrowup": partial(self._scroll, -1),
            "+": partial(self._zoom, -1),
            "=": partial(self._zoom, -1),
            "-": partial(self._zoom, 1),
            "n": partial(self._go_to_finding, 1),
            "p": partial(self._go_to_finding, -1),
            "e": self._go_to_event,
            "k": self._turn,
            "r": self._show_other,
            "u": self._desk.undo,
        }
        self._document.js_on_event(
            DocumentReady, self._traces.unpack, ui.listener(list(keys))
        )
        ui.key.on_change("value", lambda attr, old, new: act(keys[new.split()[0]]))
        for select in (ui.montage, ui.highpass, ui.seconds, ui.n_rows, ui.showing):
            select.on_change("value", lambda attr, old, new: act(self._read_controls))
        ui.components.on_change("value", lambda attr, old, new: self._pick(new))
        ui.finding.on_click(lambda: act(keys["n"]))
        ui.undo.on_click(lambda: act(keys["u"]))
        ui.turn.on_click(lambda: act(self._turn))
        ui.save.on_click(self._save)
        ui.sign.on_click(lambda: act(self._desk.sign_off, ui.signer.value_input))
        self._traces.figure.on_event(Tap, lambda e: act(self._click, e.x, e.y))
        self._traces.figure.on_event(SelectionGeometry, self._on_drag)
        self._strip.figure.on_event(Tap, lambda e: act(self._centre, e.x))

    def _act(self, action: _Action, *args: Any) -> None:
        if self._desk.busy:
            self._say("Cleaning the recording again…")
            return
        try:
            said = [self._desk.catch_up(), action(*args)]
            self._draw()
        except EXPECTED as error:
            with suppress(*EXPECTED):
                self._draw()
            self._say(str(error), "failed")
        else:
            self._say(" ".join(filter(None, [*said, _PREVIEW * self._desk.pending])))

    def _say(self, words: str, state: str = "") -> None:
        box = f'<div class="box {state}">{text(words)}</div>'
        self._widgets.status.text = box if state else f"<b>{text(words)}</b>"

    def _draw(self) -> None:
        desk, view, ui = self._desk, self._view, self._widgets
        if desk.saved is not self._saved:
            self._adopt()
        view.clip(desk.saved.seconds, len(self._montage.labels))
        self._traces.draw(desk, view, self._montage)
        self._strip.frame(view)
        if desk.marks is not self._listed:
            self._listed, self._carded = desk.marks, ()
            self._strip.draw(desk)
            self._list_components()
            ui.verdict.text = cards.verdict_card(desk)
        if view.selected != self._carded:
            self._show_selected()

    def _list_components(self) -> None:
        entries, saved = self._desk.entries, self._desk.saved.entries
        first = {k for k, entry in enumerate(saved) if entry.startswith("bad")}
        order = sorted(range(len(entries)), key=lambda k: k not in first)
        self._widgets.components.options = [
            (str(k), cards.component_title(k, entries[k])) for k in order
        ]

    def _show_selected(self) -> None:
        desk, view, ui = self._desk, self._view, self._widgets
        chosen, label = view.selected, ""
        if isinstance(chosen, int) and chosen < len(desk.entries):
            card = cards.component_card(desk, self._maps, chosen)
            label = "Keep" if desk.entries[chosen].startswith("bad") else "Remove"
        elif isinstance(chosen, Mark) and chosen in desk.marks:
            card, label = cards.mark_card(desk, self._maps, chosen), _verb(chosen)
        else:
            card, view.selected = "Click an event or a component.", None
        self._carded, ui.card.text = view.selected, card
        ui.turn.update(label=label, visible=bool(label))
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
        showing.value = showing.options[not self._view.removed_only]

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

    def _go(self, place: Place) -> None:
        view, channels = self._view, self._montage.channels
        view.start = place.time - view.seconds / 4
        view.cursor, view.selected = place.time, place.mark
        rows = [k for k, own in enumerate(channels) if place.ch_name in own]
        rows += rows_of(place.mark, self._desk, channels) if place.mark else []
        if rows and not view.rows.start <= rows[0] < view.rows.stop:
            view.first_row = rows[0] - view.n_rows // 2

    def _go_to_finding(self, step: int) -> str:
        places, view = findings(self._desk), self._view
        ahead = [k for k, p in enumerate(places) if step * (p.time - view.cursor) > 0]
        if (
            isinstance(mark := view.selected, Mark)
            and (view.cursor, mark, "") in places
        ):
            k = places.index(Place(view.cursor, mark))  # several may begin together
            ahead = [k + step] if 0 <= k + step < len(places) else []
        if not ahead:
            return f"Nothing to check lies {'after' if step > 0 else 'before'} this."
        self._go(place := places[k := ahead[0 if step > 0 else -1]])
        return f"Place {k + 1} of {len(places)}, at {place.time:.1f} s: {place}."

    def _go_to_event(self) -> str | None:
        for mark in self._desk.marks:
            if mark.onset > self._view.cursor and mark.description in KIND_OF:
                self._go(Place(mark.onset, mark))
                return None
        return "No event lies after this."

    def _click(self, time: float, height: float) -> None:
        view, desk = self._view, self._desk
        channels, slack = self._montage.channels[view.rows], _SLACK * view.seconds
        near = (m for m in desk.marks if m.onset - slack <= time <= m.end + slack)
        marks = [
            mark
            for mark in near
            if not mark.channel or round(-height) in rows_of(mark, desk, channels)
        ]
        view.selected = mark_at(marks, time, slack)

    def _pick(self, values: list[str]) -> None:
        if values:
            self._act(setattr, self._view, "selected", int(values[0]))

    # Deciding

    def _turn(self) -> None:
        desk, chosen = self._desk, self._view.selected
        if chosen is None:
            raise ValueError("Click an event or a component first.")
        if isinstance(chosen, int):
            desk.change(desk.draft.turning(chosen, desk.entries[chosen]))
        elif chosen and _verb(chosen):
            self._view.selected = turned(chosen)
            desk.replace_mark(chosen, turned(chosen))

    def _on_drag(self, event: Any) -> None:
        if event.final:
            box = event.geometry
            times = sorted([box["x0"], box["x1"]])
            self._act(self._drag, *times, *sorted([-box["y0"], -box["y1"]]))

    def _drag(self, start: float, stop: float, top: float, bottom: float) -> None:
        view, desk = self._view, self._desk
        start, stop = round(max(start, 0), 2), round(min(stop, self._saved.seconds), 2)
        if stop - start < _SLACK * view.seconds:
            return
        description, status, lasting = list(DRAGS.values())[self._widgets.drag.active]
        names = self._electrodes(top, bottom) if description == ELECTRODE else ""
        mark = Mark(start, round(stop - start, 2), description, names, status)
        mark = replace(mark, onset=0.0, duration=None) if lasting else mark
        desk.change(desk.draft.adding(mark))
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

    def _save(self) -> None:
        """Save in a thread, so that the browser's connection stays alive."""
        if not self._desk.busy:
            self._desk.busy = True
            self._say("Cleaning the recording again…")
            Thread(target=self._save_and_tell, daemon=True).start()

    def _save_and_tell(self) -> None:
        outcome: _Action
        try:
            outcome = partial(str, self._desk.save())
        except Exception as error:
            outcome = partial(_raise, str(error))
        finally:
            self._desk.busy = False
        with suppress(AttributeError, RuntimeError):  # the page was closed meanwhile
            self._document.add_next_tick_callback(partial(self._act, outcome))


def _raise(message: str) -> None:
    raise ValueError(message)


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
