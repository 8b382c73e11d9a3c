"""Remove every kind of artifact from a recording in one call."""

from collections.abc import Sequence

from mne.preprocessing import ICA

from .._core.aliases import PathArg, Picks, Seed
from .._core.eyes import EyeChannels
from .._core.samples import Recording
from .cleaner import Cleaner, reported
from .labels.component_labels import ComponentLabels
from .result import ArtifactRemoval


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
    mark_bad: bool = True,
    marks: PathArg | None = None,
) -> ArtifactRemoval:
    """Remove eye activity, heartbeat, muscle, line noise and electrode faults.

    The data are surveyed, and failing electrodes are repaired. The ICA is fitted on a
    high-passed copy, without BAD spans and gross events. Its components are labelled,
    the artifacts are subtracted from the unfiltered data, and the result is surveyed
    and checked. What is still not EEG is marked as BAD. If the verdict is ``"review"``,
    a warning says why. To learn from some data and clean others, use :class:`Cleaner`.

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
        The number of components of a new ICA. None takes the rank, but over 64
        only as many as the samples determine: the square root of a third of them.
    rng : int | numpy.random.Generator | None
        The seed of a new ICA.
    n_jobs : int | None
        The number of threads. None takes every core, and the result is the same.
    preload : bool
        If False, a cleaned Raw is computed from ``inst`` as it is read, so that a
        recording of any length can be saved. Leave ``inst`` unchanged until then.
    mark_bad : bool
        Whether what can be neither cleaned nor repaired becomes ``BAD_unusable`` in a
        cleaned Raw, so that MNE's epochs and spectra pass over it. Epochs that hold any
        are dropped, with that reason.
    marks : path-like | None
        A table of marks, as ``save_marks`` writes it. The rows that you have changed or
        added are followed whatever the other arguments. With a fitted ``ica`` they
        change only their own spans, and a new fit leaves out what they mark.
        See :doc:`/review`.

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
    cleaner = Cleaner(
        kinds=kinds, ica=ica, labels=labels, mode=mode, method=method,
        labeller=labeller, ch_name=ch_name, picks=picks, l_freq=l_freq,
        n_components=n_components, rng=rng, n_jobs=n_jobs, mark_bad=mark_bad,
        marks=marks,
    )  # fmt: skip
    # This is fit and then clean, with the survey and the working copy made only once.
    return reported(cleaner._learner(inst).clean(preload=preload))
