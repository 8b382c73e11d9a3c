"""Whether a recording can be cleaned, found out before its data are loaded."""

import math
import warnings
from pathlib import Path

import mne

from .._core.checks import check_channels, name_list
from .._core.eyes import channels_below_eyes, eog_channels, forehead_channels
from .._core.mne_private import picks_to_indices
from .._core.names import match_names
from .._core.samples import Recording, good_stretches
from .._core.selection import Request
from ..fitters import SAMPLES_PER_WEIGHT, prepare
from ..io import open_edf_unloaded, read_header
from ..solvers import Workers
from ._inputs import companions
from ._settings import Settings

SHORTEST = 10.0  # seconds; less holds too few blinks, whatever the sampling rate
BYTES_PER_VALUE = 48  # at its peak, cleaning holds nearly six copies in float64


def count_eager_values(path: Path) -> int | None:
    """Count the samples of a file that opening may load whole; None for others."""
    suffix = path.suffix.lower()
    try:
        if suffix in (".edf", ".bdf"):
            raw = open_edf_unloaded(path)
            return len(raw.ch_names) * int(raw.n_times)
        if suffix == ".raw":
            with path.open("rb") as file:
                header = read_header(file, path)
            return header.n_segments * header.n_channels * header.n_times
        if suffix == ".set":
            return sum(p.stat().st_size for p in (path, *companions(path))) // 4
        if suffix in (".txt", ".csv", ".tsv"):
            return path.stat().st_size // 8  # about the characters of a value
    except Exception:  # the reader will say what is wrong
        return None
    return None


def choose_channels(info: mne.Info, picks: list[str] | None) -> list[str]:
    """Name the good channels that ``picks`` gives by name or by type."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    if picks is None:
        try:
            chosen = {info["ch_names"][i] for i in picks_to_indices(info, None)}
        except ValueError:
            chosen = set()
    else:
        types_known = {"meg", *types.values(), *mne.io.get_channel_type_constants()}
        names = [p for p in picks if p in types or p not in types_known]
        found = match_names(names, list(types))
        kinds = {p.lower() for p in picks if p not in found} & types_known
        names = [name for name in names if name.lower() not in kinds]
        remedy = f"For picks, give types such as eeg, or from {name_list(types, 40)}."
        check_channels(names, found, remedy)
        kinds |= {"mag", "grad"} if "meg" in kinds else set()
        chosen = {*found.values(), *(name for name in types if types[name] in kinds)}
    good = [name for name in types if name in chosen and name not in info["bads"]]
    if len(good) < 2:
        raise ValueError(
            f"ICA needs at least 2 good EEG channels, and {len(good)} were found among "
            f"{name_list(types)}. Name the channels to clean with --picks."
        )
    return good


def fit_size(
    inst: Recording, ch_names: list[str], n_components: int | None
) -> int | None:
    """Give the ``n_components`` that the length allows, or refuse the recording."""
    n_samples = sum(stop - start for start, stop in good_stretches(inst))
    sfreq = inst.info["sfreq"]
    per_weight = SAMPLES_PER_WEIGHT["raw"]
    most = math.isqrt(n_samples // per_weight)
    short = f"The recording is too short for ICA: it has {n_samples / sfreq:.3g} s"
    if n_samples < SHORTEST * sfreq or most < 2:
        raise ValueError(
            f"{short} of usable data, and at least {SHORTEST:g} s are needed. Use a "
            "longer recording, or join several runs."
        )
    count = min(n_components or len(ch_names), len(ch_names))
    if count > most and n_components is None and n_samples > len(ch_names):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit repeats those that matter
            count = prepare(inst, ch_names, Request(), None, Workers()).rank
    if count <= most:
        return n_components
    need = (
        f"{count} components call for {per_weight * count**2 / sfreq:.0f} s "
        f"({per_weight} x {count}^2 samples)"
    )
    if n_components is not None:
        raise ValueError(
            f"{short} of usable data, and {need}. Pass --n-components {most} or "
            "lower, or join several runs."
        )
    mne.utils.warn(
        f"There are {n_samples / sfreq:.3g} s of usable data, and {need}. Only the "
        f"{most} strongest principal components are unmixed; the rest pass through."
    )
    return most


def check_eyes(info: mne.Info, settings: Settings) -> None:
    """Say what to pass if the selection has no channels to go by."""
    if settings.remove and settings.remove != ["eye"]:
        return  # the other kinds can be removed, and the check tells of the eyes
    forehead = forehead_channels(info)
    if settings.select == "eog":
        if not (settings.ch_name or forehead or eog_channels(info)):
            raise ValueError(
                "No channel shows the eyes: there is no EOG, and no forehead channel "
                "by name or position. Pass --eog with the EOG channels, --ch-name with "
                "an EEG channel near the eyes, --montage, or --template."
            )
    elif settings.select != "template":
        named = settings.vertical or settings.horizontal
        if not (named or (forehead and channels_below_eyes(info))):
            raise ValueError(
                f"The polarity test needs a channel {'below' if forehead else 'above'} "
                "the eye, and none was found. Pass --vertical ABOVE BELOW, or select "
                "by EOG or template."
            )
