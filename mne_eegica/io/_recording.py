"""One reader for recordings, with channel types and positions filled in."""

from collections.abc import Iterable
from pathlib import Path
from typing import cast

from mne import Info
from mne.io import BaseRaw
from mne.io.constants import FIFF
from mne.utils import logger, warn

from .._core.aliases import PathArg
from .._core.checks import check_channels, name_list
from .._core.names import guess_types, match_names, projected_channels, scalp_sites
from .._core.positions import located
from .._core.samples import Recording
from ._bids_positions import sidecar_montage
from ._bids_read import apply_sidecars
from ._formats import open_file
from ._positions import MontageArg, set_positions, use_montage


def read_recording(
    path: PathArg,
    *,
    eog: str | Iterable[str] | None = None,
    montage: MontageArg = None,
    bads: str | Iterable[str] | None = None,
    electrodes: Iterable[str] | None = None,
    preload: bool = False,
) -> Recording:
    """Read a recording, and set channel types and positions from the channel names.

    The channels keep their names. Types other than EEG and positions that the file
    holds are kept too. Every guess is logged; :doc:`/files` gives the rules.

    Parameters
    ----------
    path : path-like
        Anything that :func:`mne.io.read_raw` opens, an EGI simple binary file
        (``.raw``), the text file of an OpenBCI board, a Muse or a Neuroelectrics device
        (``.easy``), or epochs in FIF or EEGLAB format. In a BIDS data set, its
        sidecars are read too.
    eog : str | list of str | None
        The eye channels, in place of the guess. Other channels whose names suggest
        the eyes become ``misc``. Here and in ``bads``, ``"Fp1"`` finds
        ``"EEG Fp1-Ref"``.
    montage : str | path-like | mne.channels.DigMontage | None
        The name of one of MNE's montages, a file of positions, or a montage. It
        replaces the positions in the file.
    bads : str | list of str | None
        Channels to mark as bad, besides those that the file marks.
    electrodes : list of str | None
        Names for the EEG channels, in their order, where the file only numbers them,
        as OpenBCI and EGI files do. The other arguments then go by these names.
    preload : bool
        Whether to load the data at once. Some files are always loaded: EGI simple
        binary, text, NEDF, EEGLAB epochs, and EDF or BDF with mixed rates or unusual
        units.

    Returns
    -------
    inst : mne.io.Raw | mne.Epochs
        The recording.

    Raises
    ------
    ValueError
        If the file is empty, truncated, damaged or of an unknown kind.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> files = raw.save("clinic_raw.fif")
    >>> eegica.io.read_recording("clinic_raw.fif", bads=["T3"]).info["bads"]
    ['T7']
    """
    inst, notes = read_with_notes(
        path,
        eog=eog,
        montage=montage,
        bads=bads,
        electrodes=electrodes,
        preload=preload,
    )
    for note in notes:
        logger.info(note)
    converted = isinstance(inst, BaseRaw) and inst.filenames[0] is None
    return inst.load_data() if converted else inst


def read_with_notes(
    path: PathArg,
    *,
    eog: str | Iterable[str] | None = None,
    montage: MontageArg = None,
    bads: str | Iterable[str] | None = None,
    electrodes: Iterable[str] | None = None,
    preload: bool = False,
) -> tuple[Recording, list[str]]:
    """Do as :func:`read_recording`, but return the guesses as sentences.

    Continuous EGI files, and EDF in unusual units, stay on disk unless ``preload``.
    """
    notes: list[str] = []
    path = Path(path).expanduser()
    inst, not_volts = open_file(path, bool(preload), notes)
    units = [
        FIFF.FIFF_UNIT_NONE if ch["ch_name"] in not_volts else ch["unit"]
        for ch in inst.info["chs"]
    ]
    typed = apply_sidecars(inst, path, notes)
    if montage is None and (measured := sidecar_montage(path)):
        try:
            use_montage(inst, measured[0], notes, measured[1].name)
        except ValueError as error:
            warn(f"{measured[1].name} is ignored. {error}")
    if electrodes is not None:
        renamed = _name_electrodes(inst, _listed("electrodes", electrodes), notes)
        not_volts = {renamed.get(name, name) for name in not_volts}
    eyes = None if eog is None else _find("eog", eog, inst.ch_names)
    _set_types(inst, eyes, not_volts, typed, notes)
    # MNE gives these types one unit each, whether or not the file holds a voltage.
    for index, ch_type in enumerate(inst.get_channel_types()):
        if ch_type in ("misc", "bio", "resp"):
            inst.info["chs"][index]["unit"] = units[index]
    set_positions(inst, montage, notes)
    if marked := _find("bads", [] if bads is None else bads, inst.ch_names):
        inst.info["bads"] = list(dict.fromkeys(inst.info["bads"] + marked))
        notes.append(f"Marked as bad, as asked: {name_list(marked, len(marked))}.")
    return inst, notes


