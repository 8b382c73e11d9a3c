"""Line noise: a sinusoid at the mains frequency, with few maps and a slow envelope."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ..._core.aliases import Array
from ..._core.hum import PROMINENCE, Carrier
from ..plan.entries import Choices, Targets
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed
from .evidence import Case, Cue, at_least
from .kind import DiffuseKind, Part

_WINDOWS = (0.2, 0.6, 2.0, 6.0, 20.0)  # seconds over which the envelope may be steady
_NARROW = 0.5  # seconds; an envelope this smooth holds the hum and little beside it
_PROMINENCE = 0.75 * PROMINENCE  # lower than in a channel, as the fit saw tamed hum


def _in_components(
    unmixed: Unmixed, carrier: Carrier, envelopes: Array
) -> tuple[Array, Array, Array]:
    """Give each component's power at a line and beside it, and its map's likeness."""
    freqs, spectra = unmixed.spectra
    beside = np.abs(np.abs(freqs - carrier.frequency) - 4) <= max(1.5, freqs[1])
    floor = 2 * np.median(spectra[:, beside], axis=1) + 1e-60  # in 2 Hz
    in_sources = unmixed.unmixing @ envelopes[: len(unmixed.ch_names)]
    # Hum that the fit has not seen fills any component, but it has its own maps.
    seen, maps = envelopes[unmixed.main], unmixed.mixing[unmixed.main]
    sizes, axes = np.linalg.eigh((seen @ seen.conj().T).real)
    axes = axes[:, -2:][:, sizes[-2:] >= 0.05 * sizes[-1]]  # in and out of phase
    maps = maps / np.linalg.norm(maps, axis=0).clip(1e-300)
    likeness = np.sum((axes.T @ maps) ** 2, axis=0)
    return np.mean(np.abs(in_sources) ** 2, axis=1) / 2, floor, likeness


def _fields(carrier: Carrier, sums: Array) -> tuple[Array, Array]:
    """Give the complex maps in which the hum exceeds the noise, and their filters."""
    near = carrier.envelope(sums, _NARROW)
    beside = carrier.envelope(sums, 0.04) - carrier.envelope(sums, _WINDOWS[0])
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


def _steadiest_envelope(carrier: Carrier, sums: Array) -> Array:
    """Smooth over the window that predicts each block best from its neighbours."""
    seen = carrier.envelope(sums, 0.01)
    errors = [
        np.sum(np.abs(seen - carrier.envelope(sums, seconds, leave_out=True)) ** 2)
        for seconds in _WINDOWS
    ]
    return carrier.envelope(sums, _WINDOWS[int(np.argmin(errors))])


class Line(DiffuseKind):
    """The hum of the mains."""

    name = "line"
    noun = "line noise"
    ic_type = "line noise"
    mne_key = "line_noise"
    forms = {"line": "Line noise"}
    figures = {"line": "line noise"}
    precedence = 50
    turn = 70
    surveyed_as = "hum"
    is_hum = True

    def judge(self) -> list[Case]:
        """Go by the hum as large as a fit sees it."""
        unmixed = self.unmixed
        if not (lines := unmixed.work.tamed_hum()):
            cue = Cue("line_prominence", 0.0, 0.0, "", "the recording has no mains hum")
            return [Case((cue,), "line")] * len(unmixed)
        found = np.array([_in_components(unmixed, *line) for line in lines])
        totals, floors, likeness = found.swapaxes(0, 1)
        hum, peaks = (totals - floors).clip(0).sum(axis=0), totals / floors
        cases = []
        for k, line in enumerate(peaks.argmax(axis=0)):
            hertz = f"{lines[line][0].frequency:g} Hz"
            cue = at_least(
                "line_prominence", peaks[line, k], _PROMINENCE,
                f"it has {{:.0f}} times more power at {hertz} than beside it",
                f"it has no clear peak at {hertz}",
            )  # fmt: skip
            share = hum[k] / (hum[k] + unmixed.variances[k]) * likeness[line, k]
            cases.append(Case((cue,), "line", share))
        return cases

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the hum along its own maps. It has one cause, and so all lose it."""
        for carrier, sums in piece.work.hum:
            sums = sums[: len(piece.ch_names)]
            patterns, filters = _fields(carrier, sums)
            for pattern, along in zip(patterns.T, filters @ sums, strict=True):
                envelope = _steadiest_envelope(carrier, along[None])
                waves = np.zeros((2, piece.work.n_samples))
                carrier.add(waves, np.vstack([envelope, 1j * envelope]))
                maps = np.column_stack([pattern.real, pattern.imag])
                yield Part(targets.keys, maps, waves)

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure each line on the channel that has most of it."""
        piece = change.before
        if not (piece.work.hum and len(change.waves) and choices.marked(self.name)):
            return {}
        total = Amplitude()
        for carrier, sums in piece.work.hum:
            before = carrier.envelope(sums[: len(piece.ch_names)], _NARROW)
            row = piece.main[np.linalg.norm(before[piece.main], axis=1).argmax()]
            in_waves = carrier.envelope(carrier.demodulate(change.waves), _NARROW)
            pair = [before[row], before[row] - change.maps[row] @ in_waves]
            total += Amplitude(*np.linalg.norm(pair, axis=1))
        return {"line": total}


KIND = Line
