"""Whether these data match that fit: channels, reference, projectors and bads."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from mne import Evoked, Info, Projection, pick_types
from mne.preprocessing import ICA
from mne.utils import warn

from .aliases import Array
from .checks import check_channels, name_list
from .matrices import check_fitted, sensor_mixing, sensor_projector
from .mne_private import active_projector, picks_to_indices, projector_matrix
from .samples import Instance, Recording, Timeline

# Shares of the amplitude that is common to all EEG channels.
_ROUNDING = 0.005  # at most, in average-referenced data from a 16-bit file
_REFERENCED = 0.1  # at least, with any other reference
# Largest difference between the matrices of one projector, stored in single precision.
_SAME_PROJECTOR = 1e-5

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
    known = {proj["desc"] for proj in ica.info["projs"]}
    # These were active in the fit too, but its info cannot keep them.
    built_in = getattr(ica, "_projected", ())
    changes: dict[str, list[str]] = {}
    for proj in info["projs"]:
        name = proj["desc"]
        if name in built_in and not proj["active"]:
            changes.setdefault("projector_missing", []).append(name)
        elif proj["active"] and name not in built_in and _is_new(ica, proj):
            kind = "projector_activated" if name in known else "projector_added"
            changes.setdefault(kind, []).append(name)
    return (Disagreement(kind, tuple(names)) for kind, names in changes.items())


def _is_new(ica: ICA, proj: Projection) -> bool:
    """Tell whether it takes what the fit saw. Names cannot: runs share them."""
    taken = np.eye(len(ica.ch_names)) - projector_matrix([proj], ica.ch_names)
    return bool(np.abs(sensor_projector(ica) @ taken).max() > _SAME_PROJECTOR)


def _common_share(values: Array) -> float:
    """Return the share of the columns' amplitude that all rows have in common."""
    size = np.linalg.norm(values) * np.sqrt(len(values))
    return float(np.linalg.norm(values.sum(axis=0)) / size) if size else np.nan


def _reference_change(ica: ICA, timeline: Timeline) -> str | None:
    """Ask the samples where ``info`` cannot tell: it does not name the reference."""
    info, eeg = timeline.info, pick_types(ica.info, eeg=True)
    if info["custom_ref_applied"] and not ica.info["custom_ref_applied"]:
        return "rereferenced"
    projs = [p for p in (*ica.info["projs"], *info["projs"]) if p["active"]]
    if len(eeg) < 3 or any(proj["desc"].startswith("Average") for proj in projs):
        return None
    if np.abs(sensor_projector(ica)[:, eeg].sum(axis=1)).max() < _SAME_PROJECTOR:
        return None  # a noise covariance has brought the average reference with it
    fitted = _common_share(sensor_mixing(ica)[eeg])
    given = _common_share(np.diff(timeline.probe()[eeg]))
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


def check_applies(ica: ICA, inst: Instance) -> None:
    """Raise unless the fitted ``ica`` describes the channels of ``inst``."""
    check_fitted(ica)
    check_channels(ica.ch_names, inst.ch_names, "The ICA was fitted on it; fit anew.")
    if found := disagreements(ica, inst):
        raise ValueError(str(found[0]))


def check_runs(
    runs: Sequence[Info | Recording],
    names: Sequence[str] | None = None,
    *,
    ch_names: list[str] | None = None,
) -> None:
    """Raise unless one ICA can describe all ``runs``; say how each differs.

    ``names`` stand for the runs in the message. Only ``ch_names`` are compared: by
    default the data channels that are bad in no run. Their order does not matter.
    """
    names = names or [f"run {k + 1}" for k in range(len(runs))]
    infos = [run if isinstance(run, Info) else run.info for run in runs]
    if ch_names is None:
        bads = {name for info in infos for name in info["bads"]}
        picked = (i["ch_names"][k] for i in infos for k in picks_to_indices(i, None))
        ch_names = [name for name in dict.fromkeys(picked) if name not in bads]
    found = [
        f"{name} has no channel {name_list(missing)}"
        for name, info in zip(names, infos, strict=True)
        if (missing := [ch for ch in ch_names if ch not in info["ch_names"]])
    ]
    shared = [ch for ch in ch_names if all(ch in info["ch_names"] for info in infos)]
    for name, run in zip(names[1:], runs[1:], strict=True):
        found += [
            f"{name} has {theirs} and {names[0]} has {ours}"
            for ours, theirs in _run_differences(runs[0], run, shared)
        ]
    if found:
        raise ValueError(
            f"These runs cannot share one ICA: {'; '.join(found)}. Prepare them alike, "
            "or fit each alone."
        )


def _run_differences(
    first: Info | Recording, second: Info | Recording, ch_names: list[str]
) -> Iterator[tuple[str, str]]:
    """Yield, for each difference, what the first run has and what the second has."""
    a, b = (run if isinstance(run, Info) else run.info for run in (first, second))
    for key, noun in (
        ("sfreq", "sampling rate"),
        ("highpass", "high-pass"),
        ("lowpass", "low-pass"),
    ):
        if not np.isclose(a[key], b[key], rtol=1e-4):
            yield f"{a[key]:g} Hz", f"a {noun} of {b[key]:g} Hz"
    if a.compensation_grade != b.compensation_grade:
        yield f"{a.compensation_grade}", f"compensation grade {b.compensation_grade}"
    if not ch_names:
        return
    types = [
        dict(zip(i["ch_names"], i.get_channel_types(), strict=True)) for i in (a, b)
    ]
    if retyped := [name for name in ch_names if types[0][name] != types[1][name]]:
        ours, theirs = (own[retyped[0]] for own in types)
        yield f"{ours!r}", f"the type {theirs!r} for {name_list(retyped)}"
    gap = active_projector(a, ch_names) - active_projector(b, ch_names)
    if np.abs(gap).max() > _SAME_PROJECTOR:
        ours, theirs = (
            name_list([p["desc"] for p in i["projs"] if p["active"]]) or "none"
            for i in (a, b)
        )
        yield ours, f"other applied projectors ({theirs})"
        return
    eeg = [name for name in ch_names if types[0][name] == types[1][name] == "eeg"]
    if eeg and bool(a["custom_ref_applied"]) != bool(b["custom_ref_applied"]):
        words = ("the recorded reference", "a new reference")
        yield words[bool(a["custom_ref_applied"])], words[bool(b["custom_ref_applied"])]
    elif len(eeg) > 2 and not (isinstance(first, Info) or isinstance(second, Info)):
        one, other = (
            _common_share(np.diff(Timeline(run, eeg).probe()))
            for run in (first, second)
        )
        if one < _ROUNDING and other > _REFERENCED:
            yield "the average", "another reference"
        elif other < _ROUNDING and one > _REFERENCED:
            yield "another", "the average reference"
