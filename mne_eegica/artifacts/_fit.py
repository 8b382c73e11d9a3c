"""The fit stage: an ICA of our own, fitted on the working copy."""

import warnings
from math import isqrt
from numbers import Integral

import mne
import numpy as np
from mne.io import BaseRaw
from mne.preprocessing import ICA
from mne.utils import logger

from .._core import working
from .._core.agreement import check_applies
from .._core.aliases import Array, Picks, Seed
from .._core.checks import check_number
from .._core.filters import BLINK_BAND
from .._core.mne_private import (
    computed_raw,
    data_buffer,
    note_highpass,
    picks_to_indices,
)
from .._core.samples import (
    Recording,
    computed_like,
    count_samples,
    good_stretches,
    passing_over,
)
from .._core.selection import Request
from .._core.spans import clip_spans
from .._core.threads import Workers
from .._core.working import WorkingCopy, highpassed
from ..fitters import make_fitter, prepare
from .plan.interpolation import Interpolation
from .signal.pieces import pieces

_CHANNELS_FOR_HUM = 16  # hum takes up to two components, which fewer cannot spare
# A brief recording on a dense cap gets no more components than its samples determine.
_FEWEST_COMPONENTS = 64
# A fit needs no more samples than these: per second, and per squared channel.
_ENOUGH_RATE, _ENOUGH_SAMPLES = 600, 8


def prepare_ica(
    inst: Recording,
    ica: ICA | None,
    picks: Picks,
    method: str,
    n_components: int | None,
    rng: Seed,
    n_jobs: int | None,
) -> tuple[ICA, list[str]]:
    """Give an ICA of our own, fitted or not, and the names of its channels."""
    if ica is None:
        ica = make_fitter(method, n_components=n_components, rng=rng, n_jobs=n_jobs)
    elif not isinstance(ica, ICA):
        raise TypeError(
            f"ica must be an ICA object or None; got {ica!r}. Name an algorithm with "
            "method=."
        )
    elif n_components is not None:
        raise ValueError("n_components cannot change the given ica; pass only one.")
    else:
        ica = ica.copy()
    if ica.current_fit == "unfitted":
        return ica, [inst.ch_names[i] for i in picks_to_indices(inst.info, picks)]
    if picks is not None:
        raise ValueError("picks cannot change the channels of a fitted ica; omit it.")
    check_applies(ica, inst)
    return ica, ica.ch_names


def check_highpass(l_freq: float | None, sfreq: float) -> None:
    """Raise unless ``l_freq`` is None or leaves the blinks' band."""
    if l_freq is not None:
        highest = min(BLINK_BAND[1], sfreq / 4)
        check_number("l_freq", l_freq, high=highest, positive=True)


def fit_ica(
    ica: ICA, interpolation: Interpolation, names: list[str], l_freq: float | None
) -> ICA:
    """Fit ``ica`` to the working copy of the named channels, unless it is fitted."""
    if ica.current_fit != "unfitted":
        return ica
    view, n_replaced = interpolation.fit_view()
    copy = fitted_copy(view, names, l_freq)
    most = max(isqrt(count_samples(copy) // 3), _FEWEST_COMPONENTS)
    if ica.n_components is None and len(names) > most:
        ica.n_components = min(_rank(copy, names), most)
    elif n_replaced and isinstance(ica.n_components, Integral):
        # As many components as the input allowed are no mistake of the caller's.
        rank = _rank(copy, names)
        if rank < int(ica.n_components) <= rank + n_replaced:
            ica.n_components = rank
    return ica.fit(copy, picks=names)


def _rank(copy: Recording, names: list[str]) -> int:
    with warnings.catch_warnings(action="ignore"):  # the fit repeats them
        return prepare(copy, names, Request(), None, Workers()).rank


def fitted_copy(inst: Recording, names: list[str], l_freq: float | None) -> Recording:
    """Give what an ICA is fitted on: these channels, high-passed, with tamed hum."""
    if not isinstance(inst, mne.BaseEpochs):
        return _fitted_raw(inst, names, l_freq)
    copy, work = highpassed(inst, names, l_freq), WorkingCopy(inst, names)
    if work.hum:
        data = work.confiner(len(names))(_prepared(work, l_freq))
        data_buffer(copy)[...] = data.reshape(len(names), len(copy), -1).swapaxes(0, 1)
    spoilt = ~work.good.reshape(len(copy), -1).all(axis=1)
    passing_over(copy, [])
    return copy[~spoilt] if spoilt.any() and not spoilt.all() else copy


def _prepared(work: WorkingCopy, l_freq: float | None) -> Array:
    """Use a working copy up: high-pass it, and give it back hum of a harmless size."""
    hum = work.tamed_hum() if len(work.ch_names) >= _CHANNELS_FOR_HUM else []
    if l_freq is None:
        work.restore_means()
    work.filter(work.data, (l_freq, None))
    for carrier, envelopes in hum:
        carrier.add(work.data, envelopes)
    return work.data


def _fitted_raw(raw: BaseRaw, names: list[str], l_freq: float | None) -> BaseRaw:
    """Give what is fitted: every sample, or every n-th if that would take too much."""
    info = mne.pick_info(raw.info, [raw.ch_names.index(name) for name in names])
    if l_freq is not None:
        note_highpass(info, l_freq)
    cut = pieces(raw, len(names))
    enough = max(_ENOUGH_SAMPLES * len(names) ** 2, _ENOUGH_RATE * raw.duration)
    least_step = int(raw.n_times // enough)
    if least_step < 2 and len(cut) == 1 and cut[0].spans == [(0, raw.n_times)]:
        work = WorkingCopy(raw, names)
        data, confine = _prepared(work, l_freq), work.confiner(len(names))
        return computed_like(raw, info, lambda a, b: confine(data[:, a:b]))
    good = np.array(good_stretches(raw))
    n_good = int(np.diff(good).sum())
    step = max(-(-n_good * len(names) // working.MOST_VALUES), least_step)
    if step > 1:
        logger.info(f"To spare time and memory, the fit uses one sample in {step}.")
    data = np.empty((len(names), n_good // step + len(good) + len(cut)), np.float32)
    edges = [0]
    for piece in cut:
        work, core = WorkingCopy(raw, names, piece.spans), piece.core
        prepared, confine = _prepared(work, l_freq), work.confiner(len(names))
        for start, stop in clip_spans(good.tolist(), core.start, core.stop):
            kept = prepared[:, core.start - piece.span.start :][:, start:stop:step]
            data[:, edges[-1] : edges[-1] + kept.shape[1]] = kept
            edges.append(edges[-1] + kept.shape[1])
    thinned = computed_raw(info, edges[-1], lambda a, b: confine(data[:, a:b]))
    joins = np.array(edges[1:-1]) / info["sfreq"]
    return thinned.set_annotations(mne.Annotations(joins, 0, "EDGE boundary"))
