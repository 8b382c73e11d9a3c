"""Writing a cleaned recording in each format."""

from copy import copy, deepcopy
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn

from ..._core.checks import name_list
from ..._core.matrices import sensor_mixing
from ..._core.mne_private import anonymous_info, data_buffer
from ..._core.names import ascii_names
from ..._core.samples import Recording
from ...artifacts import ArtifactRemoval
from ...io import (
    bids_place,
    check_bids,
    check_export,
    export_recording,
    open_file,
    whole_rate,
    write_bids,
    write_egi,
)
from .._settings import Settings
from ..run.job import Job, Run
from .fif import save_fif

EXPORTS = {"edf": ".edf", "brainvision": ".vhdr", "eeglab": ".set"}


def ica_name(job: Job) -> str:
    """Name the file of a job's ICA."""
    return f"{job.name}_ica.fif"


def save_ica(folder: Path, job: Job, ica: ICA) -> None:
    """Save a job's ICA without the patient, even if it is a plain one of MNE's."""
    if (given := job.settings.ica) and given.cleaner:
        cleaner = deepcopy(given.cleaner)  # a later run goes on from this copy
        cleaner.ica_.exclude = ica.exclude
        cleaner.save(folder / ica_name(job))
        return
    ica = copy(ica)
    ica.info = anonymous_info(ica.info)
    ica.save(folder / ica_name(job))


def table_name(job: Job, threshold: float | None) -> str:
    """Name a table of components. That of the first threshold goes with the ICA."""
    tag = "" if threshold == job.settings.thresholds[0] else f"_{threshold}"
    return f"{job.name}{tag}_components.tsv"


