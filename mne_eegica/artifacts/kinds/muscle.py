"""Muscle: broadband fast noise, louder at its site than on the rest of the scalp."""

from collections.abc import Iterator
from dataclasses import replace

from ..._core.words import listed
from ..choices import Choices, Targets
from ..estimate.muscle import muscle_part
from ..estimate.part import Part
from ..model import DOUBTFUL, SURE
from ..signal.change import Amplitude, Change
from ..signal.fast import BAND, HIGH, LOWEST
from ..signal.unmixed import Unmixed
from .evidence import (
    Score,
    at_least,
    impossible,
    not_cortical,
)
from .fast_noise import beta_score, fast_noise
from .kind import Finding, Kind, Outcomes

_LARGE = 10.0  # times a typical channel's fast power
_PRIOR = -2.5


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
    band = (LOWEST, None)

    def judge(self) -> list[Score]:
        """Go by the spectrum in each component's loudest windows, and by its map."""
        if not (measured := self.unmixed.once(fast_noise)):
            why = "the data hold too little above 20 Hz to tell"
            return [impossible("steady", why)] * len(self.unmixed)
        words = (
            "its spectrum above 20 Hz reaches {:.1f} times that at 4-13 Hz",
            "its spectrum falls with frequency, as the brain's does",
        )
        scores = [
            Score(
                (
                    at_least(
                        "fast_over_slow", fast.over_slow, 1, *words, 1.5, (-2, 1.5)
                    ),
                    *fast.noise_features,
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
        return [
            replace(score, mixed=score.holds and not beta_score(self.unmixed, k).holds)
            for k, score in enumerate(scores)
        ]

    @property
    def _mixed(self) -> set[int]:
        return {k for k, score in enumerate(self.scores) if score.mixed}

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the fast activity."""
        yield muscle_part(piece, targets.components, self._mixed, targets.forced)

    def _finding(
        self, code: str, components: list[int], text: str
    ) -> Iterator[Finding]:
        """Name the components, if any, in place of ``{which}``."""
        sites = [self.unmixed.ch_names[self.unmixed.peak_row([k])] for k in components]
        which = listed(
            [f"{k} (at {n})" for k, n in zip(components, sites, strict=True)]
        )
        if components:
            text = text.replace("{which}", f"component {which}")
            yield Finding(code, text, (), [*dict.fromkeys(sites)], components)

    def _is_large(self, k: int) -> bool:
        features = self.scores[k].features
        return any(
            feature.name == "fast_size" and feature.value > _LARGE
            for feature in features
        )

    def findings(self, facts: Outcomes) -> Iterator[Finding]:
        """Tell of fast activity that may be the brain's, kept or removed."""
        choices, scores = facts.choices, self.scores
        large = [k for k in range(len(scores)) if self._is_large(k)]
        targets = choices.targets(self.name, "targeted")
        yield from self._finding(
            "unsure",
            [
                k
                for k in targets.components
                if k in {*large} & self._mixed - targets.forced
            ],
            "The muscle of {which} lies over beta with a map like the cortex's, as of "
            f"a breach rhythm. Between its bursts, all below {HIGH:.0f} Hz was kept. "
            "Look at it, and keep the component if it is the brain's.",
        )
        asked = large * (self.name in choices.scope.kinds)
        doubtful = (k for k in asked if DOUBTFUL <= scores[k].confidence < SURE)
        yield from self._finding(
            "unsure",
            [k for k in doubtful if choices.entries[k].action == "kept"],
            "The large fast activity of {which} could be muscle, a breach rhythm or "
            "drug beta. It was kept. Look at it, and decide about the component.",
        )
        yield from self._finding(
            "beta_lost",
            [
                k
                for k in choices.marked(self.name)
                if k in large
                if any(
                    c.name == "fast_tail" and c.weight < 0 for c in scores[k].features
                )
            ],
            "Little of what went as muscle from {which} lies above the beta band. Keep "
            "it if it is a breach rhythm or drug beta.",
        )

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the bursts above 20 Hz."""
        return change.bursts("muscle", choices.marked(self.name), (BAND[0], None))


KIND = Muscle
