"""Opening a job's recordings, and refusing now whatever would fail after the fit."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import mne

from ..._core.checks import name_list
from ..._core.samples import Recording
from ...io import carried_files, drop_unstorable_date, read_with_notes, sidecar_files
from ..run.job import Job, Run
from ..store.outputs import Outputs, ica_name, table_name
from ..store.record import Fingerprint, fingerprints
from . import screening
from .find import companions
from .joined import join


@dataclass(frozen=True, eq=False)
class Opened:
    """A recording that can be cleaned, not loaded if its format allows."""

    run: Run
    inst: Recording
    notes: list[str]  # what was guessed
    warned: list[warnings.WarningMessage]
    outputs: Outputs


@dataclass(frozen=True, eq=False)
class Source:
    """All that a job reads."""

    runs: list[Opened]
    inst: Recording  # what is decomposed: the one run, or all of them joined
    files: dict[str, Fingerprint]


def open_source(job: Job, caught: list[warnings.WarningMessage]) -> Source:
    """Open the recordings, and hand each its own warnings from those ``caught``."""
    settings = job.settings
    runs = [_open(job, run, caught) for run in job.runs]
    inst = runs[0].inst
    if len(runs) > 1:
        names = [run.path.name for run in job.runs]
        inst = join([opened.inst for opened in runs], names, settings.picks)
        for opened in runs:
            opened.notes.extend(_shared_notes(names, inst, opened.inst))
    names = [table_name(job, threshold) for threshold in settings.thresholds]
    names += [name for opened in runs for name in opened.outputs.names()]
    job.check_free([ica_name(job), *names, *job.marks_tables])
    files = [p for opened in runs for p in _input_files(opened.run.path, opened.inst)]
    if settings.bids:
        files += [path for run in job.runs for path in carried_files(run.path)]
    known = fingerprints(dict.fromkeys(files), job.folder, strict=True)
    return Source(runs, inst, known)


def _open(job: Job, run: Run, caught: list[warnings.WarningMessage]) -> Opened:
    inst, notes = read_with_notes(run.path, **job.settings.of("read"))
    notes += drop_unstorable_date(inst)
    if job.settings.ica is None:
        screening.choose_channels(inst.info, job.settings.picks)
    outputs = Outputs(run, inst, job.settings)
    outputs.check(inst)
    warned, caught[:] = list(caught), []
    return Opened(run, inst, notes, warned, outputs)


def _shared_notes(names: list[str], joined: Recording, run: Recording) -> list[str]:
    notes = [f"One ICA serves the runs {name_list(names, len(names))}."]
    if others := [n for n in joined.info["bads"] if n not in run.info["bads"]]:
        notes.append(f"Not cleaned, as bad in another run: {name_list(others, 40)}.")
    return notes


def _input_files(path: Path, inst: Recording) -> list[Path]:
    known = (path, *companions(path), *sidecar_files(path))
    files = {p.resolve(): p for p in known if p.is_file()}
    for name in getattr(inst, "filenames", ()):  # the parts of a split file
        if name is not None and Path(name).is_file():
            files.setdefault(Path(name).resolve(), Path(name))
    if isinstance(inst, mne.BaseEpochs) and path.suffix == ".fif":
        number = 1
        while (part := path.with_stem(f"{path.stem}-{number}")).is_file():
            files[part], number = part, number + 1
    return list(files.values())
