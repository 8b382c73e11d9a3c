"""Whether the blinks of some components are worth what removing them costs."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...._core.filters import BLINK_BAND
from ...._core.spans import find_runs, stretch_mask
from ...signal.events import robust_sd
from ...signal.unmixed import Unmixed
from ..kind import ARTIFACT_SHARE
from . import blinks

_BLINK = 0.3  # seconds
_CLEAR = 8.0  # robust standard deviations, for a blink that comes seldom
_RATE = 0.2  # blinks a second, as open eyes blink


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
    height = np.median([np.abs(trace[start:stop]).max() for start, stop in spans])
    tall = height >= _CLEAR * robust_sd(trace[between])
    frequent = len(spans) >= _RATE * calm.sum() / unmixed.sfreq
    return Worth(float(share), bool(tall or frequent))
