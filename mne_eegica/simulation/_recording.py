"""A whole recording from a head model."""

from functools import cache

import mne
import numpy as np
from mne import Info
from scipy import fft

from .._core.aliases import Array, Seed
from .._core.checks import check_number, check_option
from .._core.head import eye_potential
from .._core.mne_private import standard_montage
from .._core.positions import direction, electrode_directions, electrodes_at
from ._blinks import Simulation, add_pulses
from ._pulses import BLINK_PRESETS, draw_pulses

_SFREQ = 128.0
_EEG = (  # noqa: SIM905
    "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 O1 Oz O2 POz"
).split()
_EOG = {"VEOG": direction(-22, -52), "HEOG": direction(48, -30)}
# Azimuth and elevation in degrees, frequency in Hz, and RMS in volts at the scalp.
_RHYTHMS = (
    (-160, 15, 10.0, 14e-6),  # occipital alpha
    (160, 15, 10.4, 12e-6),
    (180, 55, 9.2, 9e-6),  # parietal alpha
    (-90, 50, 11.5, 7e-6),  # mu
    (90, 50, 11.0, 7e-6),
    (-70, 55, 20.0, 3e-6),  # beta
    (70, 55, 22.0, 3e-6),
    (0, 45, 6.0, 8e-6),  # frontal midline theta
    (10, 8, 5.0, 5e-6),  # frontopolar theta, close to the eyes
)
_N_BACKGROUND = 120


@cache
def _head_model() -> tuple[Info, Array, Array]:
    """Give the channels, their directions, and the map of each brain source."""
    info = mne.create_info(_EEG + list(_EOG), _SFREQ, ["eeg"] * len(_EEG) + ["eog"] * 2)
    info.set_montage(standard_montage())
    rays = {**electrode_directions(info), **_EOG}
    electrodes = np.array([rays[name] for name in info["ch_names"]])

    rng = np.random.default_rng(0)  # one anatomy, whatever the recording's seed
    places = rng.standard_normal((_N_BACKGROUND, 3))
    places[:, 2] = np.abs(places[:, 2])
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    places = np.vstack([[direction(*rhythm[:2]) for rhythm in _RHYTHMS], places])
    moments = places.copy()
    moments[len(_RHYTHMS) :] += rng.standard_normal((_N_BACKGROUND, 3))

    radius = 0.095
    on_sphere = electrodes_at(radius * electrodes)
    with mne.use_log_level("warning"):
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), radius)
        sources = mne.setup_volume_source_space(
            pos={"rr": 0.7 * radius * places, "nn": places}
        )
        forward = mne.make_forward_solution(on_sphere, None, sources, sphere, meg=False)
    gain = forward["sol"]["data"].reshape(len(electrodes), -1, 3)
    return info, electrodes, np.einsum("csk,sk->cs", gain, moments)


def _noise(gain: Array, n_times: int, rng: np.random.Generator) -> Array:
    """Draw Gaussian noise of unit variance with this amplitude spectrum."""
    wave = fft.irfft(gain * fft.rfft(rng.standard_normal(n_times)), n_times)
    return wave / wave.std()


def _brain_activity(maps: Array, n_times: int, rng: np.random.Generator) -> Array:
    freqs = fft.rfftfreq(n_times, 1 / _SFREQ)
    slow = np.exp(-((freqs / 0.5) ** 2))
    pink = np.minimum(freqs, 1) / np.sqrt(1 + freqs)
    slow[0] = 0
    data = 1e-6 * rng.standard_normal((len(maps), n_times))  # the amplifier's noise
    for column, (*_, frequency, size) in zip(maps.T, _RHYTHMS, strict=False):
        wave = _noise(np.exp(-(((freqs - frequency) / 1.2) ** 2)), n_times, rng)
        wave *= np.exp(0.5 * _noise(slow, n_times, rng))  # rhythms wax and wane
        data += np.outer(size * column / np.abs(column).max(), wave / wave.std())
    background = maps[:, len(_RHYTHMS) :]
    scale = 8e-6 / np.sqrt((background**2).sum(axis=1).mean())
    # Gaussian sources of one spectrum add up to as many as there are channels.
    axes, sizes, _ = np.linalg.svd(scale * background, full_matrices=False)
    root = axes * sizes @ axes.T
    return data + root @ np.array([_noise(pink, n_times, rng) for _ in root])


def simulate_recording(
    *, duration: float = 120.0, blinks: bool | str = True, rng: Seed = 0
) -> Simulation:
    """Simulate an EEG recording whose clean signal is known.

    A layered sphere carries waxing and waning alpha, mu, beta and frontal theta
    rhythms and 1/f background activity to 30 EEG channels at 128 Hz. Two EOG channels
    lie below the left eye (``VEOG``) and beside the right one (``HEOG``).

    Parameters
    ----------
    duration : float
        In seconds, at least 5.
    blinks : bool | str
        A preset of :func:`simulate_blinks`, True for ``"realistic"``, or False for no
        blinks. The brain activity of a seed is the same for all.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    simulation : Simulation
        The Raw with blinks as ``.recording``, and the Raw without as ``.clean``.

    Examples
    --------
    >>> simulate_recording(duration=30, blinks="regular")
    <Simulation | 9 blinks in 30.0 s, 32 channels>
    """
    n_times = round(check_number("duration", duration, low=5) * _SFREQ)
    check_option("blinks", blinks, (True, False, *BLINK_PRESETS))
    rng = np.random.default_rng(rng)
    info, electrodes, maps = _head_model()
    data = _brain_activity(maps, n_times, rng)
    clean = mne.io.RawArray(data, info.copy(), verbose=False)
    weights = eye_potential(electrodes)
    weights /= weights[: len(_EEG)].max()
    template = dict(zip(info["ch_names"], weights.tolist(), strict=True))
    settings = BLINK_PRESETS[blinks if isinstance(blinks, str) else "realistic"]
    pulses = draw_pulses([(0, n_times)], _SFREQ, settings, rng) if blinks else []
    return add_pulses(clean, template, pulses, settings["shape"])
