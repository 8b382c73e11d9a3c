"""From features to probabilities, by the weights that ``benchmarks/train.py`` fits.

Each model is additive and logistic: a feature adds log odds along a broken line, and
the sum gives the probability. The models know no signal, only named numbers.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._core.aliases import Array

# A value for each thing that is judged, by name. NaN where it cannot be measured.
Features: TypeAlias = Mapping[str, Array]
# The probability from which an artifact is removed. It lies above a half because to
# remove brain activity costs more than to leave an artifact.
SURE = 0.7
DOUBTFUL = 0.3  # below this, a component is surely no artifact
WEIGHTS = Path(__file__).with_name("weights.json")


@dataclass(frozen=True)
class Term:
    """The log odds that one feature adds. They stay level beyond the outer knots."""

    knots: list[float]
    log_odds: list[float]
    missing: float

    def __call__(self, values: Array) -> Array:
        """Give the log odds of each value."""
        along = np.interp(values, self.knots, self.log_odds)
        return np.where(np.isnan(values), self.missing, along)


@dataclass(frozen=True)
class Model:
    """An intercept, and a term for each feature."""

    intercept: float
    terms: dict[str, Term]

    def evidence(self, features: Features) -> dict[str, Array]:
        """Give the log odds that each feature adds."""
        return {name: term(features[name]) for name, term in self.terms.items()}

    def log_odds(self, features: Features) -> Array:
        """Give the log odds that each thing is the artifact."""
        return np.asarray(self.intercept + sum(self.evidence(features).values()))


def read_models(path: Path) -> dict[str, Model]:
    """Read a file of weights."""
    return {
        name: Model(
            stored["intercept"],
            {feature: Term(**term) for feature, term in stored["terms"].items()},
        )
        for name, stored in json.loads(path.read_text("utf-8")).items()
    }


MODELS = read_models(WEIGHTS)
