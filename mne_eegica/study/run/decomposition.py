"""A job's decomposition: fitted or read once, and decided on for each threshold."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from mne.preprocessing import ICA
from mne.utils import warn

from ..._core.samples import Recording
from ...artifacts import (
    ComponentLabels,
    Outcome,
    fitted_copy,
    remove_artifacts,
    write_components,
)
from ...fitters import read_ica
from ...io import scratch_folder
from ...metrics import stability
from ...ocular import remove_blinks
from ..inputs import screening
from ..store.decisions import entries_of, signature, write_entries
from ..store.facts import Removal
from ..store.outputs import ica_name, table_name
from ..store.record import Decisions
from .job import Job


class Decomposition:
    """Cleans with one ICA, and writes it and its tables into ``folder``."""

    def __init__(self, job: Job, inst: Recording, folder: Path, n_threads: int) -> None:
        self._job, self._inst, self._folder = job, inst, folder
        settings, self.wishes = job.settings, job.wishes()
        self._start: ICA | None = settings.ica.ica if settings.ica else None
        if self.wishes:
            self._start = read_ica(job.out / self.wishes.earlier.ica)
        self._fit: dict[str, Any] = {}
        if self._start is None:
            names = screening.choose_channels(inst.info, settings.picks)
            count = screening.fit_size(inst, names, settings.n_components)
            self._fit = {"picks": names, "n_components": count, "n_jobs": n_threads}
            self._fit |= {"method": settings.method, "rng": settings.rng}
        screening.check_eyes(inst.info, settings)
        self._decided: dict[float | None, tuple[ComponentLabels, list[Outcome]]] = {}
        self._n_threads = n_threads
        self.scores = self.wishes.earlier.stability if self.wishes else None
        self.ica: ICA = None  # as the first threshold leaves it

    def decide(self, threshold: float | None) -> Removal:
        """Fit if need be, label, apply the user's decisions, and write the table."""
        name, wishes = table_name(self._job, threshold), self.wishes
        with scratch_folder(self._folder) as scratch:
            table = None
            if wishes and wishes.entries[name] != wishes.earlier.proposed[name]:
                table = write_entries(scratch / name, wishes.entries[name])
            removal = self._remove(self._inst, threshold, table)
        if self.ica is None:
            self._adopt(removal.ica)
        self._decided[threshold] = removal.labels, removal.outcomes
        if wishes is None or name in wishes.outdated:
            extra = {"stability": [f"{x:.2f}" for x in self.scores or ()]}
            write_components(
                self._folder / name,
                removal.labels,
                removal.outcomes,
                extra={**extra} if self.scores else None,
            )
        return removal

    def _adopt(self, ica: ICA) -> None:
        given = self._job.settings.ica
        if given and not self.wishes and {*given.ica.exclude} - {*ica.exclude}:
            marked = ", ".join(map(str, sorted(given.ica.exclude)))
            warn(
                f"The marks in {given.path.name} (components {marked}) were not used. "
                "To remove a component, set its status to bad in the table, and run "
                "again."
            )
        self.ica, self._start, self._fit = ica, ica, {}
        ica.save(self._folder / ica_name(self._job))
        if self._job.settings.stability and not self.wishes:
            self.scores = self._score(ica)

    def _score(self, ica: ICA) -> list[float] | None:
        settings = self._job.settings
        fitted = fitted_copy(self._inst, ica.ch_names, settings.l_freq)
        try:
            found = stability(ica, fitted, rng=settings.rng, n_jobs=self._n_threads)
        except ValueError as error:  # no reason to give up the cleaning
            warn(f"Stability was not scored. {error}")
            return None
        return list(map(float, found.scores))

    def follow(self, run: Recording, threshold: float | None) -> Removal:
        """Clean one of the joined runs as was decided for all of them."""
        labels, outcomes = self._decided[threshold]
        decisions = {k: "bad" if own.bad else "good" for k, own in enumerate(outcomes)}
        removal = self._remove(run, threshold, replace(labels, decisions=decisions))
        # What the other runs have decided, the user has not.
        pairs = zip(removal.outcomes, outcomes, strict=True)
        own = [replace(one, overruled=all_.overruled) for one, all_ in pairs]
        return replace(removal, outcomes=own, labels=labels)

    def _remove(
        self,
        inst: Recording,
        threshold: float | None,
        labels: ComponentLabels | Path | None,
    ) -> Removal:
        settings = self._job.settings
        options = dict(self._fit)
        options |= {"ica": self._start, "labels": labels, "preload": False}
        options |= {"mode": settings.mode, "l_freq": settings.l_freq}
        if settings.remove:
            options |= {"kinds": settings.remove, "labeller": settings.labeller}
            return remove_artifacts(inst, ch_name=settings.ch_name, **options)
        options |= settings.of("label") | {"threshold": threshold}
        del options["labeller"]
        return remove_blinks(inst, **options)

    def decisions(self, raised: list[str]) -> Decisions:
        """Give what the record must hold for a later run to go on from here."""
        exclude = [int(k) for k in self.ica.exclude]
        if self.wishes:
            earlier, entries = self.wishes.earlier, self.wishes.entries
            return replace(earlier, exclude=exclude, applied=entries)
        entries = {
            table_name(self._job, threshold): entries_of(outcomes)
            for threshold, (_, outcomes) in self._decided.items()
        }
        name, known = ica_name(self._job), signature(self.ica)
        return Decisions(name, known, exclude, entries, entries, raised, self.scores)
