"""An auditory click experiment with planted blinks and saturation."""

from dataclasses import dataclass

import mne
import numpy as np
from mne import Evoked
from mne.io import BaseRaw
from scipy import fft

from .._core.aliases import Array, Seed
from .._core.checks import check_int
from .._core.head import dipole_potential, eye_potential
from .._core.positions import direction, electrode_directions
from ..io import set_positions

_SFREQ = 1000.0
_EEG = ("Fp1", "Fp2", "Fz", "Cz", "C3'", "C4'", "Pz")
_EOG = direction(-22, -52)  # below the left eye
_LIMIT = 500e-6  # V, of a 16-bit converter
_RESPONSE = np.arange(501) / _SFREQ
# Azimuth and elevation in degrees; then each peak's latency and SD in s, and its volts.
_GENERATORS = (
    ((0, 70), ((0.05, 0.009, 3e-6), (0.1, 0.016, -8e-6))),  # P50 and N100
    ((100, 65), ((0.19, 0.028, 5e-6),)),  # P200
    ((180, 50), ((0.33, 0.05, 3e-6),)),  # a late parietal wave
)
_N_BACKGROUND = 30


@dataclass(frozen=True, eq=False, repr=False)
class ClickExperiment:
    """The result of :func:`simulate_clicks`.

    Attributes
    ----------
    recording : mne.io.Raw
        Unfiltered, with an annotation ``"click"`` at each stimulus.
    response : mne.Evoked
        The response to one click without noise, from 0 to 0.5 s.
    sources : ndarray, shape (3, 501)
        Its sources in volts: P50/N100, P200 and a late wave.
    mixing : ndarray, shape (8, 3)
        Their patterns, each with a largest entry of 1.
    blink_epochs : ndarray of int
        The clicks that a blink follows within 0.4 s.
    clipped_epochs : ndarray of int
        The clicks that a saturating burst of muscle noise follows within 0.4 s.
    limit : float
        The range of the converter is plus and minus this many volts.
    """

    recording: BaseRaw
    response: Evoked
    sources: Array
    mixing: Array
    blink_epochs: Array
    clipped_epochs: Array
    limit: float

    def __repr__(self) -> str:
        return (
            f"<ClickExperiment | {len(self.recording.annotations)} clicks, "
            f"{len(self.blink_epochs)} with a blink, "
            f"{len(self.clipped_epochs)} clipped>"
        )


def _background(electrodes: Array, n_times: int, rng: np.random.Generator) -> Array:
    """Draw 7 µV of 1/f activity with an alpha peak, and the amplifier's noise."""
    freqs = fft.rfftfreq(n_times, 1 / _SFREQ)
    gain = np.minimum(freqs, 1) / np.sqrt(1 + freqs) / (1 + (freqs / 60) ** 2)
    gain += 0.5 * np.exp(-(((freqs - 10) / 1.2) ** 2))
    places = rng.standard_normal((_N_BACKGROUND, 3))
    places[:, 2] = np.abs(places[:, 2])
    places *= 0.6 / np.linalg.norm(places, axis=1, keepdims=True)
    maps = np.array(
        [dipole_potential(electrodes, p, rng.standard_normal(3)) for p in places]
    )
    # Gaussian sources of one spectrum add up to as many as there are channels.
    white = rng.standard_normal((len(electrodes), n_times))
    data = np.linalg.cholesky(maps.T @ maps) @ fft.irfft(
        gain * fft.rfft(white), n_times
    )
    return 7e-6 * data / data.std() + 1e-6 * rng.standard_normal(data.shape)


def simulate_clicks(
    *, n_epochs: int = 120, n_blinks: int = 15, n_clipped: int = 5, rng: Seed = 0
) -> ClickExperiment:
    """Simulate responses to clicks, in the set-up of Vinther (2002).

    Fp1, Fp2, Fz, Cz, C3', C4', Pz and an EOG are sampled at 1 kHz by a 16-bit converter
    with a range of ±500 µV. Three dipoles in a sphere answer each click alike, under
    7 µV of background activity. Clicks are 1 to 1.3 s apart.

    Parameters
    ----------
    n_epochs : int
        The number of clicks.
    n_blinks : int
        The epochs with a blink, of 120 to 200 µV in the EOG.
    n_clipped : int
        Other epochs, in which muscle noise saturates one EEG channel.
    rng : int | numpy.random.Generator | None
        The seed.

    Returns
    -------
    experiment : ClickExperiment
        The Raw as ``.recording``, and the truth.

    Examples
    --------
    >>> simulate_clicks()
    <ClickExperiment | 120 clicks, 15 with a blink, 5 clipped>
    """
    n_epochs = check_int("n_epochs", n_epochs, low=1)
    n_blinks = check_int("n_blinks", n_blinks, low=0)
    n_spoilt = n_blinks + check_int("n_clipped", n_clipped, low=0)
    if n_spoilt > n_epochs:
        raise ValueError(
            f"n_blinks and n_clipped come to {n_spoilt}, more than the {n_epochs} "
            "epochs. Lower them."
        )
    rng = np.random.default_rng(rng)
    info = mne.create_info([*_EEG, "EOG"], _SFREQ, ["eeg"] * len(_EEG) + ["eog"])
    response = mne.EvokedArray(np.zeros((8, len(_RESPONSE))), info, comment="click")
    set_positions(response, None, [])
    electrodes = np.array([*electrode_directions(response.info).values(), _EOG])

    rays = [direction(*angles) for angles, _ in _GENERATORS]
    mixing = np.array([dipole_potential(electrodes, 0.5 * r, r) for r in rays]).T
    mixing /= mixing.max(axis=0)
    sources = np.zeros((len(_GENERATORS), len(_RESPONSE)))
    for source, (_, peaks) in zip(sources, _GENERATORS, strict=True):
        for latency, width, size in peaks:
            source += size * np.exp(-0.5 * ((_RESPONSE - latency) / width) ** 2)
    response.data = mixing @ sources

    clicks = np.cumsum(rng.integers(1000, 1301, n_epochs))
    data = _background(electrodes, fft.next_fast_len(int(clicks[-1]) + 1500), rng)
    for click in clicks:
        data[:, click : click + len(_RESPONSE)] += response.data
    blinks, clipped = np.split(rng.permutation(n_epochs)[:n_spoilt], [n_blinks])
    eyes = eye_potential(electrodes)
    blink = np.outer(eyes / abs(eyes[-1]), np.hanning(250) ** 2)
    for start in clicks[blinks] + rng.integers(0, 250, len(blinks)):
        data[:, start : start + 250] += rng.uniform(120e-6, 200e-6) * blink
    for start in clicks[clipped] + rng.integers(0, 300, len(clipped)):
        burst = np.convolve(rng.standard_normal(108), np.hanning(9), "valid")
        burst *= 3 * _LIMIT / burst.std() * np.hanning(100)
        data[rng.integers(len(_EEG)), start : start + 100] += burst
    step = _LIMIT / 2**15
    data = np.round(data / step).clip(-(2**15), 2**15 - 1) * step

    raw = mne.io.RawArray(data, response.info.copy(), verbose=False)
    raw.set_annotations(mne.Annotations(clicks / _SFREQ, 0, "click"))
    planted = np.sort(blinks), np.sort(clipped)
    return ClickExperiment(raw, response, sources, mixing, *planted, _LIMIT)
