"""Export to EDF, BrainVision and EEGLAB."""

import re
import warnings
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.io.constants import FIFF
from mne.preprocessing import ICA
from mne.utils import check_version, warn

from .._core.aliases import Array, PathArg
from .._core.checks import name_list
from .._core.mne_private import without_projectors
from .._core.names import ascii_text
from .._core.samples import Recording, Timeline, check_recording
from ._atomic import atomic_path
from ._brainvision import complete_header, write_markers
from ._edf_mend import mend_edf
from ._eeglab import write_eeglab
from ._events import start_date, stim_events

_FORMATS = {
    ".edf": ("EDF", "edfio"),
    ".vhdr": ("BrainVision", "pybv"),
    ".set": ("EEGLAB", "scipy"),
}
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs")
_EDF_LARGEST = 9_999_999  # what the eight characters of a physical limit hold
_ROUTINE = "Encountered data in|Encountered unsupported|Data has a non-integer sampling"


def check_export(path: PathArg, inst: Recording) -> None:
    """Raise if ``inst`` cannot be exported to ``path``."""
    suffix = Path(path).suffix
    if suffix not in _FORMATS:
        raise ValueError(f"An export must end in {name_list(_FORMATS)}; got {path}.")
    name, package = _FORMATS[suffix]
    if find_spec(package) is None:
        raise ImportError(f"Export to {name} needs {package}: pip install {package}.")
    check_recording(inst)
    if isinstance(inst, BaseEpochs) and suffix != ".set":
        raise ValueError(f"{name} cannot hold epochs. Use FIF, EEGLAB or EGI.")
    if "meg" in inst:
        raise ValueError(f"{name} cannot hold MEG channels. Use FIF.")
    if suffix == ".vhdr" and "" in inst.ch_names:
        raise ValueError("BrainVision cannot hold a channel without a name. Use FIF.")
    if suffix != ".edf":
        return
    if unfit := [n for n in inst.ch_names if not re.fullmatch(r"[ -~]{1,16}", n)]:
        raise ValueError(
            f"EDF holds names of up to 16 ASCII characters, not {name_list(unfit)}. "
            "Rename these channels, or use FIF or BrainVision."
        )
    date = inst.info["meas_date"]
    if date and not 1985 <= date.year <= 2084:
        raise ValueError(
            f"EDF holds dates from 1985 to 2084, not {date:%Y-%m-%d}. Change it with "
            "set_meas_date, or use FIF or BrainVision."
        )
    if not check_version("mne", "1.13.2") and (unscaled := _unscaled(inst)):
        raise ValueError(
            f"MNE {mne.__version__} would write {name_list(unscaled)} to EDF as µV, "
            "which their values are not. Upgrade MNE to 1.13.2 or later, or use FIF, "
            "BrainVision or EEGLAB."
        )


def export_recording(
    path: PathArg,
    inst: Recording,
    *,
    ica: ICA | None = None,
    source: Path | None = None,
    overwrite: bool = False,
) -> None:
    """Write ``inst`` in the format that the ending of ``path`` names.

    ``inst`` is left as it is. Only EEGLAB holds ``ica``. BrainVision keeps the markers
    of the ``source`` that ``inst`` was cleaned from. doc/files.rst lists what each
    format loses.
    """
    check_export(path, inst)
    suffix = Path(path).suffix
    with atomic_path(path, overwrite=overwrite) as target, warnings.catch_warnings():
        warnings.filterwarnings("ignore", _ROUTINE)
        if suffix == ".set":
            write_eeglab(target, inst, ica)
        elif suffix == ".edf":
            _write_edf(target, inst)
        else:
            _for_brainvision(inst, inst.get_data()).export(target)
            complete_header(target, inst)
            write_markers(target.with_suffix(".vmrk"), inst, source)


def _rebuild(raw: BaseRaw, data: Array) -> BaseRaw:
    """Make a Raw that starts at time 0 and knows nothing of the file it came from.

    MNE's exporters otherwise reuse that file's units and leave out some channels.
    """
    info = without_projectors(raw.info)
    new = mne.io.RawArray(data, info, verbose="warning")
    new.set_meas_date(start_date(raw))
    old = raw.annotations
    onsets = old.onset - raw.first_time
    return new.set_annotations(
        mne.Annotations(onsets, old.duration, old.description, ch_names=old.ch_names),
        emit_warning=False,
    )


