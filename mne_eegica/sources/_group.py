"""Group the brain components of several subjects."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.aliases import Array, Components, PathArg
from .._core.checks import check_int, check_number, name_list
from .._core.samples import Recording
from ._dipoles import as_dipole
from ._folder import find_icas, read_subject
from ._partition import distances, partition
from ._result import ComponentGroup
from ._sites import at_sites, shared_sites
from ._subject import (
    FREQS,
    Candidates,
    Subject,
    brain_components,
    describe,
    from_pair,
    naming,
)

Given: TypeAlias = tuple[ICA, Recording | Sequence[Recording]] | PathArg
_NARROWEST = 4.0  # Hz that all subjects' data must share


def group_components(
    subjects: Mapping[str, Given] | PathArg,
    *,
    components: Mapping[str, Components] | None = None,
    min_brain: float = 0.5,
    max_residual_variance: float = 0.15,
    max_distance: float = 1.0,
    min_subjects: int | None = None,
) -> list[ComponentGroup]:
    """Group the brain components of several subjects by dipole, map and spectrum.

    A group has at most one component of a subject, and a component that fits nowhere
    stays out. Caps, references and sampling rates may differ. Events play no part, so
    a later test between conditions is fair. See :doc:`/methods/sources`.

    Parameters
    ----------
    subjects : dict | path-like
        For each subject's name, a pair ``(ica, inst)``, where ``inst`` is Raw, Epochs
        or a list of runs. Or a folder that ``clean`` wrote, in which each ICA counts
        as a subject and has its stem as its name. The path of one such
        ``STEM_ica.fif`` may also stand in place of a pair.
    components : dict | None
        For any of the subjects, the components that you take to be the brain's. For
        the others, they are those that reach ``min_brain`` and are not in
        ``ica.exclude``, or not artifacts by the table that ``clean`` wrote.
    min_brain : float
        The probability of the class ``"brain"`` that a component needs, 0 to 1.
    max_residual_variance : float
        The share of its map that its dipole may leave, 0 to 1.
    max_distance : float
        How far a member may lie from the others, on average. Dipoles 45 mm apart,
        maps that correlate 0.6, or spectra whose shapes differ by 7 dB each make a
        distance of 1, and the squares of the three add up.
    min_subjects : int | None
        The fewest members of a group. The more subjects, the more components are alike
        by chance, so None takes the square root of their number, rounded up.

    Returns
    -------
    groups : list of mne_eegica.sources.ComponentGroup
        The largest first, and among equals the tightest. It may be empty.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=60).recording
    >>> raw = raw.filter(1, None)
    >>> halves = {"early": raw.copy().crop(0, 30), "late": raw.copy().crop(30)}
    >>> pairs = {n: (eegica.FastICA(10).fit(x), x) for n, x in halves.items()}
    >>> groups = eegica.group_components(pairs)
    >>> list(groups[0].members)
    ['early', 'late']
    """
    min_brain = check_number("min_brain", min_brain, low=0, high=1)
    most = check_number("max_residual_variance", max_residual_variance, low=0, high=1)
    max_distance = check_number("max_distance", max_distance, positive=True)
    if min_subjects is not None:
        min_subjects = check_int("min_subjects", min_subjects, low=2)
    opened = _open(subjects, min_subjects or 2)
    min_subjects = min_subjects or math.ceil(math.sqrt(len(opened)))
    if not isinstance(components, Mapping | None):
        raise TypeError("components must be a dict, such as {'s1': [2, 7]}.")
    if unknown := [name for name in components or () if name not in opened]:
        raise ValueError(
            f"components names {name_list(unknown)}, and the subjects are "
            f"{name_list(opened)}."
        )
    found = {}
    for name, subject in opened.items():
        with naming(name):
            if (chosen := (components or {}).get(name)) is None:
                chosen = brain_components(subject, min_brain)
            found[name] = describe(subject, chosen, most)
    if empty := [name for name, own in found.items() if not len(own.components)]:
        warn(
            f"{name_list(empty)} has no dipolar brain component, and joins no group. "
            "Check the montage, or see components and max_residual_variance."
        )
    found = {name: own for name, own in found.items() if name not in empty}
    groups = []
    if len(found) >= min_subjects:
        groups = _grouped(opened, found, max_distance, min_subjects)
    total = sum(len(own.components) for own in found.values())
    logger.info(
        f"{len(groups)} groups hold {sum(map(len, groups))} of {total} brain components"
    )
    return sorted(groups, key=lambda group: (-len(group), group.distances.mean()))


def _open(subjects: Mapping[str, Given] | PathArg, fewest: int) -> dict[str, Subject]:
    given = find_icas(subjects) if isinstance(subjects, str | os.PathLike) else subjects
    if not isinstance(given, Mapping):
        raise TypeError(
            "subjects must be a dict such as {'s1': (ica, raw)}, or a folder that "
            f"clean wrote; got {type(subjects).__name__}."
        )
    if len(given) < fewest:
        raise ValueError(
            f"A group needs at least {fewest} subjects, and you gave {len(given)}."
        )
    opened = {}
    for name, item in given.items():
        with naming(name):
            if isinstance(item, str | os.PathLike):
                opened[name] = read_subject(item)
            else:
                opened[name] = from_pair(item)
    return opened


def _grouped(
    subjects: dict[str, Subject],
    found: dict[str, Candidates],
    limit: float,
    fewest: int,
) -> list[ComponentGroup]:
    def stacked(field: str) -> Array:
        return np.concatenate([getattr(own, field) for own in found.values()])

    info, sites = shared_sites(own.cap for own in found.values())
    maps = np.vstack([at_sites(own.maps, own.cap, sites) for own in found.values()])
    band = np.isfinite(spectra := stacked("spectra")).all(axis=0)
    if not band.any() or np.ptp(FREQS[band]) < _NARROWEST:
        raise ValueError(
            f"The subjects' filters leave less than {_NARROWEST:g} Hz in common from "
            "2 to 40 Hz, so their spectra cannot be compared. Pass broadband data."
        )
    freqs, spectra, positions = FREQS[band], spectra[:, band], stacked("positions")
    names, counts = list(found), [len(own.components) for own in found.values()]
    owners = np.repeat(np.arange(len(names)), counts)
    apart, groups = distances(positions, maps, freqs, spectra), []
    for rows in partition(apart, owners, limit):
        if len(rows) < fewest:
            continue
        members, gains = [names[k] for k in owners[rows]], _gains(maps[rows])
        moments = stacked("moments")[rows] / gains[:, None]
        group = ComponentGroup(
            dict(zip(members, stacked("components")[rows].tolist(), strict=True)),
            dict(zip(members, gains.tolist(), strict=True)),
            info.copy(),
            maps[rows] / gains[:, None],
            as_dipole(positions[rows], moments, stacked("residual_variance")[rows]),
            freqs,
            spectra[rows] * gains[:, None] ** 2,
            apart[np.ix_(rows, rows)].sum(axis=1) / (len(rows) - 1),
            {name: subjects[name] for name in members},
        )
        groups.append(group)
    return groups


def _gains(maps: Array) -> Array:
    """Give each row's size, with the sign that turns it like the others."""
    sizes = maps.std(axis=1)
    units = maps / sizes[:, None]
    signs = np.where(np.linalg.svd(units, full_matrices=False)[0][:, 0] < 0, -1, 1)
    mean = signs @ units
    return np.asarray(sizes * signs * np.sign(mean[np.abs(mean).argmax()]))
