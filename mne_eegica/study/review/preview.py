"""The effect of unsaved changes on one window, from that window alone.

A cleaning weighs the whole recording, so this is an estimate. It is only ever drawn.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import signal

from ..._core.aliases import Array
from ..._core.hum import MAINS
from ...artifacts import (
    ELECTRODE,
    KIND_OF,
    KINDS,
    UNSURE,
    UNUSABLE,
    Mark,
    channels_of,
    levels,
    samples_of,
    taper,
)
from .session import ReviewSession

_FADE = 0.1  # seconds
_NOTCH = 3.0  # Hz wide
_SOURCES = 8  # channels from which a repair is estimated


def marked(entries: list[str], kind: str | None = None) -> set[int]:
    """List the components that are marked for removal, of one kind or of all."""
    return {
        k
        for k, (status, its, *blend) in enumerate(map(str.split, entries))
        if status == "bad" and not blend and kind in (None, its)
    }


class Preview:
    """Changes what is removed from the ICA's channels in some samples."""

    def __init__(self, session: ReviewSession, start: int, before: Array) -> None:
        self._session, self._saved = session, session.saved
        self._start, self._stop = start, start + before.shape[1]
        self._before = before

    def after(self, saved: Array) -> Array:
        """Give the samples as the changes would leave them."""
        session, rows = self._session, self._saved.rows
        before = np.nan_to_num(self._before[rows])
        removed = np.nan_to_num(self._before[rows] - saved[rows])
        was = [
            m for m in session.marks if m.channel and m not in session.new
        ] + session.undone
        was += (_restored(mark) for mark in session.new if mark.status == "good")
        repaired = self._cells(was) > 0
        repairs, removed = removed * repaired, removed * ~repaired
        removed = self._with_components(before - repairs, removed)
        removed = self._with_events(before - repairs, removed)
        stays = self._cells(session.marks) > 0
        cleaned = before - removed - repairs * stays
        wanted = [
            *session.new,
            *(_restored(m) for m in session.undone if m.status == "good"),
        ]
        cleaned = self._with_repairs(cleaned, self._cells(wanted))
        after = saved.copy()
        after[rows] = np.where(np.isnan(saved[rows]), np.nan, cleaned)
        for mark, weights in self._inside(session.new if self._saved.kept else ()):
            if mark.status == "bad" and mark.description in (UNUSABLE, UNSURE):
                after[:, weights > 0] = np.nan  # the epoch will be dropped
        return after

    def _inside(self, marks: Iterable[Mark]) -> Iterator[tuple[Mark, Array]]:
        """Yield the marks in view, each with 1 for its samples and a fade beside."""
        sfreq, reader = self._saved.sfreq, self._saved.before
        size, fade = (reader.size, 0) if self._saved.kept else (1, _FADE * sfreq)
        for mark in marks:
            if mark.onset * sfreq >= self._stop or mark.end * sfreq <= self._start:
                continue
            start, stop = samples_of(mark, sfreq, reader.n_samples)
            span = np.array([[start // size * size, -(-stop // size) * size]])
            yield mark, 1 - taper(span, self._start, self._stop, round(fade))

    def _cells(self, marks: Iterable[Mark]) -> Array:
        """Weigh (channel, sample) by the marks that repair an electrode."""
        names = self._saved.ica.ch_names
        cells = np.zeros((len(names), self._stop - self._start))
        chosen = (m for m in marks if (m.description, m.status) == (ELECTRODE, "bad"))
        for mark, weights in self._inside(chosen):
            rows = np.isin(names, channels_of(mark, self._saved.info["ch_names"]))
            cells[rows] = np.maximum(cells[rows], weights)
        return cells

    def _part(self, components: set[int], data: Array) -> Array:
        chosen = sorted(components)
        return self._saved.mixing[:, chosen] @ (self._saved.unmixing[chosen] @ data)

    def _with_components(self, before: Array, removed: Array) -> Array:
        was, now = marked(self._saved.entries), marked(self._session.entries)
        anything = any(entry.startswith("bad") for entry in self._session.entries)
        removed = (removed - self._part(was - now, removed)) * anything
        rest = before - removed
        return removed + self._part(now - was, rest - levels(rest))

    def _with_events(self, before: Array, removed: Array) -> Array:
        session = self._session
        for mark, weights in self._inside(
            m for m in session.undone if m.status == "good"
        ):
            if mark.description in KIND_OF:
                own = marked(session.entries, KIND_OF[mark.description])
                rest = before - removed
                removed = removed + weights * self._part(own, rest - levels(rest))
        for mark, weights in self._inside(m for m in session.new if m.status == "good"):
            if mark.description == UNSURE:
                removed = removed * (1 - weights)
            elif mark.description in KIND_OF:
                removed = removed - self._event(
                    mark, self._without_hum(removed) * weights
                )
        return removed

    def _without_hum(self, removed: Array) -> Array:
        """Take the mains out, which go on being removed through a kept event."""
        sfreq, kinds = self._saved.sfreq, [n for n in KINDS if KINDS[n].is_hum]
        if any(marked(self._session.entries, kind) for kind in kinds):
            for line in (k * f for f in MAINS for k in (1, 2) if k * f < sfreq / 2):
                notch = signal.iirnotch(line, line / _NOTCH, sfreq)
                removed = signal.filtfilt(*notch, removed, padtype=None)
        return removed

    def _event(self, mark: Mark, removed: Array) -> Array:
        """Give what follows the time course of the components of a mark's kind.

        An event has a map of its own, which may reach beyond theirs.
        """
        own = sorted(marked(self._session.entries, KIND_OF[mark.description]))
        if not own:  # it lies in a blend
            return removed - self._part(marked(self._session.entries), removed)
        waves = self._saved.unmixing[own] @ removed
        return np.asarray(removed @ np.linalg.pinv(waves, 1e-3) @ waves)

    def _with_repairs(self, data: Array, cells: Array) -> Array:
        """Regress each marked channel on the sound ones that are most like it."""
        mixing, failing = self._saved.mixing, cells.any(axis=1)
        sound, centred = np.flatnonzero(~failing), data - levels(data)
        sizes = np.linalg.norm(mixing, axis=1).clip(1e-30)
        for row in np.flatnonzero(failing):
            likeness = np.abs(mixing[sound] @ mixing[row]) / sizes[sound]
            near = sound[np.argsort(-likeness)[:_SOURCES]]
            weights = np.linalg.lstsq(mixing[near].T, mixing[row], rcond=1e-3)[0]
            data[row] += cells[row] * (weights @ centred[near] - centred[row])
        return data


def _restored(mark: Mark) -> Mark:
    """Give the row that a person's ``good`` overrules."""
    return Mark(mark.onset, mark.duration, mark.description, mark.channel, "bad")
