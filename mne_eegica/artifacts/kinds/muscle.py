"""Muscle: broadband fast noise, louder at its site than on the rest of the scalp."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._core.aliases import Array
from ..._core.spans import as_spans, find_runs
from ..._core.spectra import in_band, power, transforms, windows
from ..plan.entries import Choices, Targets
from ..signal.bands import Bands
from ..signal.change import Amplitude, Change
from ..signal.events import STANDS_OUT, fade
from ..signal.rhythms import find_rhythms
from ..signal.unmixed import Unmixed
from .evidence import Case, Cue, at_least, at_most
from .kind import Kind, Part

_BAND = (20.0, 100.0)  # Hz
_BRAIN_BAND = (4.0, 13.0)  # Hz, where muscle adds little
_LOWEST = 14  # Hz; nothing slower is removed, which spares alpha and most spindles
_LEVEL = 1.0  # density in _BAND over that in _BRAIN_BAND; the brain's is far less
_TENSE = _LEVEL / 1.5  # the same, from which a labelled component is never at rest
_BANDWIDTH = 15.0  # Hz; a beta or gamma rhythm is narrower
_SIZE = 2.0  # power in _BAND over a typical channel's
_KURTOSIS = 12.0  # within a burst, which is noise; spikes have more
_WINDOW = 0.5  # seconds
_LOUDEST = 0.05  # of the windows, in which a component is judged
_EDGES = (2, 4, 8, 14, 20, 30, 45, 70, 110)  # Hz


@dataclass(frozen=True)
class FastNoise:
    """What a component holds above 20 Hz, in its loudest windows."""

    over_slow: float  # its density over that in _BRAIN_BAND
    noise_cues: tuple[Cue, ...]  # that it is broad, large and without spikes
    in_bursts: bool
    share: float  # of the component's power


def fast_noise(unmixed: Unmixed) -> list[FastNoise]:
    """Measure each component; none if the data hold too little above 20 Hz."""
    work, sfreq = unmixed.work, unmixed.sfreq
    starts, size = windows(work.stretches, sfreq, _WINDOW)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    top = min(_BAND[1], 0.45 * sfreq, unmixed.inst.info["lowpass"])
    fast, brain = in_band(freqs, (_BAND[0], top)), in_band(freqs, _BRAIN_BAND)
    if top < _BAND[0] + _BANDWIDTH or not brain.any():
        return []

    def levels(data: Array, starts: Array) -> Array:
        batches = transforms(data, starts, size, sfreq)
        return np.hstack([power(batch[..., fast]).sum(axis=-1) for batch in batches])

    few = starts[:: len(starts) // 200 + 1]
    gains = _peak_gains(unmixed, levels(work.data[: len(unmixed.ch_names)], few))
    all_freqs, spectra = unmixed.spectra
    measured = []
    for k, level in enumerate(levels(unmixed.sources, starts)):
        loud = np.argsort(-level)[: max(round(_LOUDEST * len(level)), 3)]
        batches = transforms(unmixed.sources[[k]], starts[loud], size, sfreq)
        found = np.hstack([*batches])[0]
        # Each window counts alike, so that one leap does not decide.
        found /= np.sqrt(level[loud, None]).clip(1e-15).astype("f4")
        density = power(found).mean(axis=0) + 1e-60
        total, squares = density[fast].sum(), np.sum(density[fast] ** 2)
        waves = fft.irfft(found * (freqs >= _BAND[0]), size).astype(float)
        peak = np.median(level[loud])
        measured.append(
            FastNoise(
                squares / total / density[brain].mean(),
                _noise_cues(total**2 / squares * freqs[1], gains[k] * peak, waves),
                peak > STANDS_OUT * np.median(level),
                spectra[k, all_freqs >= _LOWEST].sum() / (spectra[k].sum() or 1),
            )
        )
    return measured


def _peak_gains(unmixed: Unmixed, levels: Array) -> Array:
    """Give the power of each map's peak, over a typical channel's among ``levels``."""
    usual, types = np.median(levels, axis=1), unmixed.types
    typical = np.array([np.median(usual[types == ch_type]) for ch_type in types])
    typical[typical <= 0] = np.inf
    return np.max(unmixed.mixing**2 / typical[:, None], axis=0)


def _noise_cues(bandwidth: float, size: float, waves: Array) -> tuple[Cue, ...]:
    squares = waves**2
    kurtosis = np.mean(squares**2, axis=1) / squares.mean(axis=1).clip(1e-60) ** 2
    return (
        at_least(
            "fast_bandwidth", bandwidth, _BANDWIDTH,
            "", "its fast activity is a rhythm ({:.0f} Hz wide)",
        ),
        at_least(
            "fast_size", size, _SIZE,
            "it has {:.0f} times a typical channel's fast power",
            "its fast activity is no larger than a typical channel's",
        ),
        at_most(
            "fast_kurtosis", np.median(kurtosis), _KURTOSIS,
            "", "its fast activity comes in spikes",
        ),
    )  # fmt: skip


def _resting_levels(bands: Bands) -> Array:
    """Give the power in each band that is taken for the brain's."""
    slow = (bands.lower >= 2) & (bands.lower < _LOWEST)
    density = bands.usual.clip(1e-60) / bands.widths
    brain = density[slow & (bands.lower >= _BRAIN_BAND[0])].mean()
    floors = 2.5 * bands.usual  # the brain's own fast power varies about so much
    if density[bands.lower >= _BAND[0]].max() / brain <= _TENSE:
        return floors
    # Steady tension is what exceeds a 1/f spectrum led on from the slower bands.
    shape = bands.widths / (bands.lower + bands.widths / 2)
    return np.minimum(floors, 1.5 * np.median((bands.usual / shape)[slow]) * shape)


