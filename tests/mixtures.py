"""Recordings with a known mixing matrix, and how far a fit is from it."""

import mne
import numpy as np

from mne_eegica._core.matrices import sensor_unmixing

SFREQ = 100.0


def as_raw(data, ch_types="eeg", ch_names=None, first_samp=0):
    """Wrap data in volts, marked as high-passed."""
    names = ch_names or [f"ch{k}" for k in range(len(data))]
    info = mne.create_info(names, SFREQ, ch_types)
    with info._unlock():
        info["highpass"] = 1.0
    return mne.io.RawArray(data, info, first_samp=first_samp)


def peaked_sources(n, n_times, rng):
    """Super-Gaussian sources with distinct spectra, which every method separates."""
    noise = rng.standard_normal((n, n_times))
    centres = np.linspace(0.04, 0.44, n)[:, None]
    gain = 0.1 + np.exp(-(((np.fft.rfftfreq(n_times) - centres) / 0.02) ** 2))
    carrier = np.fft.irfft(np.fft.rfft(noise) * gain, n_times)
    envelope = rng.exponential(size=(n, -(-n_times // 25))).repeat(25, axis=1)
    sources = carrier * (0.2 + envelope[:, :n_times])
    return sources / sources.std(axis=1, keepdims=True)


def mixing_matrix(n, rng):
    """A well-conditioned matrix in volts."""
    left, _, right = np.linalg.svd(rng.standard_normal((n, n)))
    return 1e-5 * left * np.linspace(1, 4, n) @ right


def mixed_raw(n=6, n_times=6000, seed=0, **options):
    """Return a recording and its mixing matrix."""
    rng = np.random.default_rng(seed)
    mixing = mixing_matrix(n, rng)
    return as_raw(mixing @ peaked_sources(n, n_times, rng), **options), mixing


def leak(ica, mixing):
    """The largest share of another source's amplitude in any component."""
    gain = np.sort(np.abs(sensor_unmixing(ica) @ mixing), axis=1)
    return (gain[:, -2] / gain[:, -1]).max()
