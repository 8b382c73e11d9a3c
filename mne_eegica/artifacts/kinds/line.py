"""Line noise: a steady sinusoid, with few maps and a slow envelope."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._core.aliases import Array
from ..._core.hum import PROMINENCE, Carrier
from ..choices import Choices, Targets
from ..estimate.part import Part
from ..model import DOUBTFUL, SURE
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed
from .evidence import Score, at_least, impossible, total
from .kind import DiffuseKind, Finding, Outcomes
from .line_odds import NARROW, Field, weigh_lines

_LARGE = 0.02  # of its channel's power, from which a doubtful line is worth a look
_WINDOWS = (0.2, 0.6, 2.0, 6.0, 20.0)  # seconds over which the envelope may be steady
_PROMINENCE = 0.6 * PROMINENCE  # lower than in a channel, as the fit saw tamed hum


def _hums(piece: Unmixed, *, forced: bool) -> list[Field]:
    """List the fields that are hum; if none is and a person insists, all of them."""
    fields = piece.once(weigh_lines)
    return [field for field in fields if field.score.holds] or fields * forced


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


def _steadiest_window(carrier: Carrier, sums: Array) -> float:
    """Give the seconds over which each block is best predicted from its neighbours."""
    seen = carrier.envelope(sums, 0.01)
    errors = [
        np.sum(np.abs(seen - carrier.envelope(sums, seconds, leave_out=True)) ** 2)
        for seconds in _WINDOWS
    ]
    return _WINDOWS[int(np.argmin(errors))]


def _learn_hum(piece: Unmixed, *, forced: bool) -> list[list[Any]]:
    """Give for each field its line, its map, its filter and its window."""
    found = []
    for field in _hums(piece, forced=forced):
        line = [carrier for carrier, _ in piece.work.hum].index(field.carrier)
        sums = field.filter @ piece.work.hum[line][1][: len(piece.ch_names)]
        window = _steadiest_window(field.carrier, sums)
        found.append([line, field.pattern, field.filter, window])
    return found


class Line(DiffuseKind):
    """The hum of the mains."""

    name = "line"
    noun = "line noise"
    ic_type = "line noise"
    mne_key = "line_noise"
    forms = {"line": "Line noise"}
    figures = {"line": "line noise"}
    precedence = 50  # the other kinds judge only what the hum leaves of a component
    turn = 70
    surveyed_as = "hum"
    is_hum = True

    def judge(self) -> list[Score]:
        """Weigh each line, and find the components that show those which are hum."""
        unmixed = self.unmixed
        best = {field.carrier: field.score for field in _hums(unmixed, forced=False)}
        hums = [
            (line, best[line[0]])
            for line in unmixed.work.tamed_hum()
            if line[0] in best
        ]
        if not hums:
            return [
                impossible("line", "the recording has no hum", "line_prominence")
            ] * len(unmixed)
        found = np.array([_in_components(unmixed, *line) for line, _ in hums])
        totals, floors, likeness = found.swapaxes(0, 1)
        hum, peaks = (totals - floors).clip(0).sum(axis=0), totals / floors
        scores = []
        for k, line in enumerate(peaks.argmax(axis=0)):
            (carrier, _), score = hums[line]
            hertz = f"{carrier.frequency:g} Hz"
            # The line's own odds are as sure as a component that shows it can be.
            most = score.prior + total(score.features)
            feature = at_least(
                "line_prominence", peaks[line, k], _PROMINENCE,
                f"it has {{:.0f}} times more power at {hertz} than beside it",
                f"it has no clear peak at {hertz}", 4, (-8, most),
            )  # fmt: skip
            share = hum[k] / (hum[k] + unmixed.variances[k]) * likeness[line, k]
            scores.append(Score((feature,), "line", share))
        return scores

    def estimate(self, piece: Unmixed, targets: Targets) -> Iterator[Part]:
        """Take the hum along its own maps. It has one cause, and so all lose it."""
        forced = bool(targets.forced)
        for line, pattern, weights, window in piece.learnt(
            "forced " * forced + "hum", lambda: _learn_hum(piece, forced=forced)
        ):
            carrier, sums = piece.work.hum[line]
            envelope = carrier.envelope(weights @ sums[: len(piece.ch_names)], window)
            waves = np.zeros((2, piece.work.n_samples))
            carrier.add(waves, np.vstack([envelope, 1j * envelope]))
            maps = np.column_stack([pattern.real, pattern.imag])
            yield Part(targets.keys, maps, waves)

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Hum goes by each electrode's contact, and makes no smooth map."""
        return 1.0

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure each line on the channel that has most of it."""
        piece = change.before
        if not (piece.work.hum and len(change.waves) and choices.marked(self.name)):
            return {}
        size = Amplitude()
        sought = {field.carrier for field in _hums(piece, forced=True)}
        for carrier, sums in (line for line in piece.work.hum if line[0] in sought):
            before = carrier.envelope(sums[: len(piece.ch_names)], NARROW)
            row = piece.main[np.linalg.norm(before[piece.main], axis=1).argmax()]
            in_waves = carrier.envelope(carrier.demodulate(change.waves), NARROW)
            pair = [before[row], before[row] - change.maps[row] @ in_waves]
            size += Amplitude(*np.linalg.norm(pair, axis=1))
        return {"line": size}

    def findings(self, facts: Outcomes) -> Iterator[Finding]:
        """Tell of a large line that may be hum or a response."""
        unmixed = self.unmixed
        if self.name not in facts.choices.scope.kinds:
            return
        for field in unmixed.once(weigh_lines):
            carrier, score, sizes = (
                field.carrier,
                field.score,
                np.abs(field.pattern[unmixed.main]),
            )
            if DOUBTFUL <= score.confidence < SURE and score.share > _LARGE:
                site = unmixed.ch_names[unmixed.main[sizes.argmax()]]
                stated = unmixed.inst.info["line_freq"] or 0
                setting = "set info['line_freq'] to it, or "
                setting *= abs(stated - carrier.frequency) > 1
                yield Finding(
                    "unsure",
                    f"A line at {carrier.frequency:g} Hz, largest at {site}, may be "
                    f"hum, a stimulator or a response of the brain: {score.doubt}. It "
                    f"was kept. If it is not the brain's, {setting}use a notch filter.",
                    channels=[site],
                )


KIND = Line
