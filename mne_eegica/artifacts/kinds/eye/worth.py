"""Whether the blinks of some components are worth what removing them costs."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...._core.aliases import Array
from ...._core.filters import BLINK_BAND
from ...._core.spans import find_runs, stretch_mask
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..kind import ARTIFACT_SHARE
from . import blinks

_BLINK = 0.3  # seconds
# Heights in robust standard deviations.
_CHANCE = 3.5  # which ripples reach
_SELDOM = 8.0, 3  # for blinks that come seldom, and how many must have it
_OFTEN = 5.0, 0.2  # for as many a second as open eyes make


@dataclass(frozen=True)
class Worth:
    """How the blinks compare with the steady activity that lies between them."""

    event_share: float  # of the power above 1 Hz
    distinct: bool  # they are tall or frequent enough to be told from the background


def weigh_blinks(unmixed: Unmixed, components: list[int]) -> Worth:
    """Weigh the blinks of these components together."""
    calm, maps = unmixed.calm, unmixed.mixing[unmixed.main][:, components]
    sources = unmixed.sources[components].astype(float)
    power = np.sum(maps.T @ maps @ sources * sources, axis=0)
    running = ndimage.uniform_filter1d(power, max(round(_BLINK * unmixed.sfreq), 1))
    share = 1 - np.median(running[calm]) / (power[calm].mean() or np.inf)
    if share >= ARTIFACT_SHARE:
        return Worth(float(share), True)

    spans = blinks.locate(unmixed, components, np.zeros(len(calm), bool))
    between = calm & ~stretch_mask(spans, len(calm))
    if not len(spans) or not between.any():
        return Worth(float(share), bool(len(spans)))
    weights = maps[(maps**2 @ sources.var(axis=1)).argmax()]
    trace = unmixed.work.filter(weights[None] @ sources, (None, BLINK_BAND[1]))[0]
    if between.sum() < calm.sum() / 2:  # the median lies in blinks
        dips = [trace[a:b] for a, b in find_runs(between) if b - a > 1]
        steady = np.mean([dip.var() for dip in dips] or [0.0])
        return Worth(float(1 - steady / trace[calm].var()), True)
    peaks = np.array([np.abs(trace[start:stop]).max() for start, stop in spans])
    heights = peaks / robust_sd(trace[between])
    return Worth(float(share), stand_out(heights, calm.sum() / unmixed.sfreq))


def stand_out(heights: Array, seconds: float) -> bool:
    """Tell whether pulses add up to blinks, be they few and tall or many and small.

    Each counts by its energy above chance. So it matters little which of the smallest
    were found, while their count and their median jump with that.
    """
    excess = np.sum((heights**2 - _CHANCE**2).clip(0))
    seldom = (_SELDOM[0] ** 2 - _CHANCE**2) * max(len(heights), _SELDOM[1])
    often = (_OFTEN[0] ** 2 - _CHANCE**2) * _OFTEN[1] * seconds
    return bool(excess >= min(seldom, often))
