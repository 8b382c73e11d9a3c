"""Raw, Epochs and Evoked as one run of samples, read in pieces."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from threading import RLock
from typing import TypeAlias

import mne
import numpy as np
from mne import BaseEpochs, Evoked
from mne.io import BaseRaw

from .aliases import Array
from .checks import check_channels
from .mne_private import annotated_spans, computed_raw, event_sfreq, without_bad_epochs
from .spans import Stretches, as_spans, stretch_mask
from .words import listed

Recording: TypeAlias = BaseRaw | BaseEpochs
Instance: TypeAlias = BaseRaw | BaseEpochs | Evoked

# Values per piece: 2 MB in float64, so that copies stay in cache and cost no memory.
_READING = RLock()  # MNE sets its one log level while it reads
_PIECE = 1 << 18
_PASSED_OVER = "_eegica_passed_over"  # stands for BAD spans in our own copies of Epochs


class Timeline:
    """The samples of some channels, with runs, epochs or responses laid end to end."""

    def __init__(
        self, inst: Instance | Sequence[Instance], ch_names: list[str] | None = None
    ) -> None:
        parts: list[Instance] = list(inst) if isinstance(inst, list | tuple) else [inst]
        kinds = {"raw": BaseRaw, "epochs": BaseEpochs, "evoked": Evoked}
        found = [k for k, c in kinds.items() if all(isinstance(p, c) for p in parts)]
        if len(found) != 1:
            given = " and ".join(sorted({type(part).__name__ for part in parts}))
            raise TypeError(
                "inst must be Raw, Epochs, Evoked or a list of one of these kinds; got "
                f"{given or 'an empty list'}. Wrap an array in mne.io.RawArray."
            )
        self.kind = found[0]
        if self.kind == "epochs":
            # On disk, their length is unknown until bad epochs are dropped.
            parts = [p if p.preload else without_bad_epochs(p) for p in parts]
            if not all(map(len, parts)):
                raise ValueError("There are no epochs left; look at epochs.drop_log.")
        elif self.kind == "evoked" and len({p.info["sfreq"] for p in parts}) > 1:
            raise ValueError("The responses differ in sampling rate; resample them.")
        self.parts = parts
        self.info = parts[0].info
        lengths = [p.n_times if self.kind == "raw" else len(p.times) for p in parts]
        self.counts = [len(p) if self.kind == "epochs" else 1 for p in parts]
        # Where each run, epoch or response starts, and where the last one ends.
        self.edges = np.concatenate([[0], np.cumsum(np.repeat(lengths, self.counts))])
        # The same for each of the parts.
        self.offsets = self.edges[np.cumsum([0, *self.counts])]
        self.n_samples = int(self.edges[-1])
        if ch_names is not None:
            self.choose(ch_names)

    def choose(self, ch_names: list[str]) -> None:
        """Read these channels, in this order, from now on."""
        remedy = (
            "The decomposition needs it: pass data that have it, or fit without it."
        )
        for part in self.parts:
            check_channels(ch_names, part.ch_names, remedy)
        self.ch_names = list(ch_names)
        self.rows = [
            np.array([part.ch_names.index(name) for name in ch_names])
            for part in self.parts
        ]

    def read(self, start: int, stop: int) -> Array:
        """Return a new float64 array (n_channels, stop - start)."""
        low = int(np.searchsorted(self.offsets[:-1], start, "right")) - 1
        high = max(int(np.searchsorted(self.offsets[:-1], stop)), low + 1)
        with _READING:
            pieces = [self._read_part(k, start, stop) for k in range(low, high)]
        data = pieces[0] if len(pieces) == 1 else np.hstack(pieces)
        if np.iscomplexobj(data):
            raise ValueError("The data are complex; ICA here needs real signals.")
        return data.astype(float, copy=False)

    def _read_part(self, k: int, start: int, stop: int) -> Array:
        part, rows, (first, end) = self.parts[k], self.rows[k], self.offsets[k : k + 2]
        start, stop = int(max(start - first, 0)), int(min(stop, end) - first)
        if self.kind == "raw":
            return part.get_data(rows, start, stop, verbose="warning")
        if self.kind == "evoked":
            return part.data[rows, start:stop]
        low, offset = divmod(start, len(part.times))
        item = slice(low, -(-stop // len(part.times)))
        data = np.hstack(part.get_data(rows, item, verbose="warning"))
        return data[:, offset : offset + stop - start]

    def probe(self) -> Array:
        """Return some finite samples from several places outside the BAD spans."""
        bad = self.bad_mask()
        good = np.flatnonzero(bad if bad.all() else ~bad)
        middles = (part[len(part) // 2 :] for part in np.array_split(good, 4))
        index = good if len(good) < 2000 else np.hstack([own[:250] for own in middles])
        runs = np.split(index, np.flatnonzero(np.diff(index) > 1000) + 1)
        data = np.hstack([piece for run in runs for _, piece in self.pieces(run)])
        return data[:, np.isfinite(data).all(axis=0)]

    def _runs(self) -> Iterator[tuple[BaseRaw, int, int]]:
        """Yield each Raw, with its first sample and the one after its last."""
        if self.kind == "raw":
            yield from zip(self.parts, self.offsets, self.offsets[1:], strict=False)

    def spans(self, start: int = 0, stop: int | None = None) -> Iterator[slice]:
        """Cut the samples from ``start`` to ``stop`` into pieces."""
        stop = self.n_samples if stop is None else stop
        step = max(1024, _PIECE // len(self.ch_names))
        for first in range(start, stop, step):
            yield slice(first, min(first + step, stop))

    def pieces(self, index: Array) -> Iterator[tuple[int, Array]]:
        """Yield the samples at a rising ``index``, each piece with its place in it."""
        for span in self.spans(int(index[0]), int(index[-1]) + 1):
            low, high = np.searchsorted(index, [span.start, span.stop])
            if high > low:
                own = index[low:high]
                data = self.read(int(own[0]), int(own[-1]) + 1)
                whole = data.shape[1] == len(own)
                yield int(low), data if whole else data.take(own - own[0], axis=1)

    def bad_mask(self) -> Array:
        """Tell which samples lie under a BAD annotation."""
        mask = np.zeros(self.n_samples, bool)
        for raw, first, end in self._runs():
            for start, stop in zip(*annotated_spans(raw, "bad"), strict=True):
                mask[first:end][max(start, 0) : max(stop, 0)] = True
        for part, first in zip(self.parts, self.offsets, strict=False):
            for start, stop in getattr(part, _PASSED_OVER, ()):
                mask[first + start : first + stop] = True
        return mask

    def joins(self, labels: Array | None = None) -> Array:
        """Return the samples at which the signal breaks off, or ``labels`` changes."""
        found = [self.edges]
        if labels is not None:
            found.append(np.flatnonzero(labels[1:] != labels[:-1]) + 1)
        for raw, first, end in self._runs():
            inner = [annotated_spans(raw, text)[0] for text in ("edge", "bad boundary")]
            # EEGLAB's lie midway between two samples, where rounding goes either way.
            marks = raw.annotations
            own = [text.lower().startswith("boundary") for text in marks.description]
            places = (marks.onset[own] - raw.first_time) * self.info["sfreq"]
            inner.append(np.floor(places + 0.75).astype(int))
            found.append((first + np.concatenate(inner)).clip(first, end))
        return np.unique(np.concatenate(found).clip(0, self.n_samples))

    def fold(self, values: Array) -> Array:
        """Give ``values`` (..., n_samples) the time axes of the data."""
        if self.kind != "epochs":
            return values
        return values.reshape(*values.shape[:-1], len(self.edges) - 1, -1)

    def describe(self, sample: int, digits: int = 3) -> str:
        """Say where a sample lies, for a message."""
        k = int(np.searchsorted(self.offsets, sample, side="right")) - 1
        part, place = self.parts[k], int(sample - self.offsets[k])
        run = f" of run {k + 1}" if len(self.parts) > 1 else ""
        if self.kind == "raw":
            return f"{place / self.info['sfreq']:.{digits}f} s{run}"
        if self.kind == "evoked":
            return f"{part.times[place]:.3f} s of response {k}"
        number, place = divmod(place, len(part.times))
        return f"{part.times[place]:.3f} s of epoch {number}{run}"

    def describe_some(self, samples: Sequence[int]) -> str:
        """Say where the first few of these samples lie, and count the rest."""
        places = [self.describe(sample, 1) for sample in samples[:4]]
        return listed(places + [f"{len(samples) - 4} more"] * (len(samples) > 4))

    def check_finite(self, start: int = 0, stop: int | None = None) -> None:
        """Raise if a sample outside the BAD spans holds a NaN or an infinity."""
        bad = self.bad_mask()
        for span in self.spans(start, stop):
            data = self.read(span.start, span.stop)
            if not np.isfinite(data).all():
                good = np.flatnonzero(~bad[span])
                self.refuse_non_finite(data[:, good], span.start + good)

    def annotate(
        self, starts: Array, stops: Array, texts: str | Sequence[str], **more: object
    ) -> mne.Annotations:
        """Return annotations of these spans of samples, fit for ``set_annotations``."""
        first, sfreq, date = self.parts[0], self.info["sfreq"], self.info["meas_date"]
        if self.kind == "raw":
            onsets = starts / sfreq + (0 if date is None else first.first_time)
        else:
            epoch, offset = np.divmod(starts, len(first.times))
            onsets = first.events[epoch, 0] / event_sfreq(first) + first.times[offset]
        return mne.Annotations(onsets, (stops - starts) / sfreq, texts, date, **more)

    def refuse_non_finite(self, data: Array, index: Array) -> None:
        """Raise if ``data``, the samples at ``index``, hold a NaN or an infinity."""
        columns, rows = np.nonzero(~np.isfinite(data.T))
        if len(rows):
            cover = "cover them with a BAD annotation (mne.preprocessing.annotate_nan)"
            raise ValueError(
                f"Channel {self.ch_names[rows[0]]!r} holds NaN or infinite values, "
                f"first at {self.describe(int(index[columns[0]]))}. Mark the channel "
                f"as bad, or {cover if self.kind == 'raw' else 'drop those epochs'}."
            )


def check_recording(inst: Recording, name: str = "inst") -> None:
    """Raise unless ``inst`` is Raw or Epochs."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"{name} must be MNE Raw or Epochs; got {type(inst).__name__}.")


