"""The Fisher criterion of band power, per channel over time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from mne import BaseEpochs
from mne.utils import warn
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.signal import get_window

from .._core.aliases import Array
from .._core.checks import check_number, name_list
from .._core.mne_private import data_buffer
from .._core.names import Picks
from ._inputs import MU_BAND, check_band, picked_copy, scored_rows, two_classes
from ._result import TrialClusters

_STEPS_PER_WINDOW = 10


@dataclass(frozen=True, eq=False, repr=False)
class FisherScore:
    """The result of :func:`mne_eegica.fisher_score`.

    Attributes
    ----------
    scores : ndarray, shape (n_channels, n_windows)
        The Fisher criterion, which has no unit.
    times : ndarray, shape (n_windows,)
        The centre of each window, in seconds.
    ch_names : list of str
        The channels.
    """

    scores: Array
    times: Array
    ch_names: list[str]

    def mean(self, tmin: float | None = None, tmax: float | None = None) -> Array:
        """Average over the windows whose centres lie in a span.

        Parameters
        ----------
        tmin, tmax : float | None
            The span in seconds. None is the first or the last window.

        Returns
        -------
        ndarray, shape (n_channels,)
            The mean score of each channel.
        """
        return self.scores[:, within(self.times, tmin, tmax)].mean(axis=1)

    def __repr__(self) -> str:
        head = f"{len(self.ch_names)} channels, {len(self.times)} windows"
        if np.isnan(self.scores).all():
            return f"<FisherScore | {head}, undefined>"
        row, column = divmod(int(np.nanargmax(self.scores)), len(self.times))
        return (
            f"<FisherScore | {head}, peak {self.scores[row, column]:.3g} at "
            f"{self.ch_names[row]}, {self.times[column]:.2f} s>"
        )


def fisher_score(
    epochs: BaseEpochs,
    classes: ArrayLike | None = None,
    *,
    picks: Picks = None,
    band: tuple[float, float] = MU_BAND,
    window: float = 1.0,
) -> FisherScore:
    """Measure how well band power tells two classes of trials apart.

    The score is (difference of the means)² / (sum of the variances) of the power in
    dB, in a Hann window that slides by a tenth of its length. Classes that do not
    differ score about 2 / n_trials.

    Parameters
    ----------
    epochs : mne.Epochs
        The trials. Where one is flat it has no power in dB, and is left out with a
        warning.
    classes : array-like, shape (n_trials,) | None
        One of two values for each trial. None takes the event codes.
    picks : str | list | slice | None
        Channels. None takes the good data channels.
    band : tuple of float
        The band in Hz, with both edges.
    window : float
        Length of the window in seconds.

    Returns
    -------
    mne_eegica.clustering.FisherScore
        The score per channel and window.

    References
    ----------
    Qi, Zhu, Ming and Wan, *Independent Component Analysis Using Clustering on Motor
    Imagery EEG*.

    Examples
    --------
    >>> import mne
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=48).clean
    >>> raw = raw.pick(["C3", "Cz", "C4", "Pz"]).filter(1, None)
    >>> epochs = mne.make_fixed_length_epochs(raw, 3.0)
    >>> score = eegica.fisher_score(epochs, [0, 1] * 8, picks=["C3", "C4"])
    >>> len(score.mean(0.5, 2.5))
    2
    """
    epochs = picked_copy(epochs, picks)
    second = two_classes(epochs, classes)
    power, times = band_power(data_buffer(epochs), epochs, band, window)
    if (flat := np.isnan(power)).any():
        names = np.array(epochs.ch_names)[flat.any(axis=(0, 2))]
        warn(
            f"Trials {name_list(np.flatnonzero(flat.any(axis=(1, 2))))} are flat in "
            f"places on {name_list(names)}, and are left out of the score there."
        )
    return FisherScore(
        fisher_criterion(power, ~second, second), times, list(epochs.ch_names)
    )


def score_clusters(
    result: TrialClusters,
    clusters: list[int | None],
    classes: ArrayLike | None,
    picks: Picks,
    band: tuple[float, float],
    window: float,
) -> Iterator[FisherScore]:
    """Score each cluster on the trials in which it has a member. None is the input."""
    second = two_classes(result._epochs, classes)
    rows = scored_rows(picks, result._epochs.info)
    names = [result.ch_names[row] for row in rows]
    for cluster in clusters:
        power, times = cluster_power(result, cluster, rows, band, window)
        yield FisherScore(fisher_criterion(power, ~second, second), times, names)


def band_power(
    data: Array, epochs: BaseEpochs, band: tuple[float, float], window: float
) -> tuple[Array, Array]:
    """Return dB (n_trials, n_channels, n_windows), NaN where flat, and the times."""
    sfreq = epochs.info["sfreq"]
    low, high = check_band(band, sfreq)
    length = max(round(check_number("window", window, positive=True) * sfreq), 1)
    if length > data.shape[2]:
        raise ValueError(
            f"The window of {window:g} s is longer than the trials "
            f"({data.shape[2] / sfreq:.3g} s). Take longer trials or a shorter window."
        )
    # The slack keeps both edges in when the rate is not a whole number.
    bins = np.arange(
        max(np.ceil(low * length / sfreq - 0.05), 1), high * length / sfreq + 0.05
    )
    if not len(bins):
        raise ValueError(
            f"A window of {window:g} s resolves no frequency between {low:g} and "
            f"{high:g} Hz. Lengthen it, or widen band."
        )
    phases = 2 * np.pi / length * np.outer(np.arange(length), bins)
    taper = get_window("hann", length)[:, None]
    waves = taper * np.hstack([np.cos(phases), np.sin(phases)])
    waves -= waves.mean(axis=0)  # the same as centring each window
    step = max(round(length / _STEPS_PER_WINDOW), 1)
    power = []
    for trial in data:
        pieces = sliding_window_view(trial, length, axis=1)[:, ::step]
        total = ((np.ascontiguousarray(pieces) @ waves) ** 2).sum(axis=2)
        power.append(np.where(np.ptp(pieces, axis=2) * total > 0, total, np.nan))
    centres = np.arange(power[0].shape[1]) * step + length / 2
    return 10 * np.log10(power), epochs.times[0] + centres / sfreq


def cluster_power(
    result: TrialClusters,
    cluster: int | None,
    rows: list[int],
    band: tuple[float, float],
    window: float,
) -> tuple[Array, Array]:
    """Return a cluster's band power, NaN in its missing trials. None is the input."""
    epochs = result._epochs
    if cluster is None:
        return band_power(data_buffer(epochs)[:, rows], epochs, band, window)
    power, times = band_power(result._project(cluster, rows), epochs, band, window)
    power[result.missing_trials(cluster)] = np.nan
    return power, times


