"""One recording under review: what is saved, what the tables say, and the draft."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from threading import Thread

from ..._core.words import listed
from ...artifacts import Mark, Reader
from ...io import write_tsv
from .._result import FileResult
from ..run.processes import run_locally
from ..store.decisions import kept_path, same_fit, signature
from ..store.items import UPDATE, find_items, other_versions
from ..store.marks import read_rows
from ..store.overview import check_overview, write_overview
from ..store.recall import job_of
from ..store.signing import SIGNED, sign
from ..store.staging import check_closed, staging_folder
from .draft import Draft
from .preview import Preview
from .saved import Saved, open_saved
from .tables import digest_of, save_marks, save_statuses


class ReviewSession:
    """It outlives a page, so that reloading one loses no change."""

    def __init__(self, out: Path, name: str) -> None:
        self.out, self.name = out, name
        self._drafts = [Draft()]
        self.busy = False  # its outputs are being replaced
        self.outcome: str | Exception = ""  # of the last time that they were
        self.revision = 0  # counts the changes, so that a page can tell if it is stale
        self.position = 0.0  # where a page last began, in seconds
        self._open()

    def _open(self) -> None:
        if (item := find_items(self.out).get(self.name)) is None:
            raise FileNotFoundError(f"{self.out} holds no recording {self.name!r}.")
        stamp = _stamp(item.record_path)
        saved = open_saved(item, self.out)
        components = saved.components_path
        if not self.draft:  # else a change on disk is still one made meanwhile
            self._seen = digest_of(components)
        times = _times(saved)
        table = read_rows(saved.marks_path, item.record)
        overrides = saved.job.overrides()
        self.saved, self._stamp, self._table = saved, stamp, table
        self._entries = (
            overrides.entries[components.name] if overrides else saved.entries
        )
        self._times, self.preview = times, Preview(saved)
        self._derive()

    def _derive(self) -> None:
        self.revision += 1
        self.marks = self.draft.marks(self._table)
        self.entries = self.draft.entries(self._entries, self.saved.proposed)
        manual, applied = {m for m in self.marks if m.manual}, {*self.saved.manual}
        self.new, self.undone = list(manual - applied), list(applied - manual)

    @property
    def draft(self) -> Draft:
        """The unsaved changes."""
        return self._drafts[-1]

    @property
    def pending(self) -> bool:
        """Whether the saved data do not yet follow the tables and the draft."""
        return bool(self.new or self.undone) or self.entries != self.saved.entries

    def after(self) -> Reader:
        """Give the data as Save would write them, or the saved ones until it can."""
        if self.pending and not self.saved.item.record.is_foreign:
            return self.preview.reader(self.entries, self.marks) or self.saved.after
        return self.saved.after

    def change(self, draft: Draft) -> None:
        """Take a step that can be undone."""
        self._drafts.append(draft)
        self._derive()

    def undo(self) -> None:
        """Take the last step back."""
        self._drafts = self._drafts[:-1] or self._drafts
        self._derive()

    def replace_mark(self, old: Mark, new: Mark | None) -> None:
        """Put a row in the place of another, or just delete that."""
        draft = self.draft.dropping(old)
        self.change(draft.adding(new) if new else draft)

    def catch_up(self) -> str | None:
        """Follow a cleaning that ran meanwhile, and say so. None if there was none."""
        old = self.saved
        if _stamp(old.item.record_path) == self._stamp:
            if not self.draft and _times(old) != self._times:  # a table was edited
                self._open()
            return None
        entries, statuses = self.entries, self.draft.statuses
        self._open()
        said = "The recording was cleaned again meanwhile."
        if statuses and not same_fit(signature(old.ica), signature(self.saved.ica)):
            path = kept_path(old.components_path, old.item.stem)
            rows = [(_key(k, e), e.split()[0]) for k, e in enumerate(entries)]
            write_tsv(path, [("component", "status"), *rows])
            self._drafts = [replace(draft, statuses={}) for draft in self._drafts]
            self._derive()
            said += f" Your decisions about the earlier components are in {path.name}."
        return said

    def start_saving(self) -> None:
        """Save in a thread, so that the browser's connection stays alive."""

        def save() -> None:
            try:
                self.outcome = self.save()
            except Exception as error:
                self.outcome = error
            finally:
                self.busy = False

        self.busy = True
        Thread(target=save, daemon=True).start()

    def save(self) -> str:
        """Write the tables and clean again, as the command would; say what happened."""
        said = [self.catch_up()]
        saved, draft, changed = self.saved, self.draft, self.pending
        names = [run.name for run in saved.job.runs]
        if others := other_versions(find_items(self.out).values(), but=names):
            raise ValueError(
                f"Saving would mix versions: {others} {UPDATE}, and then save. Your "
                "changes wait here while the viewer runs."
            )
        saved.job.manual_marks()  # both raise at a wrong entry, before any change
        overrides, table = saved.job.overrides(), saved.components_path
        check_closed([saved.marks_path, *[table] * bool(draft.statuses)])
        if draft.statuses and (overrides is None or table.name in overrides.outdated):
            self._clean(again=True)  # it writes the table
            self._seen = digest_of(table)
        statuses = {_key(k, self._entries[k]): s for k, s in draft.statuses.items()}
        marks = saved.marks_path
        copies = save_statuses(
            table, saved.item.stem, statuses, self._seen, saved.details["outcomes"]
        )
        copies += save_marks(
            marks, self.name, draft, saved.item.record.outputs.get(marks.name)
        )
        drafted = digest_of(marks) if draft.added or draft.dropped else None
        self._drafts = [Draft()]  # the tables hold it now, even if the cleaning fails
        try:
            said.append(self._clean(drafted=drafted))
        finally:
            self._open()
        if copies:
            kept = listed([path.name for path in copies])
            said.append(
                f"Your changes joined what was on disk, which is kept as {kept}."
            )
        if (version := self.saved.item.row.version) != saved.item.row.version:
            said.append(f"It is now cleaned by mne_eegica {version}.")
        changed |= self.saved.item.record != saved.item.record
        return " ".join(filter(None, ["Saved." if changed else "Nothing new.", *said]))

    def _clean(self, *, again: bool = False, drafted: str | None = None) -> str:
        """Clean in a worker, and say if the summary could not follow."""
        with staging_folder(self.out) as staging:
            job = replace(
                job_of(self.saved.item, staging), again=again, drafted=drafted
            )
            # There the memory is given back, and a crash loses nothing.
            with closing(run_locally([job], None)) as results:
                rows = [row for done in results for row in done or ()]
        said = self._update_overview(rows)
        if rows[0].status == "failed":
            raise ValueError(f"It could not be cleaned again. {rows[0].error}")
        return said

    def _update_overview(self, rows: list[FileResult]) -> str:
        try:
            check_overview(self.out, False, (), bids=self.saved.job.settings.bids)
            write_overview(self.out, rows)
        except OSError as error:
            return f"The summary and the index do not show this yet: {error}"
        return ""

    def sign_off(self, name: str) -> str:
        """Note that a person has seen the saved cleaning, and accepts it."""
        if self.catch_up():
            raise ValueError("The recording was cleaned again meanwhile. Look again.")
        if self.pending:
            raise ValueError("Save or undo the changes first, and then sign off.")
        if not name.strip():
            raise ValueError("Type your name beside the button, and then sign off.")
        item = self.saved.item
        path = item.folder / f"{self.name}{SIGNED}"
        sign(path, name.strip(), item.digest)
        self._open()
        return f"Signed off. {self._update_overview([])}".strip()


def _stamp(path: Path) -> tuple[int, int]:
    stat = path.stat()
    return stat.st_mtime_ns, stat.st_ino


def _times(saved: Saved) -> list[int]:
    paths = saved.marks_path, saved.components_path
    return [path.stat().st_mtime_ns for path in paths if path.exists()]


def _key(k: int, entry: str) -> str:
    return "blend" if entry.endswith(" blend") else str(k)
