"""A cleaner in an ICA file: one more block of JSON. doc/formats.rst describes it."""

import base64
import io
import json
import zlib
from dataclasses import asdict, fields
from typing import Any

import mne
import numpy as np

from .._core.aliases import PathArg
from .._core.eyes import EyeSignals
from .._core.mne_private import read_ica_note, updated_info
from ..fitters import read_ica, write_ica
from .choices import Choices, Entry, Scope
from .cleaning import Fit
from .kinds.evidence import Feature, Score
from .labels.component_labels import ComponentLabels, Evidence
from .signal.learnt import Learnt

FORMAT_VERSION = 1
_PLAIN = ("placed", "surveyed", "repaired", "kept", "mark_bad")
_OF_INFO = ("highpass", "lowpass", "line_freq", "custom_ref_applied", "bads")


def _encode(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        return asdict(value)  # type: ignore[call-overload]
    np.save(buffer := io.BytesIO(), value, allow_pickle=False)
    return {"npy": base64.b64encode(zlib.compress(buffer.getvalue())).decode()}


def _decode(item: dict[str, Any]) -> object:
    if list(item) != ["npy"]:
        return item
    return np.load(io.BytesIO(zlib.decompress(base64.b64decode(item["npy"]))))


def write_fit(
    fname: PathArg,
    fit: Fit,
    info: mne.Info,
    options: dict[str, Any],
    *,
    overwrite: bool,
) -> None:
    """Save a fit with its ICA, the channels of its data and the cleaner's options."""
    labels = {f.name: getattr(fit.labels, f.name) for f in fields(fit.labels)}
    del labels["ica"]
    content = {
        "format_version": FORMAT_VERSION,
        "options": options,
        "channels": [info["ch_names"], info["sfreq"], info.get_channel_types()],
        "positions": np.array([ch["loc"] for ch in info["chs"]]),
        "info": {key: info[key] for key in _OF_INFO},
        "labels": labels | {"decisions": [*fit.labels.decisions.items()]},
        "scope": fit.choices.scope,
        "entries": [*fit.choices.entries.items()],
        "blend": fit.choices.blend,
        "judged": fit.judged,
        "learnt": fit.learnt.values,
        "eyes": fit.eyes,
        **{name: getattr(fit, name) for name in _PLAIN},
    }
    text = json.dumps(content, default=_encode)
    write_ica(fname, fit.labels.ica, text, overwrite=overwrite)


def read_fit(fname: PathArg) -> tuple[Fit, mne.Info, dict[str, Any]] | None:
    """Read what :func:`write_fit` was given; None if the file has only an ICA."""
    ica = read_ica(fname)
    if (
        str(fname).lower().endswith(".set")
        or (text := read_ica_note(fname, "cleaner")) is None
    ):
        return None
    stored = json.loads(text, object_hook=_decode)
    if (version := stored["format_version"]) > FORMAT_VERSION:
        raise ValueError(
            f"{fname} holds a cleaner of format version {version}, and this mne_eegica "
            f"reads up to {FORMAT_VERSION}. Upgrade mne_eegica."
        )
    info = updated_info(mne.create_info(*stored["channels"]), stored["info"])
    for ch, place in zip(info["chs"], stored["positions"], strict=True):
        ch["loc"] = place
    labels = stored["labels"] | {
        "evidence": [Evidence(**why) for why in stored["labels"]["evidence"]],
        "decisions": dict(stored["labels"]["decisions"]),
    }
    scope = Scope(stored["scope"]["action"], tuple(stored["scope"]["kinds"]))
    entries = {key: Entry(**entry) for key, entry in stored["entries"]}
    fit = Fit(
        labels=ComponentLabels(**labels, ica=ica),
        choices=Choices(scope, entries, stored["blend"]),
        judged={
            name: [*map(_score, scores)] for name, scores in stored["judged"].items()
        },
        learnt=Learnt(stored["learnt"]),
        eyes=stored["eyes"] and EyeSignals(**stored["eyes"]),
        **{name: stored[name] for name in _PLAIN},
    )
    return fit, info, stored["options"]


def _score(stored: dict[str, Any]) -> Score:
    return Score(
        tuple(Feature(**feature) for feature in stored.pop("features")), **stored
    )
