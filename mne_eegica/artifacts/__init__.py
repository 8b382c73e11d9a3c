"""Label the components, remove the artifacts, and check the result."""

from ._check import Check
from ._effect import BANDS as BANDS
from ._fit import check_highpass as check_highpass
from ._fit import fit_ica as fit_ica
from ._fit import fitted_copy as fitted_copy
from ._fit import prepare_ica as prepare_ica
from ._label_components import label_components
from ._labels import NOUNS as NOUNS
from ._labels import Cases as Cases
from ._labels import ComponentLabels, Evidence
from ._labels import clauses as clauses
from ._labels import set_label as set_label
from ._limits import EYE_CORRELATION as EYE_CORRELATION
from ._pieces import MOST_VALUES as MOST_VALUES
from ._pieces import computed_like as computed_like
from ._plan import Outcome
from ._plan import plan as plan
from ._remove import Cleaning as Cleaning
from ._remove import Task as Task
from ._remove import annotate as annotate
from ._remove import remove as remove
from ._remove_artifacts import ArtifactRemoval, remove_artifacts
from ._remove_artifacts import count as count
from ._remove_artifacts import held_back_notes as held_back_notes
from ._stages import REVIEW as REVIEW
from ._stages import examine as examine
from ._stages import labelled_ica as labelled_ica
from ._stages import overruled as overruled
from ._stages import raise_alarm as raise_alarm
from ._stages import readable as readable
from ._stages import with_unisolated as with_unisolated
from ._table import read_components as read_components
from ._table import write_components as write_components

__all__ = [
    "ArtifactRemoval",
    "Check",
    "ComponentLabels",
    "Evidence",
    "Outcome",
    "label_components",
    "remove_artifacts",
]
