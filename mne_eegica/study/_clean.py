"""Cleaning one recording in stages: read, fit, label, remove, check, write, report."""

import gc
import os
import time
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path

import mne
from mne.preprocessing import ICA

from .. import __version__
from .._core.memory import check_memory
from .._core.samples import Recording, count_samples
from ..artifacts import REVIEW, remove_artifacts
from ..io import drop_unstorable_date, read_with_notes, scratch_folder, sidecar_files
from ..ocular import remove_blinks
from . import _screening
from ._facts import Removal, facts_of, merged
from ._inputs import companions
from ._job import Job
from ._outputs import Outputs
from ._record import Fingerprint, Record, fingerprints, relative
from ._report import CleaningReport
from ._result import FileResult


@dataclass(frozen=True, eq=False)
class _Input:
    """A recording that can be cleaned, not yet loaded if its format allows."""

    inst: Recording
    notes: list[str]  # what was guessed
    ch_names: list[str]  # to decompose
    n_components: int | None  # as far as the length allows
    outputs: Outputs
    files: dict[str, Fingerprint]


def memory_needed(job: Job) -> int:
    """Estimate the bytes that a job takes, without loading its data."""
    try:
        with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
            if (n_values := _screening.count_eager_values(job.path)) is None:
                inst, _ = read_with_notes(job.path, **job.settings.of("read"))
                n_values = len(inst.ch_names) * count_samples(inst)
    except Exception:  # the job will say what is wrong
        return 0
    return _screening.BYTES_PER_VALUE * n_values


def run_job(job: Job, n_threads: int, n_bytes: int) -> FileResult:
    """Clean a recording that needs ``n_bytes``. The result tells what went wrong."""
    try:
        if job.version != __version__:
            raise ValueError(
                f"The worker has mne_eegica {__version__}, and the caller has "
                f"{job.version}. Install the same version on both."
            )
        # On a cluster, a worker may have finished the job and died before it said so.
        if done := job.finished("cleaned"):
            return done
        what = f"Cleaning {n_bytes // _screening.BYTES_PER_VALUE:,} samples"
        remedy = "Crop or downsample the recording, or use a machine with more memory."
        check_memory(n_bytes, what, remedy)
        job.staging.mkdir(exist_ok=True)
        with (
            scratch_folder(job.staging) as folder,
            mne.use_log_level("warning"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("ignore")
            for category in (RuntimeWarning, UserWarning):
                warnings.simplefilter("always", category)
            warnings.filterwarnings("ignore", REVIEW)  # the row has the findings
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            record = _clean(job, folder, n_threads, caught)
            job.publish(folder, record)
        return record.row(job.path, job.out, job.name, "cleaned")
    except Exception as error:
        if os.environ.get("MNE_EEGICA_TRACEBACK"):
            traceback.print_exc()
        return job.failure(error)
    finally:
        gc.collect()  # the next job needs the room


def _clean(
    job: Job, folder: Path, n_threads: int, caught: list[warnings.WarningMessage]
) -> Record:
    """Take the recording through the stages, with its outputs going to ``folder``."""
    source = _read(job)
    began = time.perf_counter()
    report, notes = CleaningReport(job, source.inst), list(source.notes)
    ica, each = None, {}
    for threshold in job.settings.thresholds:
        removal = _remove(job, source, ica, threshold, n_threads)
        ica, each[threshold] = removal.ica if ica is None else ica, facts_of(removal)
        notes += report.add_removal(removal, threshold)
        notes += source.outputs.write_cleaned(folder, removal, threshold)
        del removal  # two copies of the data, which the next step needs room for
    source.outputs.write_decomposition(folder, source.inst, ica)

    texts = (" ".join(str(item.message).split()) for item in caught)
    raised = list(dict.fromkeys(t.replace(str(folder), str(job.out)) for t in texts))
    notes = list(dict.fromkeys(notes))
    report.save(folder / source.outputs.report, ica, notes, raised)
    facts = merged(each) | {"notes": notes, "warnings": raised}
    facts["seconds"] = round(time.perf_counter() - began, 1)
    return Record(
        source=str(job.path),
        source_relative=relative(job.path, job.out),
        inputs=source.files,
        settings=job.settings.describe(),
        outputs=fingerprints(sorted(folder.iterdir()), folder, strict=False),
        result=facts,
    )


def _read(job: Job) -> _Input:
    """Open the recording, and refuse now whatever would fail after the fit."""
    settings = job.settings
    inst, notes = read_with_notes(job.path, **settings.of("read"))
    notes += drop_unstorable_date(inst)
    ch_names = _screening.choose_channels(inst.info, settings.picks)
    n_components = _screening.fit_size(inst, ch_names, settings.n_components)
    _screening.check_eyes(inst.info, settings)
    outputs = Outputs(job.name, inst, settings)
    outputs.check(inst)
    job.check_free(outputs.names())
    files = fingerprints(_input_files(job.path, inst), job.path.parent, strict=True)
    return _Input(inst, notes, ch_names, n_components, outputs, files)


def _input_files(path: Path, inst: Recording) -> list[Path]:
    own = (path, *companions(path), *sidecar_files(path))
    files = {p.resolve(): p for p in own if p.is_file()}
    for name in getattr(inst, "filenames", ()):  # the parts of a split file
        if name is not None and Path(name).is_file():
            files.setdefault(Path(name).resolve(), Path(name))
    if isinstance(inst, mne.BaseEpochs) and path.suffix == ".fif":
        number = 1
        while (part := path.with_stem(f"{path.stem}-{number}")).is_file():
            files[part], number = part, number + 1
    return list(files.values())


def _remove(
    job: Job, source: _Input, ica: ICA | None, threshold: float | None, n_threads: int
) -> Removal:
    """Fit unless ``ica`` is given, label the components, and remove the artifacts."""
    settings = job.settings
    options = settings.of("fit")
    options |= {"mode": settings.mode, "ch_name": settings.ch_name}
    options["picks"] = source.ch_names if ica is None else None
    options["n_components"] = source.n_components if ica is None else None
    options |= {"ica": ica, "n_jobs": n_threads}
    if settings.remove:
        options |= {"kinds": settings.remove, "labeller": settings.labeller}
        return remove_artifacts(source.inst, **options)
    options |= settings.of("label") | {"threshold": threshold}
    del options["labeller"]
    return remove_blinks(source.inst, **options)
