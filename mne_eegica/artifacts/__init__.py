"""Label the components, remove the artifacts, and check the result."""

from ._label_components import eye_traces as eye_traces
from ._label_components import label_components
from ._remove_artifacts import remove_artifacts
from .check.conditions import Confound
from .check.places import Place
from .check.verdict import Check
from .cleaner import Cleaner, read_cleaner
from .cleaner import find_cleaner as find_cleaner
from .events import BRAIN as BRAIN
from .events import ELECTRODE as ELECTRODE
from .events import UNSURE as UNSURE
from .events import UNUSABLE as UNUSABLE
from .events import taper as taper
from .kinds import KINDS as KINDS
from .labels.component_labels import ComponentLabels, Evidence
from .labels.outcome import Outcome
from .labels.scores import Scores as Scores
from .labels.table import component_key as component_key
from .labels.table import read_components as read_components
from .learning import Learner as Learner
from .learning import Request as Request
from .marks.listing import describe_kept as describe_kept
from .marks.listing import mark_of as mark_of
from .marks.mark import KIND_OF as KIND_OF
from .marks.mark import Mark as Mark
from .marks.mark import in_order as in_order
from .marks.resolve import channels_of as channels_of
from .marks.resolve import overrides_of as overrides_of
from .marks.resolve import samples_of as samples_of
from .marks.table import read_marks as read_marks
from .marks.table import write_marks as write_marks
from .marks.window import AFTER as AFTER
from .marks.window import BEFORE as BEFORE
from .marks.window import Reader as Reader
from .marks.window import colour_of as colour_of
from .marks.window import for_display as for_display
from .marks.window import levels as levels
from .marks.window import round_scale as round_scale
from .marks.window import troubled as troubled
from .plan.overrides import Overrides as Overrides
from .plan.repairs import Repair as Repair
from .quality.grid import LEGEND as LEGEND
from .quality.grid import grid as grid
from .quality.result import Quality, survey_quality
from .result import ArtifactRemoval
from .rule import Selection as Selection

__all__ = [
    "ArtifactRemoval",
    "Check",
    "Cleaner",
    "ComponentLabels",
    "Confound",
    "Evidence",
    "Outcome",
    "Place",
    "Quality",
    "label_components",
    "read_cleaner",
    "remove_artifacts",
    "survey_quality",
]
