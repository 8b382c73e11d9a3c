"""The controls of a recording's page, and where they lie."""

from typing import Any

from bokeh.layouts import column, row
from bokeh.models import (
    Button,
    CustomJS,
    Div,
    MultiSelect,
    RadioButtonGroup,
    Select,
    TextInput,
)

from ...artifacts import AFTER, BEFORE, BRAIN
from ..report.markup import render

STYLE = str(render("viewer/style.css"))
# What a drag adds: the description and the status of its row, and if it is throughout.
DRAGS = {
    "Unusable": ("unusable", "bad", False),
    "Electrode": ("electrode", "bad", False),
    "Electrode throughout": ("electrode", "bad", True),
    "Brain": (BRAIN, "good", False),
}
_SIDE = 310  # pixels
# Bokeh has no events for keys or links, so a hidden field carries them to Python.
_KEYS = """
let count = 0
const send = (message) => { field.value = `${count++} ${message}` }
document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), target = event.composedPath()[0]
  if (target.tagName === "INPUT") {
    if (key === "enter" || key === "escape") target.blur()
    if (key === "enter") send("sign")
    return
  }
  if (event.altKey || event.ctrlKey || event.metaKey) return
  if (key === "o") Bokeh.index.find_one(signer).input_el.focus()
  else if (keys.includes(key)) send(key)
  else return
  event.preventDefault()
})
document.addEventListener("click", (event) => {
  const message = event.composedPath()[0].dataset?.go
  if (message) send(message)
})
"""
# Bokeh's own attempts end after half a minute, and a tunnel may be down for hours.
_RECONNECT = """
status.setv({text: lost}, {sync: false})
setInterval(() => {
  fetch("static/js/bokeh.min.js", {method: "HEAD", cache: "no-store"})
    .then((answer) => answer.ok && location.reload(), () => {})
}, 2000)
"""
_LOST = "The connection is lost. This page loads again as soon as the viewer answers."


def markup(content: str = "", **options: Any) -> Any:
    """Make a block of HTML, in which dollar signs stay what they are."""
    return Div(text=str(content), disable_math=True, stylesheets=[STYLE], **options)


def _select(title: str, options: list[str], value: str, width: int) -> Any:
    return Select(title=title, options=options, value=value, width=width)


class Widgets:
    """They hold no state of their own; the page reads and fills them."""

    def __init__(self, title: str, montages: list[str], n_traces: int) -> None:
        self._title = markup(title, sizing_mode="stretch_width", min_width=150)
        self.montage = _select("Montage", montages, montages[0], 130)
        self.highpass = _select("High-pass (Hz)", ["off", "0.5", "1", "3"], "0.5", 95)
        self.seconds = _select("Page (s)", ["2", "5", "10", "20", "30", "60"], "10", 70)
        sizes = [str(n) for n in (16, 32, 64) if n < n_traces] + [str(n_traces)]
        self.n_rows = _select(
            "Channels", sizes, sizes[-1] if n_traces <= 40 else "32", 70
        )
        self.showing = _select(
            "Show", ["Before and after", "Removed part"], "Before and after", 140
        )
        self.menus = [
            self.montage,
            self.highpass,
            self.seconds,
            self.n_rows,
            self.showing,
        ]
        self.drag: Any = RadioButtonGroup(labels=list(DRAGS), active=0, margin=(0, 5))
        self.finding: Any = Button(label="Next to check", align="end")
        self.undo: Any = Button(label="Undo", align="end")
        self.save: Any = Button(label="Save", button_type="primary", align="end")
        self.turn: Any = Button(label="Keep", visible=False, button_type="warning")
        self.brain: Any = Button(
            label="This is brain", visible=False, button_type="success"
        )
        self.unusable: Any = Button(
            label="Unusable", visible=False, button_type="danger"
        )
        self.signer: Any = TextInput(placeholder="Your name", width=_SIDE - 110)
        self.sign: Any = Button(label="Sign off", width=80)
        self.components: Any = MultiSelect(size=4, width=_SIDE - 20)
        self.key: Any = TextInput(visible=False)
        scrolling: dict[str, Any] = {
            "width": _SIDE - 10,
            "styles": {"overflow-y": "auto"},
        }
        self.verdict = markup(max_height=210, **scrolling)
        self.card = markup(sizing_mode="stretch_height", min_height=100, **scrolling)
        self.status = markup(sizing_mode="stretch_width", margin=(0, 5), min_height=18)

    def layout(self, traces: Any, strip: Any) -> Any:
        """Arrange them around the two figures."""
        drag = column(markup("Drag to mark", margin=(5, 5, 2, 5)), self.drag)
        top = row(
            self._title, *self.menus, drag, self.finding, self.undo, self.save,
            sizing_mode="stretch_width", styles={"flex-wrap": "wrap"},
        )  # fmt: skip
        keys = render("viewer/help.html", before=BEFORE, after=AFTER)
        main = column(
            self.status, traces, strip,
            markup(keys, margin=(0, 5, 4, 5), sizing_mode="stretch_width"),
            sizing_mode="stretch_both",
        )  # fmt: skip
        side = column(
            self.verdict, self.components, row(self.brain, self.unusable, self.turn),
            self.card, row(self.signer, self.sign), self.key, width=_SIDE,
            sizing_mode="stretch_height",
        )  # fmt: skip
        body = row(main, side, sizing_mode="stretch_both")
        return column(top, body, sizing_mode="stretch_both")

    def say(self, words: str, *, failed: bool = False) -> None:
        """Put a message above the traces."""
        self.status.text = str(render("viewer/status.html", words=words, failed=failed))

    def enable(self, enabled: bool) -> None:
        """Let the controls be used, or not."""
        buttons = [self.finding, self.undo, self.save, self.sign, self.turn, self.brain]
        for control in (*self.menus, *buttons, self.unusable, self.components):
            control.disabled = not enabled

    def listener(self, keys: list[str]) -> CustomJS:
        """Give the script that reports these keys, and clicks on places."""
        args = {"field": self.key, "keys": keys, "signer": self.signer}
        return CustomJS(args=args, code=_KEYS)

    def reconnection(self) -> CustomJS:
        """Give the script that waits for the server after the connection is lost."""
        lost = str(render("viewer/status.html", words=_LOST, failed=True))
        return CustomJS(args={"status": self.status, "lost": lost}, code=_RECONNECT)
