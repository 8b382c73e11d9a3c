"""Real backgrounds with something planted, and the scores of a cleaning of them."""

import zlib
from functools import cache
from types import ModuleType

import numpy as np
import signals
from troubles import DATA, TEN_TWENTY, Raw

import mne_eegica as eegica
from mne_eegica._core.mne_private import standard_montage
from mne_eegica._core.names import standard_name

_MOTOR = "eegmmidb/S00{0}/S00{0}R{1:02}.edf"
BACKGROUNDS = [
    _MOTOR.format(1, 2),
    _MOTOR.format(3, 2),
    "eegmat/Subject00_1.edf",
    _MOTOR.format(2, 4),
    "eeglab/eeglab_data.set",
    _MOTOR.format(2, 8),
    _MOTOR.format(3, 12),
    "unlike/eyes_closed_1khz.edf",
    "unlike/parkinson_rest.edf",
    _MOTOR.format(1, 8),
]
_AT_REST = ["eegmat/Subject00_1.edf", "unlike/rest_30.edf"]  # quiet as they are
# For planting artifacts, by the number of channels.
QUIET = {
    19: [*BACKGROUNDS[:2], *_AT_REST, *BACKGROUNDS[5:9]],
    64: BACKGROUNDS[:2] + BACKGROUNDS[5:7],
}


@cache
def background(name: str, n_channels: int = 19, *, quiet: bool = False) -> Raw:
    """Load up to two minutes, high-passed at 1 Hz. EEGLAB's keeps its 30 channels.

    To be ``quiet`` it loses its hum to a notch. Most also lose their failing
    electrodes, and to two cleanings their heartbeat, muscle and eye activity. A tool
    that took those would be charged with an error.
    """
    raw = eegica.io.read_recording(DATA / name, preload=True)
    raw.pick([n for n in raw.copy().pick("eeg").ch_names if standard_name(n)])
    raw.rename_channels(standard_name).set_montage(standard_montage())
    if n_channels == 19 and "eeglab" not in name:
        raw.pick([site for site in TEN_TWENTY if site in raw.ch_names])
    raw.crop(0, min(raw.times[-1] - 1, 120)).set_annotations(None)
    raw.resample(min(raw.info["sfreq"], 250)).filter(1, None)
    cleaned = quiet and name not in _AT_REST
    if cleaned:
        found = eegica.survey_quality(raw).annotations
        failing = found.ch_names[found.description != "bridged"]
        raw.drop_channels(sorted({site for sites in failing for site in sites}))
    for _ in range(2 * cleaned):
        labels = eegica.remove_artifacts(raw, mark_bad=False).labels
        named = [
            k for k, kind in enumerate(labels.kinds) if kind not in ("other", "eye")
        ]
        raw = eegica.remove_artifacts(
            raw, labels=labels.overrule(remove=named), mark_bad=False
        ).cleaned
    return raw.notch_filter([50, 60]) if quiet else raw


def _rng(*key: object) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


def brain_case(
    raw: Raw, name: str, kind: str, seed: int, family: ModuleType = signals
) -> np.ndarray:
    """Give a brain signal to add to a background."""
    rng = _rng(name, kind, seed)
    return signals.on_channels(raw, family.brain(kind, raw.times, rng), rng)


def artifact_case(
    raw: Raw,
    name: str,
    kind: str,
    seed: int,
    times: float,
    family: ModuleType = signals,
) -> np.ndarray:
    """Give an artifact to add, at so many times its ordinary size."""
    rng, (make, size, _) = _rng(name, kind, seed), family.ARTIFACTS[kind]
    rows = [[*signals.sites()].index(site) for site in raw.ch_names]
    while not (sources := make(raw.times, rng))[0][0][rows].any():
        pass  # it fell on an electrode that the recording lacks
    return signals.on_channels(raw, sources, rng, times * size, hum=kind == "hum")


def kept(added: np.ndarray, removed: np.ndarray, removed_without: np.ndarray) -> float:
    """Give the share of a signal's amplitude that a cleaning leaves."""
    return float(1 - np.vdot(removed - removed_without, added) / np.vdot(added, added))
