"""Cleaning a study: find the recordings, skip what is finished, run the rest."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mne.utils import logger, warn
from tqdm.auto import tqdm

from ..._core.aliases import PathArg
from ..._core.checks import name_list
from ..._core.options import OPTIONS, Execution, checked
from .._result import SUMMARY, FileResult, StudyResult
from .._settings import make_settings, takes_options
from ..inputs.find import companions, find_recordings
from ..inputs.layout import Place, lay_out
from ..store.overview import check_overview, write_overview
from ..store.recall import own_settings
from ..store.record import read_record
from ..store.renaming import rename_positions
from ..store.staging import staging_folder
from .cluster import connect, run_on_cluster
from .job import Job
from .processes import Results, is_own_process, run_here, run_locally

if TYPE_CHECKING:
    from distributed import Client


@takes_options
def clean_files(
    paths: PathArg | Iterable[PathArg], out: PathArg, **options: object
) -> StudyResult:
    """Remove the artifacts from recordings on disk, as ``mne-eegica clean`` does.

    Each recording gets a cleaned FIF file, its ICA, tables of components and of marks,
    and a report, or else a reason. One that fails does not stop the others; a warning
    at the end counts them, and another those whose verdict is ``"review"``. A second
    run applies your edits of the tables, and skips the rest. See :doc:`/studies`.

    Parameters
    ----------
    paths : path-like | list of path-like
        Recordings, and folders to search for them at any depth.
    out : path-like
        The folder for the outputs. It is made if need be.
    **options

    Returns
    -------
    study : mne_eegica.study.StudyResult
        A row for each recording.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> files = raw.pick(raw.ch_names[::3]).save("rest_raw.fif")
    >>> study = eegica.clean_files("rest_raw.fif", "cleaned", remove="all")
    >>> [(row.status, row.verdict) for row in study.rows]
    [('cleaned', 'ok')]
    """
    for name in options.keys() - OPTIONS.keys():
        raise TypeError(f"clean_files() got an unexpected keyword argument {name!r}")
    settings, run = make_settings(options), Execution(**checked(Execution, options))
    if run.n_jobs is not None and (run.n_jobs == 0 or run.scheduler is not None):
        raise ValueError(
            "n_jobs (--n-jobs) must not be 0, and has no effect with a scheduler, "
            "where each thread of a worker takes one recording. Leave it out."
        )
    out = _output_folder(out)
    asked = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    recordings, problems = find_recordings(asked, out)
    if not recordings:
        raise ValueError("paths is empty; name at least one recording or folder.")
    places = lay_out(recordings, problems, out, settings)
    alone = len(places) == 1 and _is_named(places[0], asked)
    named = (options.get(name) for name in ("template", "montage", "ica"))
    extras = [Path(p) for p in named if isinstance(p, str | Path)]
    protected = _inputs_in({out, *(p.out for p in places)}, recordings, extras)
    check_overview(out, run.overwrite, protected, bids=settings.bids)

    with connect(run.scheduler) as client:
        out.mkdir(parents=True, exist_ok=True)
        with staging_folder(out) as staging:
            common = (staging, run.overwrite, protected)
            jobs = [
                Job(p.path, p.name, settings, p.out, *common, joined=p.joined)
                for p in places
            ]
            jobs = [_with_own(job, problems, alone=alone) for job in jobs]
            rows: dict[Path, FileResult] = {}
            try:
                _follow(_run(jobs, problems, run.n_jobs, client), len(recordings), rows)
            finally:  # also after Ctrl-C
                write_overview(out, staging, list(rows.values()), bids=settings.bids)
    study = StudyResult(tuple(rows[path] for path in recordings), out / SUMMARY)
    _warn_of_troubles(study)
    return study


def _is_named(place: Place, asked: list[PathArg]) -> bool:
    """Tell whether a recording, or joined runs, were named and not merely found."""
    paths = {Path(path).expanduser().resolve() for path in asked}
    runs = {run.path.resolve() for run in place.joined}
    return paths in ({place.path.resolve()}, runs)


def _with_own(job: Job, problems: dict[Path, str], *, alone: bool) -> Job:
    """Keep in force what was set for a job's recording alone, and say so."""
    record = read_record(job.record_path)
    if record and job.path not in record.sources(job.out):
        return job
    try:
        settings, own = own_settings(
            job.settings, record, alone=alone, overwrite=job.overwrite
        )
    except ValueError as error:
        problems[job.path] = str(error)
        return job
    if changed := settings.changes(job.settings.describe()):
        logger.info(f"{job.name} keeps its own settings: {', '.join(changed)}.")
    return replace(job, settings=settings, own=own)


