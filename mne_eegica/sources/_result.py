"""One group of components, and its members' sources."""

from collections.abc import Mapping
from dataclasses import dataclass

import mne
import numpy as np
from mne import Dipole, Info
from mne.preprocessing import ICA

from .._core.aliases import Array
from .._core.checks import name_list
from .._core.matrices import sensor_mean, sensor_unmixing
from .._core.mne_private import data_buffer
from .._core.samples import Recording, readable
from ._subject import Subject, checked_runs, naming


@dataclass(frozen=True, eq=False, repr=False)
class ComponentGroup:
    """Like components of several subjects, from :func:`~mne_eegica.group_components`.

    The rows of its arrays are in the order of ``members``.

    Attributes
    ----------
    members : dict
        The component of each subject who has one in the group.
    gains : dict
        For each of them, the factor in V from the ICA's source to the group's. Its
        sign makes the maps agree, and the largest value of their mean positive.
    info : mne.Info
        The 10-10 sites that all caps of the study cover.
    maps : ndarray, shape (n_members, n_sites)
        The maps at those sites, each with a mean of 0 and a root mean square of 1.
    dipoles : mne.Dipole
        The members' dipoles, moved and scaled from each subject's sphere to that of
        MNE's 10-05 montage. ``amplitude`` is in A m per V of the source.
    freqs : ndarray, shape (n_freqs,)
        Frequencies in Hz: 2 to 40, as far as all subjects' data hold them.
    spectra : ndarray, shape (n_members, n_freqs)
        The power density of each source, in V² per Hz.
    distances : ndarray, shape (n_members,)
        Each member's mean distance from the others, in the unit of ``max_distance``.
    """

    members: dict[str, int]
    gains: dict[str, float]
    info: Info
    maps: Array
    dipoles: Dipole
    freqs: Array
    spectra: Array
    distances: Array
    _subjects: dict[str, Subject]

    @property
    def mean_map(self) -> Array:
        """The mean of ``maps``, of shape (n_sites,)."""
        return np.asarray(self.maps.mean(axis=0))

    @property
    def site(self) -> str:
        """The site at which the mean map is largest, such as ``"C3"``."""
        return str(self.info["ch_names"][self.mean_map.argmax()])

    def get_sources(
        self, data: Mapping[str, Recording] | None = None
    ) -> dict[str, Recording]:
        """Give each member's time course, for MNE's spectra and statistics.

        Parameters
        ----------
        data : dict | None
            Other Raw or Epochs of each member, with the channels and the reference of
            the fit. None takes the data that were grouped, with runs joined.

        Returns
        -------
        sources : dict
            Raw or Epochs for each member, with their annotations, events and stim
            channels. The one EEG channel is called ``"source"``. It is in V, as the
            root mean square over the scalp, so that ``maps`` turns it into potentials.
        """
        if not isinstance(data, Mapping | None):
            raise TypeError(
                "data must be a dict with the Raw or Epochs of each subject; got "
                f"{type(data).__name__}."
            )
        if data is not None and (missing := [n for n in self.members if n not in data]):
            raise ValueError(f"data lacks {name_list(missing)}. Give every member's.")
        sources = {}
        for name, k in self.members.items():
            ica, runs = self._subjects[name].ica, self._subjects[name].runs
            with naming(name), mne.use_log_level("warning"):
                runs = checked_runs(ica, runs if data is None else data[name])
                parts = [_source(ica, k, self.gains[name], run) for run in runs]
                sources[name] = _joined(parts)
        return sources

    def __len__(self) -> int:
        return len(self.members)

    def __repr__(self) -> str:
        x, y, z = (round(1000 * value) for value in self.dipoles.pos.mean(axis=0))
        return (
            f"<ComponentGroup | {len(self)} subjects, largest at {self.site}, dipoles "
            f"around ({x}, {y}, {z}) mm>"
        )


def _source(ica: ICA, k: int, gain: float, inst: Recording) -> Recording:
    stim = [inst.ch_names[i] for i in mne.pick_types(inst.info, stim=True, exclude=())]
    out = ica.get_sources(readable(inst), add_channels=stim or None)
    out.info["bads"] = []
    out.pick([name := out.ch_names[k], *stim]).rename_channels({name: "source"})
    out.set_channel_types({"source": "eeg"}, on_unit_change="ignore")
    # MNE takes off the mean of the fitted data, which would undo a baseline.
    wave = data_buffer(out)[..., 0, :]
    wave[...] = gain * (wave + sensor_unmixing(ica)[k] @ sensor_mean(ica))
    return out


def _joined(parts: list[Recording]) -> Recording:
    if len(parts) == 1:
        return parts[0]
    if isinstance(parts[0], mne.BaseEpochs):
        return mne.concatenate_epochs(parts)
    return mne.concatenate_raws(parts)
