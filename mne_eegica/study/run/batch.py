"""Cleaning a study: find the recordings, skip what is finished, run the rest."""

import logging
from collections import defaultdict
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
from ...io import is_recording
from .._result import FileResult, StudyResult
from .._settings import make_settings, takes_options
from ..inputs.find import companions, expand, find_recordings
from ..inputs.layout import Place, lay_out
from ..store.items import UPDATE, Item, find_items, other_versions
from ..store.moved import relocate
from ..store.overview import check_overview, write_overview
from ..store.recall import Recall, job_of
from ..store.staging import staging_folder
from ..store.summary import SUMMARY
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
    run applies your edits of the tables, and skips the rest. An option that it does not
    give is the one that the study in ``out`` was made with, and the defaults below are
    those of a new study. See :doc:`/studies`.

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

    Raises
    ------
    ValueError
        Before anything is written, if the run would leave recordings in ``out`` that
        another version of this package cleaned. Pass ``update=True``.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> files = raw.pick(raw.ch_names[::3]).save("rest_raw.fif")
    >>> study = eegica.clean_files("rest_raw.fif", "cleaned")
    >>> [(row.status, row.verdict) for row in study.rows]
    [('cleaned', 'ok')]
    """
    for name in options.keys() - OPTIONS.keys():
        raise TypeError(f"clean_files() got an unexpected keyword argument {name!r}")
    run = Execution(**checked(Execution, options))
    if run.n_jobs is not None and (run.n_jobs == 0 or run.scheduler is not None):
        raise ValueError(
            "n_jobs (--n-jobs) must not be 0, and has no effect with a scheduler, "
            "where each thread of a worker takes one recording. Leave it out."
        )
    out = _output_folder(out)
    items = list(find_items(out).values())
    recall = Recall(options, items)
    settings = recall.latest()
    asked = list(expand(paths))
    recordings, problems = find_recordings(asked, out)
    # A derivative knows a recording by its place within the data set, wherever that is.
    movable = [item for item in items if Path(item.record.source).is_absolute()]
    if relocate(movable, {path.parent for path in recordings}):
        recall = Recall(options, items := list(find_items(out).values()))
    if settings.join_runs and "join_runs" not in options:
        asked += _fellow_runs(asked, items)
        recordings, problems = find_recordings(asked, out)
    if not recordings:
        raise ValueError("paths is empty; name at least one recording or folder.")
    places = lay_out(asked, recordings, problems, out, settings)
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
            jobs = [_completed(job, recall, problems, alone=alone) for job in jobs]
            _tell_of_settings(jobs if items else [], options)
            lost: list[FileResult] = []
            if run.update:
                jobs, lost = _with_update(jobs, items, staging)
            done, todo = _sort_out(jobs, problems)
            if todo:
                _check_versions(items, todo, done + lost)
            everyone = [*recordings, *(r.path for job in jobs for r in job.runs)]
            order = dict.fromkeys(everyone + [row.path for row in lost])
            rows: dict[Path, FileResult] = {}
            try:
                alone = len(jobs) == 1
                results = _run(done + lost, todo, run.n_jobs, client, alone=alone)
                _follow(results, len(order), rows)
            finally:  # also after Ctrl-C
                searched = asked if len(rows) == len(order) else []
                write_overview(out, [*rows.values()], searched, bids=settings.bids)
    study = StudyResult(tuple(rows[path] for path in order), out / SUMMARY)
    _warn_of_troubles(study)
    return study


def _fellow_runs(asked: list[Path], items: list[Item]) -> list[Path]:
    """List the runs that are joined in the folders of those that are named."""
    folders = {path.parent for path in asked if not path.is_dir() or is_recording(path)}
    fellows = (
        i.row.path for i in items if i.record.runs and i.row.path.parent in folders
    )
    return [path for path in fellows if path.exists() and path not in asked]


def _is_named(place: Place, asked: list[Path]) -> bool:
    """Tell whether a recording, or joined runs, were named and not merely found."""
    paths = {path.resolve() for path in asked}
    runs = {run.path.resolve() for run in place.joined}
    return paths in ({place.path.resolve()}, runs)


def _completed(
    job: Job, recall: Recall, problems: dict[Path, str], *, alone: bool
) -> Job:
    try:
        return recall.complete(job, alone=alone)
    except (OSError, ValueError) as error:
        problems.setdefault(job.path, str(error))
        return job


def _tell_of_settings(jobs: list[Job], options: dict[str, object]) -> None:
    """Say what is neither given nor the default of a new study."""
    usual, told = make_settings({}).describe(), defaultdict(list)
    for job in jobs:
        kept = [
            f"{key}={value}"
            for key, value in job.settings.describe().items()
            if value != usual[key]
            and key.replace("thresholds", "threshold") not in options
        ]
        told[", ".join(kept)].append(job.name)
    for said, names in told.items():
        if said:
            logger.info(f"The study's options hold for {name_list(names)}: {said}.")


def _with_update(
    jobs: list[Job], items: list[Item], staging: Path
) -> tuple[list[Job], list[FileResult]]:
    """Have all cleaned again that is of another version; give those that cannot be."""
    foreign = [item for item in items if item.record.is_foreign]
    records, lost = {item.record_path for item in foreign}, []
    jobs = [replace(job, again=job.record_path in records) for job in jobs]
    names = {run.name for job in jobs for run in job.runs}
    for item in foreign:
        if item.row.name in names or not item.record.has_data(item.folder):
            continue
        try:
            jobs.append(replace(job_of(item, staging), again=True))
            names.update(run.name for run in jobs[-1].runs)
        except (OSError, ValueError) as error:
            lost.append(FileResult(item.row.path, item.row.name, "failed", str(error)))
    return jobs, lost


def _check_versions(items: list[Item], todo: list[Job], rest: list[FileResult]) -> None:
    """Raise if doing these jobs would leave the work of two versions side by side."""
    names = {run.name for job in todo for run in job.runs}
    if not (others := other_versions(items, but=names)):
        return
    foreign = {item.row.name for item in items if item.record.is_foreign}
    stuck = [row for row in rest if row.error and row.name in foreign][:1]
    raise ValueError(
        f"This run would mix versions, so it has written nothing: {others} {UPDATE}, "
        "or choose another output folder."
        + "".join(f" First see to {row.name}: {row.error}" for row in stuck)
    )


def _output_folder(out: PathArg) -> Path:
    folder = Path(out).expanduser().resolve()
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file, and the outputs need a folder.")
    return folder


def _warn_of_troubles(study: StudyResult) -> None:
    items = find_items(study.summary.parent).values()
    versions = {i.row.version for i in items if i.record.has_data(i.folder)}
    if len(versions) > 1:  # by an update that failed, or by earlier versions
        warn(f"The study mixes versions: {other_versions(items)} {UPDATE}.")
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


def _sort_out(
    jobs: list[Job], problems: dict[Path, str]
) -> tuple[list[FileResult], list[Job]]:
    """Give the results that need no worker, and the jobs that do."""
    done, todo = [], []
    for job in jobs:
        try:
            if job.path in problems:
                raise OSError(problems[job.path])
            if not job.path.exists():
                raise FileNotFoundError(f"There is no file {job.path}.")
            if job.again:  # a wrong entry must stop an update before it begins
                job.manual_marks()
                job.overrides()
            rows = job.finished("skipped")
        except (OSError, ValueError) as error:
            rows = job.failure(error)
        done += rows or []
        todo += [] if rows else [job]
    return done, todo


def _run(
    done: list[FileResult],
    todo: list[Job],
    n_jobs: int | None,
    client: "Client | None",
    *,
    alone: bool,
) -> Results:
    """Yield the results that are there, then those of the workers."""
    yield done
    if todo and client is None and alone and is_own_process():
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