def loaded(inst: Recording, *, copy: bool = False) -> Recording:
    """Give the data in memory, leaving ``inst`` as it is."""
    if copy or not inst.preload:
        with mne.use_log_level("warning"):
            inst = inst.copy().load_data()
    if isinstance(inst, mne.BaseEpochs) and not len(inst):
        raise ValueError("All epochs were dropped. Loosen the rejection limits.")
    return inst


def readable(inst: Recording) -> Recording:
    """Load epochs, whose number is unknown until then. Raw is read in pieces."""
    return loaded(inst) if isinstance(inst, mne.BaseEpochs) else inst


def without_partial_bads(inst: Recording, ch_names: Sequence[str]) -> Recording:
    """Give the data without the BAD spans that spare most of these channels.

    An eye tracker marks each blink so. A span stays if it covers a NaN in them.
    """
    if isinstance(inst, BaseEpochs) or not any(inst.annotations.ch_names):
        return inst
    view = computed_like(inst, inst.info, lambda a, b: inst.get_data(None, a, b))
    notes, partial = view.annotations, []
    for k, note in enumerate(notes):
        named = [name for name in notes.ch_names[k] if name in ch_names]
        is_bad = note["description"].lower().startswith("bad")
        if is_bad and notes.ch_names[k] and 3 * len(named) < len(ch_names):
            times = note["onset"] - view.first_time + np.array([0, note["duration"]])
            start, stop = view.time_as_index(times, use_rounding=True)
            if not named or np.isfinite(inst.get_data(named, start, stop)).all():
                partial.append(k)
    notes.delete(partial)
    return view if partial else inst


