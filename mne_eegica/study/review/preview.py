"""The data as a Save would write them, computed only where they are looked at."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from threading import Thread

import mne
import numpy as np

from ..._core.samples import Recording, touched_epochs
from ...artifacts import BRAIN, UNSURE, UNUSABLE, Mark, Reader, samples_of
from ..run.decomposition import previewer
from .saved import Saved


class Preview:
    """Plans in a thread, and again only when a component's status changes."""

    def __init__(self, saved: Saved) -> None:
        self._saved, self._entries = saved, list[str]()
        self.planned: Future[Callable[[Sequence[Mark]], Recording]] = Future()
        self.planned.cancel()
        self._last: tuple[list[Mark], Reader] | None = None

    def reader(self, entries: list[str], marks: list[Mark]) -> Reader | None:
        """Give the data under these decisions, or None while they are being planned."""
        if self.planned.done() and entries != self._entries:
            self.planned, self._entries, self._last = Future(), entries, None
            Thread(target=self._plan, daemon=True).start()
        if not self.planned.done():
            return None
        if self._last is None or self._last[0] is not marks:
            with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
                data = self.planned.result()([mark for mark in marks if mark.manual])
                kept = self._kept(marks) if self._saved.kept else []
                data = data[np.array(kept)] if kept else data
            self._last = marks, Reader(data, self._saved.info.ch_names, kept)
        return self._last[1]

    def _plan(self) -> None:
        job, name = self._saved.job, self._saved.item.row.name
        try:
            with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
                clean = previewer(job, name, self._entries)
        except Exception as error:
            self.planned.set_exception(ValueError(f"There is no preview. {error}"))
        else:
            self.planned.set_result(clean)

    def _kept(self, marks: list[Mark]) -> list[bool]:
        """Tell for each epoch whether the marks leave it in."""
        saved = self._saved

        def touched(status: str, *, manual: bool) -> np.ndarray:
            spans = [
                samples_of(mark, saved.sfreq, saved.before.n_samples)
                for mark in marks
                if (mark.status, mark.manual) == (status, manual)
                if mark.description in (UNUSABLE, UNSURE, BRAIN)
            ]
            return touched_epochs(saved.inst, spans)

        ours = touched("bad", manual=False) & ~touched("good", manual=True)
        dropped = touched("bad", manual=True) | (ours & saved.job.settings.mark_bad)
        return [not one for one in dropped]
