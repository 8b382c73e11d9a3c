"""Muscle: broadband fast noise, louder at its site than on the rest of the scalp."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft, ndimage

from ..._core.aliases import Array
from ..._core.spans import as_spans, find_runs
from ..._core.spectra import in_band, power, transforms, windows
from ..._core.words import listed
from ..plan.entries import Choices, Targets
from ..signal.bands import Bands, without_tones
from ..signal.change import Amplitude, Change
from ..signal.events import STANDS_OUT, fade
from ..signal.rhythms import find_rhythms
from ..signal.unmixed import Unmixed
from .evidence import (
    DOUBTFUL,
    SURE,
    Case,
    Cue,
    at_least,
    at_most,
    impossible,
    not_cortical,
)
from .kind import Finding, Kind, Part

if TYPE_CHECKING:
    from ..check.findings import Facts

_BAND = (20.0, 100.0)  # Hz
_BRAIN_BAND = (4.0, 13.0)  # Hz, where muscle adds little
_BETA = 35.0  # Hz; the brain's fast rhythms lie below
_UPPER = 30.0  # Hz
_STEADY = 1.0  # seconds over which bands are compared
_HIGH = 45.0  # Hz; above it the brain adds next to nothing, and muscle is still strong
_LOWEST = 14  # Hz; steady muscle is removed above it, which spares alpha and spindles
_SLOWEST = 8  # Hz; nothing slower is ever removed
_TENSE = 0.67  # density in _BAND over that in _BRAIN_BAND, of a muscle never at rest
# A muscle's density below _HIGH over that above it: at most, and if its bursts show
# more.
_STEEPEST = 5.0, 20.0
_SPREAD = 2.2  # by which that ratio exceeds its usual one, from moment to moment
_BANDWIDTH = 15.0  # Hz; a beta or gamma rhythm is narrower
_WINDOW = 0.5  # seconds
_LOUDEST = 0.05  # of the windows, in which a component is judged
_EDGES = (2, 4, 8, 14, 20, _UPPER, _HIGH, 70, 110)  # Hz
_LARGE = 10.0  # times a typical channel's fast power
_TAIL = 0.12  # density above _HIGH over that in the beta band
_PRIOR = -2.5


@dataclass(frozen=True)
class FastNoise:
    """What a component holds above 20 Hz, in its loudest windows."""

    over_slow: float  # its density over that in _BRAIN_BAND
    noise_cues: tuple[Cue, ...]  # that it is broad, large and without spikes
    in_bursts: bool
    share: float  # of the component's power


def top_frequency(unmixed: Unmixed) -> float:
    """Give the highest frequency of _BAND that the data hold."""
    top = min(_BAND[1], 0.45 * unmixed.sfreq, unmixed.inst.info["lowpass"])
    freqs, spectra = unmixed.spectra
    if not (beta := in_band(freqs, (_BAND[0], _BETA))).any():
        return float(top)
    # Not every file tells of its low-pass. Without one, some source stays level.
    smooth = ndimage.median_filter(spectra, (1, 9))
    level = np.max(
        smooth / smooth[:, beta].mean(axis=1, keepdims=True).clip(1e-60), axis=0
    )
    return float(min(top, freqs[np.flatnonzero(level > 0.03).max(initial=0)]))


def fast_noise(unmixed: Unmixed) -> list[FastNoise]:
    """Measure each component; none if the data hold too little above 20 Hz."""
    work, sfreq = unmixed.work, unmixed.sfreq
    starts, size = windows(work.stretches, sfreq, _WINDOW)
    freqs = fft.rfftfreq(size, 1 / sfreq)
    top = unmixed.once(top_frequency)
    fast, brain = in_band(freqs, (_BAND[0], top)), in_band(freqs, _BRAIN_BAND)
    if top < _BAND[0] + _BANDWIDTH or not brain.any():
        return []

    # How loud it is goes by what lies above most beta, if the data hold that.
    upper = fast & (freqs >= (_UPPER if top >= _HIGH else 0))

    def levels(data: Array, starts: Array) -> Array:
        batches = transforms(data, starts, size, sfreq)
        return np.hstack([power(batch[..., upper]).sum(axis=-1) for batch in batches])

    few = starts[:: len(starts) // 200 + 1]
    typical = _typical_levels(unmixed, levels(work.data[: len(unmixed.ch_names)], few))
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
        peak, gains = np.median(level[loud]), unmixed.mixing[:, k] ** 2 / typical
        # Components may cancel each other, so the channel itself must show as much.
        row = int(gains.argmax())
        shown = np.median(levels(work.data[[row]], starts[loud])) / typical[row]
        height = min(gains[row] * peak, shown)
        measured.append(
            FastNoise(
                squares / total / density[brain].mean(),
                (
                    *_noise_cues(total**2 / squares * freqs[1], height, waves),
                    _tail_cue(freqs, density, top, height),
                ),
                peak > STANDS_OUT * np.median(level),
                spectra[k, all_freqs >= _LOWEST].sum() / (spectra[k].sum() or 1),
            )
        )
    return measured


def _typical_levels(unmixed: Unmixed, levels: Array) -> Array:
    """Give for each channel the usual level of a typical one of its type."""
    usual, types = np.median(levels, axis=1), unmixed.types
    typical = np.array([np.median(usual[types == ch_type]) for ch_type in types])
    typical[typical <= 0] = np.inf
    return typical


def _noise_cues(bandwidth: float, size: float, waves: Array) -> tuple[Cue, ...]:
    squares = waves**2
    kurtosis = np.mean(squares**2, axis=1) / squares.mean(axis=1).clip(1e-60) ** 2
    return (
        at_least(
            "fast_bandwidth", bandwidth, _BANDWIDTH,
            "", "its fast activity is a rhythm ({:.0f} Hz wide)", 3, (-4, 1),
        ),
        at_least(
            "fast_size", size, 2,
            "it has {:.0f} times a typical channel's fast power",
            "its fast activity is no larger than a typical channel's", 4, (-7, 2.5),
        ),
        at_most(
            "fast_kurtosis", np.median(kurtosis), 12,
            "", "its fast activity comes in spikes", 3, (-3, 0.5),
        ),
    )  # fmt: skip


def _tail_cue(freqs: Array, density: Array, top: float, size: float) -> Cue:
    """Weigh the top of the spectrum, which no beta rhythm and no spike reaches.

    The background cannot hide the tail of a large source, so its lack counts more.
    """
    high = in_band(freqs, (min(_HIGH, 0.85 * top), min(top, 70)))
    beta = density[in_band(freqs, (_BAND[0], _BETA))]
    tail = np.median(density[high]) / beta.mean() if high.any() else np.nan
    words = (
        "it goes on above the beta band",
        "it ends with the beta band, as the brain's does",
    )
    weight = np.interp(
        top, (_BETA, _HIGH + 10), (0.25, 1)
    )  # for what a low-pass leaves
    sharpness = 1 + np.log10(max(size / 2, 1)) * (tail < _TAIL)
    slope, bounds = 2.5 * weight * sharpness, (-6 * weight, 2 * weight)
    return at_least("fast_tail", tail, _TAIL, *words, slope, bounds)


def _muscle_shares(bands: Bands, floors: Array, top: float, sfreq: float) -> Array:
    """Tell for each band and moment, from 0 to 1, whether muscle can account for it.

    Muscle rises in all bands at once, so what the highest do not show is the brain's.
    Below _LOWEST it counts only if its bursts have shown that they reach there.
    """
    fast = bands.lower >= _LOWEST
    edge = _HIGH if top >= _HIGH + 10 else _UPPER  # the highest band that the data hold
    if top < edge + 10 or not (rows := np.flatnonzero(bands.lower == edge)).size:
        return fast[:, None]
    power = ndimage.uniform_filter1d(bands.power, round(_STEADY * sfreq)).clip(1e-37)
    high, widths = power[rows[0]], bands.widths / min(top - edge, bands.widths[rows[0]])
    above = (power - floors[:, None].astype(np.float32)).clip(0)
    steepness = above / high / widths[:, None].astype(np.float32)
    loud = high >= np.quantile(high, 1 - _LOUDEST)
    rises = np.median(power[:, loud], axis=1) > STANDS_OUT * bands.usual
    bursting = rises & rises[rows[0]] & (bands.lower >= _SLOWEST)
    most = np.where(bursting, _STEEPEST[1], _STEEPEST[0] * fast)
    usual = np.minimum(most, _SPREAD * np.median(steepness[:, loud], axis=1))
    # In a burst, now one motor unit leads and now another.
    firing = high > STANDS_OUT * bands.usual[rows[0]]
    most = np.where(firing & bursting[:, None], most[:, None], usual[:, None])
    shares = (2 - steepness / most.clip(1e-9)).clip(0, 1) * (
        most > 0
    )  # none at twice the most
    shares[bands.lower >= edge] = 1
    return np.asarray(shares)


def _firing(bands: Bands, sfreq: float) -> Array:
    """Mark the bursts that reach above the beta band; motor units make tones there."""
    high = bands.lower >= min(_HIGH, bands.lower[-1])
    rises = bands.power[high].sum(axis=0) > STANDS_OUT * bands.usual[high].sum()
    return np.asarray(ndimage.maximum_filter1d(rises, round(_STEADY * sfreq) | 1))


def _around_bursts(foreign: Array, sfreq: float) -> Array:
    """Close a band in all components while the brain bursts in one, as that leaks."""
    size = round(_WINDOW * sfreq)
    lasting = ndimage.minimum_filter1d(foreign, size)
    return 1 - fade(ndimage.maximum_filter1d(lasting, 3 * size), sfreq / 4)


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
    steady = np.minimum(floors, 1.5 * np.median((bands.usual / shape)[slow]) * shape)
    return np.where(bands.lower >= _LOWEST, steady, floors)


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
        """Go by the spectrum in each component's loudest windows, and by its map."""
        if not (measured := self.unmixed.once(fast_noise)):
            why = "the data hold too little above 20 Hz to tell"
            return [impossible("steady", why)] * len(self.unmixed)
        words = (
            "its spectrum above 20 Hz reaches {:.1f} times that at 4-13 Hz",
            "its spectrum falls with frequency, as the brain's does",
        )
        return [
            Case(
                (
                    at_least(
                        "fast_over_slow", fast.over_slow, 1, *words, 1.5, (-2, 1.5)
                    ),
                    *fast.noise_cues,
                    # A muscle lies on the skull, and its map is sharper than any
                    # dipole's.
                    not_cortical(misfit, 0, 2.5, 1, (-1, 1)),
                ),
                "bursts" if fast.in_bursts else "steady",
                fast.share,
                _PRIOR,
            )
            for fast, misfit in zip(measured, self.unmixed.cortical_misfit, strict=True)
        ]

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the fast activity above the resting level, outside any rhythmic run."""
        work, waves = piece.work, piece.traces(targets.components)
        bursts, top = np.zeros(work.n_samples, bool), self.unmixed.once(top_frequency)
        below, firings, foreign = [], [], np.zeros((1, work.n_samples), bool)
        for wave in waves:
            bands = Bands(work, wave, _EDGES)
            if bands.lower[-1] < _BAND[0]:  # the rate is too low to hold any
                return
            fast = bands.lower >= _LOWEST
            low = (bands.lower >= _SLOWEST) & (bands.lower < _HIGH)
            loud = bands.power[fast].sum(axis=0) > STANDS_OUT * bands.usual[fast].sum()
            rhythmic = find_rhythms(work, wave) if loud.any() else loud
            free = (1 - fade(rhythmic, piece.sfreq / 4)) * work.good
            floors = _resting_levels(bands)
            shares = _muscle_shares(bands, floors, top, piece.sfreq)
            excess = bands.excess(floors, 1) * shares * free
            wave[:] = excess[~low].sum(axis=0)
            firings.append(_firing(bands, piece.sfreq))
            below.append(excess[low].astype(np.float32))
            foreign = (
                foreign
                | ((shares < 0.5) & (bands.power > 2 * bands.usual[:, None]))[low]
            )
            bursts |= loud & (free > 0)
        gates = np.array([_around_bursts(row, piece.sfreq) for row in foreign])
        for wave, excess, firing in zip(waves, below, firings, strict=True):
            noise = np.sum(gates * excess, axis=0)
            wave += np.where(firing, noise, without_tones(work, noise))
        joined = (fade(bursts, 0.1 * piece.sfreq) > 0) & work.good
        events = {"muscle": as_spans(find_runs(joined))}
        yield Part(targets.keys, piece.mixing[:, targets.components], waves, events)

    def _named(self, k: int) -> str:
        return f"{k} (at {self.unmixed.ch_names[self.unmixed.peak_row([k])]})"

    def findings(self, facts: Facts) -> Iterator[Finding]:
        """Tell of a large component that went although it ends with the beta band."""
        cues = {
            k: {cue.name: cue for cue in self.cases[k].cues}
            for k in facts.plan.choices.marked(self.name)
        }
        doubtful = [
            self._named(k)
            for k, named in cues.items()
            if "fast_tail" in named
            and named["fast_tail"].weight < 0
            and named["fast_size"].value > _LARGE
        ]
        kept = [
            self._named(k)
            for k, (case, entry) in enumerate(
                zip(self.cases, facts.plan.choices.components, strict=True)
            )
            if self.name in facts.plan.choices.scope.kinds
            and DOUBTFUL <= case.confidence < SURE
            and entry.kind == "other"
            and not entry.overruled
            and any(c.name == "fast_size" and c.value > _LARGE for c in case.cues)
        ]
        if kept:
            yield Finding(
                "unsure",
                f"The large fast activity of component {listed(kept)} could be muscle, "
                "a breach rhythm or drug beta. It was kept; look at it.",
            )
        if doubtful:
            yield Finding(
                "beta_lost",
                f"Little of what went as muscle from component {listed(doubtful)} lies "
                "above the beta band. Keep it if it is a breach rhythm or drug beta.",
            )

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the bursts above 20 Hz."""
        return change.bursts("muscle", choices.marked(self.name), (_BAND[0], None))


KIND = Muscle
