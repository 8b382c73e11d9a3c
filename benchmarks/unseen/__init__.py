"""Brain signals and artifacts like those of ``signals``, from other models and donors.

No cleaning was run to shape this family. It is held out only while nothing in the
cleaner is tuned on it.
"""

from .artifacts import ARTIFACTS
from .cortical import BRAIN, brain

__all__ = ["ARTIFACTS", "BRAIN", "brain"]
