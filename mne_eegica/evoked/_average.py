"""Averaging the epochs that are free of saturation and of eye artifacts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from mne import BaseEpochs, Evoked, Info
from mne.utils import logger, warn

from .._core.aliases import Array
from .._core.checks import check_number, check_option, name_list
from .._core.mne_private import data_buffer, without_bad_epochs
from .._core.names import guess_types, named_or_eog
from ._saturation import (
    Saturation,
    check_limits,
    default_channels,
    find_clipping,
    find_shifted_clipping,
)

# Peak-to-peak amplitude in V below which a channel records nothing.
_DEAD = 1e-9
_REMEDIES = {
    "saturation": "Mark a channel that always clips as bad, or check that the limits "
    "are in volts.",
    "eog": "eog_threshold is in volts: raise it, or clean with remove_blinks first.",
    "not finite": "Mark the channels that hold NaN as bad.",
}


@dataclass(frozen=True, eq=False, repr=False)
class EvokedAverage:
    """What :func:`~mne_eegica.average_evoked` kept and dropped.

    Attributes
    ----------
    evoked : mne.Evoked
        The average of all kept epochs, whatever their condition.
    conditions : dict of mne.Evoked
        The average for each name in ``event_id`` that has an epoch left.
    drop_log : tuple of tuple of str
        For each epoch given, why it was dropped, such as ``("saturation: Cz", "eog:
        EOG1")``, or ``()``. If MNE dropped it while loading, its reason stands here.
    kept : ndarray of int
        The places in ``drop_log`` of the kept epochs.
    eog_channels : tuple of str
        The channels that the EOG rule judged; empty if it was not applied.
    """

    evoked: Evoked
    conditions: dict[str, Evoked]
    drop_log: tuple[tuple[str, ...], ...]
    kept: Array
    eog_channels: tuple[str, ...]

    def __repr__(self) -> str:
        parts = [f"{len(self.kept)} of {len(self.drop_log)} epochs kept"]
        if counts := _count_rules(self.drop_log):
            parts.append(f"dropped for {_spell(counts)}")
        if not self.eog_channels:
            parts.append("EOG not judged")
        return f"<EvokedAverage | {'; '.join(parts)}>"


def _count_rules(drop_log: Sequence[tuple[str, ...]]) -> Counter[str]:
    return Counter(
        rule for own in drop_log for rule in sorted({why.split(": ")[0] for why in own})
    )


def _spell(counts: Counter[str]) -> str:
    return ", ".join(f"{rule} ({count})" for rule, count in counts.most_common())


def _eye_channels(info: Info, ch_name: str | list[str] | None) -> list[str]:
    names = named_or_eog(info, ch_name)
    if ch_name is None and not names:
        guesses = guess_types(info["ch_names"]).items()
        if alike := [name for name, kind in guesses if kind == "eog"]:
            warn(
                f"No epoch is dropped for its EOG, as {name_list(alike)} is bad or not "
                "of type 'eog'. Set the channel type, or pass ch_name."
            )
        else:
            logger.info("There is no EOG channel; ch_name can name a frontal one.")
    return names


def _judged_times(epochs: BaseEpochs) -> slice:
    """Return the samples from ``reject_tmin`` to ``reject_tmax``, as MNE takes them."""
    low = -np.inf if epochs.reject_tmin is None else epochs.reject_tmin
    high = np.inf if epochs.reject_tmax is None else epochs.reject_tmax
    inside = np.flatnonzero((epochs.times >= low) & (epochs.times <= high))
    if not len(inside):
        raise ValueError("No sample lies from reject_tmin to reject_tmax; widen them.")
    return slice(inside[0], inside[-1] + 1)


def _live_eyes(eyes: list[str], eog: Array) -> list[str]:
    """Warn of channels that are flat in most epochs; drop those flat in all."""
    counts = np.sum(np.ptp(eog, axis=2) < _DEAD, axis=0)
    for name, count in zip(eyes, counts, strict=True):
        if 2 * count > len(eog):
            warn(
                f"The EOG channel {name!r} is flat in {count} of {len(eog)} epochs, so "
                "it cannot show their blinks. Name a frontal channel with ch_name."
            )
    return [name for name, count in zip(eyes, counts, strict=True) if count < len(eog)]


def _eye_amplitudes(epochs: BaseEpochs, eog: Array, measure: str) -> Array:
    """Return (n_epochs, n_channels), in volts."""
    judged = _judged_times(epochs)
    if measure == "peak_to_peak":
        return np.ptp(eog[..., judged], axis=2)
    times = epochs.times
    if epochs.baseline is None and times[0] < 0:
        eog = eog - eog[..., times <= 0].mean(axis=2, keepdims=True)
    elif epochs.baseline is None:
        eog = eog - np.median(eog, axis=2, keepdims=True)
    return np.abs(eog[..., judged]).max(axis=2)


def _saturated(
    epochs: BaseEpochs, rows: Array, limits: tuple[float, float] | None
) -> Array:
    """Return a mask (n_epochs, n_channels), before any baseline if possible."""
    shifted = epochs.baseline is not None
    if isinstance(epochs, mne.Epochs) and not epochs.preload:
        epochs, shifted = epochs.copy().apply_baseline(None, verbose="error"), False
        epochs.detrend = None
    judged = _judged_times(epochs)
    data = epochs.get_data(rows, verbose="error")
    masks = np.zeros(data.shape, bool)
    if limits is not None:
        masks |= (data <= limits[0]) | (data >= limits[1])
    if shifted:
        masks |= find_shifted_clipping(list(data))
    elif limits is None:
        masks |= np.array(list(find_clipping(lambda: data)))
    if shifted and (limits is not None or masks.any()):
        warn(
            "Baseline correction has moved the loaded epochs against the saturation "
            "limits, so plateaus were sought, and a single sample at a limit can be "
            "missed. Make the epochs with preload=False or baseline=None, or use "
            "annotate_saturation on the Raw."
        )
    return np.asarray(masks[..., judged].any(axis=2))


def _refuse(drop_log: list[tuple[str, ...]]) -> ValueError:
    counts = _count_rules(drop_log)
    commonest = Counter(why for own in drop_log for why in own).most_common(1)[0][0]
    remedies = [_REMEDIES[rule] for rule in counts if rule in _REMEDIES]
    return ValueError(
        f"All {len(drop_log)} epochs were dropped, for {_spell(counts)}; most often "
        f"{commonest!r}. "
        + (" ".join(remedies) or "Check the annotations and the epochs' own reject.")
    )


def average_evoked(
    epochs: BaseEpochs,
    *,
    eog_threshold: float | None = 70e-6,
    saturation: Saturation | None = "auto",
    eog_measure: str = "absolute",
    ch_name: str | list[str] | None = None,
) -> EvokedAverage:
    """Drop the epochs with saturation or a large EOG, and average the rest.

    Channels marked as bad are averaged but not judged. An epoch with a NaN in a judged
    channel is dropped too. Saturation and the EOG count only from ``reject_tmin`` to
    ``reject_tmax`` of the epochs, if these are set.

    Parameters
    ----------
    epochs : mne.Epochs
        Of one or more conditions, preloaded or not. They are not changed, and the
        averages have their baseline correction, if any.
    eog_threshold : float | None
        The largest EOG amplitude to keep, in volts. None turns the rule off.
    saturation : "auto" | float | tuple of float | None
        The converter's limit in volts, or its ``(low, high)`` limits. ``"auto"`` looks
        for plateaus at a rail, and None turns the rule off. Filtering and
        re-referencing hide clipping: call :func:`annotate_saturation` before them.
        Epochs that are not preloaded are judged before their baseline correction.
    eog_measure : "absolute" | "peak_to_peak"
        ``"absolute"`` is the largest distance from the baseline. In epochs without
        baseline correction that is the mean up to time 0, or the median if they start
        no earlier.
    ch_name : str | list of str | None
        The channels of the EOG rule. None takes the good EOG channels; if there are
        none, the rule drops nothing.

    Returns
    -------
    average : EvokedAverage
        ``.evoked`` over all conditions, ``.conditions`` for each, and ``.drop_log``.

    Raises
    ------
    ValueError
        If no epoch is left. The message names the rules that dropped them.

    References
    ----------
    Vinther, *Independent Component Analysis of Evoked Potentials in EEG*.

    Examples
    --------
    >>> import mne
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_clicks().recording
    >>> epochs = mne.Epochs(raw, tmin=-0.1, tmax=0.5)
    >>> eegica.average_evoked(epochs).conditions["click"].nave
    100
    """
    if not isinstance(epochs, BaseEpochs):
        raise TypeError(f"epochs must be MNE Epochs; got {type(epochs).__name__}.")
    if not len(epochs.events):
        raise ValueError("There are no epochs left; look at epochs.drop_log.")
    check_option("eog_measure", eog_measure, ("absolute", "peak_to_peak"))
    limits = None if saturation is None else check_limits(saturation)
    eyes = []
    if eog_threshold is not None:
        eog_threshold = check_number("eog_threshold", eog_threshold, positive=True)
        eyes = _eye_channels(epochs.info, ch_name)
        if eyes and eog_threshold >= 0.01:
            warn(f"eog_threshold is in volts; for µV write {eog_threshold:g}e-6.")

    given = epochs.selection
    with mne.use_log_level("error"):
        epochs = without_bad_epochs(epochs)
        drop_log = [tuple(map(str, epochs.drop_log[event])) for event in given]
        if not len(epochs):
            raise _refuse(drop_log)
    judged = default_channels(epochs.info, limits)
    clipped = np.zeros((len(epochs), 0), bool)
    if saturation is not None and len(judged):  # before loading applies the baseline
        clipped = _saturated(epochs, judged, limits)
    with mne.use_log_level("error"):
        data = data_buffer(epochs.load_data())
    places = np.flatnonzero([not own for own in drop_log])

    def note(rule: str, rows: Array, mask: Array) -> None:
        for epoch, column in np.argwhere(mask):
            drop_log[places[epoch]] += (f"{rule}: {epochs.ch_names[rows[column]]}",)

    eye_rows = np.array([epochs.ch_names.index(name) for name in eyes], int)
    rows = np.union1d(default_channels(epochs.info, None), eye_rows).astype(int)
    note("not finite", rows, ~np.asarray(np.isfinite(data).all(axis=2))[:, rows])
    note("saturation", judged, clipped)
    if eyes:
        with np.errstate(invalid="ignore"):
            eyes = _live_eyes(eyes, data[:, eye_rows])
            amplitudes = _eye_amplitudes(epochs, data[:, eye_rows], eog_measure)
        note("eog", eye_rows, amplitudes > eog_threshold)

    dropped = np.array([bool(drop_log[place]) for place in places])
    if dropped.all():
        raise _refuse(drop_log)
    epochs.drop(dropped, verbose="error")
    picks = np.flatnonzero(np.array(epochs.get_channel_types()) != "stim")
    conditions = {}
    for name, code in epochs.event_id.items():
        if (own := np.flatnonzero(epochs.events[:, 2] == code)).size:
            conditions[name] = epochs[own].average(picks)
            conditions[name].comment = name
    if lost := [name for name in epochs.event_id if name not in conditions]:
        warn(f"No epoch of {name_list(lost)} is left, so it has no average.")
    result = EvokedAverage(
        epochs.average(picks), conditions, tuple(drop_log), places[~dropped], (*eyes,)
    )
    logger.info(repr(result))
    return result