class Muscle(Kind):
    """The muscles of the scalp, the jaw and the neck."""

    name = "muscle"
    noun = "muscle"
    ic_type = "muscle artifact"
    mne_key = "muscle"
    forms = {"bursts": "Muscle bursts", "steady": "Steady muscle tension"}
    events = {"muscle": "muscle burst"}
    figures = {"muscle": "muscle"}
    precedence = 10  # any fast noise passes, so a stricter test overrules it
    turn = 60
    surveyed_as = "muscle"

    def judge(self) -> list[Case]:
        """Go by the spectrum in each component's loudest windows."""
        if not (measured := self.unmixed.once(fast_noise)):
            cue = Cue("", 0.0, 0.0, "", "the data hold too little above 20 Hz to tell")
            return [Case((cue,), "steady")] * len(self.unmixed)
        words = (
            "its spectrum above 20 Hz reaches {:.1f} times that at 4-13 Hz",
            "its spectrum falls with frequency, as the brain's does",
        )
        return [
            Case(
                (
                    at_least("fast_over_slow", fast.over_slow, _LEVEL, *words),
                    *fast.noise_cues,
                ),
                "bursts" if fast.in_bursts else "steady",
                fast.share,
            )
            for fast in measured
        ]

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the fast activity above the resting level, outside any rhythmic run."""
        work, waves = piece.work, piece.traces(targets.components)
        bursts = np.zeros(work.n_samples, bool)
        for wave in waves:
            bands = Bands(work, wave, _EDGES)
            if bands.lower[-1] < _BAND[0]:  # the rate is too low to hold any
                return
            fast = bands.lower >= _LOWEST
            loud = bands.power[fast].sum(axis=0) > STANDS_OUT * bands.usual[fast].sum()
            rhythmic = find_rhythms(work, wave) if loud.any() else loud
            free = 1 - fade(rhythmic, piece.sfreq / 4)
            excess = bands.excess(_resting_levels(bands), 1)[fast].sum(axis=0)
            wave[:] = excess * free * work.good
            bursts |= loud & (free > 0) & work.good
        joined = (fade(bursts, 0.1 * piece.sfreq) > 0) & work.good
        events = {"muscle": as_spans(find_runs(joined))}
        yield Part(targets.keys, piece.mixing[:, targets.components], waves, events)

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the bursts above 20 Hz."""
        return change.bursts("muscle", choices.marked(self.name), (_BAND[0], None))


KIND = Muscle
