"""From a recording to whitened blocks: channels, rank and principal components."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import mne
import numpy as np
from mne import Covariance, Info
from mne.utils import logger, warn

from .._core import memory
from .._core.agreement import check_runs
from .._core.aliases import Array, Picks
from .._core.checks import name_list
from .._core.mne_private import active_projector, picks_to_indices, prepare_ica_info
from .._core.rank import Summary, is_processed
from .._core.samples import Instance, Timeline
from .._core.selection import Request, Selection, select
from .._core.threads import Workers
from ..solvers import Blocks, Principal

# Channels of these types share a unit and a scale. Any other is scaled on its own.
_ARRAY_TYPES = ("eeg", "mag", "grad", "eog", "ecog", "seeg", "dbs", "csd", "ref_meg")
# Samples per squared component below which a fit is not to be trusted. An average
# is smooth, so its neighbouring samples say less.
SAMPLES_PER_WEIGHT = {"raw": 3, "epochs": 3, "evoked": 20}
# Bytes for each sample of each component: the blocks, their subsamples and weights.
_BYTES_PER_VALUE = 6
# Samples in each of the runs that are kept of a recording too large for memory.
_RUN = 4096
# Gain of a whitener, as a share of its largest, at which it removes a dimension.
_NEGLIGIBLE = 1e-10
# Cosine below which a dimension of the data lies outside those that a whitener keeps.
_OVERLAP = 1e-3


@dataclass(frozen=True, eq=False)
class Prepared:
    """Whitened data, ``sphering @ axes[:n] @ (pre-whitened x - mean)``, and more."""

    blocks: Blocks
    selection: Selection
    kind: str
    info: Info
    pre_whitener: Array  # as MNE keeps it: a column of divisors, or a whitening matrix
    mean: Array
    principal: Principal
    sphering: Array
    whitener: Array  # all of the above as one matrix, for centred data in SI units
    rank: int
    reject: dict[str, float] | None
    projected: list[str]  # projectors that were active, but that info cannot keep


def prepare(
    inst: Instance | Sequence[Instance],
    picks: Picks,
    request: Request,
    n_components: float | None,
    workers: Workers,
    *,
    noise_cov: Covariance | None = None,
    allow_ref_meg: bool = False,
) -> Prepared:
    """Read the data twice, in pieces: for their covariance, then to whiten them."""
    timeline = Timeline(inst)
    names = _channel_names(timeline, picks, allow_ref_meg)
    if timeline.kind != "evoked" and len(timeline.parts) > 1:
        check_runs(timeline.parts, ch_names=None if picks is None else names)
    timeline.choose(names)
    selection = select(timeline, request)
    n_channels, n_samples = len(timeline.ch_names), len(selection.index)
    n_most = n_components if isinstance(n_components, int) else n_channels
    if n_most > n_channels:
        raise ValueError(
            f"n_components={n_most} exceeds the {n_channels} picked channels; lower it."
        )
    if n_samples <= min(n_channels, 2 * n_most):
        raise ValueError(
            f"{n_samples} samples are too few for {n_most} components. Use more "
            "data, fewer channels or a lower n_components."
        )
    selection = _within_memory(selection, n_most)
    n_samples = len(selection.index)

    summary = _summarize(timeline, selection.index)
    types = np.array(timeline.info.get_channel_types(timeline.rows[0]))
    rows = _non_flat_rows(summary, types, timeline.ch_names)
    timeline.choose([timeline.ch_names[row] for row in rows])
    factor = summary.factor(rows)
    scale = np.linalg.norm(factor, axis=1)
    for kind in set(types[rows]).intersection(_ARRAY_TYPES):
        own = types[rows] == kind
        scale[own] = np.sqrt(np.mean(scale[own] ** 2))
    principal = Principal.from_factor(factor / scale[:, None])

    info = mne.pick_info(timeline.info, timeline.rows[0], verbose="error")
    # MNE applies an ICA's active projectors again. Cut down to some of their
    # channels they would alter the data, so then they must go.
    moved = factor - active_projector(info, timeline.ch_names) @ factor
    unmoved = np.linalg.norm(moved / scale[:, None]) < 1e-4
    projected = [p["desc"] for p in info["projs"] if p["active"] and not unmoved]
    prepare_ica_info(info, keep_active_projectors=bool(unmoved))

    rank, numerical = summary.rank(rows, processed=is_processed(info))
    if rank < len(rows):
        logger.info(_explain_rank(rank, numerical, principal, scale, timeline.ch_names))
    pre_whitener, matrix = scale[:, None], np.diag(1 / scale)
    if noise_cov is not None:
        pre_whitener = matrix = _noise_whitener(noise_cov, info)
        # The whitener may itself take dimensions away, such as those of a projector.
        _, gains, directions = np.linalg.svd(matrix * scale)
        kept = directions[gains > _NEGLIGIBLE * gains[0]]
        rank, numerical = (
            int(np.linalg.matrix_rank(kept @ principal.axes[:k].T, _OVERLAP))
            for k in (rank, numerical)
        )
        principal = Principal.from_factor(matrix @ factor)
    n = _count_components(n_components, rank, numerical, principal.variances)
    _warn_about_data(timeline, types, summary, n)

    sphering = principal.sphering(n)
    whitener = sphering @ principal.axes[:n] @ matrix
    mean = summary.mean[rows]
    blocks = Blocks(n, n_samples, workers)
    blocks.rounding = whitener * summary.steps(rows) / np.sqrt(12)
    for place, data in timeline.pieces(selection.index):
        data -= mean[:, None]
        blocks.write(place, whitener @ data)
    reject = request.reject
    if reject is None and timeline.kind == "epochs":
        reject = timeline.parts[0].reject
    return Prepared(
        blocks, selection, timeline.kind, info, pre_whitener, matrix @ mean, principal,
        sphering, whitener, rank, deepcopy(reject), projected,
    )  # fmt: skip


def _within_memory(selection: Selection, n: int) -> Selection:
    """Thin samples that exceed the available memory, until they take half of it.

    Evenly spaced runs are kept, because SOBI and mixtures need neighbouring samples.
    """
    total, size = len(selection.index), _BYTES_PER_VALUE * n
    available = memory.available_memory()
    n_runs = available // (2 * size * _RUN)
    if size * total <= available or n_runs * _RUN < SAMPLES_PER_WEIGHT["raw"] * n**2:
        memory.check_memory(
            size * total,
            f"Fitting {n} components to {total:,} samples",
            "Pass decim, a lower n_components, or a part of the recording "
            "(tmin, tmax).",
        )
        return selection
    starts = ((np.arange(n_runs) + 0.5) * total / n_runs).astype(int) - _RUN // 2
    kept = (starts[:, None] + np.arange(_RUN)).ravel()
    warn(
        f"Fitting all {total:,} samples needs {size * total / 1e6:,.0f} MB of memory, "
        f"and {available / 1e6:,.0f} MB is available. The fit uses {len(kept):,} of "
        "them, in evenly spaced runs. For a result that does not depend on the free "
        "memory, pass decim or a part of the recording (tmin, tmax)."
    )
    edges = np.searchsorted(kept, np.union1d(selection.edges, starts))
    return replace(selection, index=selection.index[kept], edges=np.unique(edges))


def _channel_names(timeline: Timeline, picks: Picks, allow_ref_meg: bool) -> list[str]:
    """Resolve ``picks``; a channel bad in any of several runs is bad."""
    info = timeline.info
    if len(timeline.parts) > 1:
        info = info.copy()
        bads = {name for part in timeline.parts for name in part.info["bads"]}
        info["bads"] = [name for name in info["ch_names"] if name in bads]
    rows = picks_to_indices(info, picks, with_ref_meg=allow_ref_meg)
    names = [info["ch_names"][row] for row in rows]
    if len(set(names)) < len(names):
        raise ValueError("picks holds a channel twice; give each one once.")
    return names


def _noise_whitener(noise_cov: Covariance, info: Info) -> Array:
    """Return MNE's whitener, which also applies the projectors of both arguments."""
    names = info["ch_names"]
    known = set(noise_cov.ch_names) - set(noise_cov["bads"])
    if missing := [name for name in names if name not in known]:
        raise ValueError(
            f"noise_cov lacks channel {name_list(missing)}, or has it as bad. Compute "
            "it on the channels of the fit, or leave these out with picks."
        )
    info = info.copy()
    info["bads"] = []  # those that were picked are to be fitted
    return mne.cov.compute_whitener(noise_cov, info, picks=names)[0]


