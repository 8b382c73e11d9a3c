"""The evidence for eye activity: both the map and the time course must be the eyes'."""

from functools import cached_property

import numpy as np

from ...._core.aliases import Array
from ...._core.eyes import (
    EYE_CORRELATION,
    electric_channels,
    eog_channels,
)
from ...._core.filters import BLINK_BAND
from ...._core.head import eye_fields, eye_potential
from ...._core.pulses import find_pulses, skewness, usual_skewness
from ...._core.spans import stretch_mask
from ...signal.bands import Bands
from ...signal.events import OUTLIER, robust_sd, spans_around
from ...signal.unmixed import Unmixed
from ..channel import ONE_ELECTRODE
from ..evidence import (
    SURE,
    Case,
    Cue,
    at_least,
    at_most,
    log_odds,
    not_cortical,
    share_of,
    total,
)
from .course import PULSE_SKEW, course_cues, step_cue
from .deflections import Deflections, Habit, Measured, find_habit
from .discharges import find_discharges
from .further import response_size

_FEWEST_LEADS = 6  # with fewer, the eyes' three fields and a reference fit any map
_FIT = 0.75  # of a map, explained by dipoles in the eyes
# A map's size near the eyes over its size elsewhere, and how steeply that counts.
# Frontal waves of the brain rival a blink's map, but not that of a glance to the side.
_FOCUS = {"vertical": (1.7, 8), "sideways": (1.1, 5)}
_BLINK_RATE = 4.0  # a minute, which open eyes seldom fall below
_BLINK_WIDTHS = 0.07, 0.4  # seconds at half height
_BLINK = 0.05, 0.25  # seconds before and after its peak
_WITH_BLINKS = 4.0  # power in the usual blink over that at other times
_COMPANION = 4.0  # the log odds, at most, for that
_PRIOR = -1.5
_PLAUSIBLE = -1.0  # the log odds of a map, below which no time course is weighed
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
        self._measured: dict[bytes, Measured] = {}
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
        cues = self._field_cues(maps[: len(self.unmixed.ch_names)])
        sideways = self.sideways(maps)
        words = "its map peaks at the eyes", "its map does not peak at the eyes"
        for others, focus, side in zip(cues, self.focus(maps), sideways, strict=True):
            neutral, slope = _FOCUS[
                "sideways" if side or not self._placed else "vertical"
            ]
            # Where no forehead channel is known, some "far" ones may be just that.
            neutral /= 1 if self.unmixed.forehead else 4
            others.append(at_least("eye_focus", focus, neutral, *words, slope, (-8, 2)))
        return cues, sideways

    def _fits(self, maps: Array) -> tuple[Array, Array]:
        """Give the share of each map that a blink explains, and that a glance does."""
        unmixed = self.unmixed
        fields = (
            unmixed.leads.field(eye_potential)[:, None],
            unmixed.leads.field(eye_fields)[:, :1],
        )
        blink, lateral = (unmixed.explained(field, maps) for field in fields)
        return blink, lateral

    def sideways(self, maps: Array) -> Array:
        """Tell which maps are more like a glance to the side than like a blink."""
        if len(self.unmixed.leads.rows) < 3:
            return np.zeros(maps.shape[1], bool)
        return np.asarray(np.less(*self._fits(maps)))

    def upward(self, maps: Array) -> Array:
        """Give the sign of each map on the forehead, or 0 if none is known."""
        unmixed = self.unmixed
        if not self._placed:
            return np.zeros(maps.shape[1])
        field = unmixed.leads.field(eye_potential)
        centred = field - field.mean() * bool(unmixed.leads.reference.size)
        return np.asarray(np.sign(centred @ maps[unmixed.leads.rows]))

    def _field_cues(self, maps: Array) -> list[list[Cue]]:
        unmixed = self.unmixed
        # One electrode may explain a map too, where it alone is near the eyes. It is
        # taken for the cause if it leaves a quarter of what the eyes leave.
        fits = (
            np.maximum(*self._fits(maps))
            if len(unmixed.leads.rows) >= 3
            else np.zeros(maps.shape[1])
        )
        most = np.maximum(1 - (1 - fits) / 4, ONE_ELECTRODE)
        spread, least = 1 - unmixed.electrode_share(maps), 1 - most + 1e-9
        alone = "", "its map lies at a single electrode"
        cues = [
            [at_least("", a, 1.5 * b, *alone, 8, (-10, 0))]
            for a, b in zip(spread, least, strict=True)
        ]
        if not self._placed:
            return cues
        words = "eyes explain {:.0%} of its map", "eyes explain only {:.0%} of its map"
        fits = unmixed.explained(unmixed.leads.field(eye_fields), maps)
        return [
            [
                share_of("eye_fit", fit, _FIT, *words, 3, (-6, 2.5)),
                not_cortical(cortical, 1 - fit, 0.5, 2, (-4, 1)),
                *others,
            ]
            for fit, cortical, others in zip(
                fits, unmixed.fitter.cortical_misfit(maps), cues, strict=True
            )
        ]

    def focus(self, maps: Array) -> Array:
        """Give each map's size near the eyes over that elsewhere; NaN if unknown."""
        near, far = self._near[: len(maps)], self._far[: len(maps)]
        if not (near.any() and far.sum() > 1):
            return np.full(maps.shape[1], np.nan)
        # Measured from the rest of the scalp, it does not depend on the reference.
        sizes = np.abs(maps - np.median(maps[far], axis=0))
        return np.asarray(
            (sizes[near].max(0) / sizes[far].max(0).clip(1e-300)).clip(max=1e3)
        )

    def _correlation_cue(self, band: Array) -> Cue:
        """Correlate with the likest eye signal, weighting samples by their power."""
        score, words, is_eog = 0.0, "no channel shows the eyes", False
        if self.labels:
            wave = band / (band.std() or 1.0) * self.unmixed.calm
            power = wave * wave
            scale = np.sqrt((power @ power) * (self._squares @ power))
            table = self.signals @ (power * wave) / np.where(scale > 0, scale, np.inf)
            best = int(np.abs(table).argmax())
            is_eog = self.labels[best] in eog_channels(self.unmixed.inst.info)
            label = self.labels[best].replace("{", "{{").replace("}", "}}")
            score, words = float(table[best]), "it correlates {:+.2f} with " + label
        # A forehead channel shows the brain too, so beside a map only an EOG counts.
        bounds = (0, 2 * is_eog) if self._placed else (-8, 3)
        weight = log_odds(abs(score) / (0.9 * EYE_CORRELATION), 12, bounds)
        return Cue("eye_correlation", score, weight, words * bool(weight), words)

    def _rate_cue(self, band: Array) -> Cue:
        """Count the tall, one-sided pulses, where nothing tells where the eyes are."""
        unmixed, rate = self.unmixed, 0.0
        if abs(skew := usual_skewness(band[unmixed.calm])) > PULSE_SKEW:
            pulses = find_pulses(
                np.sign(skew) * band, unmixed.work.stretches, unmixed.sfreq
            )
            widths = (pulses["rise"] + pulses["fall"]) / unmixed.sfreq
            tall = pulses["height"] > 1.5 * OUTLIER * robust_sd(band[unmixed.calm])
            alike = tall & (widths > _BLINK_WIDTHS[0]) & (widths < _BLINK_WIDTHS[1])
            rate = 60 * unmixed.sfreq * alike.sum() / unmixed.work.good.sum()
        words = (
            "it pulses as eyes blink, {:.0f} times a minute",
            "no channel shows the eyes",
        )
        return at_least("blink_rate", rate, _BLINK_RATE, *words, 4, (-8, 1.5))

    def _companion_cue(self, blend: Array, band: Array) -> Cue:
        """Weigh that it rises with each blink of another source.

        The lid and the eye move in turn, so an ICA may split a blink in two. But the
        brain's response to a startle comes with a blink too. So this counts only as far
        as the map peaks at the eyes, or the source is too large for a response.
        """
        habit, unmixed, ratio = self._habit, self.unmixed, np.nan
        most = _COMPANION
        if habit.source not in (None, self._measured.get(blend.tobytes())):
            spans = spans_around(unmixed.work, habit.peaks, *_BLINK).tolist()
            if (between := unmixed.calm & ~stretch_mask(spans, len(band))).any():
                during = np.median([np.mean(band[a:b] ** 2) for a, b in spans])
                ratio = during / (np.mean(band[between] ** 2) or np.inf)
                column = self.maps @ blend
                size = response_size(unmixed, column, [band[a:b] for a, b in spans])
                focus = self.focus(column[:, None])[0] / _FOCUS["vertical"][0]
                most += log_odds(np.fmax(size, focus), 12, (-_COMPANION, 0))
        words = "it rises with the blinks", ""
        return at_least("with_blinks", ratio, _WITH_BLINKS, *words, 4, (0, most))

    def _course(self, blend: Array) -> tuple[Array, Array]:
        """Give ``blend @ sources``, and its part in the band of blinks."""
        rows, unmixed = np.flatnonzero(blend), self.unmixed
        trace = np.einsum("k,kt->t", blend[rows].astype("f4"), unmixed.sources[rows])
        band = unmixed.work.filter(trace[None].astype(float), (None, BLINK_BAND[1]))
        return trace, band[0]

    def case(self, blend: Array, cues: list[Cue], sideways: bool) -> Case:
        """Add the evidence of ``blend @ sources`` to that of its map."""
        unmixed, (trace, band) = self.unmixed, self._course(blend)
        unguided = not (self.labels or unmixed.placed)
        guide = self._rate_cue(band) if unguided else self._correlation_cue(band)
        cues, used = [*cues, guide], unmixed.calm
        if np.count_nonzero(blend) == 1 and total(cues) + _COMPANION > _PLAUSIBLE:
            cues.append(self._companion_cue(blend, band))
        if plausible := total(cues) > _PLAUSIBLE:
            rhythmic = find_discharges(unmixed, trace)
            # Amid widespread activity, only a component's own pulses are evidence.
            if np.count_nonzero(blend) > 1 or abs(skewness(band[used])) < PULSE_SKEW:
                rhythmic |= unmixed.widespread
            share = np.sum(band[used & rhythmic] ** 2) / (np.sum(band[used] ** 2) or 1)
            words = "", "{:.0%} of its power lies in rhythmic or widespread activity"
            cues.append(at_most("rhythmic_share", share, 0.45, *words, 7, (-6, 0)))
            found = self.deflections(blend)
            cues.append(_deflection_cue(found, band, used & ~rhythmic))
            # The rest is weighed without what is not the eyes'.
            foreign = stretch_mask(
                found.spans[found.probabilities < SURE].tolist(), len(band)
            )
            if (rest := used & ~rhythmic & ~foreign).sum() > used.sum() / 10:
                used = rest
        glances = sideways and self._placed
        forms = [course_cues(band[used], unmixed.sfreq, glances)]
        if glances and plausible:
            forms.append([step_cue(unmixed.work, trace, used)])
        cues += max(forms, key=total)
        share = self.share(blend) if plausible else 0.0
        return Case(tuple(cues), "saccades" if sideways else "blinks", share, _PRIOR)

    def _measure(self, blend: Array) -> Measured:
        if (key := blend.tobytes()) not in self._measured:
            self._measured[key] = Measured(self, self._course(blend)[0])
        return self._measured[key]

    @cached_property
    def _likely(self) -> Array:
        """Mark the components whose map may be a blink's."""
        cues, sideways = self.map_cues(self.maps)
        return np.asarray(np.array([total(some) > 0 for some in cues]) & ~sideways)

    @cached_property
    def _together(self) -> Measured | None:
        """Measure what they put on the forehead, as each may hold a part of a blink."""
        unmixed = self.unmixed
        if self._likely.sum() < 2 or not unmixed.forehead:
            return None
        rows = [unmixed.ch_names.index(name) for name in unmixed.forehead]
        rest = np.median(unmixed.mixing[unmixed.main], axis=0)
        blend = (unmixed.mixing[rows].mean(axis=0) - rest) * self._likely
        return self._measure(blend / (np.abs(blend).max() or 1))

    @cached_property
    def _habit(self) -> Habit:
        alone = map(self._measure, np.eye(len(self._likely))[self._likely])
        whole = find_habit([self._together] if self._together else [])
        habit = find_habit(alone, whole.upward if whole.source else None)
        return habit if habit.source else whole

    @cached_property
    def _whole(self) -> Deflections | None:
        return self._together.weighed(self._habit) if self._together else None

    def deflections(self, blend: Array) -> Deflections:
        """Weigh the large deflections of ``blend @ sources``."""
        found = self._measure(blend).weighed(self._habit)
        if self._whole is None:
            return found
        return found.within(self._whole, self.unmixed.sfreq)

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


def _deflection_cue(found: Deflections, band: Array, used: Array) -> Cue:
    """Weigh a time course by its deflections, as far as they make up its power."""
    inside = used[found.peaks]
    energies = np.array([np.sum(band[a:b] ** 2) for a, b in found.spans[inside]])
    ocular = (
        energies @ found.probabilities[inside] / energies.sum()
        if energies.any()
        else np.nan
    )
    filled = min(2 * energies.sum() / (np.sum(band[used] ** 2) or 1), 1)
    words = "", "its large deflections look more like the brain's ({:.0%} the eyes')"
    return Cue(
        "ocular_deflections",
        float(ocular),
        filled * log_odds(ocular / 0.6, 3, (-8, 1)),
        *words,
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
