"""Studies that another version made: what their records lack, and how they are updated.

Such a study is read as it is. Only cleaning a recording again changes its files.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
from mne.channels import DigMontage
from mne.preprocessing import ICA

from ...artifacts import read_components
from ...fitters import read_ica
from ...io import carried_files, sidecar_files
from .._settings import OF_A_RECORDING, make_settings
from .decisions import ComponentOverrides
from .record import Record, is_intact

# For the viewer, in place of the details that earlier versions did not store.
NO_DETAILS: dict[str, Any] = {
    "confidence": [], "evidence": [], "probabilities": {}, "before": "", "after": "",
    "places": [], "findings": [], "outcomes": [], "brain": [],
}  # fmt: skip


def settings_of(record: Record) -> dict[str, Any]:
    """Give a record's settings, with those that it lacks and whose default changed."""
    return {"remove": None, "labeller": None, "mark_bad": False} | record.settings


def own_of(record: Record, study: Sequence[Record]) -> dict[str, Any]:
    """Give a recording's own settings; if it does not say, those not shared by all."""
    if record.own is not None:
        return record.own
    return {
        key: value
        for key in OF_A_RECORDING
        if (value := record.settings.get(key))
        if len(study) == 1 or any(other.settings.get(key) != value for other in study)
    }


def builtin_montage(record: Record) -> DigMontage:
    """Find the montage of a record that holds only its digest."""
    for name in mne.channels.get_builtin_montages():
        settings = make_settings({"montage": name})
        if settings.describe()["montage"] == record.settings["montage"]:
            return settings.montage
    raise ValueError(
        f"{Path(record.source).name} was cleaned with a montage file that its record "
        "does not hold. Pass that file as --montage."
    )


def sidecars_read(record: Record, recording: Path) -> list[Path]:
    """List those of a recording's sidecars that the record's version would read."""
    early, files = record.written_by.startswith("0.1."), list[Path]()
    if not early or any(name.endswith((".json", ".tsv")) for name in record.inputs):
        files += sidecar_files(recording)
    if not early and record.settings.get("bids"):
        files += carried_files(recording)
    return files


def unlisted_ica(record: Record | None, path: Path) -> ICA | None:
    """Read the ICA of a cleaning from before the tables, if it is as it was written."""
    if record is None or record.decisions:
        return None
    return read_ica(path) if is_intact(path, record.outputs.get(path.name)) else None


def unlisted_entries(ica: ICA) -> list[str]:
    """Give the entries of a cleaning from before the tables, which knew only eyes."""
    numbers = range(ica.n_components_)
    return ["bad eye" if k in ica.exclude else "good n/a" for k in numbers]


def renewed(
    overrides: ComponentOverrides, record: Record, table: Path, proposal: Path
) -> ComponentOverrides:
    """Put this version's ``proposal`` in place of all but a person's rows of a table.

    Those keep their status and kind, and are called manual from now on. So they also
    outlive an update in which we happen to agree with them.
    """
    earlier, name = overrides.earlier, table.name
    count = len(earlier.signature)
    rows = read_components(table, count)[:count] if table.exists() else []
    ours = earlier.proposed[name]
    if is_intact(table, record.outputs[name]):  # perhaps by an update that was killed
        ours = [f"{row.status} {row.kind}" for row in rows]
    manual = {row.component for row in rows if row.manual}
    theirs = {
        k: f"{entry.removesuffix(' manual')} manual"
        for k, entry in enumerate(overrides.entries[name][:count])
        if k in manual or entry != ours[k]
    }
    proposed = [f"{r.status} {r.kind}" for r in read_components(proposal, count)]
    proposed[count:] = [f"{entry} blend" for entry in proposed[count:]]
    entries = [theirs.get(k, entry) for k, entry in enumerate(proposed[:count])]
    blend = overrides.entries[name][count:]
    decided = theirs or any(entry.startswith("good") for entry in blend)
    entries += blend if decided else proposed[count:]
    return ComponentOverrides(
        replace(earlier, proposed=earlier.proposed | {name: proposed}),
        overrides.entries | {name: entries},
        overrides.outdated | {name},
    )


def announce(earlier: Record, record: Record, names: list[str], path: Path) -> None:
    """Write the ``earlier`` record so that it knows the new files ``names`` as ours.

    Else, after a kill, this version's proposals would pass for a person's edits.
    """
    new = {name: record.outputs[name] for name in names}
    replace(earlier, outputs=earlier.outputs | new).write(path)
