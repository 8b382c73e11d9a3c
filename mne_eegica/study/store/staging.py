"""The hidden folder in which a run prepares its outputs."""

import hashlib
import os
import platform
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..._core.processes import is_alive

_ABANDONED = 24 * 3600  # seconds without a change


def _host() -> str:
    return hashlib.sha256(os.fsencode(platform.node())).hexdigest()[:8]


@contextmanager
def staging_folder(out: Path) -> Iterator[Path]:
    """Clear away what dead runs left in ``out``, and provide a folder for this one."""
    for leftover in out.glob(".eegica-*"):
        with suppress(OSError):  # another run may be clearing it too
            if _is_abandoned(leftover):
                shutil.rmtree(leftover)
    folder = out / f".eegica-{_host()}-{os.getpid()}-{secrets.token_hex(4)}"
    try:
        folder.mkdir()
    except OSError as error:
        raise type(error)(f"Cannot write to {out}: {error.strerror}.") from error
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_closed(paths: Iterable[Path]) -> None:
    """Raise if a file is open in a way that keeps it from being replaced.

    Windows then refuses to rename it too. Elsewhere, that does nothing.
    """
    for path in filter(Path.is_file, paths):
        try:
            path.rename(path)
        except PermissionError:
            raise PermissionError(
                f"{path} is open in another program, such as a spreadsheet, and cannot "
                "be replaced. Close it there, and try again."
            ) from None


def _is_abandoned(folder: Path) -> bool:
    """Judge a folder by its owner if that is on this machine, or else by its age."""
    if owner := re.fullmatch(rf"\.eegica-{_host()}-(\d{{1,9}})-\w+", folder.name):
        return not is_alive(int(owner[1]))
    changed = max(path.lstat().st_mtime for path in (folder, *folder.rglob("*")))
    return time.time() - changed > _ABANDONED
