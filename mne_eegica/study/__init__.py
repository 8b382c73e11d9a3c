"""Clean files and whole folders, on one machine or on a cluster."""

from ._batch import clean_files
from ._processes import own_process as own_process
from ._result import FileResult, StudyResult
from ._result import tally as tally
from ._screening import choose_channels as choose_channels

__all__ = ["FileResult", "StudyResult", "clean_files"]
