"""Electrode positions from a given montage, or from channel names."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np
from mne.channels import DigMontage
from mne.utils import warn

from .._core.aliases import Array, PathArg
from .._core.checks import name_list
from .._core.mne_private import standard_montage
from .._core.names import match_names, scalp_sites
from .._core.positions import located
from .._core.samples import Instance
from ._montage import read_montage

MontageArg: TypeAlias = PathArg | DigMontage | None

# Not EGI's 32 and 64, as any cap of that size is called E1, E2... in an EGI file.
_CAPS = {
    65: ("GSN-HydroCel-65_1.0",),
    128: ("GSN-HydroCel-128", "biosemi128"),
    129: ("GSN-HydroCel-129",),
    160: ("biosemi160",),
    256: ("GSN-HydroCel-256", "biosemi256"),
    257: ("GSN-HydroCel-257",),
}
_ELECTRODES = ("eeg", "ecog", "seeg", "dbs")


def _named(inst: Instance, ch_types: tuple[str, ...]) -> list[str]:
    pairs = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    return [name for name, ch_type in pairs if ch_type in ch_types]


def set_positions(inst: Instance, montage: MontageArg, notes: list[str]) -> None:
    """Place the electrodes by ``montage``, or by name if the file holds no places."""
    eeg = _named(inst, ("eeg",))
    if montage is not None:
        use_montage(inst, load_montage(montage), notes)
    elif eeg and not located(inst.info) & set(
        _named(inst, (*_ELECTRODES, "mag", "grad"))
    ):
        _guess(inst, eeg, notes)
    placed = located(inst.info)
    missing = [name for name in eeg if name not in placed]
    if missing and len(missing) == len(eeg):
        notes.append(
            "There are no electrode positions, and so no scalp maps: the file holds "
            "none and the channel names do not tell them. Pass a montage."
        )
    elif missing:
        notes.append(f"No position is known for {name_list(missing)}.")


def use_montage(
    inst: Instance,
    montage: DigMontage,
    notes: list[str],
    origin: str = "The given montage",
) -> None:
    """Place the electrodes that ``montage`` has; raise if it has none."""
    names = _named(inst, _ELECTRODES)
    sites = _cap_sites(names, montage)
    if not sites:
        # Channel by channel, since C3 and C3-M2 may both stand for one electrode.
        for name in names:
            sites.update(match_names([name], montage.ch_names))
    if not sites:
        raise ValueError(
            f"The montage ({name_list(montage.ch_names, 4)}) has none of the data's "
            f"electrodes ({name_list(names, 4)})."
        )
    count = _place(inst, montage, sites, notes)
    notes.append(f"{origin} places {count} channels.")
    _check_axes(inst, list(sites))


def fits_names(places: dict[str, Array], least: float = 0.7) -> bool | None:
    """Tell whether electrodes lie as their sites do; None if too few have a site."""
    if len(sites := scalp_sites(list(places))) < 4:
        return None
    standard = standard_montage().get_positions()["ch_pos"]
    given = np.array([places[name][:2] for name in sites])
    usual = np.array([standard[site][:2] for site in sites.values()])
    given, usual = given - given.mean(axis=0), usual - usual.mean(axis=0)
    most = np.linalg.norm(given) * np.linalg.norm(usual)
    return bool((given * usual).sum() >= least * most)


def _check_axes(inst: Instance, names: list[str]) -> None:
    """Warn if electrodes lie far from the sites they are named for."""
    placed = located(inst.info).intersection(names)
    held = {ch["ch_name"]: ch["loc"] for ch in inst.info["chs"]}
    if fits_names({name: held[name] for name in held if name in placed}) is False:
        warn(
            "The montage puts the electrodes far from the sites of their names, so "
            "maps may be turned or mirrored. Its x must point to the right ear and "
            "its y to the nose, unless it lists the nasion, LPA and RPA."
        )


def load_montage(montage: object) -> DigMontage:
    if isinstance(montage, DigMontage):
        return montage
    if not isinstance(montage, str | PathLike):
        raise TypeError(
            f"montage must be a name, a path or a DigMontage; got {montage!r}."
        )
    builtin = mne.channels.get_builtin_montages()
    wanted = str(montage).lower()
    for old, new in (("standard_", "colin27_"), ("colin27_", "standard_")):
        for name in builtin:
            if name.lower() in (wanted, wanted.replace(old, new)):
                return mne.channels.make_standard_montage(name)
    path = Path(montage).expanduser()
    if not path.is_file():
        raise ValueError(
            f"montage {str(montage)!r} is neither a file nor one of MNE's: "
            f"{', '.join(builtin)}."
        )
    return read_montage(path)


def _cap_sites(names: list[str], montage: DigMontage) -> dict[str, str]:
    """Pair the channels with a cap that has just these electrodes, if this one does."""
    vertex = (f"E{len(names)}", "VREF", "Vertex Reference")  # EGI's names for Cz
    known = set(montage.ch_names)
    sites = {n: "Cz" if n in vertex and n not in known else n for n in names}
    return sites if set(sites.values()) == known else {}


def _guess(inst: Instance, eeg: list[str], notes: list[str]) -> None:
    for cap in _CAPS.get(len(eeg), ()):
        montage = mne.channels.make_standard_montage(cap)
        if sites := _cap_sites(eeg, montage):
            _place(inst, montage, sites, notes)
            notes.append(
                f"The names fit the {cap} layout, whose positions were assumed. Pass "
                "a montage if the cap was another."
            )
            return
    sites = scalp_sites(eeg)
    if 2 * len(sites) >= len(eeg):
        count = _place(inst, standard_montage(), sites, notes)
        notes.append(f"{count} channels got standard 10-05 positions from their names.")


def _place(
    inst: Instance, montage: DigMontage, sites: dict[str, str], notes: list[str]
) -> int:
    """Give each site to one channel, as MNE draws no map where positions coincide."""
    owner: dict[str, str] = {}
    for name in sorted(sites, key=len):  # C3 before C3-M2
        owner.setdefault(sites[name], name)
    if twins := [name for name in sites if name not in owner.values()]:
        notes.append(f"{name_list(twins)} repeat the electrodes of other channels.")
    points = montage.get_positions()
    points["ch_pos"] = {name: points["ch_pos"][site] for site, name in owner.items()}
    inst.set_montage(mne.channels.make_dig_montage(**points), on_missing="ignore")
    return len(owner)
