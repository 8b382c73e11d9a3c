"""A cleaned recording as it lies on disk, opened without loading its data."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA

from ..._core.aliases import Array
from ..._core.matrices import sensor_mixing, sensor_unmixing
from ..._core.names import ascii_names
from ..._core.samples import Recording, readable
from ...artifacts import Mark, Reader
from ...fitters import read_ica
from ...io import open_file, read_with_notes
from ..report.excerpt import Excerpt
from ..run.job import Job, Run
from ..store.items import Item
from ..store.migrate import NO_DETAILS, unlisted_entries
from ..store.outputs import Outputs, ica_name, table_name
from ..store.recall import job_of
from ..store.record import is_intact

_VOLTS = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs")
_REMEDY = "Run mne-eegica clean again."


@dataclass(frozen=True, eq=False)
class Saved:
    """The input, the output, and the decisions with which that was made."""

    item: Item
    job: Job
    info: mne.Info  # of the channels that are read
    shown: list[str]  # those of them that share a scale
    before: Reader
    after: Reader
    kept: list[bool]  # whether each epoch is left; empty for continuous data
    inst: Recording
    ica: ICA
    rows: Array  # the ICA's channels among those that are read
    mixing: Array
    unmixing: Array
    entries: list[str]  # the status and the kind of each component, as in "bad eye"
    proposed: list[str]  # the same, before a person decided
    manual: list[Mark]
    details: dict[str, Any]
    notes: list[tuple[float, float, str]]  # the input's annotations, or epochs' events

    @cached_property
    def excerpt(self) -> Excerpt:
        """The part of the input from which components are drawn."""
        with mne.use_log_level("error"):
            none = mne.Annotations([], [], [])
            return Excerpt(self.inst, self.inst, self.ica.ch_names, none)

    @property
    def sfreq(self) -> float:
        """The sampling rate in Hz."""
        return float(self.info["sfreq"])

    @property
    def seconds(self) -> float:
        """The length, with epochs laid end to end."""
        return self.before.n_samples / self.sfreq

    @property
    def marks_path(self) -> Path:
        """The table of marks."""
        return self.item.folder / Run(self.item.row.path, self.item.row.name).marks

    @property
    def components_path(self) -> Path:
        """The table of components, of the first threshold."""
        return self.item.folder / table_name(self.job, self.job.settings.thresholds[0])


def open_saved(item: Item, out: Path) -> Saved:
    """Open a recording of the study in ``out``; raise if it is not as cleaned."""
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        job, record = job_of(item, out), item.record
        run = Run(item.row.path, item.row.name)
        job.earlier()  # raises if the input has changed
        # Epochs hold their file open until they are loaded, and a Raw only to read.
        inst = readable(read_with_notes(run.path, **job.settings.of("read"))[0])
        cleaned, ica = _open_cleaned(item, run, job, inst), _open_ica(item, job)
        shown = _shown(inst.info, ica)
        names = [n for n in inst.ch_names if n in shown or n in ica.ch_names]
        kept, renamed = [], ascii_names(inst.ch_names)
        if isinstance(inst, mne.BaseEpochs):
            kept = np.isin(inst.selection, cleaned.selection).tolist()
        stored = [n if n in cleaned.ch_names else renamed.get(n, n) for n in names]
        entries = proposed = unlisted_entries(ica)
        if record.decisions:
            entries = next(iter(record.decisions.applied.values()))
            proposed = next(iter(record.decisions.proposed.values()))
        return Saved(
            item,
            job,
            mne.pick_info(inst.info, [inst.ch_names.index(name) for name in names]),
            shown,
            Reader(inst, names),
            Reader(cleaned, stored, kept),
            kept,
            inst,
            ica,
            np.array([names.index(name) for name in ica.ch_names]),
            sensor_mixing(ica),
            sensor_unmixing(ica),
            entries,
            proposed,
            [Mark(**mark) for mark in (record.marks or {}).get(run.marks, [])],
            NO_DETAILS | record.result_of(run.name).get("details", {}),
            _notes(inst, kept),
        )


def _notes(inst: Recording, kept: list[bool]) -> list[tuple[float, float, str]]:
    """Give the start and the end in seconds, and the text, of each."""
    if isinstance(inst, mne.BaseEpochs):
        names = {number: name for name, number in inst.event_id.items()}
        starts = np.arange(len(inst.events)) * len(inst.times) / inst.info["sfreq"]
        return [
            (
                start,
                start,
                f"epoch {k}: {names.get(inst.events[k, 2], '')}"
                + ", dropped" * (not kept[k]),
            )
            for k, start in enumerate(starts.tolist())
        ]
    notes = inst.annotations
    starts = notes.onset - inst.first_time
    texts = map(str, notes.description)
    return list(zip(starts, starts + notes.duration, texts, strict=True))


def _open_cleaned(item: Item, run: Run, job: Job, inst: Recording) -> Recording:
    names = Outputs(run, inst, job.settings).names()
    name = next(name for name in names if name.endswith((".fif", ".vhdr")))
    if not is_intact(item.folder / name, item.record.outputs.get(name)):
        raise FileNotFoundError(f"{item.folder / name} is gone or altered. {_REMEDY}")
    return readable(open_file(item.folder / name, False, [])[0])


def _open_ica(item: Item, job: Job) -> ICA:
    path = item.folder / ica_name(job)
    if not (job.overrides() or is_intact(path, item.record.outputs.get(path.name))):
        raise FileNotFoundError(f"{path} is gone or holds another ICA. {_REMEDY}")
    return read_ica(path)


def _shown(info: mne.Info, ica: ICA) -> list[str]:
    """Choose the channels in volts, or else those of the ICA's commonest type."""
    fitted = ica.info.get_channel_types()
    types = _VOLTS if {*fitted} & {*_VOLTS} else (max(fitted, key=fitted.count),)
    pairs = zip(info["ch_names"], info.get_channel_types(), strict=True)
    return [name for name, ch_type in pairs if ch_type in types]
