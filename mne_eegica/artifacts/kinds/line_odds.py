"""Weigh each narrow line in the spectrum: hum against a response to a flicker."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._core.aliases import Array
from ..._core.hum import MAINS, WEAK_GRID, Carrier
from ..._core.spectra import spectrum
from ..signal.unmixed import Unmixed
from .evidence import Feature, Score, at_least, not_cortical

NARROW = 0.5  # seconds; an envelope this smooth holds the hum and little beside it
_RAILWAY = 50 / 3  # Hz
_PRIOR = -0.5


@dataclass(frozen=True, eq=False)
class Field:
    """One map at one line. Hum and a response may share a frequency, but not a map."""

    carrier: Carrier
    pattern: Array  # complex, as the phase differs among the channels
    filter: Array  # one row of weights, complex too
    score: Score


def weigh_lines(unmixed: Unmixed) -> list[Field]:
    """Find the fields of each line of the working copy, the strongest last."""
    if not (work := unmixed.work).hum:
        return []
    data = work.data[: len(unmixed.ch_names)]
    freqs, density = spectrum(data, work.stretches, work.sfreq, most=64)
    rest = (density[:, freqs >= 1].sum(axis=1) * freqs[1]).clip(1e-60)
    found = []
    for carrier, sums in work.hum:
        patterns, filters = _fields(carrier, sums[: len(data)])
        for pattern, weights in zip(patterns.T, filters[:, None], strict=True):
            course = np.abs(carrier.envelope(weights @ sums[: len(data)], NARROW)[0])
            low, high = np.quantile(course, [0.15, 0.85])
            features = (
                _frequency_feature(
                    carrier.frequency, work.sfreq, unmixed.inst.info["line_freq"]
                ),
                at_least(
                    "line_steadiness",
                    low / (high or 1),
                    0.45,
                    "",
                    "it comes and goes",
                    3,
                    (-4, 1.5),
                ),
                _map_feature(unmixed, pattern),
            )
            share = np.max(np.abs(pattern) ** 2 / rest) * np.mean(course**2) / 2
            found.append(
                Field(carrier, pattern, weights, Score(features, "line", share, _PRIOR))
            )
    return found


def _fields(carrier: Carrier, sums: Array) -> tuple[Array, Array]:
    """Give the complex maps in which the hum exceeds the noise, and their filters."""
    near = carrier.envelope(sums, NARROW)
    beside = carrier.envelope(sums, 0.04) - carrier.envelope(sums, 0.2)
    scale = np.sqrt(np.mean(np.abs(beside) ** 2, axis=1, keepdims=True))
    if not scale.any():  # no stretch is long enough to tell hum from its neighbours
        return np.empty((len(sums), 0)), np.empty((0, len(sums)))
    scale[scale == 0] = np.inf
    hum, noise = ((x / scale) @ (x / scale).conj().T for x in (near, beside))
    noise = noise.real + 1e-3 * noise.real.diagonal().mean() * np.eye(len(noise))
    ratios, filters = linalg.eigh(hum, noise)
    # Chance alone spreads the ratios, the more so with many channels and little data.
    chance = (1 + np.sqrt(len(sums) * 18 / sums.shape[1])) ** 2
    filters = filters[:, ratios > 0.3 * chance]
    maps = np.where(np.isinf(scale), 0, scale) * (noise @ filters)
    return maps, filters.conj().T / scale.T


def _frequency_feature(hertz: float, sfreq: float, stated: float | None) -> Feature:
    """Count the mains for it, the more if they are stated."""

    def of(mains: float, *, folded: bool = False) -> bool:
        multiples = mains * np.arange(1, 9)
        if folded:  # past a weak anti-aliasing filter
            return bool(
                np.abs(
                    np.abs((multiples + sfreq / 2) % sfreq - sfreq / 2) - hertz
                ).min()
                < 0.3
            )
        return bool(np.any(np.abs(multiples - hertz) < WEAK_GRID * multiples))

    candidates = [stated] if stated else MAINS
    if any(of(mains) for mains in candidates):
        weight = 4.6 if stated else 4.3
    elif (
        any(of(mains, folded=True) for mains in candidates)
        or abs(hertz - _RAILWAY) < 0.3
    ):
        weight = 0.5
    else:
        weight = -0.5
    return Feature(
        "line_frequency", hertz, weight, "", "the mains have another frequency"
    )


def _map_feature(unmixed: Unmixed, field: Array) -> Feature:
    """Hum goes by each electrode's contact, so no dipole makes its map."""
    parts = np.column_stack([field.real, field.imag])
    sizes = unmixed.fitter.total(parts) if unmixed.fitter.known else np.ones(2)
    misfit = unmixed.fitter.cortical_misfit(parts) @ sizes / sizes.sum()
    return not_cortical(misfit, 0, 7.5, 2.5, (-4, 2.5))
