"""The least interference between components that an amount of data allows."""

from dataclasses import dataclass

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.samples import Instance
from ._samples import good_sources

_N_BLOCKS = 40
_KNOT_COUNTS = (1, 3, 5, 9, 15, 25)
# Twice the overfit would predict best. More keeps chance from passing for structure.
_PENALTY = 5
_SAMPLES_PER_WEIGHT = 10


@dataclass(frozen=True, eq=False, repr=False)
class InterferenceBound:
    """The result of :func:`interference_bound`.

    Attributes
    ----------
    bound : ndarray, shape (n_components, n_components)
        Entry ``[i, j]`` is the least expected power of source j in component i, as a
        share of the power of source i. It is infinite for two Gaussian sources, and
        NaN on the diagonal.
    information : ndarray, shape (n_components,)
        L, each source's variance times the Fisher information of its density: 1 for a
        Gaussian, 2 for a Laplacian.
    n_samples : int
        N, the number of samples, all taken as independent.
    """

    bound: Array
    information: Array
    n_samples: int

    def inseparable(self, *, threshold: float = 0.01) -> list[tuple[int, int]]:
        """List the pairs of components that these data cannot keep apart.

        Parameters
        ----------
        threshold : float
            The largest acceptable share of power. 0.01 is -20 dB, or a tenth in
            amplitude.

        Returns
        -------
        pairs : list of tuple of int
            Those whose bound exceeds ``threshold`` in either direction, worst first.
        """
        threshold = check_number("threshold", threshold, positive=True)
        worse = np.maximum(self.bound, self.bound.T)
        pairs = [(i, j) for i, j in np.argwhere(np.triu(worse > threshold)).tolist()]
        return sorted(pairs, key=lambda pair: -worse[pair])

    def __repr__(self) -> str:
        n = len(self.bound)
        return (
            f"<InterferenceBound | {len(self.inseparable())} of {n * (n - 1) // 2} "
            f"pairs above -20 dB, if the {self.n_samples} samples are independent>"
        )


def _shares(n_knots: int) -> Array:
    """Space quantiles closest in the tails, where sub-Gaussian densities are steep."""
    return np.sin(np.linspace(0, np.pi / 2, n_knots + 2)[1:-1]) ** 2


def _fit_score(source: Array, n_knots: int) -> tuple[float, float]:
    """Return the Fisher information of a fitted score, and how much of it is overfit.

    Over all functions f, ``2 E[f'] - E[f**2]`` peaks at the Fisher information. Here
    f is a line plus soft steps at quantiles of the source.
    """
    knots = np.quantile(source, _shares(n_knots))[:, None]
    widths = np.gradient(knots, axis=0).clip(0.01) if n_knots > 1 else 1.0
    slopes, products = [], []
    for block in np.array_split(source, min(_N_BLOCKS, len(source))):
        steps = np.tanh((block - knots) / widths)
        basis = np.vstack([np.ones(len(block)), block, steps])
        slopes.append([0, len(block), *np.sum((1 - steps**2) / widths, axis=1)])
        products.append(basis @ basis.T)
    slope, product = (np.array(sums) / len(source) for sums in (slopes, products))
    inverse = np.linalg.pinv(product.sum(axis=0), 1e-10, hermitian=True)
    weights = inverse @ slope.sum(axis=0)
    # The scatter between blocks tells the overfit, even in a smooth signal.
    scatter = slope - product @ weights
    overfit = np.sum(scatter @ inverse * scatter) * len(slope) / (len(slope) - 1)
    return float(weights @ slope.sum(axis=0)), float(overfit)


def source_information(source: Array, n_components: int) -> float:
    """Estimate L with as much detail as the samples support, down to a Gaussian's.

    With n weights to choose, ICA can place about n samples at will, and so finds
    structure even in Gaussian noise. Detail of that size is not believed.
    """
    source = (source - source.mean()) / source.std()
    chance = _SAMPLES_PER_WEIGHT * n_components / len(source)
    sizes = [n for n in _KNOT_COUNTS if n == 1 or _shares(n)[0] >= chance]
    values, overfits = np.array([_fit_score(source, n) for n in sizes]).T
    merits = values - _PENALTY * overfits
    if merits[:2].max() <= 1 + chance:  # the coarse fits, which no narrow spike sways
        return 1.0
    return float((values - overfits)[merits.argmax()])


def interference_bound(
    ica: ICA,
    inst: Instance | list[Evoked],
    *,
    tmin: float | None = None,
    tmax: float | None = None,
) -> InterferenceBound:
    """Find how cleanly this amount of data can separate each pair of components.

    The Cramér-Rao bound on the power of source j in component i is
    ``L_j / (L_i L_j - 1) / N``, with L estimated from the components themselves.

    It assumes independent sources and **independent samples**. EEG is smooth, so read
    it as a best case: if only one sample in r is new, multiply it by r. It does not
    bind SOBI, which draws on that smoothness.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.
    inst : Raw | Epochs | Evoked | list of Evoked
        The data of the fit. BAD spans are left out.
    tmin, tmax : float | None
        Time window in s, both ends included.

    Returns
    -------
    bound : InterferenceBound
        The bound for every pair, and L for every component.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> ica = eegica.Infomax(8).fit(raw)
    >>> bound = eegica.metrics.interference_bound(ica, raw)
    >>> pairs = bound.inseparable()
    >>> bound.information.shape
    (8,)
    """
    sources = good_sources(ica, inst, tmin, tmax)
    information = np.array([source_information(row, len(sources)) for row in sources])
    with np.errstate(divide="ignore"):
        bound = information / (np.outer(information, information) - 1)
    np.fill_diagonal(bound, np.nan)
    return InterferenceBound(bound / sources.shape[1], information, sources.shape[1])
