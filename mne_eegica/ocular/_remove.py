"""Remove blinks from a recording in one call."""

from dataclasses import dataclass

from mne import Annotations
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.aliases import Array, PathArg, Picks, Seed, Template
from .._core.eyes import EyeChannels
from .._core.matrices import set_label
from .._core.samples import Recording
from .._core.words import count, raise_alarm
from ..artifacts import (
    Check,
    Cleaning,
    ComponentLabels,
    Outcome,
    Pipeline,
    Quality,
    Request,
)
from ._maps import Pair
from ._rule import BlinkRule


@dataclass(frozen=True, eq=False, repr=False)
class BlinkRemoval:
    """What :func:`~mne_eegica.remove_blinks` did.

    Attributes
    ----------
    cleaned : Raw | Epochs
        The data without the blinks.
    blinks : Raw | Epochs
        The part that was removed: ``cleaned`` plus ``blinks`` is the input.
    ica : mne.preprocessing.ICA
        The decomposition, with ``components`` as ``exclude`` and ``labels_["eog"]``.
        Its ``apply`` always removes whole components.
    components : list of int
        The ocular components, best first.
    scores : ndarray, shape (n_components,)
        The score of every component under the selection used.
    annotations : mne.Annotations
        One ``"blink"`` for each blink found, timed so as to fit ``set_annotations`` of
        the input. In targeted mode they cover every sample that was changed.
    reason : str
        Sentences on what was or was not removed, and why.
    mode : str
        ``"component"`` or ``"targeted"``.
    reasons : tuple of str
        ``reason`` in its parts: what was removed, then one for each decision.
    check : mne_eegica.artifacts.Check
        The verdict, and what the cleaning did to the data.
    labels : mne_eegica.artifacts.ComponentLabels
        The kind of each component, and the evidence.
    outcomes : list of mne_eegica.artifacts.Outcome
        What happened to each component, and why.
    saccades : mne.Annotations
        One ``"saccade"`` for each that was found in the components removed whole.
    blend : mne_eegica.artifacts.Outcome | None
        What happened to blinks that lie in a blend of components, if there are any.
    quality_before, quality_after : mne_eegica.artifacts.Quality
        The surveys of the input and of the output. Nothing is repaired or marked.
    """

    cleaned: Recording
    blinks: Recording
    ica: ICA
    components: list[int]
    scores: Array
    annotations: Annotations
    reason: str
    mode: str
    reasons: tuple[str, ...] = ()
    # These are None only in a result that was pickled before there was a check.
    check: Check = None  # type: ignore[assignment]
    labels: ComponentLabels = None  # type: ignore[assignment]
    outcomes: list[Outcome] = None  # type: ignore[assignment]
    saccades: Annotations = None
    blend: Outcome | None = None
    quality_before: Quality | None = None
    quality_after: Quality | None = None

    @property
    def removed(self) -> Recording:
        """``blinks``, by the name that :func:`~mne_eegica.remove_artifacts` uses."""
        return self.blinks

    def __repr__(self) -> str:
        return (
            f"<BlinkRemoval | {self.mode} mode, components {self.components} of "
            f"{len(self.scores)}, {len(self.annotations)} blinks>"
        )


