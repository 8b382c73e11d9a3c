"""Which channels are examined together."""

import re
from collections import Counter
from collections.abc import Mapping

from mne.io import BaseRaw

from .._core.checks import check_channels, name_list
from .._core.mne_private import picks_to_indices
from .._core.names import Picks, guess_types, match_names

_BODY = ("eog", "emg", "ecg", "resp")
_TYPES = ("eeg", *_BODY, "ecog", "seeg", "dbs", "csd", "mag", "grad", "hbo", "hbr")
_DERIVED = re.compile(r"(?<![a-z])(sum|mean|avg|average|diff|cal)(?![a-z])")


def make_groups(
    raw: BaseRaw, picks: Picks, groups: Mapping[str, Picks] | None
) -> tuple[dict[str, list[str]], list[str]]:
    """Give the channels of each group, and those that no automatic group takes."""
    if groups is None and picks is None:
        return _by_type(raw)
    if groups is None:
        groups = {"picks": picks}
    elif picks is not None:
        raise ValueError("Give picks for one group or groups for several, not both.")
    if not isinstance(groups, Mapping) or not all(isinstance(k, str) for k in groups):
        raise TypeError(
            "groups must map names to channels, as in {'belts': ['Chest', 'Abdomen']}; "
            f"got {groups!r}."
        )
    if not groups:
        raise ValueError("groups is empty. Leave it out to group the channels by type.")
    members = {name: _resolve(raw, name, chosen) for name, chosen in groups.items()}
    uses = Counter(name for names in members.values() for name in names)
    if repeated := [name for name, count in uses.items() if count > 1]:
        raise ValueError(
            f"{name_list(repeated)} would be counted twice. Give each channel once; "
            "examine groups that overlap in separate calls."
        )
    return members, []


def looks_derived(ch_names: list[str]) -> list[bool]:
    """Tell which names suggest a computed channel: ``C3-M2``, ``M1M2``, ``RIP Sum``."""
    cores = [re.sub(r"^(eeg|eog|emg|ecg)\s+", "", name.lower()) for name in ch_names]
    known = set(cores)
    return [
        bool(_DERIVED.search(core))
        or any(sign in core for sign in "-+:/")
        or any({core[:cut], core[cut:]} <= known for cut in range(2, len(core) - 1))
        for core in cores
    ]


def _types(raw: BaseRaw) -> dict[str, str]:
    """Give each channel's type. Readers say "eeg" or "misc" if they do not know."""
    guessed = guess_types(raw.ch_names)
    return {
        name: guessed[name]
        if stated == "eeg" or (stated == "misc" and guessed[name] in _BODY)
        else stated
        for name, stated in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    }


def _by_type(raw: BaseRaw) -> tuple[dict[str, list[str]], list[str]]:
    types = _types(raw)
    good = [name for name in raw.ch_names if name not in raw.info["bads"]]
    members = {
        kind: names
        for kind in _TYPES
        if (names := [name for name in good if types[name] == kind])
    }
    if not members:
        members = {"other": [name for name in good if types[name] != "stim"]}
        if not members["other"]:
            raise ValueError("All channels are bad or triggers. Name some with picks.")
    grouped = {name for names in members.values() for name in names}
    return members, [name for name in raw.ch_names if name not in grouped]


def _resolve(raw: BaseRaw, group: str, picks: Picks) -> list[str]:
    """Turn picks into names. Types mean what they do in the automatic groups."""
    if picks is None or (isinstance(picks, list | tuple) and not picks):
        raise ValueError(f"Group {group!r} has no channels. Give their names or type.")
    words = [picks] if isinstance(picks, str) else picks
    if isinstance(words, list | tuple) and all(isinstance(w, str) for w in words):
        if set(words) <= set(raw.ch_names):
            return list(words)
        if set(words) <= set(_TYPES):
            types = _types(raw)
            names = [
                n for n in types if types[n] in words and n not in raw.info["bads"]
            ]
            if not names:
                raise ValueError(
                    f"No good channel is of type {name_list(words)}. Pick by name."
                )
            return names
        known = {*raw.get_channel_types(), *_TYPES, "all", "data", "meg", "fnirs"}
        if not set(words) <= known:
            found = match_names(words, raw.ch_names)
            if all(word in found for word in words):
                return [found[word] for word in words]
            missing = [w for w in words if w not in known and w not in found]
            remedy = f"Choose from {name_list(raw.ch_names, 100)}."
            check_channels(missing or words, raw.ch_names, remedy)
    return [raw.ch_names[index] for index in picks_to_indices(raw.info, picks)]
