"""Independent components of the space that a group of channels spans."""

from dataclasses import dataclass

import mne
import numpy as np
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array, PathArg, Seed
from .._core.checks import check_channels, check_number, check_option
from .._core.matrices import sensor_unmixing
from .._core.methods import METHODS
from .._core.order import order_and_signs, peak_signs
from .._core.rank import Summary
from .._core.samples import Timeline
from .._core.spans import find_runs
from ._criterion import correlation
from ._scan import samples_needed
from ._stream import Stream, as_raw, ceil, unit_factors

_DEFAULT_SECONDS = 600.0


@dataclass(frozen=True, eq=False)
class Components:
    """A stretch of a group's channels, and its independent components.

    Attributes
    ----------
    ch_names : list of str
        The kept and the redundant channels.
    times : ndarray, shape (n_times,)
        Seconds from the start of the recording.
    data : ndarray, shape (n_channels, n_times)
        The channels at their common rate, each in its own unit. Bad samples are NaN.
    sources : ndarray, shape (n_components, n_times)
        The components, with mean 0 and variance 1. Bad samples are NaN.
    unmixing : ndarray, shape (n_components, n_channels)
        Turns ``data``, less each channel's mean, into ``sources``.
    mixing : ndarray, shape (n_channels, n_components)
        Turns ``sources`` back into the channels, less their means.
    converged : bool
        Whether the algorithm converged.
    """

    ch_names: list[str]
    times: Array
    data: Array
    sources: Array
    unmixing: Array
    mixing: Array
    converged: bool

    def __repr__(self) -> str:
        return (
            f"<Components | {len(self.sources)} from {len(self.ch_names)} channels, "
            f"{self.times[0]:g} to {self.times[-1]:g} s>"
        )


def fit_components(
    inst: BaseRaw | PathArg,
    ch_names: list[str],
    n_components: int,
    *,
    tmin: float,
    tmax: float | None,
    method: str,
    rng: Seed,
) -> Components:
    """Load a stretch of some channels and unmix its leading principal components."""
    check_option("method", method, METHODS)
    raw = as_raw(inst)
    check_channels(ch_names, raw.ch_names, "Pass the recording that was examined.")
    stream = Stream(raw, ch_names, unit_factors(inst, raw))
    duration = raw.n_times / raw.info["sfreq"]
    tmin = check_number("tmin", tmin, low=0, high=duration)
    if tmax is None:
        tmax = min(tmin + _DEFAULT_SECONDS, duration)
    tmax = check_number("tmax", tmax, low=tmin, high=duration)
    start = ceil(tmin * stream.sfreq)
    stop = min(ceil(tmax * stream.sfreq), stream.n_times)
    too_short = ValueError(
        f"{tmin:g} to {tmax:g} s holds too few usable samples for {len(ch_names)} "
        "channels. Choose a longer stretch, outside BAD annotations."
    )
    if stop <= start:
        raise too_short
    data, good = stream.read(start, stop)
    good &= np.isfinite(data).all(axis=0)
    if good.sum() * stream.rates.max() / stream.sfreq < samples_needed(len(data)):
        raise too_short
    data = np.where(good, data, np.nan)

    live = ~stream.flat(data, start, np.nanmax(np.abs(data), axis=1))
    if not live.any():
        raise ValueError(f"All channels are flat from {tmin:g} to {tmax:g} s.")
    centred = data - np.nanmean(data, axis=1, keepdims=True)
    usable = centred[np.ix_(live, good)]
    corr, scale = correlation(usable @ usable.T)
    summary = Summary(len(usable))
    summary.add(usable, usable.min(axis=1), usable.max(axis=1))
    rank = summary.rank(np.arange(len(usable)), processed=False)[0]
    if rank < n_components:
        warn(
            f"From {tmin:g} to {tmax:g} s the channels hold only {rank} of their "
            f"{n_components} signals, so there are only that many components."
        )
    axes = np.linalg.eigh(corr)[1][:, ::-1][:, : min(rank, n_components)]
    axes = axes * peak_signs(axes.T.round(9))  # rounded, so that units break no tie
    unmixing = np.zeros((len(axes.T), len(data)))
    unmixing[:, live] = axes.T / scale
    unmixing /= np.nanstd(unmixing @ centred, axis=1, keepdims=True)

    converged = True
    if len(unmixing) > 1:
        rotation, converged = _unmix(unmixing @ centred, stream.sfreq, method, rng)
        unmixing = rotation @ unmixing
        unmixing /= np.nanstd(unmixing @ centred, axis=1, keepdims=True)
    usable = centred[:, good]
    mixing = np.linalg.lstsq((unmixing @ usable).T, usable.T, -1)[0].T

    order, signs = order_and_signs(mixing[live] / scale[:, None])
    unmixing, mixing = signs[:, None] * unmixing[order], mixing[:, order] * signs
    times = np.arange(start, stop) / stream.sfreq
    return Components(
        ch_names, times, data, unmixing @ centred, unmixing, mixing, converged
    )


def _unmix(white: Array, sfreq: float, method: str, rng: Seed) -> tuple[Array, bool]:
    """Give the unmixing matrix of white signals whose bad samples are NaN."""
    # The fitters load numba, which counting alone does not need.
    from ..fitters import make_fitter

    info = mne.create_info(len(white), sfreq, "misc")
    raw = mne.io.RawArray(np.nan_to_num(white), info, verbose="warning")
    starts, stops = np.reshape(find_runs(np.isnan(white[0])), (-1, 2)).T
    raw.set_annotations(Timeline(raw).annotate(starts, stops, "BAD"))
    options = {"algorithm": "deflation"} if method == "fastica" else {}
    ica = make_fitter(method, n_components=len(white), rng=rng, **options)
    ica.fit(raw, picks=raw.ch_names)
    return sensor_unmixing(ica), bool(ica.converged_)
