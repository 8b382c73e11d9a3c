"""Giving like components of two decompositions the same place and sign."""

from dataclasses import dataclass

import numpy as np
from mne import Evoked
from mne.preprocessing import ICA
from scipy.optimize import linear_sum_assignment

from .._core.aliases import Array
from .._core.matrices import check_fitted, reorder_components, sensor_mixing
from .._core.names import match_names
from .._core.samples import Instance
from ..metrics import good_sources


@dataclass(frozen=True, eq=False, repr=False)
class ComponentMatch:
    """The result of :func:`~mne_eegica.match_components`.

    Every array has one entry for each component of ``ica``, in the new order.

    Attributes
    ----------
    ica : mne.preprocessing.ICA
        A copy in the new order and signs. ``exclude`` and ``labels_`` have followed.
    order : ndarray of int
        The number that each component had before.
    signs : ndarray of int
        -1 where it was turned over, else 1.
    partners : ndarray of int
        Its partner in the reference, or -1 for none.
    correlations : ndarray
        With its partner, 0 to 1, or NaN for none.
    """

    ica: ICA
    order: Array
    signs: Array
    partners: Array
    correlations: Array

    def __repr__(self) -> str:
        found = self.correlations[self.partners >= 0]
        return (
            f"<ComponentMatch | {len(found)} pairs, correlation {found.min():.2f} to "
            f"{found.max():.2f}, median {np.median(found):.2f}>"
        )


def _shared_maps(ica: ICA, reference: ICA) -> list[Array]:
    """Return the maps of both as rows, on the channels that they share."""
    pairs = match_names(reference.ch_names, ica.ch_names)
    if len(pairs) < 3:
        raise ValueError(
            f"The decompositions share {len(pairs)} channel(s); matching maps takes "
            "at least 3. Give the channels the same names, or pass inst."
        )
    types = np.array(reference.info.get_channel_types())
    types = types[[reference.ch_names.index(name) for name in pairs]]
    both = []
    for own, names in ((ica, pairs.values()), (reference, pairs.keys())):
        maps = sensor_mixing(own)[[own.ch_names.index(name) for name in names]]
        for kind in set(types):
            part = maps[types == kind]
            size = np.sqrt(np.mean(part**2))
            if kind == "eeg":  # so that the reference electrode plays no part
                part -= part.mean(axis=0)
            maps[types == kind] = part / (size or 1)
        both.append(maps.T)
    return both


def match_components(
    ica: ICA,
    reference: ICA,
    *,
    inst: Instance | list[Evoked] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> ComponentMatch:
    """Reorder and flip components so that they line up with those of a reference.

    Pairs are one to one, and chosen so that their absolute correlations sum highest.
    Every component gets a partner while any is free, so check ``correlations``.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        The decomposition to rearrange. It is not changed.
    reference : mne.preprocessing.ICA
        The decomposition to follow. If it has fewer components, the spare ones of
        ``ica`` go last. If it has more, those of ``ica`` follow their partners' order,
        and ``partners`` tells which is which.
    inst : Raw | Epochs | Evoked | list of Evoked | None
        Data on which to compare time courses, as for two methods on one recording.
        None compares scalp patterns on the shared channels, as for two subjects: EEG
        is average-referenced, and each channel type scaled on its own.
    tmin, tmax : float | None
        Time window of ``inst`` in s, both ends included.

    Returns
    -------
    match : ComponentMatch
        The rearranged copy as ``.ica``, and how well each pair agrees.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> first, second = eegica.Infomax(4).fit(raw), eegica.SOBI(4).fit(raw)
    >>> match = eegica.match_components(second, first)
    >>> second = match.ica
    >>> match.correlations.shape
    (4,)
    """
    check_fitted(ica)
    check_fitted(reference)
    if inst is not None:
        both = [good_sources(own, inst, tmin, tmax) for own in (ica, reference)]
        if both[0].shape[1] != both[1].shape[1]:
            raise ValueError(
                "The channels of one decomposition stand still for a part of inst. "
                "Cover it with a BAD annotation."
            )
        both = [rows - rows.mean(axis=1, keepdims=True) for rows in both]
    elif (tmin, tmax) != (None, None):
        raise ValueError("tmin and tmax choose samples of inst; pass inst as well.")
    else:
        both = _shared_maps(ica, reference)
    own, theirs = (
        rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-12) for rows in both
    )
    table = theirs @ own.T
    partners, order = linear_sum_assignment(np.abs(table), maximize=True)
    spare = np.setdiff1d(np.arange(len(own)), order)
    correlations = np.append(table[partners, order], np.full(len(spare), np.nan))
    order, signs = np.append(order, spare), np.where(correlations < 0, -1, 1)
    return ComponentMatch(
        reorder_components(ica, order, signs),
        order,
        signs,
        np.append(partners, np.full(len(spare), -1)),
        np.minimum(np.abs(correlations), 1),
    )
