"""Clean files and whole folders, on one machine or on a cluster."""

from ._batch import clean_files
from ._result import FileResult, StudyResult

__all__ = ["FileResult", "StudyResult", "clean_files"]
