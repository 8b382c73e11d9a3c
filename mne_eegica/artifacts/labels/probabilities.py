"""The probability of every class for every component."""

from collections.abc import Mapping

import numpy as np

from ..._core.aliases import Array
from ..features.brain import brain_features
from ..kinds.kind import ARTIFACT_SHARE, DiffuseKind, Kind
from ..model import MODELS
from ..signal.unmixed import Unmixed


def class_probabilities(
    unmixed: Unmixed, kinds: Mapping[str, Kind], labels: list[str]
) -> dict[str, Array]:
    """Share each component out among the brain, the kinds of artifact and the rest.

    The brain, the kind that it is labelled as, and the rest compete by their odds.
    The kinds that it is not labelled as then compete with ``"other"`` for that rest,
    since the brain's model was fitted against them already.
    """
    own = np.array([[label == name for label in labels] for name in kinds])
    sure = np.array([[score.confidence for score in k.scores] for k in kinds.values()])
    for row, kind in zip(sure, kinds.values(), strict=True):
        if isinstance(kind, DiffuseKind):  # a trace of hum makes no line of a rhythm
            row *= np.clip(
                [score.share / ARTIFACT_SHARE for score in kind.scores], 0, 1
            )
    odds = sure / (1 - sure).clip(1e-12)
    for_brain = np.exp(MODELS["brain"].log_odds(unmixed.once(brain_features)))
    total = 1 + for_brain + np.sum(odds * own, axis=0)
    other = 1 / total / (1 + np.sum(odds * ~own, axis=0))
    artifacts = dict(zip(kinds, odds * np.where(own, 1 / total, other), strict=True))
    return {"brain": for_brain / total, **artifacts, "other": other}
