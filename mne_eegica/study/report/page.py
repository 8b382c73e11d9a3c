"""The page that shows how a recording was cleaned."""

import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
from markupsafe import Markup
from mne.preprocessing import ICA

from ... import __version__
from ..._core.aliases import Array
from ..._core.samples import Recording, Timeline, computed_like, count_samples
from ...artifacts import ArtifactRemoval, Check, Outcome
from ..run.job import Job
from ..store.account import Account
from ..store.record import relative
from .components import Cards
from .effect import before_and_after, check_figures
from .excerpt import Excerpt
from .maps import Maps
from .markup import render
from .methods import Paragraph
from .quality import surveys

_PACKAGES = ("mne", "numpy", "scipy", "numba")
_SCORES = {
    "eog": "Correlation with the eyes",
    "template": "Correlation with the template",
    "both": "Correlation with the template",
    "polarity": "Share of the map across the eyes",
}


@dataclass(frozen=True, eq=False)
class _Cleaning:
    """What the page keeps of the result for one threshold."""

    prefix: str  # names the threshold, if there are several
    account: Account
    reasons: tuple[str, ...]
    check: Check
    outcomes: list[Outcome]
    scores: Array | None
    quality: Markup
    figures: Markup
    pictures: Markup


class CleaningReport:
    """Collects the pictures of each threshold, so that its data need not be kept."""

    def __init__(self, job: Job, inst: Recording) -> None:
        self._job, self._inst = job, inst
        self._cleanings: list[_Cleaning] = []

    def add_removal(
        self, removal: ArtifactRemoval, threshold: float | None, account: Account
    ) -> list[str]:
        """Draw one threshold's result; give notes on what could not be drawn."""
        settings, ica, selection = self._job.settings, removal.ica, removal.selection
        prefix = f"Threshold {threshold}: " * (len(settings.thresholds) > 1)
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
                account,
                removal.reasons,
                removal.check,
                removal.outcomes,
                selection.scores if selection else None,
                surveys(removal, Timeline(self._inst)),
                check_figures(removal.check, self._maps),
                before_and_after(excerpt, ica.info),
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
        versions = {"mne_eegica": __version__, "Python": platform.python_version()}
        settings = self._job.settings.describe()
        accounts = [one.account for one in self._cleanings]
        settings["thresholds"] = [one.method["threshold"] for one in accounts]
        page = render(
            "report.html",
            title=self._job.name,
            root=relative(self._job.staging.parent, self._job.out) + "/",
            outline=self._maps.outline(),
            cleanings=self._cleanings,
            raised=raised,
            table=table,
            cards=self._cards.markup(self._remarks(), stability),
            facts=self._facts(ica),
            notes=notes,
            paragraphs=[Paragraph([one]) for one in accounts],
            settings={k: v for k, v in settings.items() if v not in (None, [None])},
            versions=versions | {name: version(name) for name in _PACKAGES},
        )
        path.write_bytes(page.encode())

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
