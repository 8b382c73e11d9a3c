"""Reading and writing files."""

from ._amica import AMICAFolder, read_amica, write_amica
from ._egi_read import read_egi
from ._egi_write import write_egi
from ._recording import read_recording
from ._template import read_template

__all__ = [
    "AMICAFolder",
    "read_amica",
    "read_egi",
    "read_recording",
    "read_template",
    "write_amica",
    "write_egi",
]