def _summarize(timeline: Timeline, index: Array) -> Summary:
    summary = Summary(len(timeline.ch_names))
    for place, data in timeline.pieces(index):
        low, high = data.min(axis=1), data.max(axis=1)
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            timeline.refuse_non_finite(data, index[place:])
        summary.add(data, low, high)
    return summary


def _non_flat_rows(summary: Summary, types: Array, ch_names: list[str]) -> Array:
    """Return the channels that are not flat."""
    flat = summary.is_flat(types == kind for kind in _ARRAY_TYPES if kind in types)
    if np.sum(~flat) < 2:
        raise ValueError(
            f"ICA needs at least 2 channels that are not flat; picks gives "
            f"{np.sum(~flat)}. Check picks, the channel types and info['bads']."
        )
    if flat.any():
        names = name_list(np.array(ch_names)[flat])
        warn(f"Flat channels are left out of the fit and pass through: {names}.")
    return np.flatnonzero(~flat)


def _explain_rank(
    rank: int, numerical: int, principal: Principal, scale: Array, ch_names: list[str]
) -> str:
    """Say why the rank is low, as far as the missing directions tell."""
    null = principal.axes[rank:]
    common = scale / np.linalg.norm(scale)
    causes, n_left = [], len(null)
    if np.linalg.norm(null @ common) > 0.999:
        causes.append("the channels sum to zero (average reference)")
        null = null - np.outer(null @ common, common)
        n_left -= 1
    if n_left:
        weight = np.sum(null**2, axis=0)
        involved = np.argsort(-weight)[: np.sum(weight > 0.25 * weight.max())]
        causes.append(
            f"{n_left} combination(s), mainly of "
            f"{name_list([ch_names[row] for row in involved])}, hold no signal, as "
            "after interpolation, a linked reference, bridging or component removal"
        )
    level = (
        " What is left there is the rounding of storage." if rank < numerical else ""
    )
    return (
        f"    The rank is {rank}, below the {len(ch_names)} channels: "
        f"{', and '.join(causes)}.{level}"
    )


