"""Remove every kind of artifact from a recording in one call."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from mne import Annotations, BaseEpochs
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.aliases import PathArg, Picks, Seed
from .._core.docs import fill_doc
from .._core.eyes import EyeChannels
from .._core.mne_private import picks_to_indices
from .._core.samples import Recording, count_samples
from .._core.spans import stretch_mask
from .._core.words import count, listed, raise_alarm
from ._pipeline import Cleaning, Pipeline, Request
from .check.verdict import Check
from .kinds import EVENTS, KINDS
from .labels.component_labels import ComponentLabels, fill_labels
from .labels.table import write_components
from .marks.listing import describe_kept
from .marks.mark import Mark
from .marks.table import write_marks
from .plan.outcome import Outcome
from .quality.result import Quality
from .signal.change import MOSTLY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ArtifactRemoval:
    """What :func:`~mne_eegica.remove_artifacts` did.

    Attributes
    ----------
    cleaned : Raw | Epochs
        The data without the artifacts.
    removed : Raw | Epochs
        The part that was removed: ``cleaned`` plus ``removed`` is the input.
    ica : mne.preprocessing.ICA
        The decomposition, with the kinds in ``labels_`` and ``components`` as
        ``exclude``. Its ``apply`` always removes whole components.
    labels : ComponentLabels
        The kind of each component, and the evidence.
    annotations : mne.Annotations
        One ``"blink"``, ``"saccade"``, ``"heartbeat"``, ``"muscle"`` or ``"pop"`` for
        each event found, timed so as to fit ``set_annotations`` of the input. Component
        mode looks for blinks and saccades only. Also one ``"electrode"``, with its
        channels, for each repair, and ``"unusable"`` where neither helped.
    check : Check
        The verdict, and what the cleaning did to the data.
    components : list of int
        The components marked for removal.
    outcomes : list of Outcome
        What happened to each component, and why.
    mode : str
        ``"targeted"`` or ``"component"``.
    blend : Outcome | None
        What happened to blinks that lie in a blend of components, if there are any.
    quality_before, quality_after : Quality
        The surveys of the input and of the output, before anything was marked.
    """

    cleaned: Recording
    removed: Recording
    ica: ICA
    labels: ComponentLabels
    annotations: Annotations
    check: Check
    components: list[int]
    outcomes: list[Outcome]
    mode: str
    _summary: str
    blend: Outcome | None = None
    quality_before: Quality | None = None
    quality_after: Quality | None = None
    _marks: tuple[Mark, ...] | None = None  # None in a pickle from before the marks
    _kept: tuple[bool, ...] = ()  # for each epoch of the input, whether it is left

    @property
    def reason(self) -> str:
        """Sentences on what was removed, and on each decision that overruled ours."""
        named = {f"Component {k}": outcome for k, outcome in enumerate(self.outcomes)}
        decisions = [
            f"{name} was {'removed' if outcome.bad else 'kept'}, as you decided."
            for name, outcome in (
                named | {"The blend of components": self.blend}
            ).items()
            if outcome and outcome.overruled
        ]
        return " ".join([self._summary, *decisions])

    def __repr__(self) -> str:
        return (
            f"<ArtifactRemoval | {self.mode} mode, components {self.components} of "
            f"{len(self.labels)}, {self.check.verdict}>"
        )

    @fill_doc
    def save_components(self, fname: PathArg, *, overwrite: bool = False) -> None:
        """Write the table of components, to edit and pass back as ``labels``.

        Parameters
        ----------
        fname : path-like
            By convention it ends in ``_components.tsv``.
        %(overwrite)s
        """
        write_components(
            fname, self.labels, self.outcomes, self.blend, overwrite=overwrite
        )

    @fill_doc
    def save_marks(self, fname: PathArg, *, overwrite: bool = False) -> None:
        """Write every event, repair and span, to edit and pass back as ``marks``.

        Parameters
        ----------
        fname : path-like
            By convention it ends in ``_marks.tsv``. See :doc:`/review` for its columns.
        %(overwrite)s
        """
        if self._marks is None:
            raise ValueError(
                "This result was pickled by a version without marks. Clean again with "
                "labels=result.labels, which needs no new fit."
            )
        write_marks(fname, self._marks, overwrite=overwrite)

    def plot(
        self,
        start: float = 0.0,
        duration: float = 10.0,
        *,
        picks: Picks = None,
        highpass: float | None = 0.5,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Draw a span of the traces before and after cleaning, with its marks.

        Parameters
        ----------
        start : float
            Where to begin, in seconds from the first sample. Epochs are laid end to
            end, with a gap for each that the cleaning dropped.
        duration : float
            The length of the span, in seconds.
        picks : str | list | slice | None
            The channels. None takes those that were decomposed.
        highpass : float | None
            A high-pass in Hz for the picture alone, or None for no filter.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from .marks.picture import plot_span

        info, names = self.cleaned.info, list(self.ica.ch_names)
        if picks is not None:
            names = [info["ch_names"][row] for row in picks_to_indices(info, picks)]
        return plot_span(
            (self.cleaned, self.removed), self._kept, self._marks or (), names,
            (start, duration), highpass, axes, show,
        )  # fmt: skip


def remove_artifacts(
    inst: Recording,
    *,
    kinds: str | Sequence[str] = "all",
    ica: ICA | None = None,
    labels: ComponentLabels | PathArg | None = None,
    mode: str = "targeted",
    method: str = "amica",
    labeller: str = "eegica",
    ch_name: EyeChannels = None,
    picks: Picks = None,
    l_freq: float | None = 1.0,
    n_components: int | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    preload: bool = True,
    mark_bad: bool = False,
    marks: PathArg | None = None,
) -> ArtifactRemoval:
    """Remove eye activity, heartbeat, muscle, line noise and electrode faults.

    The data are surveyed, and failing electrodes are repaired. The ICA is fitted on a
    high-passed copy, without BAD spans and gross events. Its components are labelled,
    the artifacts are subtracted from the unfiltered data, and the result is surveyed
    and checked. If the verdict is ``"review"``, a warning says why.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, preloaded or not. They are not changed. Baseline-corrected epochs
        come back baseline-corrected.
    kinds : "all" | str | list of str
        Any of ``"eye"``, ``"heart"``, ``"muscle"``, ``"line"`` and ``"channel"``. The
        last includes the repairs.
    ica : mne.preprocessing.ICA | None
        A fitted ICA is used as it is, without regard to its ``exclude``. Of an unfitted
        one, a copy is fitted. None takes that of ``labels``, or makes one.
    labels : ComponentLabels | path-like | None
        Labels of ``ica``, edited or not, or a table of its components. Their decisions
        overrule ours, also about kinds that were not asked for.
    mode : "targeted" | "component"
        ``"targeted"`` takes from a component only the times and frequencies at which
        its artifact lies. ``"component"`` takes it whole.
    method : str
        The algorithm of a new ICA: ``"amica"``, ``"infomax"``, ``"fastica"`` or
        ``"sobi"``.
    labeller : "eegica" | "iclabel"
        See :func:`label_components`.
    ch_name : str | list | None
        Channels or bipolar pairs that show the eyes. None takes the EOG and the
        forehead channels.
    picks : str | list | slice | None
        The channels to decompose and clean. None takes the good data channels. The
        others, such as the EOG and the ECG, are returned exactly as they were.
    l_freq : float | None
        The high-pass of the copy that is fitted, in Hz, or None for no filter.
    n_components : int | None
        The number of components of a new ICA. None takes the rank.
    rng : int | numpy.random.Generator | None
        The seed of a new ICA.
    n_jobs : int | None
        The threads of its fit.
    preload : bool
        If False, a cleaned Raw is computed from ``inst`` as it is read, so that a
        recording of any length can be saved. Leave ``inst`` unchanged until then.
    mark_bad : bool
        Whether what can be neither cleaned nor repaired becomes ``BAD_unusable`` in a
        cleaned Raw, so that MNE's epochs and spectra pass over it. Epochs that hold any
        are dropped, with that reason.
    marks : path-like | None
        A table of marks, as ``save_marks`` writes it. The rows that you have changed or
        added are followed whatever the other arguments, and a new fit leaves out what
        they mark. See :doc:`/review`.

    Returns
    -------
    removal : mne_eegica.artifacts.ArtifactRemoval
        The cleaned data, the removed part, the labels and the check.

    References
    ----------
    Palmer, *Modeling and Analysis of EEG using ICA and AMICA*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> result = eegica.remove_artifacts(raw, n_components=10)
    >>> result.check.verdict
    'ok'
    >>> labels = result.labels.overrule(keep=result.components)
    >>> eegica.remove_artifacts(raw, labels=labels).components
    []
    """
    request = Request(
        kinds=kinds, ica=ica, labels=labels, mode=mode, method=method,
        labeller=labeller, ch_name=ch_name, picks=picks, l_freq=l_freq,
        n_components=n_components, rng=rng, n_jobs=n_jobs, mark_bad=mark_bad,
        marks=marks,
    )  # fmt: skip
    removal = artifact_removal(Pipeline(inst, request).clean(preload=preload))
    logger.info(removal.reason)
    raise_alarm(removal.check.findings)
    return removal


def artifact_removal(cleaning: Cleaning) -> ArtifactRemoval:
    """Present a cleaning, and note its decisions in its ICA."""
    labels, outcomes, plan = cleaning.labels, cleaning.outcomes, cleaning.plan
    components = [k for k, outcome in enumerate(outcomes) if outcome.bad]
    labels.ica.exclude = list(components)
    fill_labels(labels.ica, labels.kinds)
    said = [_summarize(cleaning), *_mostly_left(cleaning), *_mended(cleaning)]
    return ArtifactRemoval(
        cleaning.cleaned,
        cleaning.removed,
        labels.ica,
        labels,
        plan.annotations(cleaning.inst),
        cleaning.check,
        components,
        outcomes,
        cleaning.mode,
        " ".join([*said, *cleaning.held_back_notes]),
        cleaning.blend,
        cleaning.quality_before,
        cleaning.quality_after,
        tuple(cleaning.marks),
        _kept_epochs(cleaning),
    )


def _kept_epochs(cleaning: Cleaning) -> tuple[bool, ...]:
    if not isinstance(cleaning.inst, BaseEpochs):
        return ()
    return tuple(np.isin(cleaning.inst.selection, cleaning.cleaned.selection).tolist())


def _events(cleaning: Cleaning) -> str:
    found = Counter(EVENTS[event.description] for event in cleaning.plan.removed())
    counts = ", ".join(count(number, noun) for noun, number in found.items())
    return counts and f": {counts}"


def _mostly_left(cleaning: Cleaning) -> list[str]:
    """Name the events that count as cleaned, but keep most of their size."""
    left = cleaning.check.artifact_left
    return [
        f"Of the {EVENTS[name]}s, {left[name]:.0%} of the amplitude is left."
        for name in dict.fromkeys(e.description for e in cleaning.plan.removed())
        if left.get(name, 0) > MOSTLY
    ]


def _summarize(cleaning: Cleaning) -> str:
    outcomes, blend = cleaning.outcomes, cleaning.blend
    done = Counter(o.kind for o in outcomes if o.action in ("whole", "targeted"))
    kinds = ", ".join(f"{number} {kind}" for kind, number in done.items())
    which = [f"{count(done.total(), 'component')} ({kinds})"] * bool(done)
    if blend and blend.action == "targeted":
        which.append("a blend of components")
    if not which:
        if cleaning.plan.all_repairs:
            return "No component was removed."
        if blend or any(outcome.kind != "other" for outcome in outcomes):
            return "Nothing was removed."
        return "No artifact was found, so nothing was removed."
    if cleaning.mode == "component":
        return f"Removed {which[0]} whole{_events(cleaning)}."
    return f"Cleaned {' and '.join(which)}{_events(cleaning)}."


def _mended(cleaning: Cleaning) -> list[str]:
    plan, sfreq, said = cleaning.plan, cleaning.inst.info["sfreq"], []
    seconds = count_samples(cleaning.inst) / sfreq
    for name, kind in KINDS.items():
        if kind.repairs and (sites := plan.sites(name)):
            said.append(f"Reduced pops or noise at {listed(sites)}.")
    if repaired := [
        f"{name} {'throughout' if share == 1 else f'for {share * seconds:.1f} s'}"
        for name, share in cleaning.check.repaired.items()
    ]:
        said.append(f"Repaired {listed(repaired)}.")
    if spans := plan.bad_spans:
        total = stretch_mask(spans, count_samples(cleaning.inst)).sum() / sfreq
        said.append(f"Marked {total:.1f} s in {count(len(spans), 'span')} as unusable.")
    if kept := describe_kept(cleaning.decided.get("person", {})):
        said.append(f"Left {kept} alone, as you decided.")
    return said
