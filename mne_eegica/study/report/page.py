"""The page that shows how a recording was cleaned."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA

from ... import __version__
from ..._core.aliases import Array
from ..._core.eyes import EYE_CORRELATION
from ..._core.samples import Recording, Timeline, computed_like, count_samples
from ...artifacts import ArtifactRemoval, Check, Outcome
from ...ocular import MAP_THRESHOLD
from ..run.job import Job
from .components import Cards
from .effect import before_and_after, check_figures
from .excerpt import Excerpt
from .maps import Maps
from .markup import facts, items, text, write_page
from .methods import describe_cleaning, methods
from .quality import repaired, surveys

_PACKAGES = ("mne", "numpy", "scipy", "numba")
_SCORES = {
    "eog": "Correlation with the eyes",
    "template": "Correlation with the template",
    "both": "Correlation with the template",
    "polarity": "Share of the map across the eyes",
}
_VERDICTS = {"ok": "ok. The check found nothing to review", "review": "review"}


@dataclass(frozen=True, eq=False)
class _Cleaning:
    """What the page keeps of the result for one threshold."""

    prefix: str  # names the threshold, if there are several
    threshold: float | None
    reasons: tuple[str, ...]
    check: Check
    outcomes: list[Outcome]
    scores: Array | None
    quality: str
    pictures: str
    methods: list[str]


class CleaningReport:
    """Collects the pictures of each threshold, so that its data need not be kept."""

    def __init__(self, job: Job, inst: Recording) -> None:
        self._job, self._inst = job, inst
        self._cleanings: list[_Cleaning] = []

    def add_removal(
        self, removal: ArtifactRemoval, threshold: float | None
    ) -> list[str]:
        """Draw one threshold's result; give notes on what could not be drawn."""
        settings, ica, selection = self._job.settings, removal.ica, removal.selection
        prefix = f"Threshold {threshold}: " * (len(settings.thresholds) > 1)
        if selection and threshold is None and settings.rule == "auto":
            threshold = EYE_CORRELATION if settings.select == "eog" else MAP_THRESHOLD
        inst = (
            _marked_like(self._inst, removal.cleaned)
            if removal.plan.bad_spans
            else self._inst
        )
        excerpt = Excerpt(inst, removal.cleaned, ica.ch_names, removal.annotations)
        if not self._cleanings:
            self._maps = Maps(ica.info)
            self._cards = Cards(
                ica,
                removal.labels,
                removal.outcomes,
                removal.blend,
                excerpt,
                self._maps,
            )
        self._cleanings.append(
            _Cleaning(
                prefix,
                threshold,
                removal.reasons,
                removal.check,
                removal.outcomes,
                selection.scores if selection else None,
                surveys(removal.quality_before, removal.quality_after)
                + repaired(removal.plan.all_repairs.items, Timeline(self._inst)),
                before_and_after(excerpt, ica.info),
                describe_cleaning(removal, settings.describe(), threshold),
            )
        )
        note = (
            "The report has no maps, and shows the weights as bars: too few of the "
            "decomposed channels have one known place on the scalp. Unless they are "
            "bipolar, --montage can place them."
        )
        return [] if self._maps else [note]

    def save(
        self,
        path: Path,
        ica: ICA,
        notes: list[str],
        raised: list[str],
        stability: Array | None = None,
        *,
        table: str | None = None,
    ) -> None:
        """Write the page, with each component's score of ``stability`` if given.

        ``table`` names the table of components, if not like the report.
        """
        table = table or path.name.removesuffix("report.html") + "components.tsv"
        sections = {
            "Quality": self._each(lambda one: one.quality),
            "Check": self._each(
                lambda one: check_figures(one.check, one.outcomes, self._maps)
            ),
            "Before and after": self._each(lambda one: one.pictures),
            "Components": _how_to_overrule(table)
            + self._cards.markup(self._remarks(), stability),
            "Recording": f"{facts(self._facts(ica))}<h3>Guesses and notes</h3>"
            f"{items(notes or ['Nothing had to be guessed.'])}",
            "Methods": self._methods(stability is not None),
        }
        anchors = {title: title.split()[0].lower() for title in sections}
        links = "".join(
            f'<a href="#{key}">{title}</a>' for title, key in anchors.items()
        )
        parts = [
            f"<nav>{links}</nav>{self._maps.outline()}",
            *map(_verdict, self._cleanings),
            *[f'<div class="box review"><b>Warnings</b>{items(raised)}</div>']
            * any(raised),
            *(
                f'<h2 id="{anchors[t]}">{t}</h2>{markup}'
                for t, markup in sections.items()
            ),
        ]
        write_page(path, self._job.name, "report", parts)

    def _each(self, draw: Callable[[_Cleaning], str]) -> str:
        """Draw something for each threshold, under its name if there are several."""
        return "".join(
            (cleaning.prefix and f"<h3>{cleaning.prefix[:-2]}</h3>") + draw(cleaning)
            for cleaning in self._cleanings
        )

    def _methods(self, stability: bool) -> str:
        versions = {"mne_eegica": __version__, "Python": platform.python_version()}
        versions |= {name: version(name) for name in _PACKAGES}
        settings = self._job.settings.describe()
        if self._cleanings[0].threshold is not None:
            settings["thresholds"] = [one.threshold for one in self._cleanings]
        used = {k: v for k, v in settings.items() if v not in (None, [None])}
        return (
            methods([cleaning.methods for cleaning in self._cleanings], stability)
            + f"<h3>Settings</h3>{facts(used)}<h3>Versions</h3>{facts(versions)}"
        )

    def _remarks(self) -> list[list[str]]:
        """Give each component's score, and its fate under the other thresholds."""
        first, *others = self._cleanings
        remarks = [
            [
                f"{cleaning.prefix}{cleaning.outcomes[k]}"
                for cleaning in others
                if cleaning.outcomes[k] != fate
            ]
            for k, fate in enumerate(first.outcomes)
        ]
        if first.scores is not None:
            for said, score in zip(remarks, first.scores, strict=True):
                said.insert(0, f"{_SCORES[self._job.settings.select]}: {score:+.2f}.")
        return remarks

    def _facts(self, ica: ICA) -> dict[str, object]:
        inst = self._inst
        sfreq = inst.info["sfreq"]
        length = f"{count_samples(inst) / sfreq:.1f} s at {sfreq:g} Hz"
        if isinstance(inst, mne.BaseEpochs):
            length += f", in {len(inst)} epochs"
        fit = f"{ica.method}, {ica.n_components_} components"
        if hasattr(ica, "converged_"):
            outcome = "converged" if ica.converged_ else "did not converge"
            fit += f" from {ica.n_samples_:,} samples"
            fit += f", {outcome} in {ica.n_iter_} iterations"
        return {
            "File": self._job.path.name,
            "Length": length,
            "Decomposed channels": ica.ch_names,
            "Unchanged channels": [n for n in inst.ch_names if n not in ica.ch_names],
            "Bad channels": inst.info["bads"],
            "Rank": self._cleanings[0].check.rank_before,
            "Fit": fit,
        }


