"""Mutual information reduction: how much dependence an unmixing takes out."""

import numpy as np
from mne import Evoked, Info
from mne.preprocessing import ICA
from mne.utils import warn
from scipy import linalg, stats

from .._core.agreement import warn_if_changed
from .._core.aliases import Array
from .._core.checks import name_list
from .._core.matrices import check_fitted, sensor_unmixing
from .._core.rank import Summary, is_processed
from .._core.samples import Instance
from ._samples import good_samples


def entropy(signal: Array) -> tuple[float, bool]:
    """Return Vasicek's entropy in bits, and whether samples pile up at one value.

    Equal samples would give minus infinity. They are spread evenly over one step of
    the converter, which is where they lay before it rounded them.
    """
    values = np.sort(signal)
    window = round(np.sqrt(len(values)) / 2)
    starts = np.flatnonzero(np.append(True, np.diff(values) > 1e-7 * values.std()))
    counts = np.diff(np.append(starts, len(values)))
    clipped = False
    if counts.max() > max(1, window / 4) and len(starts) > 1:
        step = np.median(np.diff(values[starts]))
        place = np.arange(len(values)) - np.repeat(starts, counts)
        values += step * ((place + 0.5) / np.repeat(counts, counts) - 0.5)
        beside = np.maximum(np.append(0, counts[:-1]), np.append(counts[1:], 0))
        clipped = bool(np.any((counts > window) & (counts > 10 * beside)))
    bits = stats.differential_entropy(
        values, window_length=window, base=2, method="vasicek"
    )
    return float(bits), clipped


class Reduction:
    """Scores unmixing matrices of one data set, which it takes over and centres."""

    def __init__(self, data: Array, info: Info) -> None:
        names = np.array(info["ch_names"])
        low, high = data.min(axis=1), data.max(axis=1)
        if (flat := low == high).any():
            raise ValueError(
                f"Channel {name_list(names[flat])} is flat in these data, so it has "
                "no entropy. Fit without it."
            )
        summary = Summary(len(data))
        summary.add(data.copy(), low, high)
        self.rank = summary.rank(np.arange(len(data)), processed=is_processed(info))[0]
        data -= data.mean(axis=1, keepdims=True)
        self.data = data
        self.covariance = data @ data.T / data.shape[1]
        variance, types = self.covariance.diagonal(), np.array(info.get_channel_types())
        self.scale = np.sqrt([variance[types == kind].mean() for kind in types])

        # Dependent channels share infinite information, so count from a basis of them.
        correlation = self.covariance / np.sqrt(np.outer(variance, variance))
        axes = linalg.eigh(correlation)[1][:, ::-1][:, : self.rank]
        self.basis = np.sort(linalg.qr(axes.T, mode="r", pivoting=True)[1][: self.rank])
        bits, clipped = zip(*(entropy(data[row]) for row in self.basis), strict=True)
        if any(clipped):
            warn(
                f"Many samples of {name_list(names[self.basis][list(clipped)])} share "
                "one value, as when a channel clips, which biases the information "
                "reduction. Cover them with BAD annotations (annotate_saturation)."
            )
        self.channel_entropy = sum(bits)

    def __call__(self, unmixing: Array) -> float:
        """Return the reduction in bits per sample."""
        rows = self._completed(unmixing)
        # As the sources and the basis span one space, their covariances give |det W|.
        basis = self.covariance[np.ix_(self.basis, self.basis)]
        log_det = np.linalg.slogdet(rows @ self.covariance @ rows.T)[1]
        log_det -= np.linalg.slogdet(basis)[1]
        source_entropy = sum(entropy(row @ self.data)[0] for row in rows)
        return float(self.channel_entropy - source_entropy + log_det / np.log(4))

    def _completed(self, unmixing: Array) -> Array:
        """Add the principal components of what the sources leave unexplained."""
        shared = self.covariance @ unmixing.T
        among = unmixing @ shared
        spread = np.sqrt(among.diagonal().clip(1e-300))
        weakest = linalg.eigvalsh(among / np.outer(spread, spread))[0]
        silent = spread.min() <= 1e-5 * spread.max()
        if len(unmixing) > self.rank or weakest < 1e-12 or silent:
            raise ValueError(
                f"These data (rank {self.rank}) do not hold all {len(unmixing)} "
                "components. Pass them as they were fitted, before any change of "
                "reference or removal of components."
            )
        rest = np.eye(len(shared)) - shared @ np.linalg.solve(among, unmixing)
        rest /= self.scale[:, None]
        axes = linalg.eigh(rest @ self.covariance @ rest.T)[1][:, ::-1]
        return np.vstack([unmixing, axes[:, : self.rank - len(unmixing)].T @ rest])


def mutual_information_reduction(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
) -> float:
    """Measure how much less dependent the components are than the channels.

    This is the sum of the channels' entropies, less that of the components', plus
    ``log2 |det W|``. It does not depend on units or on the scale of the components.
    Compare it only between decompositions of the same data.

    With fewer components than the rank of the data, the principal components of the
    residual fill the gap, so that fits of any size can be compared. With a rank below
    the number of channels, the reduction counts from as many channels as the rank,
    chosen from the data alone.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs | Evoked | list of Evoked
        The data, filtered as for the fit. BAD spans are left out, as are stretches in
        which every channel stands still.
    tmin, tmax : float | None
        Time window in s, both ends included.

    Returns
    -------
    reduction : float
        In bits per sample; higher is better. Multiply by the sampling rate for bits
        per second.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> ica = eegica.Infomax(8).fit(raw)
    >>> eegica.metrics.mutual_information_reduction(ica, raw) > 0
    True
    """
    check_fitted(ica)
    data = good_samples(inst, ica.ch_names, tmin, tmax)
    reduction = Reduction(data, ica.info)(sensor_unmixing(ica))
    warn_if_changed(ica, inst)
    return reduction
