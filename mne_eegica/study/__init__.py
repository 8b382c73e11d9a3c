"""Clean files and whole folders, on one machine or on a cluster."""

from ._result import FileResult, StudyResult
from ._result import tally as tally
from .inputs.screening import choose_channels as choose_channels
from .review.start import serve_review as serve_review
from .run.batch import clean_files
from .run.processes import own_process as own_process

__all__ = ["FileResult", "StudyResult", "clean_files"]
