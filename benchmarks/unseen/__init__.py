"""A held-out family of brain signals and artifacts, laid out like ``signals``.

It shares no formula or donor with ``signals``, and no cleaning was run to shape it.
It stays held out only while nothing in the cleaner is tuned on it.
"""

from .artifacts import ARTIFACTS
from .brain import BRAIN, brain

__all__ = ["ARTIFACTS", "BRAIN", "brain"]
