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

from ...artifacts import AFTER, BEFORE
from ..report.markup import text

STYLE = """
:host{font:13px/1.35 system-ui,sans-serif;color:#1c2127;overflow-wrap:anywhere}
th{overflow-wrap:normal}
.bk-clearfix{width:100%}h1{font-size:22px}h4{margin:0 0 2px;font-size:14px}
p,ul{margin:3px 0}ul{padding-left:16px}a{color:#1558a6}
.box{border-left:5px solid #8a929b;background:#f4f5f7;padding:5px 8px}
.ok{border-color:#2a7d46;background:#edf7f0}.review{border-color:#c77700;
background:#fff5e0}.failed{border-color:#b3261e;background:#fdeeed}
.map{float:left;margin-right:6px}.map svg{max-width:290px}svg path{fill:none;
stroke:#1c2127}table{border-collapse:collapse;font-size:14px}td,th{text-align:left;
vertical-align:top;padding:5px 14px 5px 6px;border-bottom:1px solid #e1e4e8}
td:not(:last-child){white-space:nowrap}kbd{font:inherit;font-weight:700}
"""
# What a drag adds: the description and the status of its row, and if it is throughout.
DRAGS = {
    "Unusable": ("unusable", "bad", False),
    "Electrode": ("electrode", "bad", False),
    "Electrode throughout": ("electrode", "bad", True),
    "Keep": ("unsure", "good", False),
}
_SIDE = 310  # pixels
_HELP = (
    f'<b style="color:{BEFORE}">before</b> <b style="color:{AFTER}">after</b> · '
    "<kbd>← →</kbd> page · <kbd>↑ ↓</kbd> channels · <kbd>+ −</kbd> scale · "
    "<kbd>N P</kbd> next, previous to check · <kbd>E</kbd> next event · <kbd>K</kbd> "
    "reverse a decision · <kbd>R</kbd> removed part · <kbd>U</kbd> undo · point at "
    "the strip for its key"
)
# Bokeh has no key events, so a hidden field carries each key to Python.
_KEYS = """
let count = 0
document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase()
  const typing = event.composedPath()[0].tagName === "INPUT"
  if (typing || event.altKey || event.ctrlKey || event.metaKey) return
  if (!keys.includes(key)) return
  event.preventDefault()
  field.value = `${key} ${count++}`
})
"""


def markup(content: str = "", **options: Any) -> Any:
    """Make a block of HTML, in which dollar signs stay what they are."""
    return Div(text=content, disable_math=True, stylesheets=[STYLE], **options)


def _select(title: str, options: list[str], value: str, width: int) -> Any:
    return Select(title=title, options=options, value=value, width=width)


class Widgets:
    """They hold no state of their own; the page reads and fills them."""

    def __init__(self, name: str, montages: list[str], n_traces: int) -> None:
        self._title = markup(
            f'<a href="./">All recordings</a><h4>{text(name)}</h4>',
            sizing_mode="stretch_width",
        )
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
        self.drag: Any = RadioButtonGroup(labels=list(DRAGS), active=0, margin=(0, 5))
        self.finding: Any = Button(label="Next to check", align="end")
        self.undo: Any = Button(label="Undo", align="end")
        self.save: Any = Button(label="Save", button_type="primary", align="end")
        self.turn: Any = Button(label="Keep", visible=False, button_type="warning")
        self.signer: Any = TextInput(placeholder="Your name", width=_SIDE - 110)
        self.sign: Any = Button(label="Sign off", width=80)
        self.components: Any = MultiSelect(size=7, width=_SIDE - 20)
        self.key: Any = TextInput(visible=False)
        scrolling: dict[str, Any] = {
            "width": _SIDE - 10,
            "styles": {"overflow-y": "auto"},
        }
        self.verdict = markup(max_height=230, **scrolling)
        self.card = markup(sizing_mode="stretch_height", min_height=100, **scrolling)
        self.status = markup(sizing_mode="stretch_width", margin=(0, 5), min_height=18)

    def layout(self, traces: Any, strip: Any) -> Any:
        """Arrange them around the two figures."""
        drag = column(markup("Drag to mark", margin=(5, 5, 2, 5)), self.drag)
        top = row(
            self._title, self.montage, self.highpass, self.seconds, self.n_rows,
            self.showing, drag,
            self.finding, self.undo, self.save, sizing_mode="stretch_width",
        )  # fmt: skip
        main = column(
            self.status, traces, strip, markup(_HELP, margin=(0, 5, 4, 5)),
            sizing_mode="stretch_both",
        )  # fmt: skip
        side = column(
            self.verdict, self.components, self.turn, self.card,
            row(self.signer, self.sign), self.key, width=_SIDE,
            sizing_mode="stretch_height",
        )  # fmt: skip
        body = row(main, side, sizing_mode="stretch_both")
        return column(top, body, sizing_mode="stretch_both")

    def listener(self, keys: list[str]) -> CustomJS:
        """Give the script that reports these keys."""
        return CustomJS(args={"field": self.key, "keys": keys}, code=_KEYS)
