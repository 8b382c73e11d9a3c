"""Find the steps that one electrode makes by itself."""

import numpy as np

from ..._core.aliases import Array
from ..signal.events import find_steps, spans_around
from ..signal.unmixed import Unmixed

POP_RISE = 0.012  # seconds; spikes and blinks take longer
_RISES = (POP_RISE, 0.4), (0.05, 0.75)  # seconds, and the share at one electrode
REACH = (0.4, 1)  # seconds before and after a pop, as a high-pass spreads it
OWN_VOLTAGE = 0.8  # of what only that electrode shows, in one component


def _alone(unmixed: Unmixed, places: Array, lag: int, name: str) -> Array:
    """Give the share of each step at one electrode, less what the background adds."""
    data, good = (
        unmixed.work.data[: len(unmixed.ch_names)],
        np.flatnonzero(unmixed.work.good),
    )
    others = np.append(places, good[:: len(good) // 100 + 1])
    steps = (
        data.take(others + lag, 1, mode="clip")
        - data.take(others - lag, 1, mode="clip")
    ).astype(float)
    sizes = np.sum(
        (steps[unmixed.main] - np.median(steps[unmixed.main], axis=0)) ** 2, axis=0
    )
    peaks = unmixed.electrode_share(steps) * sizes
    background = unmixed.learnt(name, lambda: np.median(sizes[len(places) :]))
    rest = (sizes - peaks - 2 * background).clip(0)
    return (peaks / (peaks + rest).clip(1e-300))[: len(places)]


def find_pops(unmixed: Unmixed, trace: Array, name: str = "") -> Array:
    """List the steps at one electrode that begin their whole deflection.

    One that takes its time must be all the more alone, as a saccade or a sharp wave is
    not. The background is learnt under ``name``, if there is one.
    """
    work, found = unmixed.work, []
    taken, rest = np.zeros(len(trace), bool), round(0.1 * work.sfreq)
    for rise, alone in _RISES:
        key, lag = name and f"{name} in {rise} s", max(round(rise * work.sfreq), 1)
        places = find_steps(unmixed, trace, rise, 0.6, key)
        shares = _alone(unmixed, places, lag, key and f"{key}, on the scalp")
        spans = spans_around(work, places, *REACH)
        for place, share, (start, stop) in zip(places, shares, spans, strict=True):
            size = np.ptp(trace[place - lag : place + lag + 1])
            # On a flat background any ripple of a burst is a step, but a small one. And
            # a spike's return is a step too, but not from rest.
            earlier = trace[max(place - lag - rest, 0) : place - lag + 1]
            begins = np.ptp(trace[start:stop]) < 2 * size and np.ptp(earlier) < size / 2
            # A pop settles more slowly than it rose, and a sharp wave does not.
            later = (
                np.sign(trace[place + lag] - trace[place - lag])
                * trace[place : place + 3 * rest]
            )
            settles = np.max(later[:-lag] - later[lag:], initial=0) < 0.55 * size
            if share >= alone and begins and settles and not taken[place]:
                found.append(place)
                taken[place - 4 * lag : place + round(0.3 * work.sfreq)] = True
    return np.sort(found).astype(int)


def likest_electrodes(unmixed: Unmixed) -> tuple[Array, Array]:
    """Give for each component an electrode's map, and the share of it that it holds.

    The share is judged against the background, as the sources are uncorrelated. A few
    small pops leave their component's map blurred, but only with what is large anyway.
    """
    leads, maps = unmixed.leads, np.eye(len(unmixed.ch_names))[:, unmixed.main]
    if unmixed.is_bipolar:
        maps = np.eye(len(unmixed.ch_names))[:, leads.rows] @ leads.signs
    blends = unmixed.unmixing @ maps
    powers = blends**2 / unmixed.variances[:, None]
    shares = powers / powers.sum(axis=0).clip(1e-300)
    # In data of nearly deficient rank several qualify, and then the map decides.
    scalp = unmixed.mixing - np.median(unmixed.mixing[unmixed.main], axis=0)
    best = np.argmax((shares > OWN_VOLTAGE) * np.abs(scalp.T @ maps), axis=1)
    return unmixed.mixing @ blends[:, best], shares.max(axis=1)
