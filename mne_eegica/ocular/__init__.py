"""Find blinks and eye movements among the components, and remove them."""

from .._core.options import MODES as MODES
from ._eog import find_eog_components
from ._evaluate import (
    BlinkEvaluation,
    BlinkScores,
    evaluate_blink_removal,
    score_blink_removal,
)
from ._maps import MAP_THRESHOLD as MAP_THRESHOLD
from ._maps import choose_test as choose_test
from ._maps import find_blink_components
from ._remove import BlinkRemoval, remove_blinks
from ._rule import BlinkRule as BlinkRule

__all__ = [
    "BlinkEvaluation",
    "BlinkRemoval",
    "BlinkScores",
    "evaluate_blink_removal",
    "find_blink_components",
    "find_eog_components",
    "remove_blinks",
    "score_blink_removal",
]
