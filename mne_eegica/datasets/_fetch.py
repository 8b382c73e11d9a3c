"""The download cache."""

import difflib
import os
from importlib.resources import files
from pathlib import Path, PurePosixPath

import pooch

from .._core.checks import name_list

_VARIABLE = "MNE_EEGICA_DATA"
_TIMEOUT = 30  # seconds without an answer


def cache_dir() -> Path:
    """Give the folder that holds the downloads. It need not exist yet."""
    chosen = os.environ.get(_VARIABLE)
    folder = Path(chosen).expanduser() if chosen else pooch.os_cache("mne_eegica")
    return Path(folder).absolute()


def registry() -> dict[str, tuple[str, str]]:
    """Map the name of each file to its SHA-256 and its address."""
    text = files(__package__).joinpath("registry.txt").read_text(encoding="utf-8")
    rows = (line.split() for line in text.splitlines())
    return {name: (digest, url) for name, digest, url in rows}


def fetch(name: str) -> Path:
    """Give the local path of a public file or folder, downloading it if needed.

    Files are kept in the folder that the environment variable ``MNE_EEGICA_DATA``
    names, or else in the user's cache folder. Every call checks their SHA-256.

    Parameters
    ----------
    name : str
        A file such as ``"eeglab/eeglab_data.set"``, which brings the files of the
        same stem with it, or a folder such as ``"amica_reference/amicaout"``.
        :doc:`/data` lists them.

    Returns
    -------
    path : pathlib.Path
        The file or folder in the cache.

    Raises
    ------
    OSError
        If a file is missing or damaged and cannot be downloaded.
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be text; got {name!r}.")
    name = name.replace("\\", "/").rstrip("/")
    known = registry()
    for member in _members(name, list(known)):
        _provide(member, *known[member])
    return cache_dir() / name


def _members(name: str, known: list[str]) -> list[str]:
    """List a file with its companions, or the files in a folder."""
    if name in known:
        stem = PurePosixPath(name).with_suffix("")
        return [item for item in known if PurePosixPath(item).with_suffix("") == stem]
    inside = [item for item in known if item.startswith(f"{name}/")]
    if inside:
        return inside
    close = difflib.get_close_matches(name, known, n=1)
    folders = sorted({item.partition("/")[0] for item in known})
    hint = f"Did you mean {close[0]!r}? " if close else ""
    raise ValueError(
        f"There is no data file {name!r}. {hint}"
        f"The folders are {name_list(folders, len(folders))}."
    )


def _provide(name: str, digest: str, url: str) -> None:
    """Make sure that the cache holds a sound copy of one file."""
    path = cache_dir() / name
    if path.is_file() and pooch.file_hash(str(path)) == digest:
        return
    state = "is damaged in" if path.exists() else "is not in"
    problem = f"{name} {state} the data folder {cache_dir()}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        writable = os.access(path.parent, os.W_OK)
    except OSError:
        writable = False
    if not writable:
        raise PermissionError(
            f"{problem}, which cannot be written. Set {_VARIABLE} to a folder that can."
        )
    try:
        pooch.retrieve(
            url,
            known_hash=f"sha256:{digest}",
            fname=path.name,
            path=path.parent,
            downloader=pooch.HTTPDownloader(timeout=_TIMEOUT),
        )
    except OSError as error:  # which includes every error of requests
        raise OSError(
            f"{problem}, and the download failed ({type(error).__name__}). Check the "
            f"connection, or save {url} as {path}, or set {_VARIABLE} to a folder "
            "that holds the data."
        ) from None
    except ValueError:
        raise OSError(
            f"{problem}, and what {url} sent has the wrong SHA-256, so it was "
            "discarded. Try again, and check that no proxy or login page intervenes."
        ) from None
