"""Whether a recording can be cleaned, found out before its data are loaded."""

import math
import warnings
from pathlib import Path

import mne

from ..._core.checks import check_channels, name_list
from ..._core.eyes import channels_below_eyes, eog_channels, forehead_channels
from ..._core.mne_private import picks_to_indices
from ..._core.names import match_names
from ..._core.samples import Recording, count_samples, good_stretches
from ..._core.selection import Request
from ..._core.threads import Workers
from ..._core.working import MOST_VALUES
from ...fitters import SAMPLES_PER_WEIGHT, prepare
from ...io import edf_size, is_epoched_set, read_header, read_with_notes
from .._settings import Settings
from .find import companions

SHORTEST = 10.0  # seconds; less holds too few blinks, whatever the sampling rate
# Bytes for each sample of each channel, at the peak.
_IN_MEMORY = 48  # epochs and exports: nearly six copies in float64
_LOADED = 16  # a file that is read whole, and its reader's copy
_IN_PIECES = 30  # of at most MOST_VALUES


def bytes_needed(paths: list[Path], settings: Settings) -> int:
    """Estimate the memory that cleaning these recordings with one ICA takes."""
    whole = loaded = n_values = 0
    for path in paths:
        count, cost = _loaded_size(path) or _opened_size(path, settings)
        whole += count * (_IN_MEMORY if settings.formats != ["fif"] else cost)
        loaded += 8 * count * bool(cost)
        n_values += count
    return max(whole, loaded + _IN_PIECES * min(n_values, MOST_VALUES))


def _opened_size(path: Path, settings: Settings) -> tuple[int, int]:
    inst, _ = read_with_notes(path, **settings.of("read"))
    epoched = isinstance(inst, mne.BaseEpochs)
    cost = _IN_MEMORY if epoched else _LOADED * bool(inst.preload)
    return len(inst.ch_names) * count_samples(inst), cost


def _loaded_size(path: Path) -> tuple[int, int] | None:
    """Give the values and their cost by the header, where opening may load them."""
    suffix = path.suffix.lower()
    if suffix in (".edf", ".bdf"):
        n_values, mixed_rates = edf_size(path)
        return n_values, _LOADED * mixed_rates
    if suffix == ".raw":
        with path.open("rb") as file:
            header = read_header(file, path)
        n_values = header.n_segments * header.n_channels * header.n_times
        return n_values, _IN_MEMORY * header.segmented
    if suffix == ".set":
        n_values = sum(p.stat().st_size for p in (path, *companions(path))) // 4
        apart = bool(companions(path)) and not is_epoched_set(path)
        return n_values, 0 if apart else _IN_MEMORY
    if suffix == ".nedf":  # three bytes to a value
        return path.stat().st_size // 3, _IN_MEMORY
    if suffix in (".txt", ".csv", ".tsv", ".easy"):  # about eight characters to a value
        return path.stat().st_size // 8, _IN_MEMORY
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
        chosen = _picked(picks, types)
    good = [name for name in types if name in chosen and name not in info["bads"]]
    if len(good) < 2:
        raise ValueError(
            f"ICA needs at least 2 good EEG channels, and {len(good)} were found among "
            f"{name_list(types)}. Name the channels to clean with --picks."
        )
    return good


def _picked(picks: list[str], types: dict[str, str]) -> set[str]:
    """Resolve names and types. A channel's name goes before a type spelled alike."""
    known = {"meg", *types.values(), *mne.io.get_channel_type_constants()}
    names = [pick for pick in picks if pick in types or pick not in known]
    found = match_names(names, list(types))
    wanted = {pick.lower() for pick in picks if pick not in found} & known
    remedy = f"For picks, give types such as eeg, or from {name_list(types, 40)}."
    check_channels([n for n in names if n.lower() not in wanted], found, remedy)
    wanted |= {"mag", "grad"} if "meg" in wanted else set()
    return {*found.values(), *(name for name in types if types[name] in wanted)}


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
