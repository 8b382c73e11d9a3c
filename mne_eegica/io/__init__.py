"""Reading and writing files."""

from ._egi_read import read_egi
from ._egi_write import write_egi
from ._recording import read_recording
from ._template import read_template

__all__ = ["read_egi", "read_recording", "read_template", "write_egi"]
