"""The weights and the back-projections of components."""

from dataclasses import dataclass

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA

from .._core.agreement import warn_if_changed
from .._core.aliases import Array
from .._core.matrices import check_fitted, sensor_mixing, sensor_unmixing, source_data


def percentages(rows: Array) -> Array:
    """Scale each row so that its absolute values sum to 100."""
    return 100 * rows / np.abs(rows).sum(axis=1, keepdims=True)


def normalized_weights(ica: ICA) -> Array:
    """Give each component's weights on the channels, in percent.

    Weights are rows of the unmixing matrix: they say how a component is computed from
    the channels. Where it shows on the scalp is its pattern, ``ica.get_components()``.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA.

    Returns
    -------
    weights : ndarray, shape (n_components, n_channels)
        In the order of ``ica.ch_names``; the absolute values of a row sum to 100. They
        apply to data in SI units, so compare them only among channels of one unit.

    References
    ----------
    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Examples
    --------
    >>> import mne
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_clicks().recording
    >>> epochs = mne.Epochs(raw, tmin=-0.1, tmax=0.5)
    >>> evoked = eegica.average_evoked(epochs).evoked
    >>> ica = eegica.FastICA(3, contrast="gauss").fit(evoked)
    >>> eegica.normalized_weights(ica).shape
    (3, 7)
    """
    return percentages(sensor_unmixing(ica))


@dataclass(frozen=True, eq=False, repr=False)
class BackProjection:
    """A response split by :func:`~mne_eegica.back_project`; the parts sum to it.

    Attributes
    ----------
    components : list of mne.Evoked
        What each component adds to the channels: its pattern times its time course.
    residual : mne.Evoked
        The rest: the mean of the fitted samples, whatever lies outside the components'
        span, and the channels that were not fitted.
    """

    components: list[Evoked]
    residual: Evoked

    def __repr__(self) -> str:
        return f"<BackProjection | {len(self.components)} components and a residual>"


def back_project(ica: ICA, evoked: Evoked) -> BackProjection:
    """Split a response into one part for each component, and a residual.

    ``ica.apply(evoked, include=[k])`` gives component k **plus** the residual, so such
    results do not sum to the response. These parts do.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA. Its ``exclude`` plays no part.
    evoked : mne.Evoked
        A response with every fitted channel, in any order. It is not changed.

    Returns
    -------
    parts : BackProjection
        Each with the channels, times and units of ``evoked``. None is
        baseline-corrected; their ``apply_baseline`` keeps the sum.

    References
    ----------
    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Examples
    --------
    >>> import mne
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_clicks().recording
    >>> epochs = mne.Epochs(raw, tmin=-0.1, tmax=0.5)
    >>> evoked = eegica.average_evoked(epochs).evoked
    >>> ica = eegica.FastICA(3, contrast="gauss").fit(evoked)
    >>> len(eegica.back_project(ica, evoked).components)
    3
    """
    check_fitted(ica)
    if not isinstance(evoked, Evoked):
        raise TypeError(f"evoked must be one Evoked; got {type(evoked).__name__}.")
    sources = source_data(ica, evoked)
    warn_if_changed(ica, evoked)
    maps = np.zeros((len(evoked.ch_names), len(sources)))
    maps[[evoked.ch_names.index(name) for name in ica.ch_names]] = sensor_mixing(ica)

    def part(data: Array, label: str) -> Evoked:
        new = evoked.copy()
        new.data, new.baseline = data, None
        new.comment = f"{evoked.comment}, {label}" if evoked.comment else label
        return new

    components = [
        part(np.outer(maps[:, k], source), f"component {k}")
        for k, source in enumerate(sources)
    ]
    return BackProjection(components, part(evoked.data - maps @ sources, "residual"))