def fisher_criterion(power: Array, first: Array, second: Array) -> Array:
    """Compare two sets of trials, given as masks (..., n_trials), skipping NaN."""
    known = ~np.isnan(power)
    values = np.where(known, power, 0)
    values -= known * values.sum(axis=0) / known.sum(axis=0).clip(1)
    terms = np.stack([known, values, values**2], axis=1)
    means, variances = [], []
    with np.errstate(divide="ignore", invalid="ignore"):
        for mask in (first, second):
            sums = np.tensordot(mask.astype(float), terms, 1)
            n, total, squares = np.moveaxis(sums, mask.ndim - 1, 0)
            means.append(total / n)
            spread = (squares - total * means[-1]).clip(0) / (n - 1)
            variances.append(np.where(n > 1, spread, np.nan))
        return (means[0] - means[1]) ** 2 / (variances[0] + variances[1])


def within(times: Array, tmin: float | None, tmax: float | None) -> Array:
    """Mark the windows whose centres lie in a span."""
    low = -np.inf if tmin is None else check_number("tmin", tmin)
    high = np.inf if tmax is None else check_number("tmax", tmax)
    inside = (times >= low - 1e-9) & (times <= high + 1e-9)
    if not inside.any():
        raise ValueError(
            f"No window is centred between tmin and tmax; the centres run from "
            f"{times[0]:.3g} to {times[-1]:.3g} s."
        )
    return inside
