"""The settings of a rerun: those that it gives, and else those of the study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage

from ..._core.options import OPTIONS, RULE
from ..._core.words import listed
from ...artifacts import find_cleaner
from ...fitters import read_ica
from .._settings import OF_A_FIT, OF_A_RECORDING, GivenICA, Settings, make_settings
from ..run.job import Job, Run
from .items import Item
from .migrate import builtin_montage, settings_of
from .record import Record

# Together they choose between the labels and a published rule.
_CLEANER = ("remove", "mode", "mark_bad", "labeller", "ch_name", *RULE)
_NO_ICA = (
    "The study was made with a given ICA. Pass one as --ica, or --method to fit one."
)


class Recall:
    """Completes the options that a run gives from the records of a study."""

    def __init__(self, given: Mapping[str, Any], items: Iterable[Item]) -> None:
        self._given = {
            name: value
            for name, value in given.items()
            if OPTIONS[name].stage and not (value is None and OPTIONS[name].derived)
        }
        self._items = {item.record_path: item for item in items}
        self._made: dict[str, Settings] = {}

    def latest(self) -> Settings:
        """Check the options, and give the settings that lay the outputs out."""
        last = [item.record for item in self._items.values()][-1:]
        sources = {name: record for record in last for name in OPTIONS}
        settings = self._settings(self._given, _without(sources, OF_A_RECORDING))
        if any(settings.raw_names != r.settings.get("raw_names", False) for r in last):
            raise FileExistsError(
                "The study in the output folder was made with another choice of "
                "raw_names (--raw-names). Choose another output folder."
            )
        return settings

    def complete(self, job: Job, *, alone: bool) -> Job:
        """Give a job its settings; raise if the study leaves them open.

        What is set while a recording is named ``alone`` is its own, and stays in force
        when others are run with it.
        """
        given, item = dict(self._given), self._items.get(job.record_path)
        own = dict(item.own) if item else {}
        if item and item.record.own is None:  # a guess, which yields to what is given
            own = _without(own, given)
        for key in [] if alone else own.keys() & given.keys():
            if key == "bads":  # they add up
                more = make_settings({key: given[key]}).bads
                given[key] = [*own[key], *(more or ())]
            else:
                del (own if job.overwrite else given)[key]
        if item:
            settings = self._of_item(item, given, overwrite=job.overwrite)
        else:
            settings = self._of_study
        if alone:
            described = settings.describe()
            keys = (key for key in OF_A_RECORDING if key in given or key in own)
            own = {key: described[key] for key in keys if described[key]}
        return replace(job, settings=settings, own=own)

    def _of_item(
        self, item: Item, given: Mapping[str, Any], *, overwrite: bool
    ) -> Settings:
        settings = self._settings(given, dict.fromkeys(OPTIONS, item.record))
        if not self._needs_ica(item.record):
            return settings
        path = item.folder / f"{item.stem}_ica.fif"  # the outputs hold a copy of it
        if overwrite or not path.is_file():
            raise ValueError(_NO_ICA)
        digest = item.record.settings["ica"].split()[-1]
        cleaner = find_cleaner(path)
        if "cleaner" in item.record.settings["ica"] and cleaner is None:
            raise ValueError(_NO_ICA)
        return replace(settings, ica=GivenICA(read_ica(path), path, digest, cleaner))

    @cached_property
    def _of_study(self) -> Settings:
        """The settings of a recording that is new to the study."""
        items = self._items.values()
        if any(self._needs_ica(item.record) for item in items):
            raise ValueError(_NO_ICA)
        each = [_without(dict.fromkeys(OPTIONS, i.record), i.own) for i in items]
        common = {name: record for sources in each for name, record in sources.items()}
        first, *rest = dict.fromkeys(
            self._settings(self._given, common | sources) for sources in each or [{}]
        )
        if keys := {key for other in rest for key in first.changes(other.describe())}:
            raise ValueError(
                f"The recordings of this study differ in {listed(sorted(keys))}. Give "
                "those options for this one, or choose another output folder."
            )
        return first

    def _needs_ica(self, record: Record) -> bool:
        replaced = self._given.keys() & {"ica", *OF_A_FIT}
        return bool(record.settings.get("ica")) and not replaced

    def _settings(
        self, given: Mapping[str, Any], sources: Mapping[str, Record]
    ) -> Settings:
        """Take each option that is not given from its record in ``sources``."""
        idle = ["ica", *given, *(OF_A_FIT if given.get("ica") else ())]
        stored = {}
        for name, record in _without(sources, idle).items():
            key = name.replace("threshold", "thresholds")
            if key in (described := settings_of(record)):
                stored[name] = described[key]
        key = repr((stored, given.get("bads"), [*given]))
        if key not in self._made:  # so that files are read once for a whole study
            stored = _as_arguments(stored, sources)
            try:
                self._made[key] = make_settings({**stored, **given})
            except ValueError:  # what does not go with another cleaner is dropped
                if given.keys().isdisjoint({"remove", "labeller", *RULE}):
                    raise
                self._made[key] = make_settings({**_without(stored, _CLEANER), **given})
        return self._made[key]


def job_of(item: Item, staging: Path) -> Job:
    """Give the job of the command that cleaned a recording."""
    source = item.record.located(item.folder)
    runs = tuple(Run(source / run["file"], run["name"]) for run in item.record.runs)
    for path in [run.path for run in runs] or [source]:
        if not path.exists():
            raise FileNotFoundError(
                f"The recording is no longer at {path}. Start mne-eegica review with "
                "--recordings FOLDER, naming a folder that now holds it."
            )
    recall = Recall({}, [item])
    job = Job(source, item.stem, recall.latest(), item.folder, staging, joined=runs)
    return recall.complete(job, alone=False)


def _without(values: Mapping[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    gone = set(keys)
    return {key: value for key, value in values.items() if key not in gone}


def _as_arguments(
    stored: dict[str, Any], sources: Mapping[str, Record]
) -> dict[str, Any]:
    """Spell described settings as ``clean_files`` takes them."""
    values = dict(stored)
    if "select" in values and sources["select"].settings.get("remove"):
        del values["select"]  # it is stored, though no rule was asked for
    if values.get("threshold") == [None]:
        values["threshold"] = None
    if names := values.get("ch_name"):
        values["ch_name"] = [n if isinstance(n, str) else tuple(n) for n in names]
    if values.get("montage"):
        values["montage"] = _montage(sources["montage"])
    return values


def _montage(record: Record) -> DigMontage:
    if not (stored := record.montage):
        return builtin_montage(record)
    points = {
        key: np.array(stored[key])
        for key in ("nasion", "lpa", "rpa", "hsp", "hpi")
        if stored.get(key) is not None
    }
    places = {name: np.array(point) for name, point in stored["ch_pos"].items()}
    return mne.channels.make_dig_montage(
        places, coord_frame=stored["coord_frame"], **points
    )