def _count_components(
    wanted: float | None, rank: int, numerical: int, variances: Array
) -> int:
    if rank < 2 and not (isinstance(wanted, int) and wanted <= numerical):
        raise ValueError(
            "The channels all carry the same signal (rank 1), so there is nothing to "
            "separate. Check picks and the reference."
        )
    if wanted is None:
        return rank
    if isinstance(wanted, float):
        n = int(np.sum(np.cumsum(variances) / variances.sum() <= wanted)) + 1
        if n < 2:
            raise ValueError(
                f"One principal component already explains {wanted:.0%} of the "
                "variance. Raise n_components, or remove the artifact behind it."
            )
        return min(n, rank)
    if wanted > numerical:
        raise ValueError(
            f"n_components={wanted} exceeds the rank of the data, {rank}. Pass "
            f"n_components=None, or at most {rank}."
        )
    if wanted > rank:
        warn(
            f"n_components={wanted} exceeds the rank of the data, {rank}; the extra "
            "components will model rounding noise. Pass n_components=None."
        )
    return wanted


def _warn_about_data(
    timeline: Timeline, types: Array, summary: Summary, n: int
) -> None:
    if timeline.kind != "evoked" and set(types).intersection(_ARRAY_TYPES):
        if not timeline.info["highpass"]:
            warn(
                "The data have not been high-pass filtered, and drift harms ICA. Fit "
                "on a copy filtered at about 1 Hz."
            )
        if any(getattr(part, "baseline", None) for part in timeline.parts):
            warn(
                "The epochs were baseline-corrected, which harms ICA. Fit on "
                "high-passed epochs made with baseline=None."
            )
    if summary.n_outliers:
        warn(
            f"{summary.n_outliers} sample(s) are hundreds of times larger than the "
            "rest and will claim components. Annotate them as BAD, or pass reject."
        )
    enough = SAMPLES_PER_WEIGHT[timeline.kind] * n**2
    if summary.n_samples < enough:
        warn(
            f"{summary.n_samples} samples are too few to trust {n} components, which "
            f"call for at least {enough}. Use more data or a lower n_components."
        )
