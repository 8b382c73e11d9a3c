"""Outputs that appear whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .._core.aliases import PathArg


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Provide a hidden folder in ``parent`` for files that will be moved out of it.

    On Windows, one from ``tempfile`` is private to its owner, and so is every file that
    was made in it, wherever it is moved.
    """
    folder = parent / f".eegica-{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def atomic_path(path: PathArg, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a stand-in for ``path``, and move what is written there into place.

    The stand-in has the same name and lies in a hidden folder beside ``path``, so a
    writer may check the name's ending, add companion files or make a folder. The file
    called ``path`` is moved last: once it exists, so do its companions. If the block
    raises, nothing is moved. Missing parent folders are made.
    """
    path = Path(path).expanduser()
    if not overwrite:
        _refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with scratch_folder(path.parent) as folder:
        stand_in = folder / path.name
        yield stand_in
        written = [item for item in folder.rglob("*") if item.is_file()]
        if not written:
            raise FileNotFoundError(f"Nothing was written for {path}.")
        written.sort(key=lambda item: (item == stand_in, item))
        targets = [path.parent / item.relative_to(folder) for item in written]
        for target in targets:
            if target.is_dir():
                raise IsADirectoryError(f"{target} is a folder; choose another name.")
            if not overwrite:
                _refuse_existing(target)
        for item, target in zip(written, targets, strict=True):
            target.parent.mkdir(parents=True, exist_ok=True)
            item.replace(target)


def _refuse_existing(path: Path) -> None:
    if path.exists():
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