def remove_blinks(
    inst: Recording,
    *,
    ica: ICA | None = None,
    method: str = "amica",
    mode: str = "component",
    select: str | None = None,
    ch_name: EyeChannels = None,
    rule: str = "auto",
    template: Template | None = None,
    vertical: Pair = None,
    horizontal: Pair = None,
    threshold: float | None = None,
    picks: Picks = None,
    l_freq: float | None = 1.0,
    n_components: int | None = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    labels: ComponentLabels | PathArg | None = None,
    preload: bool = True,
) -> BlinkRemoval:
    """Remove blinks by independent component analysis.

    The ICA is fitted on a high-passed copy, without BAD spans. The blinks are then
    subtracted from the unfiltered data. Channels outside the decomposition are returned
    exactly as they were, and so is everything if no ocular component is found. The
    result is checked, and if the verdict is ``"review"``, a warning says why.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, preloaded or not. They are not changed. Baseline-corrected epochs
        come back baseline-corrected.
    ica : mne.preprocessing.ICA | None
        A fitted ICA is used as it is, without regard to its ``exclude``. Of an unfitted
        one, a copy is fitted. None makes one from ``method``, ``n_components``, ``rng``
        and ``n_jobs``.
    method : "amica" | "infomax" | "fastica" | "sobi"
        The algorithm, if ``ica`` is None.
    mode : "component" | "targeted"
        ``"component"`` subtracts the ocular components whole, eye movements included.
        ``"targeted"`` subtracts only the blinks, and leaves all samples away from
        blinks exactly as they were.
    select : "eog" | "template" | "polarity" | "both" | None
        How to choose components: by :func:`find_eog_components`, or by the template
        test, the polarity test or both of :func:`find_blink_components`. None is
        ``"eog"``, unless a template or a pair of channels is given.
    ch_name : str | list | None
        For ``select="eog"``: channels or bipolar pairs that show the eyes. None takes
        the EOG and the forehead channels.
    rule : "auto" | "max"
        For ``select="eog"``: see :func:`find_eog_components`.
    template : dict | path-like | None
        For the template test: a weight for each channel name, or a file of them.
    vertical, horizontal : tuple of str | None
        For the polarity test: the channels (above, below) and (left, right) of the
        eyes. None for both looks for a vertical pair.
    threshold : float | None
        The least absolute score of a component. None is 0.7 for the ``"auto"`` rule, 0
        for ``"max"`` and 0.9 for the map tests.
    picks : str | list | slice | None
        The channels to decompose and clean. None takes the good data channels, which
        leaves the EOG out, and so unchanged; ``["eeg", "eog"]`` takes it in.
    l_freq : float | None
        The high-pass of the copy, in Hz, or None for no filter.
    n_components : int | None
        The number of components, if ``ica`` is None. None takes the rank.
    rng : int | numpy.random.Generator | None
        The seed of the fit, if ``ica`` is None.
    n_jobs : int | None
        The threads of the fit, if ``ica`` is None.
    labels : ComponentLabels | path-like | None
        Labels of ``ica``, or a table of its components, whose decisions overrule the
        selection; see :func:`remove_artifacts`.
    preload : bool
        If False, a cleaned Raw is computed from ``inst`` as it is read, so that a
        recording of any length can be saved. Leave ``inst`` unchanged until then.

    Returns
    -------
    removal : BlinkRemoval
        The cleaned data, the removed part, the ICA, and the reasons.

    References
    ----------
    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Glass et al., *A Framework for Evaluating ICA Methods of Artifact Removal from
    Multichannel EEG*, as the description of APECS presents it.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> truth = eegica.simulation.simulate_recording(duration=30)
    >>> removal = eegica.remove_blinks(truth.recording, n_components=8)
    >>> len(removal.annotations) == len(truth.onsets)
    True
    >>> cleaned = removal.cleaned
    """
    chooser = BlinkRule(
        select=select, ch_name=ch_name, rule=rule, template=template,
        vertical=vertical, horizontal=horizontal, threshold=threshold,
    )  # fmt: skip
    request = Request(
        kinds="eye", rule=chooser, ica=ica, labels=labels, mode=mode, method=method,
        picks=picks, l_freq=l_freq, n_components=n_components, rng=rng, n_jobs=n_jobs,
    )  # fmt: skip
    removal = blink_removal(Pipeline(inst, request).clean(preload=preload), chooser)
    logger.info("\n".join(removal.reasons))
    raise_alarm(removal.check.findings)
    return removal


def blink_removal(cleaning: Cleaning, rule: BlinkRule) -> BlinkRemoval:
    """Present a cleaning by this rule, and note its decisions in its ICA."""
    labels, plan, selection = cleaning.labels, cleaning.plan, rule.selection
    marked = [k for k, outcome in enumerate(cleaning.outcomes) if outcome.bad]
    components = [
        k for k in dict.fromkeys(selection.components + marked) if k in marked
    ]
    labels.ica.exclude = list(components)
    set_label(labels.ica, "eog", [k for k in components if labels.kinds[k] == "eye"])
    summary = " ".join([_summarize(components, cleaning), *cleaning.held_back_notes])
    reasons = (summary, *selection.reasons)
    return BlinkRemoval(
        cleaning.cleaned,
        cleaning.removed,
        labels.ica,
        components,
        selection.scores,
        plan.annotations(cleaning.inst, "blink"),
        " ".join(reasons),
        cleaning.mode,
        reasons,
        cleaning.check,
        labels,
        cleaning.outcomes,
        plan.annotations(cleaning.inst, "saccade"),
        cleaning.blend,
        cleaning.quality_before,
        cleaning.quality_after,
    )


def _listed(numbers: list[int]) -> str:
    return f"component{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _summarize(components: list[int], cleaning: Cleaning) -> str:
    plan = cleaning.plan
    n_blinks, n_saccades = len(plan.spans("blink")), len(plan.spans("saccade"))
    events = count(n_blinks, "blink")
    events += f" and {count(n_saccades, 'saccade')}" if n_saccades else ""
    whole = [k for k in components if k in plan.choices.having("whole")]
    others = [k for k in components if k not in whole]
    if whole and not others:
        return f"Removed {_listed(whole)}, with {events}."
    also = f". Removed {_listed(whole)} whole." if whole else ""
    if n_blinks:
        which = _listed(others) if others else "a blend of components"
        end = also or "; the data between them are unchanged."
        return f"Removed {events} found in {which}{end}"
    if others:
        end = also or ", so nothing was removed."
        return f"No distinct blink was found in {_listed(others)}{end}"
    return f"{_why_not(cleaning)}, so nothing was removed."


def _why_not(cleaning: Cleaning) -> str:
    choices = cleaning.plan.choices
    if left := choices.having("few_channels"):
        return f"There are too few channels to give up {_listed(left)}"
    if left := choices.having("faint"):
        return f"No distinct blink was found in {_listed(left)}"
    if any(entry.overruled for entry in choices.entries.values()):
        return "Every ocular component was kept as you decided"
    return "No ocular component was found"
