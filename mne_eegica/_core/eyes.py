"""Which channels see the eyes, by type, name or position."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import mne
import numpy as np
from mne import Info

from .aliases import Array
from .checks import check_channels
from .head import EYES
from .names import good_channels, match_names
from .positions import direction, electrode_directions

EyeChannels: TypeAlias = str | Sequence[str | tuple[str, str]] | None

EYE_CORRELATION = 0.7  # with an eye signal: half of the variance is shared

_FOREHEAD = np.array([direction(azimuth, 0) for azimuth in (-18, 0, 18)])


@dataclass(frozen=True, eq=False)
class EyeSignals:
    """Signals that watch the eyes: ``weights @ data[ch_names]``, one per label."""

    labels: list[str]
    ch_names: list[str]
    weights: Array


def _named(names: list[str], pattern: str) -> list[str]:
    word = re.compile(rf"(?<![a-z0-9])(eeg)?({pattern})(?![a-z0-9])", re.IGNORECASE)
    return [name for name in names if word.search(name)]


def _angles(info: Info, names: list[str], targets: Array) -> dict[str, float]:
    """Give each placed channel's angle to the nearest target, in degrees."""
    rays = electrode_directions(info)
    return {
        name: float(np.degrees(np.arccos(np.clip((targets @ rays[name]).max(), -1, 1))))
        for name in names
        if name in rays
    }


def eog_channels(info: Info) -> list[str]:
    """Find the good channels of type EOG, or EEG channels that are called EOG."""
    typed = good_channels(info, eog=True)
    return typed or [
        name
        for name in good_channels(info, eeg=True, csd=True)
        if "eog" in name.lower()
    ]


def forehead_channels(info: Info) -> list[str]:
    """Find the good EEG channels just above the eyes."""
    eeg = [
        name
        for name in good_channels(info, eeg=True, csd=True)
        if "eog" not in name.lower()
    ]
    angles = _angles(info, eeg, _FOREHEAD)
    nearest = sorted((n for n in angles if angles[n] < 25), key=angles.__getitem__)
    return _named(eeg, "fp[12z]") or _named(eeg, "afp?[3478z]") or nearest[:3]


def channels_near_eyes(info: Info) -> set[str]:
    """Find the channels on which an eye's own field may peak."""
    names = good_channels(info, eeg=True, csd=True, eog=True)
    angles = _angles(info, names, EYES)
    return {
        *eog_channels(info),
        *forehead_channels(info),
        *_named(names, "fp[12z]|afp?([3478z]|9|10)|f([789]|10)|nz|[ils]o[12]"),
        *(name for name in angles if angles[name] < 45),
    }


def occipital_channels(info: Info) -> list[str]:
    """Find the good EEG channels at the back of the head, where alpha is largest."""
    eeg = good_channels(info, eeg=True, csd=True)
    angles = _angles(info, eeg, _FOREHEAD * [1, -1, 1])
    nearest = sorted((n for n in angles if angles[n] < 25), key=angles.__getitem__)
    return _named(eeg, "o[12z]") or nearest[:3]


def channels_below_eyes(info: Info) -> list[str]:
    """Find the channels that lie below an eye or, failing that, may do so."""
    names = good_channels(info, eeg=True, csd=True, eog=True)
    rays, angles = electrode_directions(info), _angles(info, names, EYES)
    placed = [n for n in angles if angles[n] < 23 and rays[n][2] < EYES[0, 2]]
    return (
        _named(names, "io[12]?|veog[_ ]?(i|l|d|lower|down)")
        or placed
        or [n for n in eog_channels(info) if not re.search("(?i)heog|eog.?h", n)]
    )


def find_channels(info: Info, names: Sequence[str], argument: str) -> list[str]:
    """Spell ``names`` as the data do, or raise."""
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"{argument} must hold channel names; got {names!r}.")
    found = [_spell(info, name) or name for name in names]
    check_channels(found, info["ch_names"], f"Check {argument}.")
    return found


def _spell(info: Info, name: str) -> str | None:
    if name in info["ch_names"]:
        return name
    return match_names([name], info["ch_names"]).get(name)


def _leads(info: Info, item: object) -> list[str]:
    """Resolve one channel, or the two of a bipolar pair."""
    if isinstance(item, str):
        if item not in info["ch_names"]:
            for dash in re.finditer("-", item):
                halves = item[: dash.start()], item[dash.end() :]
                if all(half and _spell(info, half) for half in halves):
                    return find_channels(info, halves, "ch_name")
        return find_channels(info, [item], "ch_name")
    if not isinstance(item, tuple | list) or len(item) != 2 or item[0] == item[1]:
        raise ValueError(
            f"ch_name must hold names or pairs of two different names; got {item!r}."
        )
    return find_channels(info, item, "ch_name")


def eye_signals(info: Info, ch_name: EyeChannels, default: list[str]) -> EyeSignals:
    """Resolve the ``ch_name`` argument, which is ``default`` where it is None."""
    if ch_name is not None and not isinstance(ch_name, str | list | tuple):
        raise TypeError(f"ch_name must be a name or a list of names; got {ch_name!r}.")
    items = [ch_name] if isinstance(ch_name, str) else ch_name
    leads = [_leads(info, item) for item in (default if items is None else items)]
    if not leads:
        raise ValueError(
            "No channel shows the eyes: there is no EOG channel, and none on the "
            "forehead (Fp1, Fpz, Fp2) by name or position. Pass ch_name= with a "
            "channel near the eyes, or set a montage."
        )
    ch_names = list(dict.fromkeys(name for lead in leads for name in lead))
    weights = np.zeros((len(leads), len(ch_names)))
    for row, lead in zip(weights, leads, strict=True):
        for name, sign in zip(lead, (1, -1), strict=False):
            row[ch_names.index(name)] += sign
    return EyeSignals([" - ".join(lead) for lead in leads], ch_names, weights)


def electric_channels(info: Info, names: Sequence[str]) -> list[str]:
    """Keep the EEG and EOG channels, whose weights can be compared."""
    picks = mne.pick_types(info, eeg=True, eog=True, exclude=())
    if "csd" in info.get_channel_types():  # in another unit than the EOG
        picks = mne.pick_types(info, csd=True, exclude=())
    electric = {info["ch_names"][i] for i in picks}
    return [name for name in names if name in electric]
