"""Line noise: a sinusoid at the mains frequency, with few maps and a slow envelope."""

import numpy as np
from scipy import linalg

from .._core.aliases import Array
from .._core.hum import PROMINENCE, Carrier
from ._components import Components
from ._evidence import Case, Cue, Part, at_least

_WINDOWS = (0.2, 0.6, 2.0, 6.0, 20.0)  # seconds over which the envelope may be steady


def judge(c: Components) -> list[Case]:
    """Make the case of each component, with the hum as large as a fit sees it."""
    if not c.work.hum:
        words = "the recording has no mains hum"
        return [Case((Cue("line_prominence", 0.0, 0.0, "", words),), "line")] * len(c)
    freqs, spectra = c.spectra
    hums, peaks, likeness = [], [], []
    maps = c.mixing[c.main] / np.linalg.norm(c.mixing[c.main], axis=0).clip(1e-300)
    for carrier, envelopes in c.work.tamed_hum():
        own = c.unmixing @ envelopes[: len(c.ch_names)]
        beside = np.abs(np.abs(freqs - carrier.frequency) - 4) <= max(1.5, freqs[1])
        floor = 2 * np.median(spectra[:, beside], axis=1) + 1e-60  # in 2 Hz
        total = np.mean(np.abs(own) ** 2, axis=1) / 2
        hums.append((total - floor).clip(0))
        peaks.append(total / floor)
        # Hum that the fit has not seen fills any component, but it has its own maps.
        seen = envelopes[c.main]
        sizes, axes = np.linalg.eigh((seen @ seen.conj().T).real)
        axes = axes[:, -2:][:, sizes[-2:] >= 0.05 * sizes[-1]]
        likeness.append(np.sum((axes.T @ maps) ** 2, axis=0))
    hum = np.sum(hums, axis=0)
    cases = []
    for k, line in enumerate(np.argmax(peaks, axis=0)):
        hertz = f"{c.work.hum[line][0].frequency:g} Hz"
        cue = at_least(
            "line_prominence", peaks[line][k], 0.75 * PROMINENCE,
            f"it has {{:.0f}} times more power at {hertz} than beside it",
            f"it has no clear peak at {hertz}",
        )  # fmt: skip
        share = hum[k] / (hum[k] + c.variances[k]) * likeness[line][k]
        cases.append(Case((cue,), "line", share))
    return cases


def _fields(carrier: Carrier, sums: Array) -> tuple[Array, Array]:
    """Give the complex maps in which the hum exceeds the noise, and their filters."""
    near = carrier.envelope(sums, 0.5)
    beside = carrier.envelope(sums, 0.04) - carrier.envelope(sums, _WINDOWS[0])
    scale = np.sqrt(np.mean(np.abs(beside) ** 2, axis=1, keepdims=True))
    if (
        not scale.any()
    ):  # no stretch is long enough to tell hum from what lies beside it
        return np.empty((len(sums), 0)), np.empty((0, len(sums)))
    scale[scale == 0] = np.inf
    hum, noise = ((x / scale) @ (x / scale).conj().T for x in (near, beside))
    noise = noise.real + 1e-3 * noise.real.diagonal().mean() * np.eye(len(noise))
    ratios, filters = linalg.eigh(hum, noise)
    # Chance alone spreads the ratios, the more so with many channels and little data.
    chance = (1 + np.sqrt(len(sums) * 18 / sums.shape[1])) ** 2
    filters = filters[:, ratios > 0.3 * chance]
    return np.where(np.isinf(scale), 0, scale) * (
        noise @ filters
    ), filters.conj().T / scale.T


def estimate(c: Components, components: list[int], spared: list[int]) -> Part:
    """Estimate the hum. It has one cause, so all but ``spared`` lose it."""
    maps, waves = [np.empty((len(c.ch_names), 0))], [np.empty((0, c.work.n_samples))]
    for carrier, sums in c.work.hum:
        sums = sums[: len(c.ch_names)]
        patterns, filters = _fields(carrier, sums)
        for pattern, own in zip(patterns.T, filters @ sums, strict=True):
            seen = carrier.envelope(own[None], 0.01)
            errors = [
                np.sum(
                    np.abs(seen - carrier.envelope(own[None], s, leave_out=True)) ** 2
                )
                for s in _WINDOWS
            ]
            envelope = carrier.envelope(own[None], _WINDOWS[int(np.argmin(errors))])
            waves.append(np.zeros((2, c.work.n_samples)))
            carrier.add(waves[-1], np.vstack([envelope, 1j * envelope]))
            maps.append(np.column_stack([pattern.real, pattern.imag]))
    joined = np.hstack(maps)
    joined -= c.mixing[:, spared] @ (c.unmixing[spared] @ joined)
    return Part("line", components if joined.size else [], joined, np.vstack(waves))
