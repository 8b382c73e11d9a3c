"""Whether these data match that fit: channels, reference, projectors and bads."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from mne import Evoked, Info, pick_types
from mne.preprocessing import ICA
from mne.utils import warn

from .aliases import Array
from .checks import check_channels, name_list
from .matrices import check_fitted, sensor_mixing
from .samples import Instance, Timeline

# Shares of the amplitude that is common to all EEG channels.
_ROUNDING = 0.005  # at most, in average-referenced data from a 16-bit file
_REFERENCED = 0.1  # at least, with any other reference

_PROJECTED = (
    "A projector was applied after the fit ({}), which distorts the sources. Fit after "
    "apply_proj(), or clean first and project afterwards (Epochs take proj=False)."
)
_MESSAGES = {
    "marked_bad": "Channel {} was marked bad after the fit. The ICA still uses it, so "
    "its faults would reach the other channels; fit again without it.",
    "rereferenced": "The data were re-referenced after the fit, so the ICA no longer "
    "describes them. Clean first and re-reference afterwards, or fit again.",
    "average_missing": "The ICA was fitted on the average reference, but these data "
    "have another. Give them the average reference first.",
    "average_added": "These data have the average reference, but the ICA was fitted on "
    "another. Re-reference after using the ICA, or fit it anew.",
    "projector_activated": _PROJECTED,  # the fit knew it, as an idle one
    "projector_added": _PROJECTED,
    "projector_missing": "The ICA was fitted after the projector {} had been applied. "
    "Call apply_proj() on these data too.",
}


@dataclass(frozen=True)
class Disagreement:
    """One way in which data differ from those of a fit."""

    kind: str  # a key of _MESSAGES
    names: tuple[str, ...] = ()  # of the channels or projectors

    def __str__(self) -> str:
        return _MESSAGES[self.kind].format(name_list(self.names))


def disagreements(
    ica: ICA, inst: Instance | list[Evoked] | Timeline
) -> list[Disagreement]:
    """Compare data with the fit. A ``Timeline`` has the fit's channels, in its order.

    Missing channels and another compensation grade raise: nothing can be computed.
    """
    timeline = inst if isinstance(inst, Timeline) else Timeline(inst, ica.ch_names)
    info = timeline.info
    if ica.compensation_grade not in (None, info.compensation_grade):
        raise ValueError(
            f"The ICA was fitted at compensation grade {ica.compensation_grade}; "
            "call apply_gradient_compensation on the data to match."
        )
    marked = set(info["bads"]) - set(ica.info["bads"])
    bads = tuple(name for name in ica.ch_names if name in marked)
    found = [Disagreement("marked_bad", bads)] if bads else []
    if kind := _reference_change(ica, timeline):
        found.append(Disagreement(kind))
    return [*found, *_projector_changes(ica, info)]


def _projector_changes(ica: ICA, info: Info) -> Iterator[Disagreement]:
    active = {proj["desc"]: proj["active"] for proj in ica.info["projs"]}
    # These were active in the fit too, but its info cannot keep them.
    built_in = getattr(ica, "_projected", ())
    changes: dict[str, list[str]] = {}
    for proj in info["projs"]:
        name = proj["desc"]
        touches = not set(proj["data"]["col_names"]).isdisjoint(ica.ch_names)
        if name in built_in and not proj["active"]:
            changes.setdefault("projector_missing", []).append(name)
        elif proj["active"] and touches and not (name in built_in or active.get(name)):
            kind = "projector_activated" if name in active else "projector_added"
            changes.setdefault(kind, []).append(name)
    return (Disagreement(kind, tuple(names)) for kind, names in changes.items())


def _common_share(values: Array) -> float:
    """Return the share of the columns' amplitude that all rows have in common."""
    size = np.linalg.norm(values) * np.sqrt(len(values))
    return float(np.linalg.norm(values.sum(axis=0)) / size) if size else np.nan


def _reference_change(ica: ICA, timeline: Timeline) -> str | None:
    """Ask the samples where ``info`` cannot tell: it does not name the reference."""
    info, eeg = timeline.info, pick_types(ica.info, eeg=True)
    if info["custom_ref_applied"] and not ica.info["custom_ref_applied"]:
        return "rereferenced"
    projs = [*ica.info["projs"], *info["projs"]]
    if len(eeg) < 3 or any(proj["desc"].startswith("Average") for proj in projs):
        return None
    middle = timeline.n_samples // 2
    first, end = max(middle - 500, 0), min(middle + 500, timeline.n_samples)
    data = timeline.read(first, end)[eeg]
    data = data[:, np.isfinite(data).all(axis=0) & ~timeline.bad_mask()[first:end]]
    fitted, given = _common_share(sensor_mixing(ica)[eeg]), _common_share(np.diff(data))
    if fitted < _ROUNDING and given > _REFERENCED:
        return "average_missing"
    return "average_added" if given < _ROUNDING and fitted > _REFERENCED else None


def warn_if_changed(
    ica: ICA, inst: Instance | list[Evoked] | Timeline, *, handled: Collection[str] = ()
) -> set[str]:
    """Warn of each disagreement that the caller has not ``handled``; give all kinds."""
    found = disagreements(ica, inst)
    for change in found:
        if change.kind not in handled:
            warn(str(change))
    return {change.kind for change in found}


def warn_if_projected(ica: ICA, info: Info) -> None:
    """Warn of the projectors that differ from those of the fit."""
    for change in _projector_changes(ica, info):
        warn(str(change))


def check_applies(ica: ICA, inst: Instance) -> None:
    """Raise unless the fitted ``ica`` describes the channels of ``inst``."""
    check_fitted(ica)
    check_channels(ica.ch_names, inst.ch_names, "The ICA was fitted on it; fit anew.")
    if found := disagreements(ica, inst):
        raise ValueError(str(found[0]))
