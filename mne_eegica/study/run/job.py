"""One recording's job, and the rules by which its outputs may take their places."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ... import __version__
from ..._core.checks import name_list
from ...artifacts import Mark
from .._result import FileResult
from .._settings import Settings
from ..inputs.find import companions
from ..store.decisions import ComponentOverrides, read_overrides
from ..store.marks import read_rows, stored_form
from ..store.migrate import settings_of, sidecars_read
from ..store.record import (
    ENDING,
    MARKS,
    Record,
    is_intact,
    read_record,
    relative,
)

_EXPECTED = (str, ValueError, OSError, MemoryError, ImportError)
_REMEDY = "Pass --overwrite (overwrite=True), or choose another output folder."


@dataclass(frozen=True)
class Run:
    """A recording, and the stem of its own outputs."""

    path: Path
    name: str

    @property
    def marks(self) -> str:
        """The name of its table of marks."""
        return f"{self.name}{MARKS}"


@dataclass(frozen=True, eq=False)
class Job:
    """What a worker needs to clean one recording, or several with one ICA."""

    path: Path  # the recording, or the folder of the ``joined`` ones
    name: str
    settings: Settings
    out: Path  # in BIDS, the subject's folder
    staging: Path  # the hidden folder in the study's output folder
    overwrite: bool = False
    protected: tuple[Path, ...] = ()  # the run's inputs that lie in ``out``
    version: str = __version__
    joined: tuple[Run, ...] = ()
    own: dict[str, Any] = field(default_factory=dict)  # of the settings, as described
    again: bool = False  # clean with the earlier ICA, even if that is finished
    drafted: str | None = None  # the digest of the marks that the viewer has written

    @property
    def runs(self) -> tuple[Run, ...]:
        """The recordings to clean."""
        return self.joined or (Run(self.path, self.name),)

    @property
    def folder(self) -> Path:
        """Where they lie."""
        return self.runs[0].path.parent

    @property
    def record_path(self) -> Path:
        """Where the record of the outputs belongs."""
        return self.out / f"{self.name}{ENDING}"

    @property
    def marks_tables(self) -> list[str]:
        """The name of each recording's table of marks."""
        return [run.marks for run in self.runs]

    def manual_marks(self) -> dict[str, list[Mark]]:
        """Read a person's rows in each table of marks."""
        record = read_record(self.record_path)
        return {
            name: [mark for mark in read_rows(self.out / name, record) if mark.manual]
            for name in self.marks_tables
        }

    def failure(self, error: BaseException | str) -> list[FileResult]:
        """Make the rows that say why the job failed, on one line."""
        text = " ".join(str(error).split())
        if not (text and isinstance(error, _EXPECTED)):
            text = f"{type(error).__name__}: {text}".removesuffix(": ")
        return [FileResult(run.path, run.name, "failed", text) for run in self.runs]

    def earlier(self) -> Record | None:
        """Give the record of an earlier run; raise if that run stands in the way."""
        record = read_record(self.record_path)
        if record is None:
            return None
        if not record.is_of(self.path, self.out):
            if self.settings.bids:
                raise FileExistsError(
                    f"The outputs of {record.source} are already called {self.name!r} "
                    "here. Choose another output folder."
                )
            raise FileExistsError(
                f"Another run has just named the outputs of {record.source} "
                f"{self.name!r}. Run again, and this recording gets another name."
            )
        present = any(os.path.lexists(self.out / name) for name in record.outputs)
        if present and not self.overwrite and (change := self._change(record)):
            raise FileExistsError(
                f"Its outputs in {self.out} were made {change}. {_REMEDY}"
            )
        return record

    def _change(self, record: Record) -> str | None:
        if changed := self.settings.changes(settings_of(record)):
            return f"with other settings ({', '.join(changed)})"
        before = {run["file"] for run in record.runs}
        if others := before ^ {run.path.name for run in self.joined}:
            return f"from other runs ({name_list(sorted(others))} came or went)"
        altered = self._changed_inputs(record)
        return f"before {name_list(sorted(altered))} changed" if altered else None

    def _changed_inputs(self, record: Record) -> list[str]:
        files = [path for run in self.runs for path in companions(run.path)]
        files += [path for run in self.runs for path in sidecars_read(record, run.path)]
        folder = self.folder
        names = {*record.inputs, *(relative(path, folder) for path in files)}
        # A step up from a linked folder leads to where the link is.
        paths = {name: Path(os.path.normpath(folder / name)) for name in names}
        return [n for n in names if not is_intact(paths[n], record.inputs.get(n))]

    def overrides(self) -> ComponentOverrides | None:
        """Give the decisions on an earlier run's ICA, unless a new one is due."""
        record = self.earlier()
        return (
            read_overrides(record, self.out) if record and not self.overwrite else None
        )

    def finished(self, status: str) -> list[FileResult] | None:
        """Give the results of an earlier run, if that leaves nothing to do."""
        record = self._standing()
        return record.rows(self.path, self.out, self.name, status) if record else None

    def _standing(self) -> Record | None:
        record = self.earlier()
        if record is None or self.overwrite or self.again:
            return None
        for name, marks in self.manual_marks().items():
            if name in record.outputs and not (self.out / name).exists():
                return None
            if stored_form(marks) != (record.marks or {}).get(name, []):
                return None
        if record.decisions:
            overrides = read_overrides(record, self.out)
            if (
                not overrides
                or overrides.outdated
                or overrides.entries != overrides.earlier.applied
            ):
                return None
        return record if record.is_complete(self.out) else None

    def check_free(self, names: Iterable[str]) -> None:
        """Raise unless files of these names may be written."""
        record = self.earlier()
        ours = record.outputs if record else {}
        editable = []  # an edit of these is applied, or else kept
        if record and (decisions := record.decisions):
            editable = decisions.files() if self.overrides() else [*decisions.proposed]
        for name in [*names] if record else [*names, self.record_path.name]:
            target = self.out / name
            if not os.path.lexists(target):
                continue
            if self.is_input(target):
                raise FileExistsError(
                    f"{target} is an input and is never replaced. Choose another "
                    "output folder."
                )
            if target.is_dir():
                raise IsADirectoryError(f"{target} is a folder. Move it away.")
            free = self.overwrite or name in (*editable, *self.marks_tables)
            if not free and not is_intact(target, ours.get(name)):
                why = "was altered since it was written" if name in ours else "exists"
                raise FileExistsError(f"{target} {why}. {_REMEDY}")

    def is_input(self, target: Path) -> bool:
        """Tell whether a file is one that the study reads."""
        paths = (*(run.path for run in self.runs), *self.protected)
        inputs = (path for path in paths if path.exists())
        return target.exists() and any(map(target.samefile, inputs))
