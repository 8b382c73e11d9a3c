"""The parts of an offline page: text, tables and line charts.

The charts are written as SVG, because matplotlib and ``mne.Report`` take several
seconds for the hundreds of small pictures that a report holds. Whatever comes from a
user goes through ``text``; arguments called ``markup`` are taken as they are.
"""

import html
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..._core.aliases import Array

_FINE = 4  # steps of a curve in one pixel
_STYLE = """
body{font:15px/1.45 system-ui,sans-serif;color:#1c2127;background:#fff;
max-width:1120px;margin:0 auto;padding:8px 20px 60px;overflow-wrap:break-word}
h1{font-size:26px;margin:16px 0 4px}h2{font-size:21px;margin:32px 0 8px}
h3{font-size:16px;margin:22px 0 6px}h4{font-size:15px;margin:0}
p,ul{margin:6px 0}a{color:#1558a6}nav{margin-bottom:14px}nav a{margin-right:16px}
table{border-collapse:collapse;font-variant-numeric:tabular-nums;margin:6px 0}
th,td{text-align:left;vertical-align:top;padding:3px 14px 3px 6px;
border-bottom:1px solid #e1e4e8}th{font-weight:600}summary{cursor:pointer}
.small,figcaption{font-size:13px;color:#555d66}figure{margin:0}
.row{display:flex;flex-wrap:wrap;gap:4px 14px;align-items:flex-start}
.box{border-left:6px solid #8a929b;background:#f4f5f7;padding:8px 14px;margin:10px 0}
.box h2{margin:0}.box.ok{border-color:#2a7d46;background:#edf7f0}
.review{border-color:#c77700;background:#fff5e0}
.failed{border-color:#b3261e;background:#fdeeed}
article{border-top:1px solid #d0d5da;padding:8px 0;break-inside:avoid}
article p{margin:2px 0}.removed h4{color:#b3261e}
svg{max-width:100%;height:auto;font-size:11px}svg text{fill:#555d66}
svg path{fill:none;stroke:#1c2127;stroke-width:.8;stroke-linejoin:round;
vector-effect:non-scaling-stroke}svg .grid{stroke:#e1e4e8}svg .before{stroke:#e0592a}
b.before{color:#cf4a1c}
"""


def text(value: object) -> str:
    """Give a value as text that no browser takes for markup."""
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list):
        return ", ".join(map(text, value)) or "none"
    if value is None:
        return "not set"
    # The name of a file may hold bytes that are no characters.
    return html.escape(str(value).encode(errors="replace").decode())


def percent(share: float | None) -> str:
    """Give a share in percent, or a dash if it is unknown."""
    return "–" if share is None or not np.isfinite(share) else f"{share:.0%}"


def items(sentences: Iterable[str]) -> str:
    """List sentences."""
    listed = "".join(f"<li>{text(sentence)}</li>" for sentence in sentences)
    return listed and f"<ul>{listed}</ul>"


def facts(values: Mapping[str, object]) -> str:
    """Tabulate values by their names."""
    rows = (f"<tr><th>{text(k)}</th><td>{text(v)}</td></tr>" for k, v in values.items())
    return f"<table>{''.join(rows)}</table>"


def table(titles: Sequence[str], markup: Iterable[str]) -> str:
    """Put titles over rows."""
    head = "".join(f"<th>{text(title)}</th>" for title in titles)
    return f"<table><tr>{head}</tr>{''.join(markup)}</table>"


def write_page(path: Path, title: str, kind: str, markup: Iterable[str]) -> None:
    """Write a page that needs no other file and no script."""
    head = (
        f'{page_start(kind)}<meta name="viewport" content="width=device-width">'
        f"<title>{text(title)}</title><style>{_STYLE}</style></head><body>"
    )
    parts = [head, f"<h1>{text(title)}</h1>", *markup, "</body></html>\n"]
    path.write_bytes("\n".join(parts).encode())


def page_start(kind: str) -> str:
    """Give the first characters of our pages of a kind."""
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        f'<meta name="generator" content="mne_eegica {kind}">'
    )


def svg(width: float, height: float, title: str, markup: Iterable[str]) -> str:
    """Make a picture, with a title for those who cannot see it."""
    return (
        f'<svg width="{width:g}" height="{height:g}" viewBox="0 0 {width:g} '
        f'{height:g}" role="img" aria-label="{text(title)}">{"".join(markup)}</svg>'
    )


def label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    """Write words with their baseline at ``y``."""
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f"<text {place}>{text(words)}</text>"


def rule(x: float, y: float, dx: float, dy: float, style: str = "grid") -> str:
    """Draw a straight line."""
    return f'<path class="{style}" d="M{x:.1f} {y:.1f}l{dx:.1f} {dy:.1f}"/>'


def curve(heights: Array, left: float, width: float, style: str = "after") -> str:
    """Join evenly spaced points, given in pixels from the top. No peak is lost."""
    if len(heights) > 4 * width:
        edges = np.linspace(0, len(heights), int(width), endpoint=False).astype(int)
        ends = [
            extreme.reduceat(heights, edges) for extreme in (np.minimum, np.maximum)
        ]
        heights = np.column_stack(ends).ravel()
    steps = np.diff(np.rint(_FINE * heights).astype(int), prepend=0).tolist()
    scale = f"{width / max(len(steps) - 1, 1):.5g} {1 / _FINE}"
    return (
        f'<path class="{style}" transform="translate({left:g}) scale({scale})" '
        f'd="m0 {" 1 ".join(map(str, steps))}"/>'
    )


def round_step(least: float) -> float:
    """Give the first of 1, 2, 5, 10, 20 and so on that is no smaller."""
    decade = 10.0 ** np.floor(np.log10(least))
    return float(next(k * decade for k in (1, 2, 5, 10) if k * decade >= 0.999 * least))


def ticks(low: float, high: float, most: int) -> list[float]:
    """Choose round values in a range."""
    if high <= low:
        return [low]
    step = round_step((high - low) / most)
    counts = range(int(np.ceil(low / step)), int(np.floor(high / step + 1e-9)) + 1)
    return [step * k for k in counts]


def spectrum_chart(
    freqs: Array, powers: Array, size: tuple[int, int], title: str
) -> str:
    """Draw one power spectrum, or one before and one after, in dB."""
    if len(freqs) < 2:
        return ""
    (width, height), left = size, 44
    across, down = width - left - 10, height - 22
    levels = 10 * np.log10(np.maximum(powers, 1e-30))
    # The stop band of a filter would squeeze all the rest.
    top = levels.max() + 1
    low = min(max(levels.min(), np.quantile(levels[0], 0.8) - 35), top - 20) - 1
    parts = []
    for f in ticks(freqs[0], freqs[-1], across // 26):
        x = left + across * (f - freqs[0]) / (freqs[-1] - freqs[0])
        parts += [rule(x, 4, 0, down), label(x, height - 5, f"{f:g}")]
    for level in ticks(low, top, down // 22):
        y = 4 + down * (top - level) / (top - low)
        parts += [
            rule(left, y, across, 0),
            label(left - 3, y + 4, f"{level:g} dB", "end"),
        ]
    parts.append(label(left - 3, height - 2, "Hz", "end"))
    heights = 4 + down * (top - levels.clip(low)) / (top - low)
    return svg(width, height, title, [*parts, *curves(heights, left, across)])


def curves(heights: Array, left: float, width: float) -> list[str]:
    """Draw one row in black, or the first of two in colour beneath it."""
    styles = ("before", "after")[-len(heights) :]
    return [curve(h, left, width, s) for h, s in zip(heights, styles, strict=True)]
