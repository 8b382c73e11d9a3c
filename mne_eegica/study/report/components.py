"""A card for every component: its pictures, its label and what became of it."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from mne.preprocessing import ICA

from ..._core.aliases import Array
from ..._core.matrices import sensor_mixing, sensor_unmixing
from ...artifacts import ComponentLabels, Outcome
from . import charts
from .charts import label, rule
from .excerpt import Excerpt
from .maps import Maps
from .markup import render

_SECONDS = 5.0
_HEIGHT = 62  # of one stretch


class Cards:
    """Draws the components at once, and words them when all is known."""

    def __init__(
        self,
        ica: ICA,
        labels: ComponentLabels,
        outcomes: Sequence[Outcome],
        blend: Outcome | None,
        excerpt: Excerpt,
        maps: Maps,
    ) -> None:
        self._labels, self._outcomes, self._maps = labels, outcomes, maps
        self._blend, self._whole = blend, excerpt.whole
        mixing, unmixing = sensor_mixing(ica), sensor_unmixing(ica).astype(np.float32)
        sizes = np.abs(mixing[maps.rows])
        self._peaks = [ica.ch_names[row] for row in maps.rows[sizes.argmax(axis=0)]]
        peaks = sizes.max(axis=0)
        self._pictures = maps.draw(mixing / np.where(peaks > 0, peaks, 1))

        sources = unmixing @ excerpt.traces[0]
        parts = (sizes**2).sum(axis=0) * np.einsum("ij,ij->i", sources, sources)
        total = np.square(excerpt.traces[0][maps.rows], dtype=float).sum()
        self._shares = parts / (max(total, parts.sum()) or 1)
        freqs, powers = excerpt.spectra(0, unmixing)
        partly = [
            k for k, outcome in enumerate(outcomes) if outcome.action == "targeted"
        ]
        after = excerpt.spectra(1, unmixing[partly])[1] if partly else powers[:0]
        rests = dict(zip(partly, after, strict=True))
        for k, weights in enumerate(unmixing):
            spectra = np.array([powers[k], *([rests[k]] if k in rests else [])])
            self._pictures[k] += relative_spectrum(freqs, spectra, (250, 130))
            self._pictures[k] += time_course(excerpt, weights, len(spectra), 600)

    def markup(
        self, remarks: Sequence[Sequence[str]], stability: Array | None
    ) -> Markup:
        """Give all cards, each with its remarks: removed, labelled, then the rest."""
        groups: dict[str, list[int]] = {
            "Chosen for removal": [],
            "Labelled as an artifact, but kept": [],
            "Kept": [],
        }
        removed, spared, kept = groups.values()
        for k, outcome in enumerate(self._outcomes):
            (
                removed if outcome.bad else kept if outcome.kind == "other" else spared
            ).append(k)
        return render(
            "components.html",
            groups=groups,
            labels=self._labels,
            outcomes=self._outcomes,
            blend=self._blend,
            maps=self._maps,
            whole=self._whole,
            shares=self._shares,
            peaks=self._peaks,
            pictures=self._pictures,
            remarks=remarks,
            stability=stability,
        )


def relative_spectrum(freqs: Array, powers: Array, size: tuple[int, int]) -> Markup:
    """Draw a component's spectrum, or one before and one after, with 0 dB on top."""
    relative = powers / (powers[0].max(initial=0) or 1)
    return charts.spectrum_chart(freqs, relative, size, "Spectrum")


def telling_windows(excerpt: Excerpt, weights: Array) -> dict[str, slice]:
    """Choose where the component with these ``weights`` is strongest, and typical."""
    windows, energy = excerpt.windows(weights[None] @ excerpt.traces[0], _SECONDS)
    order = np.argsort(energy[0])
    return {"Strongest": windows[order[-1]], "Typical": windows[order[len(order) // 2]]}


def time_course(excerpt: Excerpt, weights: Array, n_sides: int, width: int) -> Markup:
    """Draw those stretches on one scale, before the cleaning and perhaps after it."""
    stretches = {
        f"{name}, from {excerpt.describe(window.start)}": np.array(
            [weights @ side[:, window] for side in excerpt.traces[:n_sides]]
        )
        for name, window in telling_windows(excerpt, weights).items()
    }
    span = max(np.ptp(traces) for traces in stretches.values()) or 1.0
    parts = []
    for place, (title, traces) in enumerate(stretches.items()):
        top, middle = place * (_HEIGHT + 3), (traces.max() + traces.min()) / 2
        parts.append(label(0, top + 9, title, "start"))
        heights = top + 11 + (_HEIGHT - 10) * (0.5 - (traces - middle) / span)
        parts += charts.curves(heights, 0, width)
    seconds = traces.shape[1] / excerpt.sfreq
    bar = charts.round_step(seconds / 6)
    length = width * bar / seconds
    parts.append(rule(width - length, 5, length, 0, "after"))
    parts.append(label(width - length - 4, 9, f"{bar:g} s", "end"))
    return charts.svg(width, 2 * _HEIGHT + 6, "Time course", parts)
