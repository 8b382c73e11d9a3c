"""Whether these data match that fit: channels, reference, projectors and bads."""

from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .aliases import Array
from .checks import check_channels, name_list
from .matrices import check_fitted, sensor_mixing
from .mne_private import active_projector
from .samples import Timeline

# Shares of the amplitude that is common to all EEG channels.
_ROUNDING = 0.005  # at most, in average-referenced data from a 16-bit file
_REFERENCED = 0.1  # at least, with any other reference


def check_same_setup(ica: Any, info: Any) -> Array | None:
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
    if check_same_setup(ica, info) is not None:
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


def check_applies(ica: Any, inst: Any) -> None:
    """Raise unless the fitted ``ica`` describes the channels of ``inst``."""
    check_fitted(ica)
    check_channels(ica.ch_names, inst.ch_names, "The ICA was fitted on it; fit anew.")
    marked = set(inst.info["bads"]) - set(ica.info["bads"])
    if bads := [name for name in ica.ch_names if name in marked]:
        raise ValueError(
            f"Channel {name_list(bads)} was marked bad after the ICA was fitted, "
            "and would spread into the other channels. Fit the ICA anew."
        )
    if inst.info["custom_ref_applied"] and not ica.info["custom_ref_applied"]:
        raise ValueError(
            "The data were re-referenced after the ICA was fitted. Clean first and "
            "re-reference afterwards, or fit the ICA anew."
        )
    if change := reference_change(ica, inst):
        raise ValueError(change)
    known = {proj["desc"] for proj in ica.info["projs"] if proj["active"]}
    built_in = set(getattr(ica, "_projected", ()))
    known |= built_in
    for proj in inst.info["projs"]:
        if not proj["active"] and proj["desc"] in built_in:
            raise ValueError(
                f"The ICA was fitted after the projector {proj['desc']!r} had been "
                "applied. Call apply_proj() on these data too."
            )
        touches = set(proj["data"]["col_names"]) & set(ica.ch_names)
        if proj["active"] and touches and proj["desc"] not in known:
            raise ValueError(
                f"The projector {proj['desc']!r} was applied to the data but not to "
                "those that the ICA was fitted on. Fit the ICA after apply_proj(), or "
                "clean first and project afterwards (Epochs take proj=False)."
            )
