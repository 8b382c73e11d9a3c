"""A person's word that a cleaning is fit to use. It lapses when that changes."""

import json
from datetime import date
from pathlib import Path

from ...io import atomic_path

SIGNED = "_signed.json"


def sign(path: Path, name: str, cleaning: str) -> None:
    """Sign off the cleaning that has this digest."""
    content = {"by": name, "on": date.today().isoformat(), "cleaning": cleaning}
    with atomic_path(path) as target:
        target.write_text(json.dumps(content, indent=1) + "\n", encoding="ascii")


def signer(path: Path, cleaning: str) -> str | None:
    """Say who signed off the cleaning that has this digest, and when, if anyone."""
    try:
        content = json.loads(path.read_bytes())
        said = f"{content['by']}, {content['on']}"
        return said if content["cleaning"] == cleaning else None
    except (OSError, ValueError, TypeError, LookupError):
        return None
