"""Remove blinks from a recording in one call."""

from dataclasses import dataclass

import numpy as np
from mne import Annotations
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.aliases import Array, PathArg, Picks, Seed, Template
from .._core.checks import check_number, check_option
from .._core.eyes import EyeChannels, eye_signals, forehead_channels
from .._core.options import MODES
from .._core.samples import (
    Recording,
    check_recording,
)
from ..artifacts import (
    Check,
    Cleaning,
    ComponentLabels,
    Outcome,
    Task,
    annotate,
    check_highpass,
    count,
    examine,
    fit_ica,
    held_back_notes,
    labelled_ica,
    overruled,
    plan,
    prepare_ica,
    raise_alarm,
    readable,
    remove,
    set_label,
    with_unisolated,
)
from ._eog import resolve_eyes, select_by_eog
from ._maps import Pair, choose_test, resolve_tests, select_by_maps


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
    # These are None only in a result that was pickled by version 0.1.0.
    check: Check = None  # type: ignore[assignment]
    labels: ComponentLabels = None  # type: ignore[assignment]
    outcomes: list[Outcome] = None  # type: ignore[assignment]
    saccades: Annotations = None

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
    # Everything that can be checked is checked before the fit, which takes time.
    check_recording(inst)
    check_option("mode", mode, MODES)
    select = choose_test(select, ch_name, template, vertical, horizontal)
    check_highpass(l_freq, inst.info["sfreq"])
    if threshold is not None:
        check_number("threshold", threshold, low=0, high=1)
    ica = labelled_ica(ica, labels)
    ica, names = prepare_ica(inst, ica, picks, method, n_components, rng, n_jobs)
    # The map tests need no eye signal, but the labels of the other components use one.
    forehead = [name for name in forehead_channels(inst.info) if name in names]
    eyes = eye_signals(inst.info, None, forehead) if forehead else None
    if select == "eog":
        eyes = resolve_eyes(inst.info, ch_name, rule)
    else:
        tests = resolve_tests(inst.info, names, select, template, vertical, horizontal)

    inst = readable(inst)
    ica = fit_ica(ica, inst, names, l_freq)
    cases = examine(ica, inst, eyes)
    if select == "eog":
        selection = select_by_eog(cases, rule, threshold, l_freq)
    else:
        (selection,) = select_by_maps(ica, inst, tests, [threshold])
    chosen, by_name = selection.components, select != "eog" or rule == "max"
    kinds = ["eye" if k in chosen else kind for k, kind in enumerate(cases.kinds())]
    labels = overruled(cases.labels(kinds), labels)
    outcomes = plan(cases, labels, mode, ["eye"], chosen, by_name=by_name)
    task = Task(
        cases,
        outcomes,
        blinks_only=True,
        by_name=by_name,
        eyes_asked=horizontal is None or vertical is not None,
    )
    cleaning = remove(task if by_name else with_unisolated(task, mode, chosen))

    bad = [k for k, own in enumerate(cleaning.outcomes) if own.bad]
    components = [k for k in dict.fromkeys(chosen + bad) if k in bad]
    ica.exclude = list(components)
    set_label(ica, "eog", [k for k in components if labels.kinds[k] == "eye"])
    summary = " ".join([_summarize(components, cleaning), *held_back_notes(cleaning)])
    told = (summary, *selection.reasons)
    logger.info("\n".join(told))
    raise_alarm(cleaning.check)
    blinks, saccades = (
        annotate(inst, {name: cleaning.events.get(name, np.empty((0, 2), int))})
        for name in ("blink", "saccade")
    )
    cleaned, removed = cleaning.removed.recordings(preload)
    return BlinkRemoval(
        cleaned, removed, ica, components, selection.scores, blinks, " ".join(told),
        mode, told, cleaning.check, labels, cleaning.outcomes, saccades,
    )  # fmt: skip


def _summarize(components: list[int], cleaning: Cleaning) -> str:
    def listed(numbers: list[int]) -> str:
        return f"component{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"

    outcomes = cleaning.outcomes
    n_blinks, n_saccades = (
        len(cleaning.events.get(n, ())) for n in ("blink", "saccade")
    )
    events = count(n_blinks, "blink") + f" and {count(n_saccades, 'saccade')}" * bool(
        n_saccades
    )
    whole = [k for k in components if outcomes[k].action == "whole"]
    others = [k for k in components if k not in whole]
    if whole and not others:
        return f"Removed {listed(whole)}, with {events}."
    also = f" Removed {listed(whole)} whole." if whole else ""
    if n_blinks:
        between = "" if whole else "; the data between them are unchanged"
        which = listed(others) if others else "a blend of components"
        return f"Removed {events} found in {which}{between}.{also}"
    if others:
        return (
            "No distinct blink was found in "
            f"{listed(others)}{(also and '.') or ', so nothing was removed.'}{also}"
        )
    if left := [k for k, own in enumerate(outcomes) if own.action == "few_channels"]:
        return (
            f"There are too few channels to give up {listed(left)}, so nothing was "
            "removed."
        )
    if left := [k for k, own in enumerate(outcomes) if own.action == "faint"]:
        return f"No distinct blink was found in {listed(left)}, so nothing was removed."
    if any(own.overruled for own in outcomes):
        return "Every ocular component was kept as you decided, so nothing was removed."
    return "No ocular component was found, so nothing was removed."
