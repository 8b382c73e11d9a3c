"""What is left of real eye activity, measured without a planted truth."""

import mne
import numpy as np
from scipy import signal
from troubles import Raw

from mne_eegica._core.eyes import forehead_channels


def band(data: np.ndarray, rate: float, low: float, high: float) -> np.ndarray:
    """Keep a band, in Hz."""
    sos = signal.butter(2, [low, high], "band", fs=rate, output="sos")
    return signal.sosfiltfilt(sos, data)


def blink_peaks(raw: Raw, height: float = 100e-6) -> np.ndarray:
    """List the samples at which Fp1 peaks, away from both ends."""
    rate = raw.info["sfreq"]
    trace = band(raw.get_data(["Fp1"])[0], rate, 0.5, 8)
    peaks = signal.find_peaks(trace, height, distance=0.3 * rate)[0]
    return peaks[(peaks > 1.3 * rate) & (peaks < raw.n_times - 1.3 * rate)]


def gaze_difference(raw: Raw) -> float:
    """Give left minus right cue at F7 - F8, from 0.3 to 0.8 s, in volts."""
    epochs = mne.Epochs(
        raw, None, ["T1", "T2"], -0.2, 0.8, picks=["F7", "F8"], preload=True,
        reject_by_annotation=False,
    )  # fmt: skip
    left, right = (epochs[cue].get_data(tmin=0.3).mean((0, 2)) for cue in ("T1", "T2"))
    return float((left - right) @ [1, -1])


def after_blinks(raw: Raw, peaks: np.ndarray) -> float:
    """Give the largest mean over 0.2 s of the blink-locked forehead, in volts."""
    fifth = round(raw.info["sfreq"] / 5)
    lags = np.arange(-5 * fifth, 6 * fifth)
    mean = raw.get_data(["Fp1", "Fp2"]).mean(axis=0)[peaks[:, None] + lags].mean(axis=0)
    wave = mean[4 * fifth :] - mean[: 2 * fifth].mean()
    return float(np.abs(np.convolve(wave, np.ones(fifth) / fifth, "valid")).max())


def _forehead_peaks(raw: Raw) -> np.ndarray | None:
    """List the peaks over 100 µV on the forehead, if there are five."""
    if not (names := forehead_channels(raw.info)):
        return None
    rate = raw.info["sfreq"]
    trace = mne.filter.filter_data(raw.get_data(names[:1])[0], rate, 1, 10)
    peaks = signal.find_peaks(trace, height=100e-6, distance=rate / 2)[0]
    return peaks if len(peaks) >= 5 else None


def blink_left(raw: Raw, cleaned: Raw) -> float | None:
    """Give the mean blink's peak after over before, on the forehead at 1-10 Hz."""
    if (peaks := _forehead_peaks(raw)) is None:
        return None
    name, rate = forehead_channels(raw.info)[0], raw.info["sfreq"]
    before, after = (
        mne.filter.filter_data(x.get_data([name])[0], rate, 1, 10)[peaks].mean()
        for x in (raw, cleaned)
    )
    return float(abs(after / before))


def blink_left_anywhere(raw: Raw, cleaned: Raw) -> float | None:
    """Give the same for the largest value on any channel, with no high-pass.

    The mean runs for 0.5 s on each side, and its first 0.2 s are the baseline. What
    the background leaves in it counts too.
    """
    if (peaks := _forehead_peaks(raw)) is None:
        return None
    rate, sizes = raw.info["sfreq"], []
    places = peaks[:, None] + np.arange(-round(rate / 2), round(rate / 2))
    for one in (raw, cleaned):
        slow = mne.filter.filter_data(one.get_data("eeg"), rate, None, 10)
        mean = slow.take(places, 1, mode="clip").mean(axis=1)
        sizes.append(np.abs(mean - mean[:, : round(rate / 5)].mean(1)[:, None]).max())
    return float(sizes[1] / sizes[0])