class Outputs:
    """The names of a recording's own outputs, and their writers."""

    def __init__(self, run: Run, inst: Recording, settings: Settings) -> None:
        self._path, self._name, self._settings = run.path, run.name, settings
        self._place = bids_place(run.path) if settings.bids else None
        self._epoched = isinstance(inst, mne.BaseEpochs)
        self._buffer = getattr(inst, "buffer_size_sec", 1.0)
        self._egi = "egi" in settings.formats
        self._endings = [EXPORTS[key] for key in settings.formats if key in EXPORTS]
        self._renamed = ascii_names(inst.ch_names)
        self.report = f"{run.name}_report.html"

    def _tag(self, threshold: float | None) -> str:
        return f"_{threshold}" if len(self._settings.thresholds) > 1 else ""

    def _cleaned(self, threshold: float | None, ending: str) -> str:
        if ending == ".fif":
            ending = "-epo.fif" if self._epoched else "_raw.fif"
        return f"{self._name}{self._tag(threshold)}_clean{ending}"

    def _egi_name(self, part: str, tag: str = "") -> str:
        return f"{self._name}_{part}{tag}.raw"

    def names(self) -> list[str]:
        """List the files to come, without the companions that a writer may add."""
        names = [self.report]
        if self._place:
            return [*names, f"{self._name}_{self._place.datatype}.vhdr"]
        names += [self._egi_name("Mix"), self._egi_name("Ica")] if self._egi else []
        for threshold in self._settings.thresholds:
            names += [self._cleaned(threshold, e) for e in (".fif", *self._endings)]
            for part in ("Fltd", "Blnks") if self._egi else ():
                names.append(self._egi_name(part, self._tag(threshold)))
        return names

    def check(self, inst: Recording) -> None:
        """Raise if a format cannot hold the recording."""
        if self._place:
            check_bids(inst)
        if self._egi:
            whole_rate(inst.info["sfreq"])
            if "meg" in inst:
                raise ValueError("An EGI file cannot hold MEG channels. Use FIF.")
        for ending in self._endings:
            stand_in = inst
            if ending == ".edf" and self._renamed:
                stand_in = inst.copy().rename_channels(self._renamed)
            check_export(f"{self._name}{ending}", stand_in)

    def write_sources(self, folder: Path, inst: Recording, ica: ICA) -> None:
        """For EGI, write the mixing matrix and the sources."""
        if not self._egi:
            return
        # Row by row like the other files, so that Mix times Ica gives their µV.
        names = _without_stim(inst)
        mixing = np.zeros((len(names), ica.n_components_))
        mixing[[names.index(name) for name in ica.ch_names]] = sensor_mixing(ica)
        info = mne.create_info(len(names), inst.info["sfreq"], "eeg")
        info.set_meas_date(inst.info["meas_date"])
        write_egi(folder / self._egi_name("Mix"), mne.io.RawArray(mixing, info))
        sources = ica.get_sources(inst)
        data_buffer(sources)[...] *= 1e-6
        write_egi(folder / self._egi_name("Ica"), sources)

    def write_cleaned(
        self, folder: Path, removal: ArtifactRemoval, threshold: float | None
    ) -> list[str]:
        """Write one threshold's files, using ``removal`` up; give notes on them."""
        cleaned, notes = removal.cleaned, []
        if self._place:
            renamed = self._settings.electrodes is not None
            names = open_file(self._path, False, [])[0].ch_names if renamed else None
            write_bids(
                folder,
                cleaned,
                self._place,
                source=self._path,
                source_names=names,
                raw_names=self._settings.raw_names,
                remarks=_remarks(removal),
            )
            return []
        if self._egi:
            tag = self._tag(threshold)
            write_egi(folder / self._egi_name("Blnks", tag), removal.removed)
            codes = write_egi(folder / self._egi_name("Fltd", tag), cleaned)
            order = ", ".join(_without_stim(cleaned))
            notes.append(f"EGI files hold no names. Their channels are: {order}.")
            if short := {old: new for old, new in codes.items() if old != new}:
                notes.append(f"EGI files hold short event codes: {_changes(short)}.")
        for ending in self._endings:
            if ending != ".edf":
                path = folder / self._cleaned(threshold, ending)
                export_recording(path, cleaned, ica=removal.ica, source=self._path)
        if self._renamed:
            cleaned.rename_channels(self._renamed)
            notes.append(
                "MNE writes only ASCII channel names to FIF and EDF, so there "
                f"{_changes(self._renamed)}."
            )
        if ".edf" in self._endings:
            export_recording(folder / self._cleaned(threshold, ".edf"), cleaned)
        if self._epoched:
            _respell_events(cleaned)
        texts = map(str, cleaned.annotations.description if cleaned.annotations else ())
        if escaped := sorted(set(filter(_beyond_latin1, texts))):
            notes.append(
                f"FIF holds some characters of {name_list(escaped)} as numbers, such "
                "as &#322;. MNE shows those, and read_recording the characters."
            )
        path = folder / self._cleaned(threshold, ".fif")
        save_fif(path, cleaned, removal.removed, self._buffer)
        return notes


def _remarks(removal: ArtifactRemoval) -> dict[str, str]:
    """Say of each repaired channel for how long, and if it fails throughout, why."""
    reasons = removal.quality_before.bad_channels
    return {
        name: f"interpolated by mne_eegica for {100 * share:.3g}% of the time"
        + (f" ({reasons[name]})" if name in reasons else "")
        for name, share in removal.check.repaired.items()
    }


def _without_stim(inst: Recording) -> list[str]:
    pairs = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    return [name for name, ch_type in pairs if ch_type != "stim"]


def _changes(renamed: dict[str, str]) -> str:
    return ", ".join(f"{old!r} is {new!r}" for old, new in renamed.items())


def _beyond_latin1(text: str) -> bool:
    return any(ord(character) > 0xFF for character in text)


def _respell_events(epochs: mne.BaseEpochs) -> None:
    """Avoid the names after which MNE cannot read a file of epochs back."""
    renamed, taken = {}, set(epochs.event_id)
    for name in map(str, epochs.event_id):
        if ";" in name or _beyond_latin1(name):
            new = name.replace(";", ",").encode("latin-1", "backslashreplace")
            renamed[name] = new.decode("latin-1")
            while renamed[name] in taken:
                renamed[name] += "'"
            taken.add(renamed[name])
    if renamed:
        epochs.event_id = {renamed.get(n, n): i for n, i in epochs.event_id.items()}
        warn(
            "FIF holds no semicolon, and only Latin-1, in the names of epochs' events, "
            f"so there {_changes(renamed)}."
        )
