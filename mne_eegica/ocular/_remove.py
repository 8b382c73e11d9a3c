"""Remove blinks from a recording in one call."""

from dataclasses import replace

import numpy as np
from mne import Annotations
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.aliases import Array, PathArg, Picks, Seed, Template
from .._core.eyes import EyeChannels, eog_channels, forehead_channels
from .._core.matrices import set_label
from .._core.samples import Recording, check_recording
from .._core.words import raise_alarm
from ..artifacts import ArtifactRemoval, ComponentLabels, Learner, Request, Selection
from ._maps import Pair
from ._rule import BlinkRule
from ._selection import best_first


class BlinkRemoval(ArtifactRemoval):
    """What :func:`~mne_eegica.remove_blinks` did.

    It is an :class:`~mne_eegica.artifacts.ArtifactRemoval`, seen from the eyes.

    Attributes
    ----------
    cleaned : Raw | Epochs
        The data without the eye activity.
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
        the input.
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
        One ``"saccade"`` for each that was found.
    blend : mne_eegica.artifacts.Outcome | None
        What happened to blinks that lie in a blend of components, if there are any.
    quality_before, quality_after : mne_eegica.artifacts.Quality
        The surveys of the input and of the output. Nothing is repaired or marked.
    """

    @property
    def blinks(self) -> Recording:
        """The part that was removed."""
        return self.removed

    @property
    def scores(self) -> Array:
        """The score of every component."""
        assert self.selection is not None
        return self.selection.scores

    @property
    def annotations(self) -> Annotations:
        """The blinks that were found."""
        return self._named("blink")

    @property
    def saccades(self) -> Annotations:
        """The saccades that were found."""
        return self._named("saccade")

    def _named(self, description: str) -> Annotations:
        return self.events[np.flatnonzero(self.events.description == description)]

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
    mode: str | None = None,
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
    """Remove blinks and eye movements by independent component analysis.

    This is :func:`remove_artifacts` for the kind ``"eye"``, but nothing is marked as
    BAD, and a published rule can choose the components. Channels outside the
    decomposition are returned exactly as they were, and so is everything if no ocular
    component is found. If the check's verdict is ``"review"``, a warning says why.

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
    mode : "targeted" | "component" | None
        ``"targeted"`` takes only the eye activity from the ocular components, and
        ``"component"`` subtracts them whole. None is ``"targeted"``, unless a published
        rule is named by ``select``, ``rule="max"``, a template, a pair or a threshold.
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
        The number of components of a new ICA. None takes the rank, but over 64
        only as many as the samples determine: the square root of a third of them.
    rng : int | numpy.random.Generator | None
        The seed of the fit, if ``ica`` is None.
    n_jobs : int | None
        The number of threads. None takes every core, and the result is the same.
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
    by_labels = chooser.follows_labels
    if ch_name is None:  # named, so that it is an error if there are none
        check_recording(inst)
        ch_name = eog_channels(inst.info) + forehead_channels(inst.info)
    if mode is None:
        mode = "targeted" if by_labels and select is None else "component"
    request = Request(
        kinds="eye", rule=None if by_labels else chooser, ch_name=ch_name, ica=ica,
        labels=labels, mode=mode, method=method, picks=picks, l_freq=l_freq,
        n_components=n_components, rng=rng, n_jobs=n_jobs, mark_bad=False,
    )  # fmt: skip
    result = Learner(inst, request).clean(preload=preload)
    result = replace(result, selection=result.selection or _labelled(result.labels))
    removal = BlinkRemoval(**vars(result))
    removal.ica.exclude, kinds = removal.components, removal.labels.kinds
    set_label(removal.ica, "eog", [k for k in removal.components if kinds[k] == "eye"])
    logger.info("\n".join(removal.reasons))
    raise_alarm(removal.check.findings)
    return removal


def _labelled(labels: ComponentLabels) -> Selection:
    """Present the eye components, scored by their correlation with the eyes."""
    scores = np.array(
        [why.measures.get("eye_correlation", np.nan) for why in labels.evidence]
    )
    chosen = best_first(np.array(labels.kinds) == "eye", scores)
    reasons = [f"Component {k} is ocular. {labels.evidence[k]}" for k in chosen]
    return Selection(chosen, scores, reasons)
