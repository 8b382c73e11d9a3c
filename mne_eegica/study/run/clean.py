"""Doing a job in stages: read, fit, label, remove, check, write, report."""

import gc
import os
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ... import __version__
from ..._core.memory import check_memory
from ..._core.words import folder_hider
from ...artifacts import read_marks, write_marks
from ...io import bids_place, scratch_folder
from .._result import FileResult
from ..inputs.screening import bytes_needed
from ..inputs.source import Opened, open_source
from ..report.page import CleaningReport
from ..store.account import account_of
from ..store.details import details_of
from ..store.facts import facts_of, merged
from ..store.marks import found_form, stored_form
from ..store.outputs import save_ica, table_name
from ..store.publish import publish
from ..store.record import Record, fingerprints, relative
from .decomposition import Decomposition
from .job import Job

_Caught = list[warnings.WarningMessage]


def memory_needed(job: Job) -> int:
    """Estimate the bytes that a job takes, without loading its data."""
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            return bytes_needed([run.path for run in job.runs], job.settings)
    except Exception:  # the job will say what is wrong
        return 0


def run_job(job: Job, n_threads: int, n_bytes: int) -> list[FileResult]:
    """Do a job that needs ``n_bytes``. The results tell what went wrong."""
    try:
        if job.version != __version__:
            raise ValueError(
                f"The worker has mne_eegica {__version__}, and the caller has "
                f"{job.version}. Install the same version on both."
            )
        # On a cluster, a worker may have finished the job and died before it said so.
        if done := job.finished("cleaned"):
            return done
        remedy = "Crop or downsample the recording, or use a machine with more memory."
        check_memory(n_bytes, "Cleaning it", remedy)
        with _workplace(job) as (folder, caught):
            record = _clean(job, folder, n_threads, caught)
        return record.rows(job.path, job.out, job.name, "cleaned")
    except Exception as error:
        if os.environ.get("MNE_EEGICA_TRACEBACK"):
            traceback.print_exc()
        return job.failure(error)
    finally:
        gc.collect()  # the next job needs the room


@contextmanager
def _workplace(job: Job) -> Iterator[tuple[Path, _Caught]]:
    """Provide a folder for a job's outputs, and collect its warnings."""
    job.staging.mkdir(exist_ok=True)
    with (
        scratch_folder(job.staging) as folder,
        mne.use_log_level("warning"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")
        for category in (RuntimeWarning, UserWarning):
            warnings.simplefilter("always", category)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield folder, caught


def _clean(job: Job, folder: Path, n_threads: int, caught: _Caught) -> Record:
    """Take the job through the stages, with its outputs going by way of ``folder``."""
    source = open_source(job, caught)
    began = time.perf_counter()
    shared = Decomposition(job, source, folder, n_threads)
    earlier = job.earlier()
    if earlier and earlier.is_foreign and not job.overwrite:
        for opened in source.runs:
            opened.notes.append(f"This replaces the cleaning by {earlier.written_by}.")
    shared.decide(job.settings.thresholds[0])
    share = (time.perf_counter() - began) / len(source.runs)
    common = shared.overrides.earlier.warnings if shared.overrides else []
    common = [*map(_hider(job), common), *_drain(caught, folder, job)]
    runs, tables = [], [table_name(job, score) for score in job.settings.thresholds]
    for opened in source.runs:
        began = time.perf_counter()
        before = {*tables, *(path.name for path in folder.iterdir())}
        told = _drain(opened.warned, folder, job) + common
        result = _clean_run(job, opened, shared, folder, caught, told)
        result["seconds"] = round(share + time.perf_counter() - began, 1)
        names = sorted({path.name for path in folder.iterdir()} - before)
        run = {"file": opened.run.path.name, "name": opened.run.name}
        runs.append(run | {"outputs": names, "result": result})
    save_ica(folder, job, shared.ica)

    outputs = fingerprints(sorted(folder.iterdir()), folder, strict=False)
    if shared.overrides and earlier and earlier.decisions:  # its tables may stay
        known = {name: earlier.outputs[name] for name in earlier.decisions.proposed}
        outputs = dict(sorted((known | outputs).items()))
    record = Record(
        *_source_of(job),
        inputs=source.files,
        settings=job.settings.describe(),
        outputs=outputs,
        result={} if job.joined else result,
        decisions=shared.decisions(common),
        runs=runs if job.joined else [],
        marks={name: stored_form(marks) for name, marks in shared.manual.items()},
        own=job.own,
        montage=job.settings.positions(),
        found={n: found_form(read_marks(folder / n)) for n in job.marks_tables},
    )
    publish(job, folder, record, refit=shared.overrides is None)
    return record


def _source_of(job: Job) -> tuple[str, str]:
    """Spell where the recording lies, in full and from the outputs.

    A derivative is passed on whole, so it names no folder above the data set.
    """
    way = relative(job.path, job.out)
    if not (job.settings.bids and (place := bids_place(job.runs[0].path))):
        return str(job.path), way
    within = relative(job.path, place.root)
    earlier = job.earlier()  # the viewer may have been told where the data set is
    told = earlier and not earlier.is_foreign and earlier.source_relative == way
    return within, way if told or job.out.is_relative_to(place.root.parent) else within


def _clean_run(
    job: Job,
    opened: Opened,
    shared: Decomposition,
    folder: Path,
    caught: _Caught,
    told: list[str],
) -> dict[str, Any]:
    """Write a recording's own outputs, and give the fields of its result."""
    alone = replace(job, path=opened.run.path, name=opened.run.name)
    report, notes, each = CleaningReport(alone, opened.inst), list(opened.notes), {}
    settings = job.settings.describe() | {"stability": bool(shared.scores)}
    for threshold in job.settings.thresholds:
        removal = shared.clean(opened, threshold)
        each[threshold] = facts_of(removal)
        account = account_of(removal, job.name, settings, threshold)
        if threshold == job.settings.thresholds[0]:
            write_marks(folder / opened.run.marks, removal.marks)
            each[threshold]["details"] = details_of(removal)
            each[threshold]["account"] = asdict(account)
        notes += report.add_removal(removal, threshold, account)
        notes += opened.outputs.write_cleaned(folder, removal, threshold)
        del removal  # of epochs two copies; the next step needs the room
    opened.outputs.write_sources(folder, opened.inst, shared.ica)
    raised = list(dict.fromkeys(told + _drain(caught, folder, job)))
    notes = list(map(_hider(job), dict.fromkeys(notes)))
    path, table = (
        folder / opened.outputs.report,
        table_name(job, job.settings.thresholds[0]),
    )
    scores = np.array(shared.scores) if shared.scores else None
    report.save(path, shared.ica, notes, raised, scores, table=table)
    caught.clear()
    return merged(each) | {"notes": notes, "warnings": raised}


def _hider(job: Job, *more: Path) -> Callable[[str], str]:
    """Keep folders, which may be named after a patient, from what is passed around."""
    return folder_hider([job.record_path, *(run.path for run in job.runs), *more])


def _drain(caught: _Caught, folder: Path, job: Job) -> list[str]:
    """Take the warnings out, as lines that name files without their folders."""
    hide = _hider(job, folder / job.name)
    texts = [" ".join(hide(str(item.message)).split()) for item in caught]
    caught.clear()
    return texts
