"""Trains of blink pulses."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from .._core.aliases import Array
from .._core.checks import check_number, check_option

Range: TypeAlias = float | tuple[float, float]


def _preset(
    duration: Range, spacing: Range, height: Range, shape: str = "sine"
) -> Mapping[str, Any]:
    return MappingProxyType(
        {"duration": duration, "spacing": spacing, "height": height, "shape": shape}
    )


#: Settings of :func:`simulate_blinks` by name, in seconds and volts. APECS used seven
#: sets of blinks without listing them; these seven are our own.
BLINK_PRESETS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        "regular": _preset(0.3, 3.0, 150e-6),
        "brief": _preset((0.1, 0.15), (1.5, 4.0), 150e-6),
        "slow": _preset((0.5, 0.7), (3.0, 6.0), 150e-6),
        "small": _preset(0.25, (2.0, 5.0), (40e-6, 60e-6)),
        "dense": _preset((0.25, 0.35), (0.1, 0.4), 150e-6),
        "irregular": _preset((0.12, 0.6), (0.2, 7.0), (50e-6, 300e-6)),
        "realistic": _preset((0.3, 0.5), (1.5, 6.0), (100e-6, 200e-6), "realistic"),
    }
)


def pulse(n_samples: int, shape: str) -> Array:
    """Make one pulse whose largest sample is 1 and whose first is 0."""
    phase = np.arange(n_samples) / n_samples
    # The realistic lid is shut after a quarter of the blink and opens ever more slowly.
    wave = np.sin(np.pi * phase) if shape == "sine" else phase**1.5 * (1 - phase) ** 4.5
    return wave / wave.max()


def _bounds(name: str, value: object, *, positive: bool) -> tuple[float, float]:
    pair = list(value) if isinstance(value, tuple | list | np.ndarray) else [value] * 2
    if len(pair) != 2:
        raise ValueError(
            f"{name} must be a number or (lowest, highest); got {value!r}."
        )
    low, high = (check_number(name, item, low=0, positive=positive) for item in pair)
    if low > high:
        raise ValueError(f"{name} must be (lowest, highest); got {value!r}.")
    return low, high


def draw_pulses(
    usable: list[tuple[int, int]],
    sfreq: float,
    settings: Mapping[str, Any],
    rng: np.random.Generator,
) -> list[tuple[int, int, float]]:
    """Draw the first sample, length and height of each pulse that fits a stretch."""
    check_option("shape", settings["shape"], ("sine", "realistic"))
    duration = _bounds("duration", settings["duration"], positive=True)
    spacing = _bounds("spacing", settings["spacing"], positive=False)
    height = _bounds("height", settings["height"], positive=True)
    if round(duration[0] * sfreq) < 3:
        raise ValueError(
            f"A blink of {duration[0]:g} s has fewer than 3 samples at {sfreq:g} Hz. "
            "Raise duration, which is in seconds."
        )
    starts, stops = np.array(usable).T
    pulses = []
    start = round(rng.uniform(*spacing) * sfreq / 2)
    while start < stops[-1]:
        length, peak = round(rng.uniform(*duration) * sfreq), rng.uniform(*height)
        stretch = np.searchsorted(stops, start, side="right")
        if starts[stretch] <= start and start + length <= stops[stretch]:
            pulses.append((start, length, peak))
        start += length + round(rng.uniform(*spacing) * sfreq)
    if not pulses:
        raise ValueError(
            "No blink fits into the data. Shorten duration or spacing, which are in "
            "seconds, or use longer data."
        )
    return pulses