def computed_like(
    raw: mne.io.BaseRaw, info: mne.Info, read: Callable[[int, int], Array]
) -> mne.io.BaseRaw:
    """Make a Raw with the times and annotations of another, and computed samples."""
    new = computed_raw(info, raw.n_times, read, raw.first_samp)
    notes = raw.annotations.copy()
    if notes.orig_time is None:  # it would be shifted by the first time once more
        notes.onset -= raw.first_time
    return new.set_annotations(notes, emit_warning=False, on_missing="ignore")


def passing_over(copy: Recording, spans: Stretches) -> Recording:
    """Make these spans of samples count as BAD in a copy of our own."""
    if isinstance(copy, mne.BaseEpochs):
        setattr(copy, _PASSED_OVER, spans)
        return copy
    return mark_spans(copy, spans, "BAD_unusable")


def mark_spans(
    inst: Recording,
    spans: Stretches,
    description: str,
    ch_names: Sequence[Sequence[str]] | None = None,
) -> Recording:
    """Annotate these spans of samples, in place. Each may have its own channels."""
    starts, stops = as_spans(spans).T
    new = Timeline(inst).annotate(starts, stops, description, ch_names=ch_names)
    if inst.annotations is None:  # as Epochs may be
        return inst.set_annotations(new)
    if isinstance(inst, BaseRaw) and new.orig_time is None:
        new.onset += inst.first_time  # as set_annotations would
    untagged = {"hed_string": ""} if hasattr(inst.annotations, "hed_string") else {}
    inst.annotations.append(
        onset=new.onset, duration=new.duration, description=new.description,
        ch_names=new.ch_names, **untagged,
    )  # fmt: skip
    return inst


