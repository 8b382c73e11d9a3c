"""Mutual information between all pairs of signals, from histograms of their ranks."""

import numpy as np
from scipy.special import xlogy

from .._core.aliases import Array
from .._core.checks import check_int
from .._core.compiled import kernel
from .._core.threads import use_threads
from ._jit import LN2

# A bin's number is one byte, and four joint histograms stay in the L1 cache.
_MOST_BINS = 64


def count_bins(n_samples: int) -> int:
    """Return the default number of bins: the cube root of the length, 2 to 64."""
    return int(np.clip(round(n_samples ** (1 / 3)), 2, _MOST_BINS))


def _bin_by_rank(signal: Array, n_bins: int) -> Array:
    """Share the samples equally among bins. Equal values go by their mean rank."""
    _, inverse, counts = np.unique(signal, return_inverse=True, return_counts=True)
    twice_rank = 2 * np.cumsum(counts, dtype=np.int64) - counts
    return (twice_rank * n_bins // (2 * len(signal)))[inverse]


@kernel
def _joint_entropies(
    codes: Array, i: int, n_bins: int, terms: Array, out: Array
) -> None:
    """Sum ``terms[count]`` over the joint histogram of row i with each row up to i.

    Four histograms fill at once: a smooth signal hits one cell many times in a row,
    and each of those additions would wait for the one before.
    """
    own = codes[i]
    stride = np.uint64(n_bins)
    counts = np.empty((4, n_bins * n_bins), np.uint32)
    first, second, third, fourth = counts[0], counts[1], counts[2], counts[3]
    for j in range(0, i + 1, 4):
        a, b = codes[j], codes[min(j + 1, i)]
        c, d = codes[min(j + 2, i)], codes[min(j + 3, i)]
        counts[:] = 0
        for t in range(len(own)):
            row = np.uint64(own[t]) * stride
            first[row + np.uint64(a[t])] += 1
            second[row + np.uint64(b[t])] += 1
            third[row + np.uint64(c[t])] += 1
            fourth[row + np.uint64(d[t])] += 1
        for k in range(min(4, i + 1 - j)):
            total = 0.0
            for cell in range(n_bins * n_bins):
                total += terms[counts[k, cell]]
            out[j + k] = total


def pairwise_mutual_information(
    signals: Array, *, n_bins: int | None = None, n_jobs: int | None = None
) -> Array:
    """Estimate the mutual information of every pair of rows, in bits.

    Each row is cut into bins of equal count, so its scale, its outliers and any
    monotone distortion play no part. Equal values share a bin, and a constant row
    shares nothing with any other. Entropies carry the Miller-Madow correction.

    Parameters
    ----------
    signals : ndarray, shape (n_signals, n_samples)
        Finite values.
    n_bins : int | None
        Bins for each signal, 2 to 64. None takes the cube root of ``n_samples``.
    n_jobs : int | None
        Threads; None uses every core. The result does not depend on it.

    Returns
    -------
    information : ndarray, shape (n_signals, n_signals)
        Symmetric. The diagonal is each row's binned entropy, about log2(n_bins).

    Notes
    -----
    Independent signals give 0 on average, with a standard deviation near
    ``(n_bins - 1) / (n_samples * sqrt(2) * ln 2)``. Negative estimates are kept, so
    that sums and means stay unbiased.

    Binning loses information. For Gaussians with correlation r the closed form is
    -log2(1 - r²) / 2. With 17 bins (5,120 samples) the estimate is on average at most
    6% below it for r up to 0.7, and at most 10% below it for r up to 0.9.

    The correction assumes independent samples. Signals that are smooth from sample
    to sample give too much: compare values of one length and bandwidth only.
    """
    signals = np.asarray(signals)
    if signals.ndim != 2 or signals.shape[1] < 2:
        raise ValueError(
            "signals must have shape (n_signals, n_samples), with at least 2 samples; "
            f"got {signals.shape}."
        )
    n_signals, n_samples = signals.shape
    bins = count_bins(n_samples) if n_bins is None else n_bins
    bins = check_int("n_bins", bins, low=2)
    if bins > _MOST_BINS:
        raise ValueError(f"n_bins must be at most {_MOST_BINS}; got {bins}.")

    # What a cell with each count adds to the entropy. The correction is 1 / (2 n) nats
    # for every occupied cell but one.
    correction = 1 / (2 * n_samples * LN2)
    shares = np.arange(n_samples + 1) / n_samples
    terms = -xlogy(shares, shares) / LN2 + correction * (shares > 0)
    codes = np.empty(signals.shape, np.uint8)
    joint = np.zeros((n_signals, n_signals))

    def encode(i: int) -> None:
        if not np.isfinite(signals[i]).all():
            raise ValueError(f"Signal {i} holds NaN or infinity. Leave those out.")
        codes[i] = _bin_by_rank(signals[i], bins)

    with use_threads(n_jobs) as workers:
        workers.run(encode, n_signals)
        workers.run(
            lambda i: _joint_entropies(codes, i, bins, terms, joint[i]), n_signals
        )
    entropy = joint.diagonal() - correction
    for i, row in enumerate(joint):  # in place: the matrix may be large
        shared = entropy[i] + entropy[: i + 1] - (row[: i + 1] - correction)
        joint[i, : i + 1] = joint[: i + 1, i] = shared
    constant = codes.min(axis=1) == codes.max(axis=1)
    joint[constant] = joint[:, constant] = 0
    return joint
