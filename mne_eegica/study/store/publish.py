"""Moving a job's outputs into place, in an order in which a kill loses nothing."""

from pathlib import Path

from ..._core.checks import name_list
from ..run.job import Job
from .decisions import keep_edits, kept_files
from .marks import place_marks
from .migrate import announce
from .record import MARKS, Record, is_intact
from .staging import check_closed

_HEADERS = (".set", ".vhdr")


def publish(job: Job, folder: Path, record: Record, *, refit: bool) -> None:
    """Move the outputs from ``folder`` into place.

    After a ``refit`` no earlier decision may be there when the record is. Otherwise the
    decisions go first, so that older ones never pass for an edit of the new record.
    """
    job.check_free(record.outputs)
    earlier, decisions, out = job.earlier(), record.decisions, job.out
    assert decisions is not None
    before = earlier.decisions if earlier else None
    if not refit and (before is None or before.signature != decisions.signature):
        raise FileExistsError(f"Another run has changed {job.record_path}. Run again.")
    out.mkdir(parents=True, exist_ok=True)
    staged = [
        name
        for name in record.outputs
        if (folder / name).exists() and not name.endswith(MARKS)
    ]
    tables = [name for name in decisions.proposed if name in staged]
    replaced = [*tables, *before.proposed] if before and refit else tables
    spared = [] if refit else decisions.files()
    old = {*(earlier.outputs if earlier else ()), *job.marks_tables} - {*spared}
    check_closed(out / name for name in (*old, *staged, job.record_path.name))
    copied = [
        place_marks(folder / name, out / name, earlier, job.drafted)
        for name in job.marks_tables
    ]
    _rescue_edits(job, record, earlier, replaced, refit=refit, copied=any(copied))
    if earlier:
        _remove_outputs(job, earlier, spared)
    draft = folder / job.record_path.name
    first = [] if refit else [*tables, decisions.ica]
    if first and earlier and earlier.is_foreign:
        announce(earlier, record, first, draft)
        draft.replace(job.record_path)
    record.write(draft)
    _move(first, folder, out)
    _place_record(draft, job.record_path, replace=bool(earlier) or job.overwrite)
    # Later parts of a split FIF file and data files go before the file to open.
    rest = sorted(
        {*staged} - {*first}, key=lambda name: (name.endswith(_HEADERS), name)
    )
    _move(rest, folder, out)


def _move(names: list[str], folder: Path, out: Path) -> None:
    for name in names:
        (folder / name).replace(out / name)


def _rescue_edits(
    job: Job,
    record: Record,
    earlier: Record | None,
    tables: list[str],
    *,
    refit: bool,
    copied: bool,
) -> None:
    """Copy the user's work aside, and say so in the record."""
    assert record.decisions is not None
    ica = record.decisions.ica
    edited = keep_edits(job.out, job.name, ica, tables, earlier, refit=refit)
    stems = dict.fromkeys([job.name, *(run.name for run in job.runs)])
    if kept := [name for stem in stems for name in kept_files(job.out, stem)]:
        _tell_of(kept, record, "warnings" if edited or copied else "notes")
    for name in edited if refit else ():
        (job.out / name).unlink()


def _remove_outputs(job: Job, earlier: Record, spared: list[str]) -> None:
    """Delete the files of an earlier run that are still as it wrote them."""
    for name, known in earlier.outputs.items():
        path = job.out / name
        if name.endswith(MARKS):  # also as we wrote it, it may hold a person's rows
            continue
        if name not in spared and is_intact(path, known) and not job.is_input(path):
            path.unlink()


def _tell_of(kept: list[str], record: Record, key: str) -> None:
    """Name every kept file: a run that was killed has not told of its own."""
    text = f"Files with your earlier edits are kept as {name_list(kept, len(kept))}."
    for result in [run["result"] for run in record.runs] or [record.result]:
        result[key] = [*result[key], text]


def _place_record(draft: Path, path: Path, *, replace: bool) -> None:
    """Put the record in place; a first one only if no other run has meanwhile."""
    if replace:
        draft.replace(path)
        return
    try:
        path.hardlink_to(draft)
    except FileExistsError:
        raise FileExistsError(
            f"Another run is writing {path}. Run again when it ends."
        ) from None
    except OSError:  # the file system has no hard links
        draft.replace(path)
