"""A decomposition on the working copy: what every kind of artifact is judged on."""

from collections.abc import Callable, Iterable
from copy import copy
from functools import cached_property, partial
from threading import Lock
from typing import Any, TypeVar

import numpy as np
from mne.preprocessing import ICA
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.eyes import (
    EyeSignals,
    channels_near_eyes,
    eog_channels,
    forehead_channels,
    occipital_channels,
)
from ..._core.filters import BLINK_BAND
from ..._core.leads import find_leads
from ..._core.matrices import sensor_mixing, sensor_unmixing
from ..._core.memory import trim_heap
from ..._core.names import good_channels
from ..._core.samples import Recording, count_samples
from ..._core.spans import Stretches
from ..._core.spectra import spectrum
from ..._core.threads import each
from ..._core.working import WorkingCopy
from .brain import Fitter
from .learnt import Learnt

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_LARGE = 25 * 10**6  # values
_ENOUGH = 2**15  # samples, for a covariance
_CHUNK = 2048  # samples, whose product stays in the cache
_DROPOUT = 0.01  # of the usual change between samples, below which data stand still
_LEAP = 15  # times the median size of a source, which is ten standard deviations


# What holds for these samples alone.
_MEASURED = ("work", "sources", "spectra", "live", "clean_samples", "thinned")
_SHARED = ("spectra", "cortical_misfit", "clean_samples", "variances")