def _edf_type(is_voltage: bool, peak: float) -> str:
    """Choose between "eeg", which MNE writes in µV, and "misc", which it leaves as is.

    The limits, which have eight characters, must neither overflow nor round to nothing.
    So a small signal that is no voltage goes as "eeg" too, and is then written over.
    """
    largest = _EDF_LARGEST / 1e6 if is_voltage else 0.1
    return "eeg" if peak <= largest else "misc"


def _unscaled(raw: BaseRaw) -> list[str]:
    """Name the channels that go to EDF as they are."""
    timeline = Timeline(raw, raw.ch_names)
    pieces = (timeline.read(span.start, span.stop) for span in timeline.spans())
    peaks = np.max([np.abs(piece).max(axis=1) for piece in pieces], axis=0)
    rows = zip(raw.ch_names, raw.get_channel_types(), np.nan_to_num(peaks), strict=True)
    volts = _voltages(raw)
    return [n for n, t, p in rows if t != "stim" and _edf_type(n in volts, p) == "misc"]


def _voltages(raw: BaseRaw) -> set[str]:
    pairs = zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    return {
        ch["ch_name"]
        for ch, ch_type in pairs
        if ch_type in _VOLTAGES or ch["unit"] == FIFF.FIFF_UNIT_V
    }


def _write_edf(path: Path, raw: BaseRaw) -> None:
    volts = _voltages(raw)
    new = _for_edf(raw, volts)
    new.export(path, physical_range="channelwise")
    written = enumerate(zip(new.ch_names, new.get_channel_types(), strict=True))
    small = [i for i, (name, kind) in written if kind == "eeg" and name not in volts]
    bads = [new.ch_names.index(name) for name in new.info["bads"]]
    mend_edf(path, {index: new.get_data([index])[0] for index in small}, bads)


def _for_edf(raw: BaseRaw, volts: set[str]) -> BaseRaw:
    data, sfreq = raw.get_data(), raw.info["sfreq"]
    peaks = np.maximum(data.max(axis=1), -data.min(axis=1))
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    stims = [name for name in types if types[name] == "stim"]
    peak = {n: value for n, value in zip(types, peaks, strict=True) if n not in stims}
    if unfit := [name for name in peak if not peak[name] <= _EDF_LARGEST]:
        raise ValueError(
            f"EDF cannot hold the NaN or huge values in {name_list(unfit)}. Use FIF."
        )
    padding = -raw.n_times % max(1, int(sfreq))  # a record lasts about a second
    if padding:
        data = np.pad(data, ((0, 0), (0, padding)), "edge")
    new = _rebuild(raw, data)
    if padding:
        new.annotations.append(raw.n_times / sfreq, padding / sfreq, "BAD_ACQ_SKIP")
    if stims:  # scaled to 16 bits, codes would no longer be whole numbers
        warn(f"EDF gets the events of {name_list(stims)} as annotations.")
        for name in stims:
            for sample, label in stim_events(name, new.get_data([name])[0]):
                new.annotations.append(sample / sfreq, 0, label)
        new.drop_channels(stims)
    written = {n: _edf_type(n in volts, peak[n]) for n in peak}
    new.set_channel_types(written, on_unit_change="ignore")
    for group in ("subject_info", "device_info"):
        for key, value in dict(new.info[group] or {}).items():
            if isinstance(value, str):  # EDF's header fields have no spaces or accents
                new.info[group][key] = "_".join(ascii_text(value).split())
    return new


def brainvision_stub(raw: BaseRaw) -> BaseRaw:
    """Give two samples that are described as those of ``raw``, without annotations."""
    return _for_brainvision(raw, np.zeros((len(raw.ch_names), 2)))


def _for_brainvision(raw: BaseRaw, data: Array) -> BaseRaw:
    new = _rebuild(raw, data)
    for ch, ch_type in zip(new.info["chs"], new.get_channel_types(), strict=True):
        if ch_type == "stim":  # as µV in single precision, codes would be rounded
            ch["unit"] = FIFF.FIFF_UNIT_NONE
    return new.set_annotations(None)
