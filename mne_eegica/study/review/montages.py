"""The ways to derive the traces from the channels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mne import Info

from ..._core.aliases import Array
from ..._core.leads import bipolar_sites
from ..._core.names import good_channels, scalp_sites

RECORDED = "Recorded"
_BANANA = (
    "Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2",
    "Fz Cz Pz",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Montage:
    """Traces as ``weights @ data``, each with a label and the channels it shows."""

    labels: list[str]
    weights: Array
    channels: list[tuple[str, ...]]

    def derive(self, data: Array, rows: slice) -> Array:
        """Give some traces. A NaN spoils only those that draw on its channel."""
        weights, broken = self.weights[rows], ~np.isfinite(data)
        if not broken.any():
            return np.asarray(weights @ data)
        traces = weights @ np.where(broken, 0, data)
        return np.where(np.abs(weights) @ broken > 0, np.nan, traces)


def montages(info: Info, shown: list[str]) -> dict[str, Montage]:
    """Give those that the channels allow, by name."""
    unit = dict(zip(info["ch_names"], np.eye(info["nchan"]), strict=True))
    labels = [name + " (bad)" * (name in info["bads"]) for name in shown]
    recorded = np.array([unit[name] for name in shown])
    own: list[tuple[str, ...]] = [(name,) for name in shown]
    found = {RECORDED: Montage(labels, recorded, own)}
    eeg = [n for n in good_channels(info, eeg=True) if not bipolar_sites(n)]
    if len(eeg) > 1:
        mean = np.mean([unit[name] for name in eeg], axis=0)
        referred = np.outer(np.isin(shown, eeg), mean)
        found["Average"] = Montage(labels, recorded - referred, own)
    at = {site: name for name, site in scalp_sites(eeg).items()}
    sites = (pair for chain in _BANANA for pair in pairwise(chain.split()))
    if pairs := [(a, b) for a, b in sites if a in at and b in at]:
        found["Double banana"] = Montage(
            [f"{a}–{b}" for a, b in pairs],
            np.array([unit[at[a]] - unit[at[b]] for a, b in pairs]),
            [(at[a], at[b]) for a, b in pairs],
        )
    return found
