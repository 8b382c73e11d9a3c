"""Faults of one electrode: pops and jumps, or steady noise."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spans import stretch_mask
from ..._core.spectra import in_band
from ..._core.threads import each
from ..choices import Choices, Key, Targets
from ..detect.pops import OWN_VOLTAGE, REACH, find_pops, likest_electrodes
from ..estimate.part import Part
from ..estimate.pop import POP_ELECTRODE, noise_parts, pop_parts
from ..signal.change import Amplitude, Change
from ..signal.events import spans_around
from ..signal.fast import BRAIN_BAND, HIGH, top_frequency
from ..signal.unmixed import Unmixed
from .evidence import Score, at_least, at_most, not_cortical, share_of, total
from .fast_noise import FastNoise, beta_score, fast_noise
from .kind import Kind, Step

ONE_ELECTRODE = 0.85  # of a map, at one electrode; brain and eyes have a field
_PRIOR = -1.5
_ALONE_MOST = 2.5  # the log odds, at most, for lying at one electrode
_FLAT = 1.5  # an electrode's own noise varies less from 4-13 Hz to above 20 Hz
_NOISE_TURN = 40  # after the eyes, which the other channels cannot predict either
_ALONE = "{:.0%} of its map lies at one electrode", "its map spreads over the scalp"


def _pop_score(unmixed: Unmixed, k: int) -> Score:
    work, source = unmixed.work, unmixed.sources[k]
    single, bounds = unmixed.one_electrode[k], (-6, _ALONE_MOST)
    alone = share_of("one_electrode", single, POP_ELECTRODE, *_ALONE, 4, bounds)
    if alone.weight < -2:  # no time course would make up for that
        return Score((alone,), "pops", 0, _PRIOR)
    held = unmixed.once(likest_electrodes)[1][k]
    most = min(2, _ALONE_MOST - alone.weight)  # both tell the same, so no more together
    private = share_of("own_voltage", held, OWN_VOLTAGE, "", "", 3, (0, most))
    spans = spans_around(work, find_pops(unmixed, source), *REACH)
    inside = stretch_mask(spans.tolist(), len(source))
    power = np.square(source / (source.std() or 1), dtype=float)
    peaks = np.sum(power[inside] ** 2) / (power @ power or 1)  # the large count most
    abrupt = at_least(
        "pop_share", peaks, 0.4,
        f"its large deflections begin with an abrupt step ({len(spans)} in all)",
        "its deflections do not begin abruptly, as pops do", 4, (-8, 3),
    )  # fmt: skip
    between = work.good & ~inside
    rest = power[between].mean() if between.any() else 0.0
    share = 1 - rest / (power[work.good].mean() or 1)
    rival = not_cortical(
        unmixed.cortical_misfit[k], 1 - unmixed.one_electrode[k], 0.4, 2, (-4, 1)
    )
    return Score((alone, private, abrupt, rival), "pops", share, _PRIOR)


def _peak(unmixed: Unmixed, k: int) -> float:
    """Give a component's highest density in the brain's rhythms, over its usual one."""
    freqs, spectra = unmixed.spectra
    band = in_band(freqs, (BRAIN_BAND[0], min(HIGH, top_frequency(unmixed))))
    density = ndimage.median_filter(spectra[k], 3)[band]
    return float(density.max() / (np.median(density) or np.inf))


def _noise_score(unmixed: Unmixed, k: int, fast: FastNoise) -> Score:
    single = unmixed.one_electrode[k]
    alone = share_of("one_electrode", single, ONE_ELECTRODE, *_ALONE, 4, (-8, 1))
    # A breach rhythm under a tense muscle is as level, but only on average. And its
    # beta has another map than what lies above it.
    tilt = max(fast.over_slow, 1 / fast.over_slow, _peak(unmixed, k) / 2)
    flat = at_most(
        "", tilt, _FLAT, "its spectrum is flat", "its spectrum is not flat", 8, (-8, 1)
    )
    score = Score((alone, flat, *fast.noise_features), "noise", fast.share, -5)
    if not score.holds:  # the last feature is slow, and can only speak against it
        return score
    words = "", "its beta has the map of a source in the cortex"
    one = share_of("", beta_score(unmixed, k).confidence, 0.9, *words, 2, (-5, 0))
    return replace(score, features=(*score.features, one))


class Channel(Kind):
    """What one electrode adds by itself."""

    name = "channel"
    noun = "an electrode fault"
    ic_type = "channel noise"
    aliases = ("ch noise",)
    mne_key = "ch_noise"
    forms = {"pops": "Electrode pops", "noise": "A noisy electrode"}
    events = {"pop": "electrode pop"}
    figures = {"pop": "electrode pops"}
    repairs = True
    surveyed_as = "pop"
    precedence = 20
    firm = True
    turn = 10  # one large step would spoil every later fit

    def judge(self) -> list[Score]:
        """Ask for pops, or else for steady white noise."""
        unmixed = self.unmixed
        scores = each(partial(_pop_score, unmixed), range(len(unmixed)))
        for k, fast in enumerate(unmixed.once(fast_noise)):
            noise = _noise_score(unmixed, k, fast)
            if noise.holds and not (scores[k].holds or fast.in_bursts):
                scores[k] = noise
        return scores

    def _with(self, form: str, components: list[int]) -> list[int]:
        return [k for k in components if self.scores[k].form == form]

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask a noisy electrode to be noisy here too. Pops are found one by one."""
        noisy = self._with("noise", targets.components)
        measured = piece.once(fast_noise) if noisy else []
        quiet = [
            k
            for k in (noisy if measured else [])
            if total(measured[k].noise_features) < 3
        ]
        return [k for k in targets.keys if k not in quiet]

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Take the pops first of all, and the noise later."""
        forms: dict[str, tuple[int, Callable[..., Iterator[Part]]]] = {
            "pops": (self.turn, pop_parts),
            "noise": (_NOISE_TURN, noise_parts),
        }
        return [
            Step(turn, partial(estimate, piece, components))
            for form, (turn, estimate) in forms.items()
            if (components := self._with(form, targets.components))
        ]

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit one electrode."""
        return float(1 - unmixed.electrode_share(field)[0])

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the pops above 1 Hz."""
        return change.bursts("pop", choices.marked(self.name), (1.0, None))


KIND = Channel
