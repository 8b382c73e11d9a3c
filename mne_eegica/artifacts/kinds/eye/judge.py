"""The evidence for eye activity: both the map and the time course must be the eyes'."""

import numpy as np

from ...._core.aliases import Array
from ...._core.eyes import (
    EYE_CORRELATION,
    electric_channels,
    eog_channels,
)
from ...._core.filters import BLINK_BAND
from ...._core.head import eye_fields, eye_potential
from ...._core.pulses import skewness
from ...signal.bands import Bands
from ...signal.unmixed import Unmixed
from ..channel import ONE_ELECTRODE
from ..evidence import Case, Cue, at_least, at_most, share_of
from .discharges import find_discharges

_FEWEST_LEADS = 6  # with fewer, the eyes' three fields and a reference fit any map
_FIT = 0.7  # of a map, explained by dipoles in the eyes
_FOCUS = 0.8  # a map's size near the eyes over its size elsewhere
_PULSE_SKEW = 1.0  # of a train of one-sided pulses; a rhythm has none
_NON_GAUSSIAN = 0.4  # of dense blinks and of steps in gaze
_SLOW = 4.0  # Hz; eye activity is slower
OCTAVES = (0.5, 1, 2, 4, 7, 14, 28)  # Hz


class EyeJudge:
    """Weighs any time course with its map, be it a component's or a blend's."""

    def __init__(self, unmixed: Unmixed) -> None:
        self.unmixed, work, info = unmixed, unmixed.work, unmixed.inst.info
        self.labels = unmixed.eyes.labels if unmixed.eyes else []
        self.signals = np.empty((0, work.n_samples))
        if unmixed.eyes:
            self.signals = work.traces(
                unmixed.eyes.ch_names, unmixed.eyes.weights, BLINK_BAND
            )
        self._squares = self.signals**2
        # Channels outside the ICA, as the EOG usually is, get weights by regression.
        outside = [
            n
            for n in work.ch_names
            if n not in unmixed.ch_names and n not in unmixed.ecg
        ]
        traces = work.traces(outside, band=(BLINK_BAND[0], None), dtype=np.float32)
        gram = (
            (unmixed.sources @ unmixed.sources.T).astype(float)
            if outside
            else np.eye(len(unmixed))
        )
        weights = np.linalg.lstsq(gram, unmixed.sources @ traces.T, rcond=1e-6)[0]
        self.maps = np.vstack([unmixed.mixing, weights.T])
        names = [*unmixed.ch_names, *outside]
        electric = set(electric_channels(info, names))
        zone = unmixed.near_eyes | set(unmixed.eyes.ch_names if unmixed.eyes else ())
        self._near = np.array([n in electric and n in zone for n in names])
        self._far = np.array([n in electric and n not in zone for n in names])
        self._placed = len(unmixed.leads.rows) >= _FEWEST_LEADS and any(
            self._near[unmixed.leads.rows]
        )

    def cases(self) -> list[Case]:
        """Make the case of each component."""
        cues, sideways = self.map_cues(self.maps)
        trio = zip(np.eye(len(self.unmixed)), cues, sideways.tolist(), strict=True)
        return [self.case(*arguments) for arguments in trio]

    def map_cues(self, maps: Array) -> tuple[list[list[Cue]], Array]:
        """Judge columns like those of ``self.maps``; also tell which are sideways."""
        cues: list[list[Cue]] = [[] for _ in maps.T]
        sideways = np.zeros(len(cues), bool)
        if len(self.unmixed.leads.rows) >= 3:
            cues, sideways = self._field_cues(maps[: len(self.unmixed.ch_names)])
        if len(maps) == len(self._near) and self._near.any() and self._far.sum() > 1:
            for others, cue in zip(cues, self._focus_cues(maps), strict=True):
                others.append(cue)
        return cues, sideways

    def _field_cues(self, maps: Array) -> tuple[list[list[Cue]], Array]:
        unmixed, fields = self.unmixed, self.unmixed.leads.field(eye_fields)
        blink = unmixed.explained(unmixed.leads.field(eye_potential)[:, None], maps)
        lateral = unmixed.explained(fields[:, :1], maps)
        # One electrode may explain a map too, where it alone is near the eyes. It is
        # taken for the cause if it leaves a quarter of what the eyes leave.
        most = np.maximum(1 - (1 - np.maximum(blink, lateral)) / 4, ONE_ELECTRODE)
        spread, least = 1 - unmixed.electrode_share(maps), 1 - most + 1e-9
        fits = "eyes explain {:.0%} of its map", "eyes explain only {:.0%} of its map"
        cues = [
            [
                *[share_of("eye_fit", fit, _FIT, *fits)] * self._placed,
                at_least(
                    "", spread[k], least[k], "", "its map lies at a single electrode"
                ),
            ]
            for k, fit in enumerate(unmixed.explained(fields, maps))
        ]
        return cues, lateral > blink

    def _focus_cues(self, maps: Array) -> list[Cue]:
        # Measured from the rest of the scalp, it does not depend on the reference.
        sizes = np.abs(maps - np.median(maps[self._far], axis=0))
        focus = sizes[self._near].max(0) / sizes[self._far].max(0).clip(1e-300)
        # Where no forehead channel is known, some "far" ones may be just that.
        least = _FOCUS / (1 if self.unmixed.forehead else 3)
        words = "its map peaks at the eyes", "its map does not peak at the eyes"
        return [at_least("eye_focus", x, least, *words) for x in focus.clip(max=1e3)]

    def _correlation_cue(self, band: Array) -> Cue:
        """Correlate with the likest eye signal, weighting samples by their power."""
        score, words = 0.0, "no channel shows the eyes"
        if self.labels:
            wave = band / (band.std() or 1.0) * self.unmixed.calm
            power = wave * wave
            scale = np.sqrt((power @ power) * (self._squares @ power))
            table = self.signals @ (power * wave) / np.where(scale > 0, scale, np.inf)
            best = int(np.abs(table).argmax())
            label = self.labels[best].replace("{", "{{").replace("}", "}}")
            score, words = float(table[best]), "it correlates {:+.2f} with " + label
        if self._placed:  # a map that fits the head needs no eye signal to agree
            return Cue("eye_correlation", score, 1.0, "", words)
        support = at_least("", abs(score), EYE_CORRELATION, "", "").support
        return Cue("eye_correlation", score, support, words, words)

    def _course(self, blend: Array) -> tuple[Array, Array]:
        """Give ``blend @ sources``, and its part in the band of blinks."""
        rows, unmixed = np.flatnonzero(blend), self.unmixed
        trace = np.einsum("k,kt->t", blend[rows].astype("f4"), unmixed.sources[rows])
        band = unmixed.work.filter(trace[None].astype(float), (None, BLINK_BAND[1]))
        return trace, band[0]

    def case(self, blend: Array, cues: list[Cue], sideways: bool) -> Case:
        """Add the evidence of ``blend @ sources`` to that of its map."""
        unmixed, (trace, band) = self.unmixed, self._course(blend)
        cues, used = [*cues, self._correlation_cue(band)], unmixed.calm
        if plausible := all(cue.support >= 0.5 for cue in cues):
            rhythmic = find_discharges(unmixed, trace)
            # Amid widespread activity, only a component's own pulses are evidence.
            if np.count_nonzero(blend) > 1 or abs(skewness(band[used])) < _PULSE_SKEW:
                rhythmic |= unmixed.widespread
            share = np.sum(band[used & rhythmic] ** 2) / (np.sum(band[used] ** 2) or 1)
            words = "", "{:.0%} of its power lies in rhythmic or widespread activity"
            cues.append(at_most("rhythmic_share", share, 0.5, *words))
            used = used & ~rhythmic if share < 0.5 else used
        cues += _course_cues(band[used], unmixed.sfreq, sideways and self._placed)
        share = self.share(blend) if plausible else 0.0
        return Case(tuple(cues), "saccades" if sideways else "blinks", share)

    def share(self, blend: Array) -> float:
        """Estimate the share of ``blend @ sources`` that is not brain activity."""
        unmixed = self.unmixed
        trace = unmixed.work.traces(
            unmixed.ch_names, blend[None] @ unmixed.unmixing, (0.2, None)
        )[0]
        bands = Bands(unmixed.work, trace, OCTAVES)
        return bands.share_above(brain_floors(bands), bands.lower < 14)

    def unisolated(self, removed: list[int]) -> tuple[str, Array] | None:
        """Find a forehead channel that still looks ocular, and its blend of sources.

        Dense blinks are nearly Gaussian, and an ICA may smear them over all components.
        """
        unmixed, eog = self.unmixed, eog_channels(self.unmixed.inst.info)
        for label, signal in zip(self.labels, self.signals, strict=True):
            if label not in unmixed.ch_names or label in eog:
                continue
            blend = unmixed.mixing[unmixed.ch_names.index(label)].copy()
            blend[removed] = 0
            band, calm = self._course(blend)[1], unmixed.calm
            if band[calm].var() <= signal[calm].var() / 2:  # most has its components
                continue
            # The cube leaves the pulses, so this is their map and not the background's.
            pulses = calm * band * band * band / band.var() ** 1.5
            weights = unmixed.sources @ pulses.astype("f4")
            weights[removed] = 0
            (cues,), (sideways,) = self.map_cues(self.maps @ weights[:, None])
            if not sideways and self.case(blend, cues, False).holds:
                return label, blend
        return None


