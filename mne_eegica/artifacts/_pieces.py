"""A long recording in bounded memory: its pieces, and what was taken from them."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from .._core.aliases import Array
from .._core.mne_private import computed_raw, data_buffer
from .._core.samples import Recording, count_samples, good_stretches, loaded
from .._core.spans import Stretches, clip_spans

MOST_VALUES = 40_000_000  # channels times samples, in a fit and in a working copy
_LONGEST = 1500.0  # seconds cleaned at a time; the eyes and the electrodes change
_OVERLAP = 4.0  # seconds on each side of a cut, over half of which two pieces blend
_EXCERPTS = 30


def _most_samples(inst: Recording, n_channels: int) -> int:
    if isinstance(inst, mne.BaseEpochs):  # they are in memory already
        return count_samples(inst)
    return min(MOST_VALUES // n_channels, round(_LONGEST * inst.info["sfreq"]))


def pieces(inst: Recording, n_channels: int) -> list[tuple[slice, slice]]:
    """Cut a recording evenly. Give each piece with its overlap, and without."""
    n_samples, stretches = count_samples(inst), good_stretches(inst)
    count = -(-n_samples // _most_samples(inst, n_channels))
    cuts = np.linspace(0, n_samples, count + 1).astype(int).tolist()
    more = min(round(_OVERLAP * inst.info["sfreq"]), n_samples // (4 * count))
    return [
        (slice(max(start - more, 0), min(stop + more, n_samples)), slice(start, stop))
        for start, stop in pairwise(cuts)
        if clip_spans(stretches, start, stop)
    ]


def excerpts(inst: Recording, n_channels: int) -> Stretches | None:
    """Spread spans evenly over the good samples; None if all of them fit."""
    most, stretches = _most_samples(inst, n_channels), np.array(good_stretches(inst))
    if count_samples(inst) <= most:
        return None
    size, ends = most // _EXCERPTS, np.cumsum(np.diff(stretches)[:, 0])
    spans: Stretches = []
    for place in np.linspace(0, max(ends[-1] - size, 0), _EXCERPTS).astype(int):
        own = np.searchsorted(ends, place, side="right")
        start = int(stretches[own, 1] - ends[own] + place)
        start = max(start, spans[-1][1] if spans else 0)
        if start < (stop := min(start + size, count_samples(inst))):
            spans.append((start, stop))
    return spans


class Removed:
    """What is taken from some channels. Waves of several pieces wait on disk."""

    def __init__(self, inst: Recording, ch_names: list[str]) -> None:
        self._inst = inst
        self._rows = [inst.ch_names.index(name) for name in ch_names]
        self._pieces: list[tuple[slice, Array, Array | Path]] = []
        self._folder: Path | None = None

    def add(self, span: slice, own: slice, maps: Array, waves: Array) -> None:
        """Keep ``maps @ waves`` for a span, faded where it overlaps its neighbours."""
        if not len(waves):
            return
        if waves.shape[1] == count_samples(self._inst):
            self._pieces.append((span, maps, waves))
            return
        places = np.arange(span.start, span.stop) + 0.5
        for cut, more in [
            (own.start, own.start - span.start),
            (own.stop, own.stop - span.stop),
        ]:
            waves = waves * (0.5 + (places - cut) / more).clip(0, 1) if more else waves
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="mne_eegica-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        path = self._folder / str(span.start)
        waves.T.tofile(path)
        self._pieces.append((span, maps, path))

    def read(self, start: int, stop: int) -> Array:
        """Give what is taken from every channel of the recording in these samples."""
        out = np.zeros((len(self._inst.ch_names), stop - start))
        for span, maps, held in self._pieces:
            first, end = max(start, span.start), min(stop, span.stop)
            if first >= end:
                continue
            skip, count, n_waves = first - span.start, end - first, maps.shape[1]
            if isinstance(held, Path):
                waves = np.fromfile(
                    held, float, count * n_waves, offset=8 * skip * n_waves
                )
                waves = waves.reshape(count, n_waves).T
            else:
                waves = held[:, skip : skip + count]
            out[self._rows, first - start : end - start] += maps @ waves
        return out

    def recordings(self, preload: bool) -> tuple[Recording, Recording]:
        """Give the cleaned data, and the part that was removed."""
        inst = self._inst
        if not preload and isinstance(inst, mne.io.BaseRaw):
            source = inst if inst.preload else inst.copy()

            def rest(start: int, stop: int) -> Array:
                return source.get_data(None, start, stop) - self.read(start, stop)

            return self._computed(rest), self._computed(self.read)
        cleaned = loaded(inst, copy=True)
        removed = cleaned.copy()
        data, taken = data_buffer(cleaned), data_buffer(removed)
        n_times = len(inst.times)
        if isinstance(inst, mne.BaseEpochs):
            for k, epoch in enumerate(taken):
                epoch[...] = self.read(k * n_times, (k + 1) * n_times)
        else:
            for start in range(0, n_times, 2**13):
                stop = min(start + 2**13, n_times)
                taken[:, start:stop] = self.read(start, stop)
        data -= taken
        return cleaned, removed

    def _computed(self, read: Callable[[int, int], Array]) -> mne.io.BaseRaw:
        return computed_like(self._inst, self._inst.info, read)


def computed_like(
    raw: mne.io.BaseRaw, info: mne.Info, read: Callable[[int, int], Array]
) -> mne.io.BaseRaw:
    """Make a Raw with the times and annotations of another, and computed samples."""
    new = computed_raw(info, raw.n_times, read, raw.first_samp)
    notes = raw.annotations.copy()
    if notes.orig_time is None:  # it would be shifted by the first time once more
        notes.onset -= raw.first_time
    return new.set_annotations(notes, emit_warning=False, on_missing="ignore")
