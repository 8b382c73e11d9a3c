"""A blink template from a head model."""

import numpy as np
from mne import Info

from .._core.checks import name_list
from .._core.head import eye_potential
from .._core.names import good_channels
from .._core.positions import electrode_directions


def template_from_head(info: Info) -> dict[str, float]:
    """Compute a blink template for any montage from a head model.

    The head is a uniform sphere fitted to the electrodes. Each eye holds one dipole
    that points up and forward. Nothing is downloaded.

    Parameters
    ----------
    info : mne.Info
        The channels. Every good EEG channel needs a position; EOG channels are
        included if they have one.

    Returns
    -------
    template : dict
        A weight for each channel name, referred to infinity. The largest EEG weight
        is 1.
    """
    if not isinstance(info, Info):
        raise TypeError(f"info must be an mne.Info; got {type(info).__name__}.")
    rays = electrode_directions(info)
    eeg = good_channels(info, eeg=True)
    if not eeg:
        raise ValueError("There is no good EEG channel. Set the channel types.")
    if missing := [name for name in eeg if name not in rays]:
        raise ValueError(
            f"Channel {name_list(missing)} has no position. Call set_montage, or "
            "measure the template with template_from_blinks."
        )
    weights = dict(zip(rays, eye_potential(np.array(list(rays.values()))), strict=True))
    peak = max(abs(weights[name]) for name in eeg)
    return {name: float(weight / peak) for name, weight in weights.items()}
