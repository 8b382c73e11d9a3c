"""Line charts, written as SVG.

Matplotlib and ``mne.Report`` take several seconds for the hundreds of small pictures
that a report holds. A picture is ``Markup``, so the words in it are escaped here.
"""

from collections.abc import Iterable

import numpy as np
from markupsafe import Markup, escape

from ..._core.aliases import Array

_FINE = 4  # steps of a curve in one pixel


def svg(width: float, height: float, title: str, markup: Iterable[str]) -> Markup:
    """Make a picture, with a title for those who cannot see it."""
    return Markup(
        f'<svg width="{width:g}" height="{height:g}" viewBox="0 0 {width:g} '
        f'{height:g}" role="img" aria-label="{escape(title)}">{"".join(markup)}</svg>'
    )


def label(x: float, y: float, words: str, anchor: str = "middle") -> str:
    """Write words with their baseline at ``y``."""
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f"<text {place}>{escape(words)}</text>"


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
) -> Markup:
    """Draw one power spectrum, or one before and one after, in dB."""
    if len(freqs) < 2:
        return Markup()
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
