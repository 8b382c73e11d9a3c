"""Muscle: broadband fast noise, louder at its site than on the rest of the scalp."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spans import as_spans, find_runs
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
    at_least,
    impossible,
    not_cortical,
)
from .fast_noise import (
    BAND,
    BRAIN_BAND,
    HIGH,
    LOUDEST,
    LOWEST,
    UPPER,
    WINDOW,
    beta_case,
    fast_noise,
    top_frequency,
)
from .kind import Finding, Kind, Part

if TYPE_CHECKING:
    from ..check.findings import Facts

_STEADY = 1.0  # seconds over which bands are compared
_SLOWEST = 8  # Hz; nothing slower is ever removed
_TENSE = 0.67  # density in BAND over that in BRAIN_BAND, of a muscle never at rest
# A muscle's density below HIGH over that above it: at most, and if its bursts show
# more.
_STEEPEST = 5.0, 20.0
_SPREAD = 2.2  # by which that ratio exceeds its usual one, from moment to moment
_EDGES = (2, 4, 8, 14, 20, UPPER, HIGH, 70, 110)  # Hz
_LARGE = 10.0  # times a typical channel's fast power
_PRIOR = -2.5
# A probability, and the share that goes at it. So little hangs on just passing SURE.
_GAIN = (SURE, 0.9), (0.3, 1.0)


def _muscle_shares(bands: Bands, floors: Array, top: float, sfreq: float) -> Array:
    """Tell for each band and moment, from 0 to 1, whether muscle can account for it.

    Muscle rises in all bands at once, so what the highest do not show is the brain's.
    Below LOWEST it counts only if its bursts have shown that they reach there.
    """
    fast = bands.lower >= LOWEST
    edge = HIGH if top >= HIGH + 10 else UPPER  # the highest band that the data hold
    if top < edge + 10 or not (rows := np.flatnonzero(bands.lower == edge)).size:
        return fast[:, None]
    power = ndimage.uniform_filter1d(bands.power, round(_STEADY * sfreq)).clip(1e-37)
    high, widths = power[rows[0]], bands.widths / min(top - edge, bands.widths[rows[0]])
    above = (power - floors[:, None].astype(np.float32)).clip(0)
    steepness = above / high / widths[:, None].astype(np.float32)
    loud = high >= np.quantile(high, 1 - LOUDEST)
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
    high = bands.lower >= min(HIGH, bands.lower[-1])
    rises = bands.power[high].sum(axis=0) > STANDS_OUT * bands.usual[high].sum()
    return np.asarray(ndimage.maximum_filter1d(rises, round(_STEADY * sfreq) | 1))


def _around_bursts(foreign: Array, sfreq: float) -> Array:
    """Close a band in all components while the brain bursts in one, as that leaks."""
    size = round(WINDOW * sfreq)
    lasting = ndimage.minimum_filter1d(foreign, size)
    return 1 - fade(ndimage.maximum_filter1d(lasting, 3 * size), sfreq / 4)


def _resting_levels(bands: Bands) -> Array:
    """Give the power in each band that is taken for the brain's."""
    slow = (bands.lower >= 2) & (bands.lower < LOWEST)
    density = bands.usual.clip(1e-60) / bands.widths
    brain = density[slow & (bands.lower >= BRAIN_BAND[0])].mean()
    floors = 2.5 * bands.usual  # the brain's own fast power varies about so much
    if density[bands.lower >= BAND[0]].max() / brain <= _TENSE:
        return floors
    # Steady tension is what exceeds a 1/f spectrum led on from the slower bands.
    shape = bands.widths / (bands.lower + bands.widths / 2)
    steady = np.minimum(floors, 1.5 * np.median((bands.usual / shape)[slow]) * shape)
    return np.where(bands.lower >= LOWEST, steady, floors)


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

    def __init__(self, unmixed: Unmixed) -> None:
        super().__init__(unmixed)
        self._mixed: set[int] = set()  # muscle components that hold the brain's beta

    def judge(self) -> list[Case]:
        """Go by the spectrum in each component's loudest windows, and by its map."""
        if not (measured := self.unmixed.once(fast_noise)):
            why = "the data hold too little above 20 Hz to tell"
            return [impossible("steady", why)] * len(self.unmixed)
        words = (
            "its spectrum above 20 Hz reaches {:.1f} times that at 4-13 Hz",
            "its spectrum falls with frequency, as the brain's does",
        )
        cases = [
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
        held = (k for k, case in enumerate(cases) if case.holds)
        self._mixed = {k for k in held if not beta_case(self.unmixed, k).holds}
        return cases

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the fast activity above the resting level, outside any rhythmic run."""
        work, waves = piece.work, piece.traces(targets.components)
        bursts, top = np.zeros(work.n_samples, bool), self.unmixed.once(top_frequency)
        below, firings, foreign = [], [], np.zeros((1, work.n_samples), bool)
        # What a person or another labeller has chosen is not second-guessed.
        ours = {k for k in targets.components if self.cases[k].holds} - targets.forced
        for k, wave in zip(targets.components, waves, strict=True):
            bands = Bands(work, wave, _EDGES)
            if bands.lower[-1] < BAND[0]:  # the rate is too low to hold any
                return
            fast = bands.lower >= LOWEST
            low = (bands.lower >= _SLOWEST) & (bands.lower < HIGH)
            loud = bands.power[fast].sum(axis=0) > STANDS_OUT * bands.usual[fast].sum()
            rhythmic = find_rhythms(work, wave) if loud.any() else loud
            free = (1 - fade(rhythmic, piece.sfreq / 4)) * work.good
            floors = _resting_levels(bands)
            shares = _muscle_shares(bands, floors, top, piece.sfreq)
            excess = bands.excess(floors, 1) * shares * free
            firings.append(_firing(bands, piece.sfreq))
            if k in ours:
                excess *= np.interp(self.cases[k].confidence, *_GAIN)
                if k in self._mixed:
                    excess[low] *= fade(firings[-1], 0.1 * piece.sfreq)
            wave[:] = excess[~low].sum(axis=0)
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

    def _is_large(self, k: int) -> bool:
        cues = self.cases[k].cues
        return any(cue.name == "fast_size" and cue.value > _LARGE for cue in cues)

    def findings(self, facts: Facts) -> Iterator[Finding]:
        """Tell of fast activity that may be the brain's, kept or removed."""
        cues = {
            k: {cue.name: cue for cue in self.cases[k].cues}
            for k in facts.plan.choices.marked(self.name)
        }
        doubtful = [
            self._named(k)
            for k, named in cues.items()
            if self._is_large(k) and named["fast_tail"].weight < 0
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
            and self._is_large(k)
        ]
        targets = facts.plan.choices.targets(self.name, "targeted")
        shared = [
            self._named(k)
            for k in targets.components
            if k in self._mixed - targets.forced and self._is_large(k)
        ]
        if shared:
            yield Finding(
                "unsure",
                f"The muscle of component {listed(shared)} lies over beta with a map "
                "like the cortex's, as of a breach rhythm. Between its bursts, all "
                f"below {HIGH:.0f} Hz was kept; look at it.",
            )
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
        return change.bursts("muscle", choices.marked(self.name), (BAND[0], None))


KIND = Muscle
