"""Subtracting components in place, by channel name and in pieces."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import mne
import numpy as np
from mne.utils import logger, warn

from .._checks import check_option, name_list
from .._mne_private import active_projector, data_buffer
from .._typing import Array
from ._matrices import check_components, sensor_mean, sensor_mixing, sensor_unmixing
from ._selection import sample_range
from ._timeline import Timeline

# Shares of the amplitude that is common to all EEG channels.
_ROUNDING = 0.005  # at most, in average-referenced data from a 16-bit file
_REFERENCED = 0.1  # at least, with any other reference


def _check_same_setup(ica: Any, info: Any) -> Array | None:
    """Compare data with the fit; return any projector applied since, as a matrix."""
    if ica.compensation_grade not in (None, info.compensation_grade):
        raise ValueError(
            f"The ICA was fitted at compensation grade {ica.compensation_grade}; "
            "call apply_gradient_compensation on the data to match."
        )
    bads = [n for n in info["bads"] if n in ica.ch_names and n not in ica.info["bads"]]
    if bads:
        warn(
            f"{name_list(bads)} was marked bad after the fit. The ICA still uses it, "
            "so its faults reach the other channels; fit again without it."
        )
    if info["custom_ref_applied"] and not ica.info["custom_ref_applied"]:
        warn(
            "The data were re-referenced after the fit, so the ICA no longer "
            "describes them. Clean first and re-reference after, or fit again."
        )
    waiting = {proj["desc"] for proj in ica.info["projs"] if not proj["active"]}
    if any(proj["active"] and proj["desc"] in waiting for proj in info["projs"]):
        return active_projector(info, ica.ch_names)
    return None


def warn_if_projected(ica: Any, info: Any) -> None:
    """Compare data with the fit, for a caller that needs every source exactly."""
    if _check_same_setup(ica, info) is not None:
        warn(
            "A projector was applied after the fit, which distorts the sources. Call "
            "apply_proj() before fitting, or make Epochs with proj=False."
        )


def _common_share(values: Array) -> float:
    """Return the share of the columns' amplitude that all rows have in common."""
    size = np.linalg.norm(values) * np.sqrt(len(values))
    return float(np.linalg.norm(values.sum(axis=0)) / size) if size else np.nan


def reference_change(ica: Any, inst: Any) -> str | None:
    """Say so if the average reference holds for only one of the fit and the data.

    The samples have to tell: ``info`` does not record which reference was set.
    """
    timeline = Timeline(inst, ica.ch_names)
    info, eeg = timeline.info, mne.pick_types(ica.info, eeg=True)
    projs = [*ica.info["projs"], *info["projs"]]
    # A first re-referencing and a projector are told from info.
    if (
        len(eeg) < 3
        or (info["custom_ref_applied"] and not ica.info["custom_ref_applied"])
        or any(proj["desc"].startswith("Average") for proj in projs)
    ):
        return None
    middle = timeline.n_samples // 2
    first, end = max(middle - 500, 0), min(middle + 500, timeline.n_samples)
    data = timeline.read(first, end)[eeg]
    data = data[:, np.isfinite(data).all(axis=0) & ~timeline.bad_mask()[first:end]]
    fitted, given = _common_share(sensor_mixing(ica)[eeg]), _common_share(np.diff(data))
    if fitted < _ROUNDING and given > _REFERENCED:
        return (
            "The ICA was fitted on the average reference, but these data have another. "
            "Give them the average reference first."
        )
    if given < _ROUNDING and fitted > _REFERENCED:
        return (
            "These data have the average reference, but the ICA was fitted on another. "
            "Re-reference after using the ICA, or fit it anew."
        )
    return None


def warn_if_changed(ica: Any, inst: Any) -> None:
    """Compare data with the fit, in their samples as well as their ``info``."""
    if change := reference_change(ica, inst):
        warn(change)
    warn_if_projected(ica, (inst[0] if isinstance(inst, list | tuple) else inst).info)


