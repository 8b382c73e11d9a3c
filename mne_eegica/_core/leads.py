"""What each EEG channel measures between, in a referential or a bipolar montage."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np
from mne import Info

from .aliases import Array
from .mne_private import standard_montage
from .names import scalp_sites, standard_name
from .positions import electrode_directions


@dataclass(frozen=True, eq=False)
class Leads:
    """The channels whose electrodes are known: ``signs @ potential(electrodes)``."""

    rows: Array  # places in the list of names that was given
    electrodes: Array  # unit vectors from the centre of the head
    signs: Array

    def field(self, potential: Callable[[Array], Array]) -> Array:
        """Give what the channels show of a potential on the scalp."""
        return self.signs @ potential(self.electrodes)

    def centred(self, columns: Array) -> Array:
        """Take from maps of these channels what the unknown reference could add."""
        return columns - self.reference @ (np.linalg.pinv(self.reference) @ columns)

    @property
    def reference(self) -> Array:
        """Give, as one column or none, what the unknown reference adds to them."""
        common = self.signs.sum(axis=1, keepdims=True)
        return common if common.any() else common[:, :0]


@cache
def _standard_directions() -> dict[str, Array]:
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage)
    return electrode_directions(info)


def site_direction(site: str) -> Array:
    """Give the direction of a 10-05 site from the head's centre."""
    return _standard_directions()[site]


def bipolar_sites(name: str) -> tuple[str, str] | None:
    """Give the two 10-05 sites of a label such as ``FP1-F7`` or ``EEG C3-M2``."""
    halves = re.sub(r"-\d+$", "", name).split("-")  # MNE numbers a repeated label
    first, second = map(standard_name, halves) if len(halves) == 2 else (None, None)
    return (first, second) if first and second and first != second else None


def find_leads(info: Info, names: Sequence[str]) -> Leads:
    """Place the EEG channels among ``names``, by position or else by name."""
    eeg = {info["ch_names"][i] for i in mne.pick_types(info, eeg=True, exclude=())}
    standard, placed = _standard_directions(), electrode_directions(info)
    sites = scalp_sites([name for name in info["ch_names"] if name in eeg])
    ends: dict[int, list[Array]] = {}
    for row, name in enumerate(names):
        if name not in eeg:
            continue
        if pair := bipolar_sites(name):
            ends[row] = [standard[site] for site in pair]
        elif name in placed or name in sites:
            ends[row] = [placed[name] if name in placed else standard[sites[name]]]
    points = np.reshape([point for own in ends.values() for point in own], (-1, 3))
    electrodes, index = np.unique(points, axis=0, return_inverse=True)
    signs, columns = np.zeros((len(ends), len(electrodes))), iter(index.ravel())
    for weights, own in zip(signs, ends.values(), strict=True):
        for sign in (1, -1)[: len(own)]:
            weights[next(columns)] += sign
    return Leads(np.array(list(ends), int), electrodes, signs)
