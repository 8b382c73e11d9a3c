"""One recording's job, and the rules by which its outputs may take their places."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .. import __version__
from .._core.checks import name_list
from ._inputs import companions
from ._record import ENDING, Record, is_intact, read_record, relative
from ._result import FileResult
from ._settings import Settings

_HEADERS = (".set", ".vhdr")
_EXPECTED = (str, ValueError, OSError, MemoryError, ImportError)
_REMEDY = "Pass --overwrite (overwrite=True), or choose another output folder."


@dataclass(frozen=True, eq=False)
class Job:
    """What a worker needs to clean one recording."""

    path: Path
    name: str
    settings: Settings
    out: Path
    staging: Path  # the run's hidden folder in ``out``
    overwrite: bool
    protected: tuple[Path, ...]  # the run's inputs that lie in ``out``
    version: str = __version__

    @property
    def record_path(self) -> Path:
        """Where the record of the outputs belongs."""
        return self.out / f"{self.name}{ENDING}"

    def failure(self, error: BaseException | str) -> FileResult:
        """Make the row that says why the job failed, on one line."""
        text = " ".join(str(error).split())
        if not (text and isinstance(error, _EXPECTED)):
            text = f"{type(error).__name__}: {text}".removesuffix(": ")
        return FileResult(self.path, self.name, "failed", text)

    def earlier(self) -> Record | None:
        """Give the record of an earlier run; raise if that run stands in the way."""
        record = read_record(self.record_path)
        if record is None:
            return None
        if self.path not in record.sources(self.out):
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
        folder = self.path.parent
        if changed := self.settings.changes(record.settings):
            return f"with other settings ({', '.join(changed)})"
        names = {*record.inputs, *(relative(p, folder) for p in companions(self.path))}
        changed = [n for n in names if not is_intact(folder / n, record.inputs.get(n))]
        return f"before {name_list(sorted(changed))} changed" if changed else None

    def finished(self, status: str) -> FileResult | None:
        """Give the result of an earlier run, if that leaves nothing to do."""
        record = self.earlier()
        if record is None or self.overwrite or not record.is_complete(self.out):
            return None
        return record.row(self.path, self.out, self.name, status)

    def check_free(self, names: Iterable[str]) -> None:
        """Raise unless files of these names may be written."""
        record = self.earlier()
        ours = record.outputs if record else {}
        for name in [*names] if record else [*names, self.record_path.name]:
            target = self.out / name
            if not os.path.lexists(target):
                continue
            if self._is_input(target):
                raise FileExistsError(
                    f"{target} is an input and is never replaced. Choose another "
                    "output folder."
                )
            if target.is_dir():
                raise IsADirectoryError(f"{target} is a folder. Move it away.")
            if not self.overwrite and not is_intact(target, ours.get(name)):
                why = "was altered since it was written" if name in ours else "exists"
                raise FileExistsError(f"{target} {why}. {_REMEDY}")

    def _is_input(self, target: Path) -> bool:
        inputs = (p for p in (self.path, *self.protected) if p.exists())
        return target.exists() and any(map(target.samefile, inputs))

    def publish(self, folder: Path, record: Record) -> None:
        """Move the outputs from ``folder`` into place. A kill at any point is safe."""
        self.check_free(record.outputs)
        if earlier := self.earlier():
            for name, known in earlier.outputs.items():
                target = self.out / name
                if is_intact(target, known) and not self._is_input(target):
                    target.unlink()
        draft = folder / self.record_path.name
        record.write(draft)
        if earlier or self.overwrite:
            draft.replace(self.record_path)
        else:
            self._claim(draft)
        # Later parts of a split FIF file and data files go before the file to open.
        for name in sorted(record.outputs, key=lambda n: (n.endswith(_HEADERS), n)):
            (folder / name).replace(self.out / name)

    def _claim(self, draft: Path) -> None:
        """Put the record in place unless another run has done so meanwhile."""
        try:
            self.record_path.hardlink_to(draft)
        except FileExistsError:
            raise FileExistsError(
                f"Another run is writing {self.record_path}. Run again when it ends."
            ) from None
        except OSError:  # the file system has no hard links
            draft.replace(self.record_path)