class Unmixed:
    """The maps and time courses of an ICA in some spans of a recording."""

    def __init__(
        self,
        ica: ICA,
        inst: Recording,
        eyes: EyeSignals | None,
        spans: Stretches | None = None,
        *,
        placed: bool = True,
        learnt: Learnt | None = None,
    ) -> None:
        self.ica, self.inst, self.eyes = ica, inst, eyes
        self.spans, self.learnt = spans, learnt or Learnt()
        self.placed = placed  # False if positions and names are not to be trusted
        self.ch_names: list[str] = list(ica.ch_names)
        self.mixing, self.unmixing = sensor_mixing(ica), sensor_unmixing(ica)
        self.leads = find_leads(inst.info, self.ch_names if placed else [])
        self.forehead = forehead_channels(ica.info) * placed
        self.occipital = occipital_channels(ica.info) * placed
        self.near_eyes = (
            channels_near_eyes(inst.info) if placed else {*eog_channels(inst.info)}
        )
        self.types = np.array(ica.info.get_channel_types())
        self.ecg, self.eog = self.learnt(
            "references",
            lambda: [good_channels(inst.info, ecg=True), eog_channels(inst.info)],
        )
        self.sfreq = float(inst.info["sfreq"])
        self._measured: dict[object, Any] = {}

    def __len__(self) -> int:
        return len(self.unmixing)

    @cached_property
    def work(self) -> WorkingCopy:
        """The samples of the ICA's channels, and then of those that add evidence."""
        work = WorkingCopy(
            self.inst,
            self.ch_names + (self.eyes.ch_names if self.eyes else []),
            self.spans,
            optional=[*self.ecg, *self.eog],  # a NaN in these need not stop anything
            lines=self.learnt.values.get("lines"),
        )
        self.learnt("lines", lambda: [carrier.frequency for carrier, _ in work.hum])
        return work

    def on(self, inst: Recording, spans: Stretches | None, learnt: Learnt) -> "Unmixed":
        """Give the same decomposition in other samples of the same channels."""
        _ = self.fitter  # which takes long, and is shared
        other = copy(self)
        other.inst, other.spans, other.learnt, other._measured = inst, spans, learnt, {}
        for name in _MEASURED:
            vars(other).pop(name, None)
        return other

    def at(self, spans: Stretches) -> "Unmixed":
        """Give these spans, with levels of their own unless they are just ours."""
        if spans == (self.spans or [(0, count_samples(self.inst))]):
            return self
        return self.on(self.inst, spans, Learnt())

    @property
    def rank(self) -> int:
        """The rank of the decomposed channels, as the fit found it."""
        variances = self.ica.pca_explained_variance_
        counted = np.sum(variances > 1e-10 * variances.max())  # MNE's class holds none
        return max(int(getattr(self.ica, "rank_", None) or counted), len(self))

    @cached_property
    def sources(self) -> Array:
        """The time courses above 1 Hz and without hum, in single precision."""
        band = (BLINK_BAND[0], None)
        return self.work.traces(self.ch_names, self.unmixing, band, np.float32)

    @property
    def is_large(self) -> bool:
        """Whether the memory that its samples take matters."""
        return self.work.data.size > _LARGE

    def map(
        self, measure: Callable[[_Item], _Value], items: Iterable[_Item]
    ) -> list[_Value]:
        """Map in threads, unless the data are too large to measure side by side."""
        if not self.is_large:
            return each(measure, items)
        found = []
        for item in items:
            found.append(measure(item))
            trim_heap()
        return found

    def release(self, *, measures: bool = False) -> None:
        """Free large ``sources``, and perhaps what ``once`` holds, until needed."""
        if not ("work" in self.__dict__ and self.is_large):
            return
        if "sources" in self.__dict__:
            # These are of the data as they are now.
            _ = self.clean_samples, self.variances, self.thinned
            del self.sources
        if measures:
            self._measured.clear()
        trim_heap()

    @cached_property
    def thinned(self) -> tuple[int, Array]:
        """A step, and the sources at every such sample: enough for a covariance."""
        step = self.work.n_samples // _ENOUGH + 1
        return step, np.ascontiguousarray(self.sources[:, ::step])

    @property
    def variances(self) -> Array:
        """The power of each time course."""

        def measure() -> Array:
            total = np.array([row @ row for row in self.sources], float)
            return np.maximum(total / self.work.good.sum(), 1e-30)

        return self.learnt("variances", measure)

    @cached_property
    def spectra(self) -> tuple[Array, Array]:
        """Frequencies in Hz, and the power density of each time course."""
        return spectrum(self.sources, self.work.stretches, self.sfreq, most=300)

    @cached_property
    def live(self) -> Array:
        """The good samples, but for dropouts, in which the channels stand still."""
        data = self.work.data[: len(self.ch_names) : len(self.ch_names) // 4 + 1]
        size = np.abs(np.diff(data, prepend=data[:, :1])).max(axis=0)
        size = ndimage.maximum_filter1d(size, max(round(self.sfreq / 4), 1))
        usual = self.learnt("change", lambda: np.quantile(size[self.work.good], 0.9))
        live = self.work.good & (size > _DROPOUT * float(usual))
        return live if live.any() else self.work.good

    @cached_property
    def clean_samples(self) -> Array:
        """The live samples, but for where most components leap, as if a cable moved."""
        good = self.live
        step = max(good.sum() // 20_000, 1)
        count = np.zeros(len(good), np.int16)
        for source in self.sources:
            size = np.abs(source)
            count += size > _LEAP * np.median(size[good][::step])
        leaping = count > max(len(self) / 2, 3)
        leaping = ndimage.maximum_filter1d(leaping, 2 * round(self.sfreq))
        # What fills a fifth of the time is how this recording is, and no accident.
        return good & ~leaping if leaping[good].mean() < 0.2 else good

    @cached_property
    def main(self) -> Array:
        """The rows of the EEG, or else of the commonest type, which share a unit."""
        kinds = self.types.tolist()
        kind = "eeg" if kinds.count("eeg") > 1 else max(kinds, key=kinds.count)
        return np.flatnonzero(self.types == kind)

    @property
    def in_volts(self) -> bool:
        """Whether the main channels are EEG."""
        return bool(self.types[self.main[0]] == "eeg")

    @property
    def is_bipolar(self) -> bool:
        """Whether every main channel lies between two known electrodes."""
        return len(self.leads.rows) == len(self.main) and not self.leads.reference.size

    @cached_property
    def one_electrode(self) -> Array:
        """The share of each map that a single electrode explains."""
        return self.electrode_share(self.mixing)

    @cached_property
    def fitter(self) -> Fitter:
        """Fits fields to maps of these channels."""
        return Fitter(self.leads)

    @cached_property
    def cortical_misfit(self) -> Array:
        """The share of each map that no cortical source explains; NaN if unknown."""
        return self.fitter.cortical_misfit(self.mixing)

    def electrode_share(self, maps: Array) -> Array:
        """Give the share of each column at one electrode, whatever the reference."""
        leads = self.leads
        if self.is_bipolar:
            signs = leads.signs / np.linalg.norm(leads.signs, axis=0).clip(1)
            values = maps[leads.rows]
            peak = np.max((signs.T @ values) ** 2, axis=0)
        else:
            values = maps[self.main] - np.median(maps[self.main], axis=0)
            peak = np.max(values**2, axis=0)
        return peak / np.maximum(np.sum(values**2, axis=0), np.finfo(float).tiny)

    def traces(self, components: list[int]) -> Array:
        """Give unfiltered time courses, without hum and what has been taken so far."""
        return self.work.traces(self.ch_names, self.unmixing[components])

    def subtract(self, maps: Array, waves: Array) -> None:
        """Take ``maps @ waves`` from the working copy. ``sources`` stay as they are."""
        maps, waves = maps.astype("f4"), (waves * self.work.good).astype("f4")

        def take(start: int) -> None:
            some = slice(start, start + _CHUNK)
            if waves[:, some].any():
                self.work.data[: len(maps), some] -= maps @ waves[:, some]

        each(take, range(0, self.work.n_samples, _CHUNK))

    def peak_row(self, components: list[int]) -> int:
        """Give the row of the main channel on which these components are largest."""
        sizes = np.sum(self.mixing[self.main][:, components] ** 2, axis=1)
        return int(self.main[sizes.argmax()])

    def prepare(self) -> None:
        """Compute what all kinds share, before several threads ask for it."""
        _ = self.sources
        each(partial(getattr, self), _SHARED)

    def once(self, measure: Callable[["Unmixed"], _Value]) -> _Value:
        """Give ``measure(self)``, computed only once for all the kinds that ask."""
        with self._measured.setdefault((measure, "lock"), Lock()):
            if measure not in self._measured:
                self._measured[measure] = measure(self)
        return self._measured[measure]
