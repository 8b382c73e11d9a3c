"""One subject's decomposition, and what is compared of its brain components."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from mne.preprocessing import ICA

from .._core.agreement import check_applies
from .._core.aliases import Array
from .._core.matrices import check_components, sensor_mixing, sensor_unmixing
from .._core.positions import unit_rows
from .._core.samples import (
    Recording,
    check_recording,
    good_stretches,
    read_traces,
    readable,
)
from .._core.spectra import spectrum
from ..artifacts import label_components
from ._dipoles import sized_head
from ._sites import template_sphere

FREQS = np.arange(2, 40.5, 0.5)  # Hz


@dataclass(frozen=True, eq=False)
class Subject:
    """An ICA with its runs, and what a cleaning has said about its components."""

    ica: ICA
    runs: list[Recording]
    excluded: frozenset[int]
    brain: Array | None = None  # the probabilities, if they are known already


@dataclass(frozen=True, eq=False)
class Candidates:
    """A row for each component that may join a group, for one unit of its source."""

    components: Array
    cap: Array  # the directions of the electrodes
    maps: Array  # V at those
    positions: Array  # m, in the common head
    moments: Array
    residual_variance: Array
    spectra: Array  # at FREQS; NaN outside the band that the data hold


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say in an error whose data it is about."""
    try:
        yield
    except (TypeError, ValueError, RuntimeError) as error:
        kind = next(
            k for k in (TypeError, ValueError, RuntimeError) if isinstance(error, k)
        )
        raise kind(f"Subject {name!r}: {error}") from error


def checked_runs(ica: ICA, data: object) -> list[Recording]:
    """Give one recording or several as a list; raise unless the ICA describes them."""
    runs = list(data) if isinstance(data, list | tuple) and data else [data]
    for run in runs:
        check_recording(run, "The data")
        check_applies(ica, run)
    return runs


def from_pair(pair: object) -> Subject:
    """Check what a caller gives for one subject."""
    if not (isinstance(pair, list | tuple) and len(pair) == 2):
        raise TypeError(
            "Give a pair (ica, inst), or the path of an ICA that clean wrote; got "
            f"{type(pair).__name__}."
        )
    if any(isinstance(item, str | os.PathLike) for item in pair):
        raise TypeError("A pair holds objects. Use read_ica and io.read_recording.")
    runs = checked_runs(*pair)
    return Subject(pair[0].copy(), runs, frozenset(pair[0].exclude))


def brain_components(subject: Subject, least: float) -> list[int]:
    """List those that are likely enough the brain's, and that nobody has excluded."""
    if (brain := subject.brain) is None:
        labels = [label_components(subject.ica.copy(), run) for run in subject.runs]
        brain = np.mean([one.probabilities["brain"] for one in labels], axis=0)
    return sorted({*np.flatnonzero(brain >= least).tolist()} - subject.excluded)


def describe(subject: Subject, components: object, most_residual: float) -> Candidates:
    """Measure these components, and keep those that one dipole explains."""
    ica = subject.ica
    chosen = np.unique(np.array(check_components(ica, components), int))
    head, maps = sized_head(ica, subject.runs[0].info), sensor_mixing(ica)[:, chosen]
    fit, (centre, radius) = head.fit(maps), template_sphere()
    kept = (fit.residual_variance <= most_residual) & np.isfinite(fit.positions[:, 0])
    return Candidates(
        chosen[kept],
        unit_rows(head.points - head.centre),
        maps[head.rows].T[kept],
        centre + (fit.positions[kept] - head.centre) * radius / head.radius,
        fit.moments[kept],
        fit.residual_variance[kept],
        _spectra(subject, chosen[kept]),
    )


def _spectra(subject: Subject, components: Array) -> Array:
    """Average over all good samples, whatever their condition."""
    total, count = np.zeros((len(components), len(FREQS))), 0.0
    if not len(components):
        return total
    names, unmixing = subject.ica.ch_names, sensor_unmixing(subject.ica)[components]
    for run in map(readable, subject.runs):
        info, stretches = run.info, good_stretches(run, names)
        sources = read_traces(run, names, unmixing)
        freqs, density = spectrum(sources, stretches, info["sfreq"])
        # Rounding to single precision is all that is left of a removed component.
        if (silent := components[density.sum(axis=1) * freqs[1] < 1e-8]).size:
            raise ValueError(
                f"Component {silent[0]} is silent in these data. Pass data from which "
                "it was not removed, or leave it out."
            )
        low = max(info["highpass"], freqs[1])
        high = min(info["lowpass"], 0.45 * info["sfreq"])
        own = np.exp([np.interp(FREQS, freqs, row) for row in np.log(density + 1e-300)])
        length = np.diff(stretches).sum() / info["sfreq"]
        total += length * np.where((low <= FREQS) & (high >= FREQS), own, np.nan)
        count += length
    return total / count
