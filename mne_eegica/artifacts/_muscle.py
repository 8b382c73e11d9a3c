"""Muscle: broadband fast noise, louder at its site than on the rest of the scalp."""

import numpy as np
from scipy import fft

from .._core.aliases import Array
from .._core.spans import find_runs
from .._core.spectra import in_band, power, transforms, windows
from . import _limits as limits
from ._bands import Bands
from ._components import Components
from ._events import fade, find_rhythms
from ._evidence import Case, Cue, Part, at_least, at_most

_WINDOW = 0.5  # seconds
_LOUDEST = 0.05  # of the windows, in which a component is judged
_EDGES = (2, 4, 8, 14, 20, 30, 45, 70, 110)  # Hz


def judge(c: Components) -> list[Case]:
    """Make the case of each component, from its loudest windows."""
    work = c.work
    starts, size = windows(work.stretches, c.sfreq, _WINDOW)
    freqs = fft.rfftfreq(size, 1 / c.sfreq)
    top = min(limits.MUSCLE_BAND[1], 0.45 * c.sfreq, c.inst.info["lowpass"])
    fast, brain = in_band(freqs, (limits.MUSCLE_BAND[0], top)), in_band(freqs, (4, 13))
    if top < limits.MUSCLE_BAND[0] + limits.MUSCLE_BANDWIDTH or not brain.any():
        words = "the data hold too little above 20 Hz to tell"
        return [Case((Cue("", top, 0.0, "", words),), "muscle")] * len(c)

    def levels(data: Array, starts: Array) -> Array:
        batches = transforms(data, starts, size, c.sfreq)
        return np.hstack([power(batch[..., fast]).sum(axis=-1) for batch in batches])

    few = starts[:: len(starts) // 200 + 1]
    channels = np.median(levels(work.data[: len(c.ch_names)], few), axis=1)
    typical = np.array([np.median(channels[c.types == kind]) for kind in c.types])
    gains = np.max(
        c.mixing**2 / np.where(typical > 0, typical, np.inf)[:, None], axis=0
    )
    cases = []
    for k, level in enumerate(levels(c.sources, starts)):
        loud = np.argsort(-level)[: max(round(_LOUDEST * len(level)), 3)]
        found = np.hstack([*transforms(c.sources[[k]], starts[loud], size, c.sfreq)])[0]
        # Each window counts alike, so that one leap does not decide.
        found /= np.sqrt(level[loud, None]).clip(1e-15).astype("f4")
        density = power(found).mean(axis=0) + 1e-60
        width = density[fast].sum() ** 2 / np.sum(density[fast] ** 2) * freqs[1]
        height = (
            np.sum(density[fast] ** 2) / density[fast].sum() / density[brain].mean()
        )
        waves = fft.irfft(found * (freqs >= limits.MUSCLE_BAND[0]), size).astype(float)
        kurtosis = (
            np.mean(np.square(waves**2), axis=1)
            / np.mean(waves**2, axis=1).clip(1e-60) ** 2
        )
        cues = (
            at_least(
                "fast_over_slow", height, limits.MUSCLE_LEVEL,
                "its spectrum above 20 Hz reaches {:.1f} times that at 4-13 Hz",
                "its spectrum falls with frequency, as the brain's does",
            ),
            at_least(
                "fast_bandwidth", width, limits.MUSCLE_BANDWIDTH,
                "", "its fast activity is a rhythm ({:.0f} Hz wide)",
            ),
            at_least(
                "fast_size", gains[k] * np.median(level[loud]), limits.MUSCLE_SIZE,
                "it has {:.0f} times a typical channel's fast power",
                "its fast activity is no larger than a typical channel's",
            ),
            at_most(
                "fast_kurtosis", np.median(kurtosis), limits.MUSCLE_KURTOSIS,
                "", "its fast activity comes in spikes",
            ),
        )  # fmt: skip
        bursts = np.median(level[loud]) > limits.STANDS_OUT * np.median(level)
        all_freqs, spectra = c.spectra
        share = spectra[k, all_freqs >= _EDGES[3]].sum() / (spectra[k].sum() or 1)
        cases.append(Case(cues, "bursts" if bursts else "steady", share))
    return cases


def estimate(c: Components, components: list[int]) -> Part:
    """Estimate the fast noise of these components, outside any rhythmic run."""
    work, waves = c.work, c.traces(components)
    bursts = np.zeros(work.n_samples, bool)
    for wave in waves:
        bands = Bands(work, wave, _EDGES)
        if bands.lower[-1] < limits.MUSCLE_BAND[0]:  # the rate is too low to hold any
            wave[:] = 0
            continue
        fast, slow = bands.lower >= 14, (bands.lower >= 2) & (bands.lower < 14)
        # Steady tension is what exceeds a 1/f spectrum led on from the slower bands.
        middles = bands.lower + bands.widths / 2
        shape = bands.widths / middles
        level = np.median((bands.usual / shape)[slow])
        density = bands.usual.clip(1e-60) / bands.widths
        rise = (
            density[bands.lower >= 20].max() / density[(bands.lower >= 4) & slow].mean()
        )
        tense = rise > limits.MUSCLE_LEVEL / limits.FLAT
        floors = np.minimum(2.5 * bands.usual, 1.5 * level * shape if tense else np.inf)
        loud = (
            bands.power[fast].sum(axis=0) > limits.STANDS_OUT * bands.usual[fast].sum()
        )
        free = 1 - fade(find_rhythms(work, wave) if loud.any() else loud, c.sfreq / 4)
        wave[:] = bands.excess(floors, 1)[fast].sum(axis=0) * free * work.good
        bursts |= loud & (free > 0) & work.good
    joined = (fade(bursts, 0.1 * c.sfreq) > 0) & work.good
    events = {"muscle": np.array(find_runs(joined), int).reshape(-1, 2)}
    return Part("muscle", components, c.mixing[:, components], waves, events)
