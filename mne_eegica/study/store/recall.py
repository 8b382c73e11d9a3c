"""Settings from a record: all of them, or those that were made for its recording."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage

from .._settings import Settings, make_settings
from .record import Record

# These tell of a recording's channels, and so may differ within a study.
_OF_A_RECORDING = (
    "bads", "eog", "electrodes", "montage", "picks", "ch_name", "n_components",
)  # fmt: skip


def recall(record: Record, keys: Iterable[str]) -> dict[str, Any]:
    """Give stored settings as ``Settings`` holds them. An ICA cannot be recalled."""
    values = {key: record.settings[key] for key in keys if key in record.settings}
    for key in ("vertical", "horizontal"):
        if values.get(key):
            values[key] = tuple(values[key])
    if names := values.get("ch_name"):
        values["ch_name"] = [n if isinstance(n, str) else tuple(n) for n in names]
    if values.get("montage"):
        values["montage"] = _montage(record)
    return values


def _montage(record: Record) -> DigMontage:
    if stored := record.montage:
        points = {
            key: np.array(stored[key])
            for key in ("nasion", "lpa", "rpa", "hsp", "hpi")
            if stored.get(key) is not None
        }
        places = {name: np.array(point) for name, point in stored["ch_pos"].items()}
        return mne.channels.make_dig_montage(
            places, coord_frame=stored["coord_frame"], **points
        )
    for name in mne.channels.get_builtin_montages():  # older records hold only a digest
        settings = make_settings({"montage": name})
        if settings.describe()["montage"] == record.settings["montage"]:
            return settings.montage
    raise ValueError(
        f"{record.source} was cleaned with a montage file that its record does not "
        "hold. Clean it again with that --montage and --overwrite."
    )


def own_settings(
    settings: Settings, record: Record | None, *, alone: bool, overwrite: bool
) -> tuple[Settings, dict[str, Any]]:
    """Give a recording's settings in a run, and describe those that are its own.

    What is set while it is named ``alone`` stays in force when others are run with it.
    """
    given = set_in(settings.describe())
    if alone or record is None:
        return settings, given if alone else {}
    if (own := record.own) is None:  # it is too old to say
        stored = {} if overwrite else set_in(record.settings)
        own = {key: value for key, value in stored.items() if key not in given}
    if overwrite:  # a value that is spelled out replaces it, but bad channels add up
        own = {key: own[key] for key in own if key == "bads" or key not in given}
    values = recall(record, own)
    if "bads" in own:
        values["bads"] = sorted({*own["bads"], *(settings.bads or ())})
    return replace(settings, **values), own


def set_in(described: dict[str, Any]) -> dict[str, Any]:
    """Pick from described settings those that can be a recording's own, and are set."""
    return {key: described[key] for key in _OF_A_RECORDING if described.get(key)}