def _course_cues(band: Array, sfreq: float, sideways: bool) -> list[Cue]:
    """Ask for one-sided pulses, or else for slow deflections."""
    wave = (band - band.mean()) / (band.std() or 1.0)
    skew, kurtosis = abs(skewness(wave)), np.mean(np.square(wave * wave)) - 3
    frequency = np.diff(wave).std() * sfreq / (2 * np.pi)
    words = "it holds one-sided pulses (skewness {:.1f})", ""
    pulses = at_least("skewness", skew, _PULSE_SKEW, *words)
    words = (
        "it holds slow deflections (about {:.1f} Hz)",
        "it looks like a rhythm (about {:.0f} Hz), not like eye activity",
    )
    slow = [at_most("slow_frequency", frequency, _SLOW, *words)]
    if not sideways:  # slow brain waves may peak on the forehead, but not on both sides
        words = "", "it looks like steady noise, not like blinks or eye movements"
        size = np.hypot(skew, kurtosis / 2)
        slow.append(at_least("non_gaussianity", size, _NON_GAUSSIAN, *words))
    return (
        [pulses]
        if pulses.support >= max(0.5, min(cue.support for cue in slow))
        else slow
    )


def brain_floors(bands: Bands) -> Array:
    """Estimate the brain activity in each octave of an eye component.

    Eyes that move all the time raise even the usual power of the slow octaves. There it
    is limited to what a spectrum falling as f^-1.5 leads down to from the faster ones.
    """
    fast = (bands.lower >= 4) & (bands.lower < 28) & (bands.lower != 7)  # not alpha
    if not fast.any():
        return bands.usual
    level = np.exp(np.mean(np.log(bands.usual[fast].clip(1e-60))))
    limit = level * np.sqrt(8 / bands.lower.clip(0.25))
    return np.where(bands.lower < 4, np.minimum(bands.usual, limit), bands.usual)
