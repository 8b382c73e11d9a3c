"""Blinks and eye movements: both the map and the time course must be the eyes'."""

import numpy as np

from .._core.aliases import Array
from .._core.eyes import (
    channels_near_eyes,
    electric_channels,
    eog_channels,
    forehead_channels,
)
from .._core.filters import BLINK_BAND
from .._core.head import eye_fields, eye_potential
from .._core.pulses import skewness
from .._core.spans import stretch_mask
from . import _limits as limits
from ._bands import Bands
from ._components import Components
from ._discharges import find_discharges
from ._events import fade, find_steps, spans_around
from ._evidence import Case, Cue, Part, at_least, at_most, share_of
from ._whole import baseline, drift_leaks, without_offset

_FEWEST_LEADS = 6  # with fewer, the eyes' three fields and a reference fit any map
_OCTAVES = (0.5, 1, 2, 4, 7, 14, 28)  # Hz
_SACCADE = 0.04  # seconds


class EyeJudge:
    """Weighs any time course with its map, be it a component's or a blend's."""

    def __init__(self, c: Components) -> None:
        self.c, work, info = c, c.work, c.inst.info
        self.labels = c.eyes.labels if c.eyes else []
        self.signals = np.empty((0, work.n_samples))
        if c.eyes:
            self.signals = work.traces(c.eyes.ch_names, c.eyes.weights, BLINK_BAND)
        self._squares = self.signals**2
        # Channels outside the ICA, as the EOG usually is, get weights by regression.
        outside = [n for n in work.ch_names if n not in c.ch_names and n not in c.ecg]
        traces = work.traces(outside, band=(BLINK_BAND[0], None), dtype=np.float32)
        gram = (c.sources @ c.sources.T).astype(float) if outside else np.eye(len(c))
        weights = np.linalg.lstsq(gram, c.sources @ traces.T, rcond=1e-6)[0]
        self.maps = np.vstack([c.mixing, weights.T])
        names = [*c.ch_names, *outside]
        electric = set(electric_channels(info, names))
        zone = channels_near_eyes(info) | set(c.eyes.ch_names if c.eyes else ())
        self._near = np.array([n in electric and n in zone for n in names])
        self._far = np.array([n in electric and n not in zone for n in names])
        self._placed = len(c.leads.rows) >= _FEWEST_LEADS and any(
            self._near[c.leads.rows]
        )

    def map_cues(self, maps: Array) -> tuple[list[list[Cue]], Array]:
        """Judge columns like those of ``self.maps``; also tell which are sideways."""
        c, count = self.c, maps.shape[1]
        cues: list[list[Cue]] = [[] for _ in range(count)]
        sideways = np.zeros(count, bool)
        own = maps[: len(c.ch_names)]
        if len(c.leads.rows) >= 3:
            fields = c.leads.field(eye_fields)
            blink = c.explained(c.leads.field(eye_potential)[:, None], own)
            lateral = c.explained(fields[:, :1], own)
            sideways = lateral > blink
            # One electrode may explain a map too, where it alone is near the eyes.
            single, best = c.electrode_share(own), np.maximum(blink, lateral)
            limit = np.maximum(1 - (1 - best) / 4, limits.ONE_ELECTRODE)
            for k, fit in enumerate(c.explained(fields, own)):
                if self._placed:
                    words = (
                        "eyes explain {:.0%} of its map",
                        "eyes explain only {:.0%} of its map",
                    )
                    cues[k].append(share_of("eye_fit", fit, limits.EYE_FIT, *words))
                words = "", "its map lies at a single electrode"
                cues[k].append(at_least("", 1 - single[k], 1 - limit[k] + 1e-9, *words))
        if len(maps) == len(self._near) and self._near.any() and self._far.sum() > 1:
            # Measured from the rest of the scalp, it does not depend on the reference.
            sizes = np.abs(maps - np.median(maps[self._far], axis=0))
            focus = sizes[self._near].max(0) / sizes[self._far].max(0).clip(1e-300)
            # Where no forehead channel is known, some "far" ones may be just that.
            least = limits.EYE_FOCUS / (1 if forehead_channels(c.ica.info) else 3)
            words = "its map peaks at the eyes", "its map does not peak at the eyes"
            for cue_list, value in zip(cues, focus.clip(max=1e3), strict=True):
                cue_list.append(at_least("eye_focus", value, least, *words))
        return cues, sideways

    def correlation(self, band: Array) -> tuple[float, str]:
        """Correlate with the likest eye signal, weighting samples by their power."""
        if not self.labels:
            return 0.0, ""
        wave = band / (band.std() or 1.0) * self.c.calm
        power = wave * wave
        scale = np.sqrt((power @ power) * (self._squares @ power))
        table = self.signals @ (power * wave) / np.where(scale > 0, scale, np.inf)
        best = int(np.abs(table).argmax())
        return float(table[best]), self.labels[best]

    def case(self, blend: Array, cues: list[Cue], sideways: bool) -> Case:
        """Add the evidence of ``blend @ sources`` to that of its map."""
        c, work = self.c, self.c.work
        rows = np.flatnonzero(blend)
        trace = np.einsum("k,kt->t", blend[rows].astype(np.float32), c.sources[rows])
        band = work.filter(trace[None].astype(float), (None, BLINK_BAND[1]))[0]
        score, label = self.correlation(band)
        words = (
            f"it correlates {{:+.2f}} with "
            f"{label.replace('{', '{{').replace('}', '}}')}"
        )
        if not label:
            words = "no channel shows the eyes"
        follows = at_least("", abs(score), limits.EYE_CORRELATION, "", "").support
        # A map that has been checked against the head needs no eye signal to agree.
        support = 1.0 if self._placed else follows
        cues = [
            *cues,
            Cue(
                "eye_correlation", score, support, "" if self._placed else words, words
            ),
        ]
        used = c.calm
        if plausible := all(cue.support >= 0.5 for cue in cues):
            rhythmic = find_discharges(c, trace)
            # Amid widespread activity, only a component's own pulses are evidence.
            if len(rows) > 1 or abs(skewness(band[used])) < limits.PULSE_SKEW:
                rhythmic |= c.widespread
            share = np.sum(band[used & rhythmic] ** 2) / (np.sum(band[used] ** 2) or 1)
            words_for = (
                "",
                "{:.0%} of its power lies in rhythmic or widespread activity",
            )
            cues.append(at_most("rhythmic_share", share, 0.5, *words_for))
            used = used & ~rhythmic if share < 0.5 else used
        cues += _course_cues(band[used], c.sfreq, sideways and self._placed)
        share = self.share(blend) if plausible else 0.0
        return Case(tuple(cues), "saccades" if sideways else "blinks", share)

    def share(self, blend: Array) -> float:
        """Estimate the share of ``blend @ sources`` that is not brain activity."""
        c = self.c
        trace = c.work.traces(c.ch_names, blend[None] @ c.unmixing, (0.2, None))[0]
        bands = Bands(c.work, trace, _OCTAVES)
        return bands.share_above(_brain_floors(bands), bands.lower < 14)

    def unisolated(self, removed: list[int]) -> tuple[str, Array] | None:
        """Find a forehead channel that still looks ocular, and its blend of sources.

        Dense blinks are nearly Gaussian, and an ICA may smear them over all components.
        """
        c, eog = self.c, eog_channels(self.c.inst.info)
        for label, signal in zip(self.labels, self.signals, strict=True):
            if label not in c.ch_names or label in eog:
                continue
            blend = c.mixing[c.ch_names.index(label)].copy()
            blend[removed] = 0
            trace = blend.astype(np.float32) @ c.sources
            band = c.work.filter(trace[None].astype(float), (None, BLINK_BAND[1]))[0]
            if band[c.calm].var() <= signal[c.calm].var() / 2:
                continue
            weights = c.sources @ (
                c.calm * band * band * band / band.var() ** 1.5
            ).astype("f4")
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
    pulses = at_least("skewness", skew, limits.PULSE_SKEW, *words)
    words = (
        "it holds slow deflections (about {:.1f} Hz)",
        "it looks like a rhythm (about {:.0f} Hz), not like eye activity",
    )
    slow = [at_most("slow_frequency", frequency, limits.SLOW, *words)]
    if not sideways:  # slow brain waves may peak on the forehead, but not on both sides
        words = "", "it looks like steady noise, not like blinks or eye movements"
        size = np.hypot(skew, kurtosis / 2)
        slow.append(at_least("non_gaussianity", size, limits.NON_GAUSSIAN, *words))
    return (
        [pulses] if pulses.support >= max(0.5, min(c.support for c in slow)) else slow
    )