def _output_folder(out: PathArg) -> Path:
    folder = Path(out).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, and the outputs need a folder.")
    return folder


def _warn_of_troubles(study: StudyResult) -> None:
    if study.failed:
        warn(
            f"{len(study.failed)} of {len(study.rows)} recordings could not be "
            f"cleaned; see {study.summary}. The first is {study.failed[0].path.name}: "
            f"{study.failed[0].error}"
        )
    if study.to_review:
        names_told = name_list([row.name for row in study.to_review])
        warn(
            f"{len(study.to_review)} of {len(study.rows)} recordings need review: "
            f"{names_told}. Their reports and {study.summary} say why."
        )


def _inputs_in(
    folders: set[Path], recordings: list[Path], extras: list[Path]
) -> tuple[Path, ...]:
    """List the input files that an output could hit."""
    files = [*recordings, *extras, *(p for r in recordings for p in companions(r))]
    places = {place for path in files for place in (path, path.expanduser().resolve())}
    return tuple(place for place in places if place.parent in folders)


def _run(
    jobs: list[Job],
    problems: dict[Path, str],
    n_jobs: int | None,
    client: "Client | None",
) -> Results:
    """Yield the results that need no worker, then those of the workers."""
    todo = []
    for job in jobs:
        try:
            if job.path in problems:
                raise OSError(problems[job.path])
            if not job.path.exists():
                raise FileNotFoundError(f"There is no file {job.path}.")
            rename_positions(job)
            result = job.finished("skipped")
        except (OSError, ValueError) as error:
            result = job.failure(error)
        if result is None:
            todo.append(job)
        yield result
    if todo and client is None and len(jobs) == 1 and is_own_process():
        yield run_here(todo[0])
    elif todo and client is None:
        yield from run_locally(todo, n_jobs)
    elif todo:
        yield from run_on_cluster(todo, client)


def _follow(results: Results, total: int, rows: dict[Path, FileResult]) -> None:
    """Collect results into ``rows``, with a bar on a terminal and a log of each."""
    quiet = logger.getEffectiveLevel() > logging.INFO
    bar = tqdm(
        desc="Cleaning", total=total, unit="file", leave=False, disable=quiet or None
    )
    with closing(results), bar:
        for done in results:
            for row in done or ():
                rows[row.path] = row
                text = "\n    ".join(_lines(row, total))
                with bar.external_write_mode():
                    logger.info(f"[{len(rows)}/{total}] {text}")
                bar.update()
            bar.refresh()


def _lines(row: FileResult, total: int) -> Iterator[str]:
    verdict = {"ok": " Verdict: ok.", "review": " Verdict: REVIEW."}
    told = row.message + verdict.get(row.verdict or "", "")
    if row.status == "skipped":
        yield f"{row.name}: skipped, as it is finished. {told}"
        yield from row.findings
    elif row.status == "failed":  # the closing warning tells of a single one
        yield f"{row.name}: failed. {row.error if total > 1 else ''}".rstrip()
    else:
        yield f"{row.name}: {told}"
        yield from row.findings
        yield from row.notes
        yield from (f"Warning: {text}" for text in row.warnings)
