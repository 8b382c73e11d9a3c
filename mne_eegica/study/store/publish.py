"""Moving a job's outputs into place, in an order in which a kill loses nothing."""

from pathlib import Path

from ..._core.checks import name_list
from ..run.job import Job
from .decisions import keep_edits, kept_files
from .record import Record, is_intact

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
    staged = [name for name in record.outputs if (folder / name).exists()]
    tables = [name for name in decisions.proposed if name in staged]
    gone = [*tables, *before.proposed] if before and refit else tables
    edited = keep_edits(out, job.name, decisions.ica, gone, earlier, refit=refit)
    if kept := kept_files(out, job.name):
        _tell_of(kept, record, "warnings" if edited else "notes")

    for name in edited if refit else ():
        (out / name).unlink()
    for name, known in earlier.outputs.items() if earlier else ():
        stays = not refit and name in decisions.files()
        if not stays and is_intact(out / name, known) and not job.is_input(out / name):
            (out / name).unlink()
    draft = folder / job.record_path.name
    record.write(draft)
    first = [] if refit else [*tables, decisions.ica]
    for name in first:
        (folder / name).replace(out / name)
    if earlier or job.overwrite:
        draft.replace(job.record_path)
    else:
        _claim(draft, job.record_path)
    # Later parts of a split FIF file and data files go before the file to open.
    for name in sorted({*staged} - {*first}, key=lambda n: (n.endswith(_HEADERS), n)):
        (folder / name).replace(out / name)


def _tell_of(kept: list[str], record: Record, key: str) -> None:
    """Name every kept file: a run that was killed has not told of its own."""
    text = f"Files with your earlier edits are kept as {name_list(kept, len(kept))}."
    for result in [run["result"] for run in record.runs] or [record.result]:
        result[key] = [*result[key], text]


def _claim(draft: Path, path: Path) -> None:
    """Put the record in place unless another run has done so meanwhile."""
    try:
        path.hardlink_to(draft)
    except FileExistsError:
        raise FileExistsError(
            f"Another run is writing {path}. Run again when it ends."
        ) from None
    except OSError:  # the file system has no hard links
        draft.replace(path)