def _listed(argument: str, value: str | Iterable[str]) -> list[str]:
    single = isinstance(value, str) or not isinstance(value, Iterable)
    names = cast(list[str], [value] if single else list(value))
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"{argument} must be channel names; got {value!r}.")
    return names


def _name_electrodes(
    inst: Recording, names: list[str], notes: list[str]
) -> dict[str, str]:
    """Rename the EEG channels in order, unless the file names them by their sites."""
    held, guessed = inst.get_channel_types(), guess_types(inst.ch_names)
    pairs = zip(inst.ch_names, held, strict=True)
    eeg = [name for name, ch_type in pairs if ch_type == guessed[name] == "eeg"]
    if eeg and 2 * len(scalp_sites(eeg)) >= len(eeg):
        warn(f"The file names its electrodes ({name_list(eeg, 4)}); they keep these.")
        return {}
    if len(names) != len(eeg):
        raise ValueError(
            f"electrodes has {len(names)} names, and the file has {len(eeg)} EEG "
            f"channels ({name_list(eeg, 4)}). Name each, in order, used or not."
        )
    after = [*names, *(name for name in inst.ch_names if name not in eeg)]
    if unfit := {name for name in names if not name or after.count(name) > 1}:
        raise ValueError(
            f"electrodes must give each channel a name of its own, unlike "
            f"{name_list(sorted(unfit))}."
        )
    renamed = dict(zip(eeg, names, strict=True))
    inst.rename_channels(renamed)
    notes.append(f"Named in order, as asked: {name_list(names, len(names))}.")
    return renamed


def _find(argument: str, value: str | Iterable[str], ch_names: list[str]) -> list[str]:
    """Give the data's spelling of the channels that an argument names."""
    names = _listed(argument, value)
    found = match_names(names, ch_names)
    remedy = f"For {argument}, choose from {name_list(ch_names, 40)}."
    check_channels(names, found, remedy)
    return list(found.values())


def _set_types(
    inst: Recording,
    eyes: list[str] | None,
    not_volts: set[str],
    typed: set[str],
    notes: list[str],
) -> None:
    held = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    guesses = _guesses(inst.info, held, not_volts)
    for name in typed & guesses.keys():  # a sidecar yields only to a telling name
        if guess_types([name])[name] == "eeg":
            del guesses[name]
    if eyes is not None:
        guesses = {
            name: "misc" if ch_type == "eog" else ch_type
            for name, ch_type in guesses.items()
            if name not in eyes
        }
    asked = {name: "eog" for name in eyes or () if held[name] != "eog"}

    projected = projected_channels(inst.info["projs"])
    if fixed := [name for name in asked if name in projected]:
        raise ValueError(
            f"{name_list(fixed)} cannot become EOG while a projector, such as an "
            "average reference, covers it. Leave out eog, or remove the projector."
        )
    if fixed := [name for name in guesses if name in projected]:
        notes.append(
            f"Left as EEG because a projector covers them: {name_list(fixed)}."
        )
    guesses = {name: kind for name, kind in guesses.items() if name not in projected}
    inst.set_channel_types(guesses | asked, on_unit_change="ignore")

    for kind in dict.fromkeys(guesses.values()):
        names = [name for name in guesses if guesses[name] == kind]
        notes.append(f"Guessed to be of type {kind}: {name_list(names, len(names))}.")
    if eyes:
        notes.append(f"Taken as EOG, as asked: {name_list(eyes, len(eyes))}.")
    retyped = guesses | asked
    if unsure := [n for n in held if n in not_volts and n not in retyped]:
        notes.append(
            f"The file gives no unit of voltage for {name_list(unsure)}. Their values "
            "were taken as volts, so amplitudes may be wrong."
        )


def _guesses(info: Info, held: dict[str, str], not_volts: set[str]) -> dict[str, str]:
    """Give a new type to each channel that the file calls EEG but seems to be none."""
    guessed = guess_types(list(held))
    placed, sites = located(info), scalp_sites(list(held))
    eeg = [name for name in held if held[name] == "eeg"]
    units_tell = any(guessed[name] == "eeg" and name not in not_volts for name in eeg)
    changes = {}
    for name in eeg:
        ch_type = guessed[name]
        if ch_type == "misc" and name in placed:  # a place outweighs an odd name
            continue
        if ch_type == "eeg" and units_tell and name in not_volts and name not in sites:
            ch_type = "misc"
        if ch_type != "eeg":
            changes[name] = ch_type
    return changes
