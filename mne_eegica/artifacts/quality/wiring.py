"""How electrodes reach the channels, and so what the failure of each looks like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from mne import Info
from scipy.sparse.csgraph import connected_components

from ..._core.aliases import Array
from ..._core.leads import bipolar_sites, find_leads, site_direction
from ..._core.names import scalp_sites, stated_type

_REFERENCE = ""  # stands for the electrode that a plain channel's name leaves out


@dataclass(frozen=True, eq=False)
class Wiring:
    """The EEG channels, and the parts that can fail: first electrodes, then inputs.

    An electrode is one channel's, unless the data are bipolar or average-referenced.
    Then a channel can also fail by itself, as when it was changed afterwards.
    """

    ch_names: list[str]
    plain: Array  # whether each is against the common reference, and not bipolar
    parts: Array  # (n_channels, n_parts): how a voltage in each shows in the channels
    potentials: Array  # (n_electrodes, n_channels), each against its group's mean
    groups: Array  # the electrodes that channels link share a number
    directions: Array  # of each electrode from the head's centre; NaN if unknown

    @property
    def n_electrodes(self) -> int:
        """Count the parts that are electrodes."""
        return len(self.potentials)

    @cached_property
    def nearest(self) -> Array:
        """Rows that give, for each part, the mean of the three electrodes beside it."""
        weights = np.zeros((self.parts.shape[1], self.n_electrodes))
        nearness = np.nan_to_num(self.directions @ self.directions.T, nan=-2)
        nearness[
            (self.groups[:, None] != self.groups) | np.eye(len(nearness), dtype=bool)
        ] = -2
        for row, near in zip(weights, nearness, strict=False):
            closest = np.argsort(-near)[:3]
            row[closest] = (near[closest] > -2) / 3
        return weights @ self.potentials

    def rows(self, part: int) -> Array:
        """List the channels that a part spoils."""
        return np.flatnonzero(np.abs(self.parts[:, part]) > 0.5)

    def names(self, part: int) -> list[str]:
        """Name the channels that a part spoils."""
        return [self.ch_names[row] for row in self.rows(part)]

    def electrode_of(self, row: int) -> int:
        """Give the electrode that is a channel's positive input."""
        return int(self.parts[row, : self.n_electrodes].argmax())

    def part_of(self, row: int) -> int:
        """Give the part that is just this channel."""
        return int(np.argmax(np.abs(self.parts[row]) / np.abs(self.parts).sum(axis=0)))


def eeg_channels(info: Info, names: list[str]) -> list[str]:
    """Keep the EEG channels, but not one whose name calls it an EOG, say."""
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    return [name for name in names if types[name] == "eeg" and not stated_type(name)]


def find_wiring(info: Info, names: list[str], *, averaged: bool) -> Wiring:
    """Read the wiring from the names. The channels add up to zero if ``averaged``."""
    sites, leads = scalp_sites(names), find_leads(info, names)
    pairs = [bipolar_sites(name) for name in names]
    paired = {site for pair in pairs for site in pair or ()}
    places = {site: site_direction(site) for site in paired}
    ends = []
    for row, (name, pair) in enumerate(zip(names, pairs, strict=True)):
        # A plain C3 beside C3-M2 is the same electrode.
        electrode = sites[name] if sites.get(name) in paired else name
        ends.append(pair or (electrode, _REFERENCE))
        if not pair and row in leads.rows:
            places.setdefault(
                electrode, (leads.signs[leads.rows == row] @ leads.electrodes)[0]
            )
    electrodes = [*dict.fromkeys(e for end in ends for e in end if e != _REFERENCE)]
    signs = np.array(
        [[(e == a) - (e == b) for e in [*electrodes, _REFERENCE]] for a, b in ends],
        float,
    )
    groups = connected_components(signs.T @ signs != 0)[1][:-1]
    same = groups[:, None] == groups
    centring = np.eye(len(groups)) - same / same.sum(axis=1)
    parts = signs[:, :-1]
    if averaged and not paired:
        parts = parts - parts.mean(axis=0)
    lone = np.abs(parts[:, np.count_nonzero(parts, axis=0) == 1]).any(axis=1)
    return Wiring(
        names,
        np.array([pair is None for pair in pairs]),
        np.hstack([parts, np.eye(len(names))[:, ~lone]]),
        centring @ np.linalg.pinv(signs)[:-1],
        groups,
        np.array([places.get(e, np.full(3, np.nan)) for e in electrodes]),
    )
