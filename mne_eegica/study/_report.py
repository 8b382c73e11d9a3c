"""The page that shows how a recording was cleaned."""

import html
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
from matplotlib.figure import Figure
from mne.preprocessing import ICA

from .. import __version__
from .._core.samples import Recording, count_samples
from ..artifacts import EYE_CORRELATION
from ..ocular import MAP_THRESHOLD, BlinkRemoval
from ..viz import draw_maps, draw_scores, draw_traces
from ._job import Job

_PACKAGES = ("mne", "numpy", "scipy", "numba", "matplotlib")
_SCORES = {
    "eog": "Correlation with the eyes",
    "template": "Correlation with the template",
    "both": "Correlation with the template",
    "polarity": "Share of the map across the eyes",
}


class CleaningReport:
    """Collects the figures of each threshold, so that its data need not be kept."""

    def __init__(self, job: Job, inst: Recording) -> None:
        self._job, self._inst = job, inst
        self._reasons: list[list[str]] = []
        self._figures: list[tuple[str, str, Figure]] = []
        self._used: list[float | None] = []
        self.verdicts: list[str] = []

    def add_removal(self, removal: BlinkRemoval, threshold: float | None) -> list[str]:
        """Draw one threshold's result; give notes on what could not be drawn."""
        settings, notes = self._job.settings, []
        several = len(settings.thresholds) > 1
        verdict, *reasons = removal.reasons
        self.verdicts.append(
            f"Threshold {threshold}: {verdict}" if several else verdict
        )
        self._reasons.append(reasons)
        section = f"Threshold {threshold}" if several else "Components and traces"
        if threshold is None and settings.rule == "auto":
            threshold = EYE_CORRELATION if settings.select == "eog" else MAP_THRESHOLD
        self._used.append(threshold)
        figures = {"Before and after": draw_traces(removal)}
        figures["Scores"] = draw_scores(removal, threshold, _SCORES[settings.select])
        try:
            figures["Maps"] = draw_maps(removal, 8 if self._figures else 32)
        except ValueError as error:
            notes.append(f"The report has no maps: {' '.join(str(error).split())}")
        self._figures += [(section, title, fig) for title, fig in figures.items()]
        return notes

    def save(self, path: Path, ica: ICA, notes: list[str], raised: list[str]) -> None:
        """Write the page. It holds its own images, styles and scripts."""
        job = self._job
        report = mne.Report(title=_printable(job.name), image_format="png")

        def add(title: str, content: str) -> None:
            report.add_html(content, title=title, tags=("cleaning",))

        told = zip(self.verdicts, self._reasons, strict=True)
        add(
            "What was removed, and why",
            "".join(
                f"<p><b>{_text(head)}</b></p>{_items(rest)}" for head, rest in told
            ),
        )
        if raised:
            add("Warnings", f'<div class="alert alert-warning">{_items(raised)}</div>')
        for section, title, figure in self._figures:
            report.add_figure(figure, title=title, section=section, tags=("figures",))
        add("Guesses and notes", _items(notes or ["Nothing had to be guessed."]))
        add("Recording and fit", _table(self._facts(ica)))
        add("Settings", _table(job.settings.describe() | {"thresholds": self._used}))
        versions = {"mne_eegica": __version__, "Python": platform.python_version()}
        add("Versions", _table(versions | {name: version(name) for name in _PACKAGES}))
        report.save(path, open_browser=False)

    def _facts(self, ica: ICA) -> dict[str, Any]:
        inst = self._inst
        sfreq = inst.info["sfreq"]
        length = f"{count_samples(inst) / sfreq:.1f} s at {sfreq:g} Hz"
        if isinstance(inst, mne.BaseEpochs):
            length += f", in {len(inst)} epochs"
        outcome = "converged" if ica.converged_ else "did not converge"
        return {
            "File": self._job.path,
            "Length": length,
            "Decomposed channels": ica.ch_names,
            "Unchanged channels": [n for n in inst.ch_names if n not in ica.ch_names],
            "Bad channels": inst.info["bads"],
            "Rank": ica.rank_,
            "Fit": f"{type(ica).__name__}, {ica.n_components_} components from "
            f"{ica.n_samples_:,} samples, {outcome} in {ica.n_iter_} iterations",
        }


def _printable(text: str) -> str:
    """Replace the bytes of a file name that are no characters."""
    return text.encode(errors="replace").decode()


def _text(value: object) -> str:
    if isinstance(value, dict):
        value = [f"{key}: {item}" for key, item in value.items()]
    if isinstance(value, list):
        return ", ".join(map(_text, value)) or "none"
    return "not set" if value is None else html.escape(_printable(str(value)))


def _items(sentences: Iterable[str]) -> str:
    items = "".join(f"<li>{_text(sentence)}</li>" for sentence in sentences)
    return f'<ul class="mb-2">{items}</ul>'


def _table(values: dict[str, Any]) -> str:
    rows = "".join(
        f'<tr><th class="w-25">{_text(key)}</th><td>{_text(value)}</td></tr>'
        for key, value in values.items()
    )
    return f'<table class="table table-sm">{rows}</table>'
