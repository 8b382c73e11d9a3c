"""Choose components by their likeness to signals from the eyes."""

from dataclasses import replace

import numpy as np
from mne import Info
from mne.preprocessing import ICA
from mne.utils import logger

from .._core.agreement import check_applies
from .._core.aliases import Array
from .._core.checks import check_number, check_option
from .._core.eyes import (
    EYE_CORRELATION,
    EyeChannels,
    EyeSignals,
    eog_channels,
    eye_signals,
    forehead_channels,
)
from .._core.matrices import set_label
from .._core.samples import (
    Recording,
    check_recording,
    readable,
)
from ..artifacts import Scores, Selection, eye_traces
from ._selection import best_first, correlations


def find_eog_components(
    ica: ICA,
    inst: Recording,
    *,
    ch_name: EyeChannels = None,
    rule: str = "auto",
    threshold: float | None = None,
) -> tuple[list[int], Array]:
    """Find the components that follow the eyes.

    The reason for each decision is logged. BAD spans are ignored.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        Any fitted ICA. As in MNE, the result is noted in its ``labels_["eog"]``.
    inst : Raw | Epochs
        Data with the ICA's channels and the eye channels.
    ch_name : str | list | None
        One or more signals that show the eyes. Each is a channel, or a bipolar pair
        written ``"FPz-EOG1"`` or, inside a list, ``("FPz", "EOG1")``. None takes the
        EOG channels and the forehead channels; ``rule="max"`` takes the latter only
        where there is no EOG.
    rule : "auto" | "max"
        ``"max"`` is the published rule: the one component with the largest absolute
        correlation, whether or not the data hold a blink. ``"auto"`` takes any number
        of components, or none: those whose score reaches ``threshold``, whose map is
        one that eyes can make, and which hold pulses or slow deflections rather than
        a rhythm or steady noise.
    threshold : float | None
        The least absolute score. None is 0.7 for ``"auto"`` and 0 for ``"max"``.

    Returns
    -------
    indices : list of int
        The components, best first.
    scores : ndarray, shape (n_components,)
        Each component's signed correlation with the eye signal that it follows best.
        For ``"max"`` it is Pearson's r on the data as given. For ``"auto"`` it is
        taken at 1-10 Hz with each sample weighted by the component's power, so that a
        few blinks in a long recording still score near 1.

    References
    ----------
    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_recording(duration=30).recording
    >>> raw = raw.filter(1, None)
    >>> ica = eegica.Infomax(8).fit(raw)
    >>> ica.exclude, scores = eegica.find_eog_components(ica, raw)
    >>> len(ica.exclude)
    1
    """
    check_recording(inst)
    eyes = resolve_eyes(inst.info, ch_name, rule)
    check_applies(ica, inst)
    if threshold is not None:
        check_number("threshold", threshold, low=0, high=1)
    selection = select_by_eog(
        Scores.of(ica, readable(inst), eyes), rule, threshold, None
    )
    set_label(ica, "eog", selection.components)
    logger.info("\n".join(selection.reasons))
    return selection.components, selection.scores


def resolve_eyes(info: Info, ch_name: EyeChannels, rule: str) -> EyeSignals:
    """Find the eye signals that a rule uses."""
    check_option("rule", rule, ("auto", "max"))
    default = eog_channels(info)
    if rule == "auto" or not default:
        default += forehead_channels(info)
    return eye_signals(info, ch_name, default)


def select_by_eog(
    scores: Scores, rule: str, threshold: float | None, l_freq: float | None
) -> Selection:
    """Apply a rule; ``l_freq`` high-passes the data for ``"max"``."""
    unmixed = scores.unmixed
    eyes, work = unmixed.eyes, unmixed.work
    assert eyes is not None
    traces = eye_traces(unmixed)
    if rule == "auto":
        return _plausible(scores, EYE_CORRELATION if threshold is None else threshold)
    traces = work.filter(traces, (l_freq, None))[:, work.good]
    table = [
        correlations(
            work.filter(work.original(unmixed.ch_names, rows), (l_freq, None))[
                :, work.good
            ],
            traces,
        )
        for rows in np.array_split(unmixed.unmixing, len(unmixed) // 32 + 1)
    ]
    return _largest(np.vstack(table), eyes.labels, threshold or 0.0)


def _plausible(scores: Scores, threshold: float) -> Selection:
    """Choose the components that follow an eye signal, and that eyes can make."""
    found, features = [], []
    for score in scores["eye"].scores:
        feature = next(
            feature for feature in score.features if feature.name == "eye_correlation"
        )
        found.append(
            replace(
                score, features=tuple(c for c in score.features if c is not feature)
            )
        )
        features.append(feature)
    correlations = np.array([feature.value for feature in features])
    follows = np.abs(correlations) >= threshold
    ocular = follows & [score.holds for score in found]
    low = f"which is below the threshold of {threshold:g}"
    chosen, reasons = best_first(ocular, correlations), []
    for k in chosen + best_first(~ocular, correlations)[:2]:
        rest = f"and {found[k].clauses}" if ocular[k] else f"but {found[k].doubt}"
        reasons.append(
            f"Component {k} is {'' if ocular[k] else 'not '}ocular: "
            f"{features[k]}, "
            f"{rest if follows[k] else low}."
        )
    return Selection(chosen, correlations, reasons)


def _largest(table: Array, labels: list[str], threshold: float) -> Selection:
    columns = np.abs(table).argmax(axis=1)
    scores = table[np.arange(len(table)), columns]
    best = int(np.abs(scores).argmax())
    reason = (
        f"Component {best} has the largest correlation with the eyes "
        f"({scores[best]:+.2f} with {labels[columns[best]]})"
    )
    if abs(scores[best]) < threshold:
        return Selection([], scores, [f"{reason}, which is below {threshold:g}."])
    return Selection([best], scores, [f"{reason}."])
