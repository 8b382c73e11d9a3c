"""Saying why a file cannot be read, where a reader fails in its own terms."""

from pathlib import Path

_NAMES = {".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB"}
_NAMES |= {".gz": "FIF"}


class UnreadableError(ValueError):
    """A cause, worded to follow "FILE cannot be read as a recording:"."""


def cause_of(error: Exception, path: Path) -> str:
    """Word the cause of any error that opening ``path`` has raised."""
    text = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, UnreadableError):
        return text
    if isinstance(error, ImportError) or "pip install" in text:
        return f"its reader needs a package that is not installed ({text})"
    if isinstance(error, FileNotFoundError):
        missing = Path(error.filename).name if error.filename else text
        return f"a file that belongs to it is missing ({missing})"
    if text.startswith("Unsupported file type"):
        return f"no reader takes files that end in {path.suffix!r}"
    name = _NAMES.get(path.suffix.lower(), path.suffix[1:].upper())
    return f"its header is damaged, or not of a kind of {name} that MNE knows"
