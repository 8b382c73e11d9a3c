"""Which samples a fit uses: time window, BAD spans, decimation and rejection."""

import math
from dataclasses import dataclass
from numbers import Integral

import mne
import numpy as np
from mne.utils import logger, warn

from .aliases import Array
from .checks import check_int, check_number, check_option
from .samples import Instance, Timeline


@dataclass(frozen=True)
class Request:
    """The arguments of ``fit`` that choose samples."""

    start: float | None = None
    stop: float | None = None
    decim: int | None = None
    reject: dict[str, float] | None = None
    flat: dict[str, float] | None = None
    tstep: float = 2.0
    reject_by_annotation: bool = True
    tmin: float | None = None
    tmax: float | None = None


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen samples of a timeline."""

    index: Array
    edges: Array  # places in index where an unbroken stretch starts, and its length
    sfreq: float  # after decimation
    dropped: list[tuple[int, int]]  # windows that reject or flat removed


def sample_range(
    part: Instance,
    start: float | None,
    stop: float | None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> tuple[int, int]:
    """Resolve a time window. As in MNE, an int is a sample and a float a time."""
    raw = isinstance(part, mne.io.BaseRaw)
    sfreq, zero = part.info["sfreq"], 0.0 if raw else part.times[0]
    n_times = part.n_times if raw else len(part.times)
    if (start, stop) != (None, None) and (tmin, tmax) != (None, None):
        raise ValueError("Give start and stop, or tmin and tmax, but not both.")
    kinds = {isinstance(v, Integral) for v in (start, stop) if v is not None}
    if len(kinds) == 2 and zero != 0:
        raise ValueError(
            f"start={start!r} and stop={stop!r} mix a sample number (int) with a time "
            "(float). For seconds, use tmin and tmax."
        )

    def resolve(name: str, value: float | None, default: int) -> int:
        if value is None:
            return default
        if isinstance(value, Integral):
            return check_int(name, value, low=0)
        return math.floor((check_number(name, value) - zero) * sfreq + 1e-6)

    first, last = resolve("start", start, 0), resolve("stop", stop, n_times)
    if tmin is not None:
        first = round((check_number("tmin", tmin) - zero) * sfreq)
    if tmax is not None:
        last = round((check_number("tmax", tmax) - zero) * sfreq) + 1
    first, last = max(first, 0), min(last, n_times)
    if first >= last:
        raise ValueError(
            "The time window holds no samples: the data run from "
            f"{zero:g} to {zero + (n_times - 1) / sfreq:g} s."
        )
    return first, last


def select(timeline: Timeline, request: Request) -> Selection:
    """Choose samples in MNE's order: window, BAD spans, decimation, rejection."""
    decim = 1 if request.decim is None else check_int("decim", request.decim, low=1)
    window = request.start, request.stop, request.tmin, request.tmax
    sfreq = timeline.info["sfreq"]
    if timeline.kind == "raw":
        runs = zip(timeline.offsets, timeline.parts, strict=False)
        index = np.hstack([at + np.arange(*sample_range(p, *window)) for at, p in runs])
        bad = timeline.bad_mask() if request.reject_by_annotation else None
        joins = timeline.joins(bad)
        if bad is not None:
            index = index[~bad[index]]
            if not len(index):
                raise ValueError(
                    "Every sample lies under a BAD annotation. Shorten the "
                    "annotations, or pass reject_by_annotation=False."
                )
        index = np.ascontiguousarray(index[::decim])
        tstep = check_number("tstep", request.tstep, positive=True)
        step = -(-math.ceil(tstep * sfreq) // decim)
        # No window crosses into the next run, whose offsets may differ.
        firsts = np.searchsorted(index, timeline.offsets[:-1])
        ends = [*firsts[1:], len(index) + 1]
        windows = np.hstack(
            [np.arange(a, b, step) for a, b in zip(firsts, ends, strict=True)]
        )
    else:
        joins = timeline.edges
        ranges = [np.arange(*sample_range(p, *window), decim) for p in timeline.parts]
        ranges = [
            r for r, n in zip(ranges, timeline.counts, strict=True) for _ in range(n)
        ]
        index = np.concatenate([a + b for a, b in zip(joins, ranges, strict=False)])
        windows = np.searchsorted(index, joins)

    dropped = []
    if request.reject or request.flat:
        good = _good_windows(timeline, index, windows, request)
        dropped = [
            (int(windows[k]), int(windows[k + 1])) for k in np.flatnonzero(~good)
        ]
        joins = np.union1d(joins, index[windows[:-1][~good]])
        index = index[: windows[-1]][np.repeat(good, np.diff(windows))]
    edges = np.unique(np.concatenate([[0, len(index)], np.searchsorted(index, joins)]))
    return Selection(index, edges, sfreq / decim, dropped)


def _good_windows(
    timeline: Timeline, index: Array, windows: Array, request: Request
) -> Array:
    """Tell which windows pass the peak-to-peak limits."""
    n_windows = len(windows) - 1
    if not n_windows:
        raise ValueError("The data are shorter than tstep; lower it, or drop reject.")
    low = np.full((len(timeline.ch_names), n_windows), np.inf)
    high = -low
    for place, data in timeline.pieces(index[: windows[-1]]):
        owner = np.searchsorted(windows, place + np.arange(data.shape[1]), "right") - 1
        own, starts = np.unique(owner, return_index=True)
        low[:, own] = np.minimum(low[:, own], np.minimum.reduceat(data, starts, 1))
        high[:, own] = np.maximum(high[:, own], np.maximum.reduceat(data, starts, 1))
    span = high - low

    types = np.array(timeline.info.get_channel_types(timeline.rows[0]))
    good = np.ones(n_windows, bool)
    for name, fails in (("reject", np.greater), ("flat", np.less)):
        limits = getattr(request, name) or {}
        if not isinstance(limits, dict):
            raise TypeError(
                f"{name} must be a dict such as dict(eeg=200e-6), in volts."
            )
        for kind, limit in limits.items():
            check_option(
                f"A key of {name}", kind, mne.io.get_channel_type_constants(True)
            )
            if limit != math.inf:
                check_number(f"{name}[{kind!r}]", limit, low=0)
            if kind not in types:
                warn(f"{name}[{kind!r}] has no effect: no such channel is fitted.")
            good &= ~fails(span[types == kind], limit).any(axis=0)
    noun = "windows" if timeline.kind == "raw" else "epochs"
    if not good.any():
        raise ValueError(
            f"reject={request.reject} and flat={request.flat} drop all {n_windows} "
            f"{noun}. The limits are peak-to-peak, in volts; relax them."
        )
    logger.info(f"    reject and flat drop {np.sum(~good)} of {n_windows} {noun}.")
    return good
