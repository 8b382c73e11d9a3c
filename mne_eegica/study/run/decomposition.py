"""A job's decomposition: fitted or read once, and decided on for each threshold."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mne.preprocessing import ICA
from mne.utils import warn

from ..._core.samples import Recording, count_samples, readable
from ...artifacts import (
    ArtifactRemoval,
    Learner,
    Mark,
    Overrides,
    Request,
    overrides_of,
)
from ...fitters import read_ica
from ...io import scratch_folder
from ...metrics import stability
from ...ocular import BlinkRule
from ..inputs import screening
from ..inputs.source import Opened, Source, open_source
from ..store.decisions import (
    entries_of,
    read_entries,
    signature,
    write_entries,
)
from ..store.marks import stored_form
from ..store.migrate import renewed, unlisted_ica
from ..store.outputs import ica_name, table_name
from ..store.record import Decisions, Record
from .job import Job


def _marks_of_all(
    source: Source, manual: dict[str, list[Mark]]
) -> list[Mark] | Overrides:
    """Give the marks of the one recording, or the orders of the joined runs."""
    if len(source.runs) == 1:
        return manual[source.runs[0].run.marks]
    runs = [readable(opened.inst) for opened in source.runs]
    each = map(overrides_of, manual.values(), runs)
    return Overrides.joined(list(each), list(map(count_samples, runs)))


class Decomposition:
    """Cleans with one ICA, and writes its tables into ``folder``."""

    def __init__(self, job: Job, source: Source, folder: Path, n_threads: int) -> None:
        inst = source.inst
        self._job, self._inst, self._folder = job, inst, folder
        self._last_run = source.runs[-1].inst
        settings, self.overrides = job.settings, job.overrides()
        self._start: ICA | None = settings.ica.ica if settings.ica else None
        if self.overrides:
            self._start = read_ica(job.out / self.overrides.earlier.ica)
        record = None if job.overwrite else job.earlier()
        if (unlisted := unlisted_ica(record, job.out / ica_name(job))) is not None:
            self._start = unlisted
        self.manual = job.manual_marks()
        self._marks = _marks_of_all(source, self.manual)
        # The marks that a stored ICA was fitted with shape what is learnt with it.
        self._fitted_with = self.manual
        if self._start is not None:
            stored = self.overrides.earlier.marks if self.overrides else {}
            self._fitted_with = {
                name: [Mark(**row) for row in stored.get(name, [])]
                for name in self.manual
            }
        self._fit_marks = _marks_of_all(source, self._fitted_with)
        self._fit: dict[str, Any] = {}
        if self._start is None:
            names = screening.choose_channels(inst.info, settings.picks)
            count = screening.fit_size(inst, names, settings.n_components)
            self._fit = {"picks": names, "n_components": count, "n_jobs": n_threads}
            self._fit |= {"method": settings.method, "rng": settings.rng}
        screening.check_eyes(inst.info, settings)
        self._learners: dict[float | None, Learner] = {}
        self._entries: dict[str, list[str]] = {}  # of each table, as it was cleaned
        self._n_threads = n_threads
        self.scores = self.overrides.earlier.stability if self.overrides else None
        self.ica: ICA = None  # as the first threshold leaves it
        if record and record.is_foreign and self.overrides:
            self._renew(record)

    def _renew(self, record: Record) -> None:
        """Label the components of another version anew, but for a person's."""
        overrides, self.overrides = self.overrides, None
        assert overrides is not None
        for threshold in self._job.settings.thresholds:
            name = table_name(self._job, threshold)
            with scratch_folder(self._folder) as scratch:
                self._learner(threshold).save_components(scratch / name, {})
                overrides = renewed(
                    overrides, record, self._job.out / name, scratch / name
                )
        self.overrides = overrides

    def decide(self, threshold: float | None) -> Learner:
        """Fit if need be, label, and apply the user's decisions."""
        if threshold not in self._learners:
            self._learners[threshold] = self._learner(threshold)
        if self.ica is None:
            self._adopt(self._learners[threshold])
        return self._learners[threshold]

    def _learner(self, threshold: float | None) -> Learner:
        settings, clues = self._job.settings, self._job.settings.of("label")
        del clues["labeller"], clues["threshold"]
        rule = BlinkRule(threshold=threshold, **clues)
        with scratch_folder(self._folder) as scratch:
            request = Request(
                kinds=settings.remove or "eye",
                l_freq=settings.l_freq,
                labels=self._table(table_name(self._job, threshold), scratch),
                ica=self._start,
                mode=settings.mode,
                labeller=settings.labeller or "eegica",
                ch_name=settings.ch_name,
                rule=None if rule.follows_labels else rule,
                mark_bad=settings.mark_bad,
                marks=self._marks,
                fitted_with=self._fit_marks,
                fit=saved._fit
                if (saved := settings.ica and settings.ica.cleaner)
                else None,
                proposed=self._proposed(table_name(self._job, threshold), scratch),
                **self._fit,
            )
            return Learner(self._inst, request)

    def _table(self, name: str, folder: Path) -> Path | None:
        """Write down the overrides. A deleted table leaves it to us again."""
        if (overrides := self.overrides) is None:
            return None
        entries = overrides.entries[name]
        if name in overrides.outdated and entries == overrides.earlier.proposed[name]:
            return None
        return write_entries(folder / name, entries)

    def _proposed(self, name: str, folder: Path) -> Path | None:
        """Write down what an earlier run proposed for this ICA."""
        if self.overrides is None:
            return None
        entries = self.overrides.earlier.proposed[name]
        return write_entries(folder / "proposed.tsv", entries)

    def _adopt(self, learner: Learner) -> None:
        settings, entries = self._job.settings, learner.choices.components
        marked = {k for k, entry in enumerate(entries) if entry.marked}
        if (
            (given := settings.ica)
            and not self.overrides
            and {*given.ica.exclude} - marked
        ):
            theirs = ", ".join(map(str, sorted(given.ica.exclude)))
            warn(
                f"The marks in {given.path.name} (components {theirs}) were not used. "
                "To remove a component, set its status to bad in the table, and run "
                "again."
            )
        self.ica, self._start, self._fit = learner.ica, learner.ica, {}
        if settings.stability and not self.overrides:
            self.scores = self._score(learner)

    def _score(self, learner: Learner) -> list[float] | None:
        fitted, rng = learner.fitted_copy(), self._job.settings.rng
        try:
            found = stability(learner.ica, fitted, rng=rng, n_jobs=self._n_threads)
        except ValueError as error:  # no reason to give up the cleaning
            warn(f"Stability was not scored. {error}")
            return None
        return list(map(float, found.scores))

    def clean(self, opened: Opened, threshold: float | None) -> ArtifactRemoval:
        """Clean the recording, or one of the joined runs as was decided for all."""
        learner = self.decide(threshold)
        run, marks = opened.inst, self.manual[opened.run.marks]
        alone = run is self._inst
        known = self._fitted_with[opened.run.marks]
        removal = learner.clean(None if alone else run, marks, known, preload=False)
        name = table_name(self._job, threshold)
        self._entries[name] = entries_of(removal.outcomes, removal.blend)
        if run is self._last_run:
            self._write_table(name, learner)
            del self._learners[threshold]  # the report needs the room
        return removal

    def preview(
        self, opened: Opened, entries: list[str]
    ) -> Callable[[Sequence[Mark]], Recording]:
        """Plan a run with these entries, and give what cleans it under any marks."""
        threshold = self._job.settings.thresholds[0]
        if self.overrides:
            changed = self.overrides.entries | {
                table_name(self._job, threshold): entries
            }
            self.overrides = replace(self.overrides, entries=changed)
        name, run = opened.run.marks, None if opened.inst is self._inst else opened.inst
        known = [mark for mark in self.manual[name] if mark in self._fitted_with[name]]
        cleaning = self._learner(threshold).cleaning(run, known)
        cleaning.data(preload=False)
        return partial(cleaning.data, preload=False)

    def _write_table(self, name: str, learner: Learner) -> None:
        if self.overrides is None or name in self.overrides.outdated:
            scores = [f"{score:.2f}" for score in self.scores or ()]
            extra = {"stability": scores} if scores else {}
            learner.save_components(self._folder / name, extra)

    def decisions(self, raised: list[str]) -> Decisions:
        """Give what the record must hold for a later run to go on from here."""
        exclude, entries = [int(k) for k in self.ica.exclude], self._entries
        if (overrides := self.overrides) is None:
            name, known = ica_name(self._job), signature(self.ica)
            marks = {
                n: stored_form(rows) for n, rows in self._fitted_with.items() if rows
            }
            return Decisions(
                name, known, exclude, entries, entries, raised, self.scores, marks
            )
        earlier, count = overrides.earlier, len(overrides.earlier.signature)
        # A table that is written anew has our row for a blend, whatever it had before.
        proposed = earlier.proposed | {
            name: earlier.proposed[name][:count] + entries[name][count:]
            for name in overrides.outdated
        }
        written = {
            name: read_entries(self._folder / name, proposed[name], count)
            for name in overrides.outdated
        }
        return replace(
            earlier,
            exclude=exclude,
            proposed=proposed,
            applied=overrides.entries | written,
        )


def previewer(
    job: Job, run_name: str, entries: list[str]
) -> Callable[[Sequence[Mark]], Recording]:
    """Give what quickly cleans one recording under any marks, as the job would."""
    source = open_source(job, [])
    opened = next(one for one in source.runs if one.run.name == run_name)
    with TemporaryDirectory(prefix="mne_eegica-") as folder:
        return Decomposition(job, source, Path(folder), 1).preview(opened, entries)