def touched_epochs(epochs: BaseEpochs, spans: Stretches) -> Array:
    """Mark the epochs that hold any sample of these spans."""
    mask = stretch_mask(spans, count_samples(epochs))
    return np.asarray(mask.reshape(len(epochs), -1).any(axis=1))


def count_samples(inst: Recording) -> int:
    """Count the samples of Raw, or of all epochs."""
    return len(inst.times) * (len(inst) if isinstance(inst, mne.BaseEpochs) else 1)


def read_pieces(
    inst: Recording, ch_names: Sequence[str]
) -> Iterator[tuple[slice, Array]]:
    """Yield where each piece lies, and its (n_channels, n_samples) values."""
    timeline = Timeline(inst, list(ch_names))
    for span in timeline.spans():
        yield span, timeline.read(span.start, span.stop)


def read_traces(inst: Recording, ch_names: Sequence[str], weights: Array) -> Array:
    """Compute ``weights @ data`` without a copy of all the data."""
    traces = np.empty((len(weights), count_samples(inst)))
    for where, data in read_pieces(inst, ch_names):
        with np.errstate(invalid="ignore"):
            traces[:, where] = weights @ data
    return traces


def good_stretches(inst: Recording, ch_names: Sequence[str] = ()) -> Stretches:
    """Find the stretches; raise if ``ch_names`` hold a NaN in one."""
    timeline = Timeline(inst, list(ch_names))
    if ch_names:
        timeline.check_finite()
    bad = timeline.bad_mask()
    stretches = [
        (a, b) for a, b in pairwise(timeline.joins(bad).tolist()) if not bad[a]
    ]
    if not stretches:
        raise ValueError("BAD annotations cover the whole recording. Remove some.")
    return stretches
