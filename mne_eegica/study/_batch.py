"""Cleaning a study: find the recordings, skip what is finished, run the rest."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from mne.utils import logger, warn
from tqdm.auto import tqdm

from .._core.aliases import PathArg
from .._core.checks import check_int
from ._cluster import connect, run_on_cluster
from ._inputs import companions, find_recordings
from ._job import Job
from ._naming import assign_names
from ._processes import run_locally
from ._record import read_records
from ._result import SUMMARY, FileResult, StudyResult, is_summary, write_summary
from ._settings import make_settings
from ._staging import staging_folder


def clean_files(
    paths: PathArg | Iterable[PathArg],
    out: PathArg,
    *,
    method: str = "amica",
    mode: str = "component",
    select: str | None = None,
    rule: str = "auto",
    threshold: float | Sequence[float] | None = None,
    ch_name: str | Sequence[str | tuple[str, str]] | None = None,
    template: Mapping[str, float] | PathArg | None = None,
    vertical: tuple[str, str] | None = None,
    horizontal: tuple[str, str] | None = None,
    eog: str | Sequence[str] | None = None,
    montage: Any = None,
    bads: str | Sequence[str] | None = None,
    picks: str | Sequence[str] | None = None,
    l_freq: float | None = 1.0,
    n_components: int | None = None,
    rng: int = 0,
    formats: str | Sequence[str] = "fif",
    overwrite: bool = False,
    n_jobs: int | None = None,
    scheduler: Any = None,
) -> StudyResult:
    """Remove the blinks from recordings on disk, as ``mne-eegica clean`` does.

    Each recording gets a cleaned FIF file, its ICA and a report, or else a reason. One
    that fails does not stop the others; a warning at the end counts them. A second run
    skips what is finished with the same input and settings. See :doc:`/studies`.

    Parameters
    ----------
    paths : path-like | list of path-like
        Recordings, and folders to search for them at any depth.
    out : path-like
        The folder for the outputs. It is made if need be.
    method : "amica" | "infomax" | "fastica" | "sobi"
        The algorithm.
    mode : "component" | "targeted"
        Subtract the ocular components whole, or only their blinks.
    select : "eog" | "template" | "polarity" | "both" | None
        How to choose the components. None runs the tests for which ``template``,
        ``vertical`` or ``horizontal`` are given, and ``"eog"`` if there are none.
    rule : "auto" | "max"
        For selection by EOG; see :func:`find_eog_components`.
    threshold : float | list of float | None
        The least absolute score of a component; None as in :func:`remove_blinks`.
        Several give one cleaned file each, from one decomposition.
    ch_name : str | list | None
        For selection by EOG: channels or bipolar pairs that show the eyes. Unlike those
        in ``eog`` they keep their type, and are cleaned if that is EEG.
    template : dict | path-like | None
        For the template test: a weight for each channel name, or a file of them.
    vertical, horizontal : tuple of str | None
        For the polarity test: the channels (above, below) and (left, right) of the
        eyes.
    eog : str | list of str | None
        The EOG channels, in place of the guess.
    montage : str | path-like | mne.channels.DigMontage | None
        The electrode positions, in place of the file's or the guess.
    bads : str | list of str | None
        Channels to mark as bad. They are left unchanged.
    picks : str | list of str | None
        The names or types of the channels to clean. None takes the data channels.
    l_freq : float | None
        The high-pass in Hz of the copy that is fitted, or None for no filter.
    n_components : int | None
        The number of components. None takes the rank.
    rng : int
        The seed of every fit.
    formats : str | list of str
        Any of ``"egi"``, ``"edf"``, ``"brainvision"`` and ``"eeglab"``, to write
        besides ``"fif"``.
    overwrite : bool
        Whether to clean every recording anew and replace files that are in the way.
        An input is never replaced.
    n_jobs : int | None
        The most recordings to clean at a time; they share the cores. None is one for
        each core.
    scheduler : str | distributed.Client | None
        A Dask cluster to run on: its scheduler's address, a client or a cluster object.

    Returns
    -------
    study : mne_eegica.study.StudyResult
        A row for each recording.

    Examples
    --------
    >>> study = clean_files("clinic", "cleaned", mode="targeted")  # doctest: +SKIP
    >>> [(row.path, row.error) for row in study.failed]  # doctest: +SKIP
    """
    settings = make_settings(
        method=method, mode=mode, select=select, rule=rule, threshold=threshold,
        ch_name=ch_name, template=template, vertical=vertical, horizontal=horizontal,
        eog=eog, montage=montage, bads=bads, picks=picks, l_freq=l_freq,
        n_components=n_components, rng=rng, formats=formats,
    )  # fmt: skip
    if n_jobs is not None and (
        check_int("n_jobs", n_jobs) == 0 or scheduler is not None
    ):
        raise ValueError(
            "n_jobs (--n-jobs) must not be 0, and has no effect with a scheduler, "
            "where each thread of a worker takes one recording. Leave it out."
        )
    out = Path(out).expanduser().resolve()
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file, and the outputs need a folder.")
    recordings, problems = find_recordings(paths, out)
    if not recordings:
        raise ValueError("paths is empty; name at least one recording or folder.")
    extras = [Path(p) for p in (template, montage) if isinstance(p, str | Path)]
    protected = _inputs_in(out, recordings, extras)
    _check_summary(out / SUMMARY, overwrite, protected)
    names = assign_names(recordings, out, read_records(out))

    with connect(scheduler) as client:
        out.mkdir(parents=True, exist_ok=True)
        with staging_folder(out) as staging:
            jobs = [
                Job(path, names[path], settings, out, staging, overwrite, protected)
                for path in recordings
            ]
            rows: dict[Path, FileResult] = {}
            try:
                _follow(_run(jobs, problems, n_jobs, client), len(jobs), rows)
            finally:  # also after Ctrl-C
                _summarize(out, staging, rows)
    study = StudyResult(tuple(rows[path] for path in recordings), out / SUMMARY)
    if study.failed:
        warn(
            f"{len(study.failed)} of {len(rows)} recordings could not be cleaned; see "
            f"{study.summary}. The first is {study.failed[0].path.name}: "
            f"{study.failed[0].error}"
        )
    return study


def _inputs_in(
    out: Path, recordings: list[Path], extras: list[Path]
) -> tuple[Path, ...]:
    """List the input files that an output could hit."""
    files = [
        *recordings,
        *(p for path in recordings for p in companions(path)),
        *extras,
    ]
    places = {place for path in files for place in (path, path.expanduser().resolve())}
    return tuple(place for place in places if place.parent == out)


def _check_summary(path: Path, overwrite: bool, protected: tuple[Path, ...]) -> None:
    if path.is_dir() or path in protected:
        raise FileExistsError(f"{path} is in the way. Choose another output folder.")
    if path.exists() and not overwrite and not is_summary(path):
        raise FileExistsError(
            f"{path} exists and is not as mne-eegica writes it. Rename it, or choose "
            "another output folder."
        )


def _run(
    jobs: list[Job], problems: dict[Path, str], n_jobs: int | None, client: Any
) -> Any:
    """Yield the results that need no worker, then those of the workers."""
    todo = []
    for job in jobs:
        try:
            if job.path in problems:
                raise OSError(problems[job.path])
            if not job.path.exists():
                raise FileNotFoundError(f"There is no file {job.path}.")
            result = job.finished("skipped")
        except (OSError, ValueError) as error:
            result = job.failure(error)
        if result is None:
            todo.append(job)
        yield result
    if todo and client is None:
        yield from run_locally(todo, n_jobs)
    elif todo:
        yield from run_on_cluster(todo, client)


def _follow(results: Any, total: int, rows: dict[Path, FileResult]) -> None:
    """Collect results into ``rows``, with a bar on a terminal and a log of each."""
    quiet = logger.getEffectiveLevel() > logging.INFO
    bar = tqdm(
        desc="Cleaning", total=total, unit="file", leave=False, disable=quiet or None
    )
    with closing(results), bar:
        for row in results:
            if row is None:
                bar.refresh()
                continue
            rows[row.path] = row
            with bar.external_write_mode():
                logger.info(
                    f"[{len(rows)}/{total}] " + "\n    ".join(_lines(row, total))
                )
            bar.update()


def _lines(row: FileResult, total: int) -> Iterator[str]:
    if row.status == "skipped":
        yield f"{row.name}: skipped, as it is finished. {row.message}"
    elif row.status == "failed":  # the closing warning tells of a single one
        yield f"{row.name}: failed. {row.error if total > 1 else ''}".rstrip()
    else:
        yield f"{row.name}: {row.message}"
        yield from row.notes
        yield from (f"Warning: {text}" for text in row.warnings)


def _summarize(out: Path, staging: Path, rows: dict[Path, FileResult]) -> None:
    """Write this run's rows, and those of the other recordings cleaned into ``out``."""
    table = list(rows.values())
    names = {row.name for row in table}
    for name, record in read_records(out).items():
        if name not in names and all((out / n).exists() for n in record.outputs):
            table.append(record.row(Path(record.source), out, name, "cleaned"))
    if table:
        write_summary(staging / SUMMARY, table)
        (staging / SUMMARY).replace(out / SUMMARY)