def _brain_floors(bands: Bands) -> Array:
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


def judge(eye: EyeJudge) -> list[Case]:
    """Make the case of each component."""
    cues, sideways = eye.map_cues(eye.maps)
    trio = zip(np.eye(len(eye.c)), cues, sideways.tolist(), strict=True)
    return [eye.case(*arguments) for arguments in trio]


def find_saccades(c: Components, components: list[int], blinks: Array) -> Array:
    """Give the spans of the steps in these components, away from the blinks."""
    taken = stretch_mask(blinks.tolist(), c.work.n_samples)
    found = [np.empty((0, 2), int)]
    for trace in c.work.filter(c.traces(components), (None, 20.0)):
        places = find_steps(c.work, trace, _SACCADE, 0.5)
        found.append(spans_around(c.work, places[~taken[places]], _SACCADE, _SACCADE))
        taken |= fade(stretch_mask(found[-1].tolist(), len(taken)), c.sfreq / 10) > 0
    spans = np.vstack(found)
    return spans[np.argsort(spans[:, 0])]


def movements(c: Components, components: list[int], sideways: list[int]) -> Part:
    """Estimate the eye activity that is left in these components beside the blinks."""
    work, waves = c.work, c.traces(components)
    if drift_leaks(c, components):
        waves -= np.array([baseline(work, wave) for wave in waves])
    waves = without_offset(waves, work.good) * work.good
    for k, wave in zip(components, waves, strict=True):
        bands = Bands(work, wave, _OCTAVES)
        # Saccades come so often that they raise the very level taken for the brain's.
        excess = bands.excess(_brain_floors(bands), 0.5 if k in sideways else 1.0)
        slow = bands.lower < 7
        # Faster activity is the eyes' only while they move.
        quick = bands.power[slow][-1] > limits.STANDS_OUT * bands.usual[slow][-1]
        edges = fade(quick, 0.1 * c.sfreq) * excess[~slow & (bands.lower < 28)].sum(0)
        wave[:] = (excess[slow].sum(axis=0) + edges) * work.good
    return Part("eye", components, c.mixing[:, components], waves)