def _marked_like(inst: Recording, cleaned: Recording) -> Recording:
    """Pass over the same time before the cleaning as after it."""
    if isinstance(inst, mne.BaseEpochs):
        return inst[np.isin(inst.selection, cleaned.selection)]
    return computed_like(cleaned, inst.info, lambda a, b: inst.get_data(None, a, b))


def _verdict(cleaning: _Cleaning) -> str:
    summary, *reasons = cleaning.reasons
    why = f"<details><summary>Why</summary>{items(reasons)}</details>" * bool(reasons)
    return (
        f'<div class="box {cleaning.check.verdict}"><h2>{cleaning.prefix}Verdict: '
        f"{_VERDICTS[cleaning.check.verdict]}</h2>{items(cleaning.check.findings)}"
        f"<p><b>{text(summary)}</b></p>{why}</div>"
    )


def _how_to_overrule(table: str) -> str:
    return (
        f'<p class="box">To overrule a decision, open <b>{text(table)}</b>, set the '
        "<code>status</code> of the component to <code>good</code> to keep it or to "
        "<code>bad</code> to remove it, save, and run the same command again. The ICA "
        "is not fitted again. A component labelled “other” is removed whole. "
        "<code>mne-eegica review</code> shows the traces, and lets you correct single "
        "events, electrodes and spans.</p>"
    )