def removal_factors(
    ica: Any, info: Any, include: Any, exclude: Any, n_pca_components: float | None
) -> tuple[Array, Array, Array]:
    """Return maps, filters and a mean; ``maps @ filters @ (x - mean)`` is to go."""
    n = ica.n_components_
    included = check_components(ica, include)
    removed = np.union1d(
        check_components(ica, exclude), check_components(ica, ica.exclude)
    )
    if included:
        removed = np.setdiff1d(np.arange(n), included)
    logger.info(f"Removing {len(removed)} of {n} ICA components")

    # The principal components beyond the ICA's count as further sources.
    axes, scale = ica.pca_components_[n:], ica.pre_whitener_
    maps = np.hstack([sensor_mixing(ica), scale * axes.T])
    filters = np.vstack([sensor_unmixing(ica), axes / scale.T])
    mean = sensor_mean(ica)
    projector = _check_same_setup(ica, info)
    if projector is not None:
        logger.info("    A projector was applied since the fit; allowing for it.")
        # It destroyed dimensions, so take the least-squares guess at the sources.
        sd = np.concatenate([np.ones(n), np.sqrt(ica.pca_explained_variance_[n:])])
        maps, mean = projector @ maps, projector @ mean
        filters = sd[:, None] * np.linalg.pinv(maps * sd / scale, 1e-7) / scale.T
    dropped = np.arange(_count_kept(ica, n_pca_components), len(filters))
    gone = np.concatenate([removed, dropped]).astype(int)
    return maps[:, gone], filters[gone], mean


def _count_kept(ica: Any, n_pca_components: float | None) -> int:
    variances = ica.pca_explained_variance_
    wanted: Any = ica.n_pca_components if n_pca_components is None else n_pca_components
    if wanted is None:
        return len(variances)
    if not isinstance(wanted, Integral) and 0 < float(wanted) <= 1:
        count = np.sum(np.cumsum(variances) / variances.sum() <= wanted) + 1
        wanted = min(int(count), len(variances))
    if not isinstance(wanted, Integral) or int(wanted) > len(variances):
        raise ValueError(
            f"n_pca_components must be a share of variance, or a count of at most "
            f"{len(variances)}; got {wanted!r}."
        )
    return max(int(wanted), ica.n_components_)


def open_for_writing(inst: Any, ch_names: list[str], on_baseline: str) -> Timeline:
    """Check that ``inst`` can be cleaned in place."""
    check_option("on_baseline", on_baseline, ("warn", "raise", "ignore", "reapply"))
    if isinstance(inst, list | tuple):
        raise TypeError("apply takes one Raw, Epochs or Evoked; loop over the list.")
    timeline = Timeline(inst, ch_names)
    if not getattr(inst, "preload", True):
        raise RuntimeError("apply works in place; call load_data() on the data first.")
    if getattr(inst, "baseline", None) is not None:
        message = (
            "The data were baseline-corrected, and cleaning moves the baseline. Pass "
            "on_baseline='reapply' to correct it again."
        )
        if on_baseline == "raise":
            raise ValueError(message)
        if on_baseline == "warn":
            warn(message)
    return timeline


def subtract(
    timeline: Timeline,
    removed: Callable[[Array, slice], Array],
    start: float | None,
    stop: float | None,
    on_baseline: str,
) -> None:
    """Take ``removed(samples, their span)`` off the data, in place.

    A sample with a NaN has no sources. Under a BAD annotation it stays as it is;
    elsewhere it is an error, raised before anything has changed.
    """
    inst, rows = timeline.parts[0], timeline.rows[0]
    window = sample_range(inst, start, stop) if timeline.kind == "raw" else (0, None)
    timeline.check_finite(*window)
    buffer = data_buffer(inst)
    for span in timeline.spans(*window):
        data = timeline.read(span.start, span.stop)
        broken = ~np.isfinite(data).all(axis=0)
        data[:, broken] = 0
        part = removed(data, span)
        part[:, broken] = 0
        if timeline.kind == "epochs":
            epoch, time = np.divmod(np.arange(span.start, span.stop), len(inst.times))
            buffer[epoch, rows[:, None], time] -= part
        else:
            buffer[rows, span] -= part
    if on_baseline == "reapply" and getattr(inst, "baseline", None) is not None:
        inst.apply_baseline(inst.baseline)
