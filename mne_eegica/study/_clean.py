"""Cleaning one recording, from its file to its outputs."""

import os
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from .. import __version__
from .._core.memory import check_memory
from .._core.samples import count_samples
from ..io import read_with_notes
from ..ocular import remove_blinks
from . import _screening
from ._inputs import companions
from ._job import Job
from ._outputs import Outputs
from ._record import Record, fingerprints, relative
from ._report import CleaningReport
from ._result import FileResult

Reserve = Callable[[float], object]  # returns once so many bytes may be taken


def run_job(job: Job, n_threads: int, reserve: Reserve) -> FileResult:
    """Clean a recording. Whatever goes wrong is told in the result."""
    try:
        if job.version != __version__:
            raise ValueError(
                f"The worker has mne_eegica {__version__}, and the caller has "
                f"{job.version}. Install the same version on both."
            )
        # On a cluster, a worker may have finished the job and died before it said so.
        if done := job.finished("cleaned"):
            return done
        job.staging.mkdir(exist_ok=True)
        with (
            tempfile.TemporaryDirectory(
                dir=job.staging, ignore_cleanup_errors=True
            ) as folder,
            mne.use_log_level("warning"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("ignore")
            for category in (RuntimeWarning, UserWarning):
                warnings.simplefilter("always", category)
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            record = _clean(job, Path(folder), n_threads, reserve, caught)
            job.publish(Path(folder), record)
        return record.row(job.path, job.out, job.name, "cleaned")
    except Exception as error:
        if os.environ.get("MNE_EEGICA_TRACEBACK"):
            traceback.print_exc()
        return job.failure(error)


def _open(job: Job, reserve: Reserve) -> tuple[Any, list[str]]:
    """Open the recording once its cleaning is known to fit in memory."""
    settings = job.settings

    def admit(n_values: int) -> None:
        n_bytes = _screening.BYTES_PER_VALUE * n_values
        reserve(n_bytes)
        remedy = "Crop or downsample the recording, or use a machine with more memory."
        check_memory(n_bytes, f"Cleaning {n_values:,} samples", remedy)

    if (n_values := _screening.count_eager_values(job.path)) is not None:
        admit(n_values)
    inst, notes = read_with_notes(
        job.path, eog=settings.eog, montage=settings.montage, bads=settings.bads
    )
    if n_values is None:
        admit(len(inst.ch_names) * count_samples(inst))
    return inst, notes


def _input_files(path: Path, inst: Any) -> list[Path]:
    files = {p.resolve(): p for p in (path, *companions(path)) if p.is_file()}
    for name in getattr(inst, "filenames", ()):  # the parts of a split file
        if name is not None and Path(name).is_file():
            files.setdefault(Path(name).resolve(), Path(name))
    if isinstance(inst, mne.BaseEpochs) and path.suffix == ".fif":
        number = 1
        while (part := path.with_stem(f"{path.stem}-{number}")).is_file():
            files[part], number = part, number + 1
    return list(files.values())


def _clean(
    job: Job, folder: Path, n_threads: int, reserve: Reserve, caught: list[Any]
) -> Record:
    """Write the outputs to ``folder``, and describe them."""
    settings = job.settings
    inst, notes = _open(job, reserve)
    began = time.perf_counter()
    ch_names = _screening.choose_channels(inst.info, settings.picks)
    n_components = _screening.fit_size(inst, ch_names, settings.n_components)
    _screening.check_eyes(inst.info, settings)
    outputs = Outputs(job.name, inst, settings)
    outputs.check(inst)
    job.check_free(outputs.names())
    inputs = fingerprints(_input_files(job.path, inst), job.path.parent, strict=True)

    report = CleaningReport(job, inst)
    result: dict[str, Any] = {}
    source: dict[str, Any] = {"picks": ch_names, "n_components": n_components}
    for threshold in settings.thresholds:
        removal = remove_blinks(
            inst,
            **source,
            method=settings.method,
            mode=settings.mode,
            select=settings.select,
            ch_name=settings.ch_name,
            rule=settings.rule,
            template=settings.template,
            vertical=settings.vertical,
            horizontal=settings.horizontal,
            threshold=threshold,
            l_freq=settings.l_freq,
            rng=settings.rng,
            n_jobs=n_threads,
        )
        if not result:
            ica = removal.ica
            source = {"ica": ica}
            result = {
                "rank": int(ica.rank_),
                "n_components": int(ica.n_components_),
                "components": removal.components,
                "n_blinks": len(removal.annotations),
                "converged": bool(ica.converged_),
            }
        notes += report.add_removal(removal, threshold)
        notes += outputs.write_cleaned(folder, removal, threshold)
        del removal  # two copies of the data, which the next step needs room for
    outputs.write_decomposition(folder, inst, ica)

    notes = list(dict.fromkeys(notes))
    raised = dict.fromkeys(" ".join(str(item.message).split()) for item in caught)
    raised = dict.fromkeys(text.replace(str(folder), str(job.out)) for text in raised)
    report.save(folder / outputs.report, ica, notes, list(raised))
    result |= {
        "seconds": round(time.perf_counter() - began, 1),
        "message": " ".join(report.verdicts),
        "notes": notes,
        "warnings": list(raised),
    }
    return Record(
        source=str(job.path),
        source_relative=relative(job.path, job.out),
        inputs=inputs,
        settings=settings.describe(),
        outputs=fingerprints(sorted(folder.iterdir()), folder, strict=False),
        result=result,
    )
