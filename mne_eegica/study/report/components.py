"""A card for every component: its pictures, its label and what became of it."""

from collections.abc import Sequence

import numpy as np
from mne.preprocessing import ICA

from ..._core.aliases import Array
from ..._core.matrices import sensor_mixing, sensor_unmixing
from ...artifacts import ComponentLabels, Outcome
from . import markup as page
from .effect import LEGEND
from .excerpt import Excerpt
from .maps import Maps
from .markup import label, rule, text

_SECONDS = 5.0
_WIDTH, _HEIGHT = 600, 62  # of one stretch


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
        windows, energy = excerpt.windows(sources, _SECONDS)
        parts = (sizes**2).sum(axis=0) * np.einsum("ij,ij->i", sources, sources)
        total = np.square(excerpt.traces[0][maps.rows], dtype=float).sum()
        self._shares = parts / (max(total, parts.sum()) or 1)
        freqs, powers = excerpt.spectra(0, unmixing)
        partly = [
            k for k, outcome in enumerate(outcomes) if outcome.action == "targeted"
        ]
        after = excerpt.spectra(1, unmixing[partly])[1] if partly else powers[:0]
        rests = dict(zip(partly, after, strict=True))
        for k, order in enumerate(np.argsort(energy, axis=1)):
            shown = {
                "Strongest": windows[order[-1]],
                "Typical": windows[order[len(order) // 2]],
            }
            sides = excerpt.traces[: 1 + (k in rests)]
            stretches = {
                f"{name}, from {excerpt.describe(window.start)}": np.array(
                    [unmixing[k] @ side[:, window] for side in sides]
                )
                for name, window in shown.items()
            }
            spectra = np.array([powers[k], *([rests[k]] if k in rests else [])])
            spectra /= powers[k].max(initial=0) or 1
            self._pictures[k] += page.spectrum_chart(
                freqs, spectra, (250, 130), "Spectrum"
            )
            self._pictures[k] += _time_course(stretches, excerpt.sfreq)

    def markup(self, remarks: Sequence[Sequence[str]], stability: Array | None) -> str:
        """Give all cards, each with its remarks: removed, labelled, then the rest."""
        groups: dict[str, list[int]] = {
            "Marked for removal": [],
            "Labelled as an artifact, but kept": [],
            "Kept": [],
        }
        removed, spared, kept = groups.values()
        for k, outcome in enumerate(self._outcomes):
            (
                removed if outcome.bad else kept if outcome.kind == "other" else spared
            ).append(k)
        parts = [f'<p class="small">{self._guide(stability is not None)}</p>']
        if blend := self._blend:
            parts.append(
                f'<article id="blend" class="{"removed" if blend.bad else "kept"}">'
                f"<h4>A blend of components: {text(blend.kind)}</h4><p><b>{text(blend)}"
                "</b> No component isolates it. Its row in the table is "
                "<code>blend</code>.</p></article>"
            )
        for title, members in groups.items():
            if members:
                parts.append(f"<h3>{title} ({len(members)})</h3>")
            for k in members:
                score = None if stability is None else stability[k]
                parts.append(self._card(k, remarks[k], score))
        return "\n".join(parts)

    def _guide(self, stability: bool) -> str:
        maps = self._maps
        first = "the weights on the channels, or the largest of them"
        if maps:
            first = f"the map on {len(maps.placed)} channels, with the nose on top"
        confidence = (
            "Confidence is the probability that ICLabel gives."
            if self._labels.labeller == "iclabel"
            else "Confidence, from 0 to 1, is no probability: at 0.5 the weakest "
            "piece of evidence is at its limit."
        )
        scores = (
            " Stability runs from 0 to 1, and tells how well the component comes back "
            "when the ICA is fitted again on resampled data."
        )
        targeted = any(outcome.action == "targeted" for outcome in self._outcomes)
        return (
            f"From left to right: {first}, scaled to the peak, where red is positive; "
            "the spectrum; and two stretches of the time course on one scale"
            f"{'' if self._whole else ', chosen from excerpts of the recording'}. "
            f"{f'{LEGEND} are both drawn where only a part was removed. ' * targeted}"
            f"{confidence}{scores * stability}"
        )

    def _card(self, k: int, remarks: Sequence[str], stability: float | None) -> str:
        labels, outcome = self._labels, self._outcomes[k]
        figures = [
            f"confidence {labels.confidence[k]:.2f}",
            *([] if stability is None else [f"stability {stability:.2f}"]),
            f"{self._shares[k]:.1%} of the variance",
            f"largest at {self._peaks[k]}",
        ]
        return (
            f'<article id="component-{k}" '
            f'class="{"removed" if outcome.bad else "kept"}"><h4>Component {k}: '
            f'{text(labels.kinds[k])} <span class="small">'
            f"({text(figures)})</span></h4><p><b>{text(outcome)}</b> "
            f"{text(' '.join([str(labels.evidence[k]), *remarks]))}</p>"
            f'<div class="row">{self._pictures[k]}</div></article>'
        )


def _time_course(stretches: dict[str, Array], sfreq: float) -> str:
    """Draw stretches (1 or 2, n_samples) one below the other, on one scale."""
    span = max(np.ptp(traces) for traces in stretches.values()) or 1.0
    parts = []
    for place, (title, traces) in enumerate(stretches.items()):
        top, middle = place * (_HEIGHT + 3), (traces.max() + traces.min()) / 2
        parts.append(label(0, top + 9, title, "start"))
        heights = top + 11 + (_HEIGHT - 10) * (0.5 - (traces - middle) / span)
        parts += page.curves(heights, 0, _WIDTH)
    seconds = traces.shape[1] / sfreq
    bar = page.round_step(seconds / 6)
    length = _WIDTH * bar / seconds
    parts.append(rule(_WIDTH - length, 5, length, 0, "after"))
    parts.append(label(_WIDTH - length - 4, 9, f"{bar:g} s", "end"))
    return page.svg(_WIDTH, 2 * _HEIGHT + 6, "Time course", parts)
