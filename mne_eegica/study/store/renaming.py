"""Giving valid names to the files of positions in a derivative of version 0.1."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

from mne.utils import logger, warn

from ..._core.checks import name_list
from ...io import describe_head, read_json, scratch_folder
from ..run.job import Job
from .record import Fingerprint, Record, fingerprints, is_intact

_OLD = re.compile(r"(.+_space-CapTrak)_desc-clean_(electrodes\.tsv|coordsystem\.json)")


def rename_positions(job: Job) -> None:
    """Rename those of a job's files that are as we wrote them, and say so.

    The record first lists the new names beside the old, so a kill loses nothing.
    """
    if not job.settings.bids or job.overwrite or (record := job.earlier()) is None:
        return
    old = [name for name in record.outputs if _OLD.fullmatch(name)]
    for start in dict.fromkeys(_OLD.sub(r"\1", name) for name in old):
        names = [
            f"{start}_desc-clean_{e}" for e in ("electrodes.tsv", "coordsystem.json")
        ]
        record = _rename(job, record, names, f"{start}_electrodes.tsv")


def _rename(job: Job, record: Record, old: list[str], table: str) -> Record:
    paths = [job.out / name for name in old]
    intact = [p for p in paths if is_intact(p, record.outputs.get(p.name))]
    if edited := [path.name for path in paths if path.exists() and path not in intact]:
        warn(
            f"{name_list(edited)} in {job.out} has your edits, and so keeps a name "
            "that BIDS does not allow. Move them to the new file beside it, and delete "
            "the old one."
        )
        return record
    if intact != paths and table not in record.outputs:
        return record  # the job writes what is missing, and removes the rest
    with scratch_folder(job.staging) as folder:
        if intact == paths:
            shutil.copyfile(paths[0], folder / table)
            describe_head(folder / table, read_json(paths[1]), {})
            new = fingerprints(sorted(folder.iterdir()), folder, strict=False)
            job.check_free(n for n in new if not is_intact(job.out / n, new[n]))
            record = _relist(job, record, folder, old[0], new, [])
            for name in new:
                (folder / name).replace(job.out / name)
        for path in intact:
            path.unlink()
        record = _relist(job, record, folder, old[0], {}, old)
    logger.info(
        f"Renamed {old[0]} to {table}, and its coordsystem.json likewise, as BIDS "
        "allows no desc there. Its events and channels are as an earlier version "
        "wrote them; delete the .vhdr file and run again to get all of the source's."
    )
    return record


def _relist(
    job: Job,
    record: Record,
    folder: Path,
    sibling: str,
    new: dict[str, Fingerprint],
    gone: list[str],
) -> Record:
    """Rewrite the record, with ``new`` outputs for the run that has ``sibling``."""
    outputs = {k: v for k, v in sorted((record.outputs | new).items()) if k not in gone}
    runs = [
        run | {"outputs": sorted({*run["outputs"], *new} - {*gone})}
        if sibling in run["outputs"]
        else run
        for run in record.runs
    ]
    record = replace(record, outputs=outputs, runs=runs)
    draft, stat = folder / job.record_path.name, job.record_path.stat()
    record.write(draft)
    # Its time tells which of two cleanings of a run is the later.
    os.utime(draft, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    draft.replace(job.record_path)
    return record
