"""Remove every kind of artifact from a recording in one call."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mne import Annotations
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.aliases import PathArg, Picks, Seed
from .._core.checks import check_option
from .._core.docs import fill_doc
from .._core.eyes import EyeChannels
from .._core.kinds import artifact_kinds
from .._core.options import MODES
from .._core.samples import Recording, check_recording
from ._check import Check, Doubt
from ._fit import check_highpass, fit_ica, prepare_ica
from ._label_components import check_labeller, find_eyes, label
from ._labels import ComponentLabels, fill_labels
from ._plan import Outcome, plan
from ._remove import Cleaning, Task, annotate, remove
from ._stages import (
    examine,
    labelled_ica,
    overruled,
    raise_alarm,
    readable,
    with_unisolated,
)
from ._table import write_components

_EVENTS = {"muscle": "muscle burst", "pop": "electrode pop"}
_HELD_BACK = {"offset": "offset", "drift": "drift", "hum": "mains hum"}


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
        mode looks for blinks and saccades only.
    check : Check
        The verdict, and what the cleaning did to the data.
    components : list of int
        The components marked for removal.
    outcomes : list of Outcome
        What happened to each component, and why.
    mode : str
        ``"targeted"`` or ``"component"``.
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

    @property
    def reason(self) -> str:
        """Sentences on what was removed, and on each decision that overruled ours."""
        decisions = [
            f"Component {k} was {'removed' if own.bad else 'kept'}, as you decided."
            for k, own in enumerate(self.outcomes)
            if own.overruled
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
        write_components(fname, self.labels, self.outcomes, overwrite=overwrite)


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
) -> ArtifactRemoval:
    """Remove eye activity, heartbeat, muscle, line noise and electrode pops.

    The ICA is fitted on a high-passed copy, without BAD spans. Its components are
    labelled, the artifacts are subtracted from the unfiltered data, and the result is
    checked. If the verdict is ``"review"``, a warning says why.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, preloaded or not. They are not changed. Baseline-corrected epochs
        come back baseline-corrected.
    kinds : "all" | str | list of str
        Any of ``"eye"``, ``"heart"``, ``"muscle"``, ``"line"`` and ``"channel"``.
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
    # Everything that can be checked is checked before the fit, which takes time.
    check_recording(inst)
    wanted = artifact_kinds("kinds", kinds)
    check_option("mode", mode, MODES)
    check_highpass(l_freq, inst.info["sfreq"])
    ica = labelled_ica(ica, labels)
    ica, names = prepare_ica(inst, ica, picks, method, n_components, rng, n_jobs)
    check_labeller(labeller, inst.info, names)
    eyes, inst = find_eyes(inst.info, ch_name), readable(inst)

    ica = fit_ica(ica, inst, names, l_freq)
    cases = examine(ica, inst, eyes)
    labels = overruled(label(cases, labeller), labels)
    outcomes = plan(cases, labels, mode, wanted)
    task = Task(cases, outcomes, eyes_asked="eye" in wanted)
    if task.eyes_asked and eyes is None and "eye" not in labels.kinds:
        task = replace(task, doubts=(Doubt("no_eye_channel"),))
    elif task.eyes_asked:
        known = [k for k, kind in enumerate(labels.kinds) if kind != "other"]
        task = with_unisolated(task, mode, known)
    cleaning = remove(task)

    components = [k for k, own in enumerate(cleaning.outcomes) if own.bad]
    ica.exclude = list(components)
    fill_labels(ica, labels.kinds)
    removal = ArtifactRemoval(
        *cleaning.removed.recordings(preload),
        ica,
        labels,
        annotate(inst, cleaning.events),
        cleaning.check,
        components,
        cleaning.outcomes,
        mode,
        " ".join([_summarize(cleaning, mode), *held_back_notes(cleaning)]),
    )
    logger.info(removal.reason)
    raise_alarm(removal.check)
    return removal


def count(number: int, noun: str) -> str:
    """Put a number before its noun."""
    return f"{number} {noun}{'s' * (number != 1)}"


def held_back_notes(cleaning: Cleaning) -> list[str]:
    """Say what of the removed components was left in the data."""
    held = [words for name, words in _HELD_BACK.items() if name in cleaning.held_back]
    note = f"Each channel keeps its own {' and '.join(held)}."
    return [note] if held else []


def _summarize(cleaning: Cleaning, mode: str) -> str:
    done = [own for own in cleaning.outcomes if own.action in ("whole", "targeted")]
    events = [
        count(len(spans), _EVENTS.get(name, name))
        for name, spans in cleaning.events.items()
        if len(spans)
    ]
    if not done and not events:
        found = any(own.kind != "other" for own in cleaning.outcomes)
        return (
            "Nothing was removed."
            if found
            else "No artifact was found, so nothing was removed."
        )
    kinds = ", ".join(
        f"{n} {kind}" for kind, n in Counter(own.kind for own in done).items()
    )
    which = (
        f"{count(len(done), 'component')} ({kinds})"
        if done
        else "a blend of components"
    )
    text = f"Removed {which} whole" if mode == "component" else f"Cleaned {which}"
    return f"{text}{': ' * bool(events)}{', '.join(events)}."
