"""Evidence for an artifact against the brain, as log odds that add up.

Each measure counts by how far it lies from the value at which it says nothing, within
bounds, so that no single one decides.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..model import MODELS, SURE, Features

Bounds = tuple[float, float]  # the most that a measure counts against, and for


@dataclass(frozen=True)
class Feature:
    """A measurement and its weight, with words for both signs."""

    name: str
    value: float
    weight: float  # the log odds that it adds
    met: str = ""  # formats for the value
    missed: str = ""

    def __str__(self) -> str:
        if np.isnan(self.value):
            return ""
        return (self.met if self.weight >= 0 else self.missed).format(self.value)


def log_odds(ratio: float, slope: float, bounds: Bounds) -> float:
    """Weigh a measure over its neutral value. An unknown one counts for nothing."""
    if np.isnan(ratio):
        return 0.0
    return float(np.clip(slope * np.log(np.clip(ratio, 1e-9, 1e9)), *bounds))


def at_least(
    name: str,
    value: float,
    neutral: float,
    met: str,
    missed: str,
    slope: float = 4,
    bounds: Bounds = (-6, 3),
) -> Feature:
    """Make a feature for which a large value speaks."""
    return Feature(
        name, float(value), log_odds(value / neutral, slope, bounds), met, missed
    )


def at_most(
    name: str,
    value: float,
    neutral: float,
    met: str,
    missed: str,
    slope: float = 4,
    bounds: Bounds = (-6, 3),
) -> Feature:
    """Make a feature for which a small value speaks."""
    return at_least(name, value, neutral, met, missed, -slope, bounds)


def share_of(
    name: str,
    value: float,
    neutral: float,
    met: str,
    missed: str,
    slope: float = 4,
    bounds: Bounds = (-6, 3),
) -> Feature:
    """Make a feature for which a share near 1 speaks."""
    ratio = (1 - neutral) / max(1 - value, 1e-9)
    return Feature(name, float(value), log_odds(ratio, slope, bounds), met, missed)


def not_cortical(
    cortical: float,
    own: float,
    neutral: float,
    slope: float,
    bounds: Bounds,
    noise: float = 0.0,
) -> Feature:
    """Weigh the shares of a map that a cortical source and the artifact leave.

    No head is a sphere, so neither counts as less than 2%, with the map's ``noise``.
    """
    ratio = (cortical + 0.02 + noise) / (own + 0.02 + noise)
    words = "", "a source in the cortex explains its map better"
    return at_least("cortex_over_artifact", ratio, neutral, *words, slope, bounds)


def total(features: Iterable[Feature]) -> float:
    """Add up the weights."""
    return sum(feature.weight for feature in features)


@dataclass(frozen=True)
class Score:
    """The score for one component or event being one kind of artifact."""

    features: tuple[Feature, ...]
    form: str  # such as "blinks" or "saccades"
    share: float = 0.0  # of the component's power that the artifact holds
    prior: float = 0.0  # the log odds before any feature
    mixed: bool = False  # whether the brain shares the band of the artifact in it

    @property
    def weakest(self) -> Feature:
        """The feature that speaks most against it."""
        return min(
            self.features, key=lambda feature: (not feature.missed, feature.weight)
        )

    @property
    def doubt(self) -> str:
        """What that feature says."""
        feature = self.weakest
        return str(feature) if feature.weight < 0 else "the evidence is too weak"

    @property
    def confidence(self) -> float:
        """The probability that it is this artifact."""
        return float(expit(self.prior + total(self.features)))

    @property
    def holds(self) -> bool:
        """Whether that is enough to remove it."""
        return self.confidence >= SURE

    @property
    def clauses(self) -> str:
        """What the features in its favour say, joined."""
        said = [
            text
            for feature in self.features
            if feature.weight >= 0 and (text := str(feature))
        ]
        *rest, last = said or ["it was chosen"]
        return f"{', '.join(rest)}{',' * (len(rest) > 1)} and {last}" if rest else last


def learnt_scores(
    model: str,
    features: Features,
    words: Mapping[str, tuple[str, str]],
    form: str,
) -> list[Score]:
    """Make scores of a fitted model's terms. ``words`` are for and against."""
    terms, intercept = MODELS[model].evidence(features), MODELS[model].intercept

    def feature(name: str, k: int) -> Feature:
        said = words.get(name, ("", ""))
        return Feature(name, float(features[name][k]), float(terms[name][k]), *said)

    return [
        Score(tuple(feature(name, k) for name in terms), form, prior=intercept)
        for k in range(len(next(iter(terms.values()))))
    ]


def impossible(form: str, why: str, name: str = "") -> Score:
    """Make the score where the data cannot hold the artifact."""
    return Score((Feature(name, 0.0, -20.0, "", why),), form)
