"""Choose components by their likeness to signals from the eyes."""

from dataclasses import dataclass, replace

import numpy as np
from mne import Info
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._core.agreement import check_applies
from .._core.aliases import Array
from .._core.checks import check_number, check_option, name_list
from .._core.eyes import (
    EyeChannels,
    EyeSignals,
    channels_near_eyes,
    electric_channels,
    eog_channels,
    eye_signals,
    forehead_channels,
)
from .._core.matrices import sensor_mixing
from .._core.samples import (
    Recording,
    check_recording,
    good_stretches,
    loaded,
    read_traces,
)
from .._core.spans import stretch_mask
from .._core.working import (
    BLINK_BAND,
    channel_maps,
    filter_stretches,
    highpassed_sources,
)
from ._selection import Selection, best_first, correlations

EOG_THRESHOLD = 0.7
_PULSE_SKEW = 1.0  # of a train of one-sided pulses; a rhythm has none
_NON_GAUSSIAN = 0.4  # of dense blinks and of steps in gaze
_SLOW_HZ = 4.0
_FOCUS = 0.8


@dataclass(frozen=True)
class _Evidence:
    """What one component has in common with the eyes."""

    score: float  # correlation during its own large deflections
    label: str  # of the eye signal that gave the score
    skew: float
    non_gaussian: float
    frequency: float  # RMS frequency of the 1-10 Hz band, in Hz
    at_eyes: bool  # the map peaks there

    def verdict(self, threshold: float) -> tuple[bool, str]:
        """Decide whether the component is ocular, and say why."""
        if abs(self.score) < threshold:
            return False, f"that is below the threshold of {threshold:g}"
        if not self.at_eyes:
            return False, "its map does not peak at the eyes"
        slow = self.frequency <= _SLOW_HZ
        if self.skew >= _PULSE_SKEW:
            return True, (
                f"it holds one-sided pulses (skewness {self.skew:.1f}) and its map "
                "peaks at the eyes"
            )
        if slow and self.non_gaussian >= _NON_GAUSSIAN:
            return True, (
                f"it holds slow deflections (about {self.frequency:.1f} Hz) and its "
                "map peaks at the eyes"
            )
        kind = "steady noise" if slow else f"a rhythm (about {self.frequency:.0f} Hz)"
        return False, f"it looks like {kind}, not like blinks or eye movements"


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
        Any fitted ICA. It is not changed.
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
        of components, or none: those whose score reaches ``threshold``, whose map
        peaks at the eyes, and which hold pulses or slow deflections rather than a
        rhythm or steady noise.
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

    Examples
    --------
    >>> ica.exclude, scores = find_eog_components(ica, raw)  # doctest: +SKIP
    """
    check_recording(inst)
    eyes = resolve_eyes(inst.info, ch_name, rule)
    check_applies(ica, inst)
    selection = select_by_eog(ica, loaded(inst), eyes, rule, threshold, None)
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
    ica: ICA,
    inst: Recording,
    eyes: EyeSignals,
    rule: str,
    threshold: float | None,
    l_freq: float | None,
) -> Selection:
    """Apply a rule; ``l_freq`` high-passes the data for ``"max"``."""
    if threshold is not None:
        check_number("threshold", threshold, low=0, high=1)
    stretches = good_stretches(inst, list({*ica.ch_names, *eyes.ch_names}))
    sfreq = inst.info["sfreq"]
    traces = read_traces(inst, eyes.ch_names, eyes.weights)
    good = stretch_mask(stretches, traces.shape[1])
    flat = [n for n, t in zip(eyes.labels, traces, strict=True) if not np.ptp(t[good])]
    if len(flat) == len(traces):
        raise ValueError(f"{name_list(flat)} is flat. Pass another ch_name.")
    if flat:
        warn(f"The eye signal {name_list(flat)} is flat and was ignored.")
    if rule == "max":
        sources = highpassed_sources(ica, inst, stretches, l_freq)
        filter_stretches(traces, stretches, sfreq, l_freq, None)
        table = correlations(sources[:, good], traces[:, good])
        return _largest(table, eyes.labels, threshold or 0.0)

    sources = highpassed_sources(ica, inst, stretches)
    at_eyes = _peaks_at_eyes(ica, inst, eyes, sources)
    filter_stretches(sources, stretches, sfreq, None, BLINK_BAND[1])
    filter_stretches(traces, stretches, sfreq, *BLINK_BAND)
    good &= ~_gross_artifacts(sources, good, sfreq)
    traces = traces[:, good]
    evidence = [
        _weigh(source[good], traces, eyes.labels, sfreq, bool(peaks))
        for source, peaks in zip(sources, at_eyes, strict=True)
    ]
    threshold = EOG_THRESHOLD if threshold is None else threshold
    selection = _decide(evidence, threshold)

    # Dense blinks are nearly Gaussian, and an ICA may smear them over all components.
    mixing = dict(zip(ica.ch_names, sensor_mixing(ica), strict=True))
    for label, trace in zip(eyes.labels, traces, strict=True):
        if label in mixing and label not in eog_channels(inst.info):
            blend = mixing[label].copy()
            blend[selection.components] = 0
            left = (blend @ sources)[good]
            ocular = _weigh(left, trace[None], [label], sfreq, True).verdict(threshold)
            if ocular[0] and left.var() > trace.var() / 2:
                reason = (
                    f"{label} shows eye activity that no component isolates; another "
                    "method, or targeted mode, may remove it."
                )
                reasons = [*selection.reasons, reason]
                return replace(selection, reasons=reasons, spread=blend)
    return selection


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


def _peaks_at_eyes(
    ica: ICA, inst: Recording, eyes: EyeSignals, sources: Array
) -> Array:
    """Tell which maps are about as strong at the eyes as anywhere else."""
    maps = channel_maps(ica, inst, eyes.ch_names, sources)
    names = electric_channels(inst.info, list(maps))
    zone = channels_near_eyes(inst.info) | set(eyes.ch_names)
    near = np.array([maps[name] for name in names if name in zone])
    far = np.array([maps[name] for name in names if name not in zone])
    if not len(near) or len(far) < 2:
        return np.ones(len(sources), bool)  # nothing to compare, as with MEG alone
    # Measured from the rest of the scalp, the peak does not depend on the reference.
    level = np.median(far, axis=0)
    # Where no forehead channel is known, some of the "far" ones may be just that.
    focus = _FOCUS if forehead_channels(ica.info) else _FOCUS / 3
    return np.abs(near - level).max(axis=0) >= focus * np.abs(far - level).max(axis=0)


def _gross_artifacts(sources: Array, good: Array, sfreq: float) -> Array:
    """Mark where most components are outlying at once, as when a cable is pulled."""
    outlying = np.zeros(sources.shape[1], int)
    for source in sources:
        size = np.abs(source)
        outlying += size > 15 * np.median(size[good])  # ten standard deviations
    reach = round(sfreq)
    spans = [
        (max(sample - reach, 0), sample + reach)
        for sample in np.flatnonzero(outlying > max(len(sources) / 2, 3)).tolist()
    ]
    mask = stretch_mask(spans, len(outlying))
    return mask if mask[good].mean() < 0.2 else np.zeros_like(mask)


def _weigh(
    source: Array, traces: Array, labels: list[str], sfreq: float, at_eyes: bool
) -> _Evidence:
    source = (source - source.mean()) / (source.std() or 1.0)
    power = source * source
    scale = np.sqrt((power @ power) * (traces**2 @ power))
    table = np.zeros(len(traces))
    np.divide(traces @ (power * source), scale, out=table, where=scale > 0)
    best = int(np.abs(table).argmax())
    skew, kurtosis = abs(np.mean(power * source)), np.mean(power * power) - 3
    return _Evidence(
        score=float(table[best]),
        label=labels[best],
        skew=float(skew),
        non_gaussian=float(np.hypot(skew, kurtosis / 2)),
        frequency=float(np.diff(source).std() * sfreq / (2 * np.pi)),
        at_eyes=at_eyes,
    )


def _decide(evidence: list[_Evidence], threshold: float) -> Selection:
    scores = np.array([item.score for item in evidence])
    verdicts = [item.verdict(threshold) for item in evidence]
    ocular = np.array([verdict[0] for verdict in verdicts])
    chosen = best_first(ocular, scores)
    reasons = [
        f"Component {i} is {'' if ocular[i] else 'not '}ocular: its large deflections "
        f"correlate {scores[i]:+.2f} with {evidence[i].label}, "
        f"{'but' if abs(scores[i]) >= threshold and not ocular[i] else 'and'} "
        f"{verdicts[i][1]}."
        for i in chosen + best_first(~ocular, scores)[:2]
    ]
    return Selection(chosen, scores, reasons)
