"""Values on the channels as small pictures: scalp maps, or else bars."""

import base64
import struct
import zlib
from collections import Counter

import numpy as np
from markupsafe import Markup, escape
from mne import Info
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from ..._core.aliases import Array
from ..._core.leads import find_leads
from ..._core.positions import located, sphere_directions
from .charts import rule, svg

_FEWEST_PLACES = 6
_PIXELS = 56
_SIZE, _RADIUS = 124, 56  # of the picture and of the disc in it
_REACH = 0.6  # from an electrode, in radii of the head; beyond it a map is blank
_MOST_BARS = 24
_BLUE_TO_RED = [(33, 102, 172), (146, 197, 222), (250, 250, 250), (244, 165, 130)]
_BLUE_TO_RED += [(178, 24, 43)]
_LEVELS = 63


class Maps:
    """Draws values of the channels of one type, the one that shows the most."""

    def __init__(self, info: Info) -> None:
        self._names, types = info["ch_names"], info.get_channel_types()
        kind = Counter(types).most_common(1)[0][0]
        self.placed, self._points = np.empty(0, int), np.empty((0, 2))
        for candidate in ("eeg", "csd", "mag"):
            rows, rays = _directions(info, candidate)
            if len(rows) >= max(_FEWEST_PLACES, types.count(candidate) / 2):
                points = _flatten(rays)
                if np.linalg.matrix_rank(points - points.mean(axis=0), 0.1) == 2:
                    kind, self.placed, self._points = candidate, rows, points
                    break
        self.rows = np.flatnonzero(np.array(types) == kind)
        self._extent = 1.05 * np.linalg.norm(self._points, axis=1).max(initial=1)

    def __bool__(self) -> bool:
        return bool(len(self.placed))

    def outline(self) -> Markup:
        """Define the head and the electrodes, which every map of a page refers to."""
        middle, unit = _SIZE / 2, _RADIUS / self._extent
        dots = "".join(
            f'<circle cx="{middle + unit * x:.1f}" cy="{middle - unit * y:.1f}" '
            'r=".7"/>'
            for x, y in self._points
        )
        return Markup(
            '<svg width="0" height="0" style="position:absolute"><defs><clipPath '
            f'id="disc"><circle cx="{middle}" cy="{middle}" r="{_RADIUS}"/></clipPath>'
            f'<g id="head">{dots}<circle cx="{middle}" cy="{middle}" r="{unit:.1f}" '
            f'fill="none" stroke="#1c2127"/><path d="M{middle - 6} '
            f'{middle - unit:.1f}l6-7 6 7"/></g></defs></svg>'
        )

    def images(self, columns: Array) -> Array:
        """Interpolate each column (n_channels,) to an image with the nose on top."""
        axis = self._extent * (2 * (np.arange(_PIXELS) + 0.5) / _PIXELS - 1)
        grid = np.stack(np.meshgrid(axis, -axis), axis=-1).reshape(-1, 2)
        # The smoothing lets two channels share a place.
        spline = RBFInterpolator(self._points, columns[self.placed], smoothing=1e-6)
        values = spline(grid)
        values[KDTree(self._points).query(grid)[0] > _REACH] = np.nan
        return np.asarray(values.T.reshape(-1, _PIXELS, _PIXELS))

    def draw(self, columns: Array) -> list[Markup]:
        """Draw each column of values from -1 (blue) to 1 (red)."""
        if not self:
            return [self._bars(column) for column in columns.T]
        corner = _SIZE / 2 - _RADIUS
        place = (
            f'x="{corner}" y="{corner}" width="{2 * _RADIUS}" height="{2 * _RADIUS}"'
        )
        parts = (
            f'<image {place} clip-path="url(#disc)" href="data:image/png;base64,'
            f'{_png(image)}"/><use href="#head"/>'
            for image in self.images(columns)
        )
        return [svg(_SIZE, _SIZE, "Scalp map", [part]) for part in parts]

    def _bars(self, values: Array) -> Markup:
        largest = np.argsort(-np.abs(values[self.rows]), kind="stable")[:_MOST_BARS]
        rows = np.sort(self.rows[largest])
        step = min(240 // len(rows), 24)
        parts = [rule(0, 38, step * len(rows), 0)]
        for place, row in enumerate(rows):
            x, height = step * place, 36 * values[row]
            colour = "b2182b" if height > 0 else "2166ac"
            parts.append(
                f'<rect x="{x + 1}" y="{38 - max(height, 0):.1f}" width="{step - 2}" '
                f'height="{abs(height):.1f}" fill="#{colour}'
                f'"/><text transform="translate({x + step / 2 + 3} 78) rotate(-90)" '
                f'text-anchor="end" '
                f'font-size="9">{escape(_short(self._names[row]))}</text>'
            )
        return svg(step * len(rows), _SIZE + 6, "Weight on each channel", parts)


def _short(name: str) -> str:
    return name if len(name) <= 10 else f"{name[:4]}…{name[-4:]}"


def _directions(info: Info, kind: str) -> tuple[Array, Array]:
    """Give the channels of a type that lie at one place, and their directions."""
    if kind == "eeg":
        leads = find_leads(info, info["ch_names"])
        single = leads.signs.sum(axis=1) == 1
        return leads.rows[single], leads.signs[single] @ leads.electrodes
    known, types = located(info), info.get_channel_types()
    rows = [
        k for k, n in enumerate(info["ch_names"]) if n in known and types[k] == kind
    ]
    if rows:
        rays = sphere_directions(np.array([info["chs"][k]["loc"][:3] for k in rows]))
        if rays is not None:
            return np.array(rows), rays
    return np.empty(0, int), np.empty((0, 3))


def _flatten(rays: Array) -> Array:
    """Project directions from above, keeping the angle from the vertex."""
    radius = np.arccos(rays[:, 2].clip(-1, 1)) / (np.pi / 2)
    azimuth = np.arctan2(rays[:, 1], rays[:, 0])
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def _png(image: Array) -> str:
    """Encode values from -1 to 1 with a palette, in base64. NaN is grey."""
    stops = np.linspace(0, _LEVELS - 1, len(_BLUE_TO_RED))
    colours = [np.interp(range(_LEVELS), stops, c) for c in np.transpose(_BLUE_TO_RED)]
    palette = np.column_stack(colours).astype(np.uint8).tobytes() + bytes([215] * 3)
    levels = np.rint((image.clip(-1, 1) + 1) / 2 * (_LEVELS - 1))
    lines = np.zeros((_PIXELS, _PIXELS + 1), np.uint8)  # each starts with its filter, 0
    lines[:, 1:] = np.nan_to_num(levels, nan=_LEVELS)
    chunks = (
        b"IHDR" + struct.pack(">2I5B", _PIXELS, _PIXELS, 8, 3, 0, 0, 0),
        b"PLTE" + palette,
        b"IDAT" + zlib.compress(lines.tobytes()),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c))
        for c in chunks
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(framed)).decode()
