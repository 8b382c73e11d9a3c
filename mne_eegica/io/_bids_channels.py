"""The channels of a derivative: the source's table, changed where the data have."""

import math
from collections.abc import Mapping
from pathlib import Path

from mne.io import BaseRaw
from mne.io.constants import FIFF

from .._core.names import match_names
from ._bids_files import NONE, inherited_fields, read_rows, write_json, write_rows
from ._bids_paths import find_sidecars
from ._bids_read import mne_type
from ._text import is_number

_MICROVOLTS = ("uv", "μv", "microv", "microvolt", "microvolts")
_OTHER_VOLTS = ("v", "mv", "nv")
_REQUIRED = ("name", "type", "units")


def write_channels(
    table: Path,
    raw: BaseRaw,
    source: Path | None,
    names: Mapping[str, str],
    remarks: Mapping[str, str],
) -> None:
    """Rewrite the ``table`` that mne-bids has made of ``raw``, and add its sidecar.

    ``names`` gives the present name for that of each channel in the source.
    """
    files = find_sidecars(source, "channels", ".tsv")[-1:] if source else []
    listed = read_rows(files[0], "name", verbatim=True) if files else []
    by_name = {row["name"].strip('"'): row for row in listed}
    found = match_names(by_name, list(names))
    stated = {names[name]: by_name[spelling] for spelling, name in found.items()}
    rows, sfreq = [], raw.info["sfreq"]
    for index, made in enumerate(read_rows(table, "name")):
        name = raw.ch_names[index]
        if float(made["low_cutoff"]) == 0:  # as MNE says that it knows of no filter
            made["low_cutoff"] = NONE
        if math.isclose(float(made["high_cutoff"]), sfreq / 2):
            made["high_cutoff"] = NONE
        if name in stated:
            row = _updated(stated[name], made, raw, index)
        else:
            row = {key: made[key] for key in _REQUIRED} if stated else made
        row["name"] = name
        if name in raw.info["bads"]:
            row["status"] = "bad"
        elif row.get("status", NONE).lower() in ("good", "bad"):
            row["status"] = "good"
        if name in remarks:
            earlier = row.get("status_description", NONE)
            start = "" if earlier == NONE else f"{earlier}; "
            row["status_description"] = start + remarks[name]
        rows.append(row)
    write_rows(table, rows, [*_REQUIRED, *(listed[0] if stated else ())])
    if source and stated and (fields := inherited_fields(source, "channels")):
        write_json(table.with_suffix(".json"), fields)


def _updated(
    stated: dict[str, str], made: dict[str, str], raw: BaseRaw, index: int
) -> dict[str, str]:
    """Give a source's row the type, unit and rate that the channel now has."""
    row = {key: made[key] for key in _REQUIRED} | stated
    ch, (ch_type,) = raw.info["chs"][index], raw.get_channel_types([index])
    kept = row["type"] != NONE and mne_type(row["type"]) == ch_type
    row["type"] = row["type"].upper() if kept else made["type"]
    unit = row["units"].casefold()
    if ch["unit"] == FIFF.FIFF_UNIT_V and ch_type != "stim":  # and so written in µV
        if unit in _OTHER_VOLTS:
            row["units"] = "µV"
    elif unit in (*_MICROVOLTS, *_OTHER_VOLTS) and ch_type != "stim":
        row["units"] = "V"
    elif unit in ("us", "μs") and math.isclose(ch["range"], 1e-6):
        row["units"] = "S"  # BrainVision's reader has scaled it
    rate = row.get("sampling_frequency", NONE)
    if is_number(rate) and not math.isclose(
        float(rate), raw.info["sfreq"], rel_tol=1e-3
    ):
        row["sampling_frequency"] = made["sampling_frequency"]
    return row
