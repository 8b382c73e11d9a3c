"""A template and a blink-free baseline, both from a real recording."""

import mne
import numpy as np
from mne import Annotations
from mne.io import BaseRaw
from mne.utils import logger
from scipy.stats import median_abs_deviation

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.eyes import EyeChannels, eog_channels, eye_signals, forehead_channels
from .._core.filters import BLINK_BAND, filter_stretches
from .._core.names import good_channels
from .._core.pulses import find_pulses, pulse_spans, skewness, typical_height
from .._core.samples import (
    Recording,
    check_recording,
    good_stretches,
    loaded,
    read_traces,
)
from .._core.spans import Stretches, cut_out

_LEAST_HEIGHT = 60e-6  # volts
_CLEAR_HEIGHT = 100e-6
_CLEAR_SPREADS = 6  # robust standard deviations


def _find_blinks(
    inst: Recording, ch_name: EyeChannels, threshold: float | None
) -> tuple[Array, Stretches, str]:
    """Find the pulses above ``threshold`` in the eye signal with the clearest ones."""
    if threshold is not None:
        check_number("threshold", threshold, positive=True)
    sfreq, forehead = inst.info["sfreq"], forehead_channels(inst.info)
    eyes = eye_signals(inst.info, ch_name, forehead or eog_channels(inst.info))
    stretches = good_stretches(inst, eyes.ch_names)
    traces = read_traces(inst, eyes.ch_names, eyes.weights)
    band = filter_stretches(traces.copy(), stretches, sfreq, *BLINK_BAND)
    best = int(np.abs((band**3).mean(axis=1)).argmax())
    # Blinks are positive on the forehead; an EOG lead may be wired either way.
    limit = -1.0 if eyes.labels[best] in forehead else 0.0
    sign = -1 if skewness(band[best]) < limit else 1
    pulses = find_pulses(sign * traces[best], stretches, sfreq)
    if threshold is None:
        threshold = max(_LEAST_HEIGHT, 0.4 * typical_height(pulses["height"]))
    return pulses[pulses["height"] >= threshold], stretches, eyes.labels[best]


def count_clear_blinks(inst: Recording, ch_name: EyeChannels) -> int:
    """Count only pulses that stand out, as closed eyes leave many lower ones."""
    default = forehead_channels(inst.info) or eog_channels(inst.info)
    if not (ch_name or default):
        return 0
    pulses, stretches, label = _find_blinks(inst, ch_name, _CLEAR_HEIGHT)
    eyes = eye_signals(inst.info, ch_name, default)
    trace = read_traces(inst, eyes.ch_names, eyes.weights)[eyes.labels.index(label)]
    good = np.concatenate([trace[start:stop] for start, stop in stretches])
    spread = median_abs_deviation(good, scale="normal")
    return int(np.count_nonzero(pulses["height"] > _CLEAR_SPREADS * spread))


def template_from_blinks(
    inst: Recording, *, ch_name: EyeChannels = None, threshold: float | None = None
) -> dict[str, float]:
    """Measure a blink template on the blinks of a recording.

    The template is the mean 1-10 Hz map at the peaks of the blinks. Peaks whose map
    correlates less than 0.8 with the median map are left out.

    Parameters
    ----------
    inst : Raw | Epochs
        Data with blinks.
    ch_name : str | list | None
        Where to look for blinks, as in :func:`~mne_eegica.find_eog_components`. None
        takes the forehead channels, or else the EOG.
    threshold : float | None
        The least height of a blink on that channel, in volts. None takes 40% of the
        typical blink's height, and at least 60 µV.

    Returns
    -------
    template : dict
        A weight for each good EEG and EOG channel. The largest EEG weight is 1 in
        size.
    """
    check_recording(inst)
    inst = loaded(inst) if isinstance(inst, mne.BaseEpochs) else inst
    names = good_channels(inst.info, eeg=True, eog=True)
    is_eeg = np.array([kind == "eeg" for kind in inst.get_channel_types(names or None)])
    if not is_eeg.any():
        raise ValueError("There is no good EEG channel. Set the channel types.")
    pulses, _, label = _find_blinks(inst, ch_name, threshold)
    if not len(pulses):
        raise ValueError(
            f"{label} shows no blink that is high enough. Pass a lower threshold, "
            "in volts, or use template_from_head."
        )
    stretches = good_stretches(inst, names)
    data = read_traces(inst, names, np.eye(len(names)))
    filter_stretches(data, stretches, inst.info["sfreq"], *BLINK_BAND)
    maps = data[:, pulses["peak"].astype(int)].T
    if len(names) > 2:
        likeness = np.corrcoef(np.median(maps, axis=0), maps)[0, 1:]
        maps = maps[likeness >= min(0.8, np.median(likeness))]
    logger.info(f"The template is the mean of {len(maps)} blinks found on {label}.")
    weights = maps.mean(axis=0)
    weights /= np.abs(weights[is_eeg]).max()
    return dict(zip(names, weights.tolist(), strict=True))


def make_baseline(
    raw: BaseRaw,
    *,
    ch_name: EyeChannels = None,
    threshold: float | None = None,
    margin: float = 0.3,
    min_duration: float = 1.0,
) -> BaseRaw:
    """Make blink-free data by dropping the stretches with blinks.

    BAD spans are dropped too. The joins are marked as MNE marks those of concatenated
    recordings. High-pass the recording first, or drift will leave steps at them.

    Parameters
    ----------
    raw : Raw
        The recording.
    ch_name : str | list | None
        Where to look for blinks, as in :func:`template_from_blinks`.
    threshold : float | None
        The least height of a blink on that channel, in volts. None takes 40% of the
        typical blink's height, and at least 60 µV.
    margin : float
        Seconds to drop before and after each blink.
    min_duration : float
        Pieces shorter than this, in seconds, are dropped.

    Returns
    -------
    baseline : Raw
        The remaining pieces end to end, with the annotations that start in them.
    """
    if not isinstance(raw, BaseRaw):
        raise TypeError(f"raw must be MNE Raw; got {type(raw).__name__}.")
    sfreq = raw.info["sfreq"]
    pad = round(check_number("margin", margin, low=0) * sfreq)
    shortest = check_number("min_duration", min_duration, low=0) * sfreq
    pulses, stretches, label = _find_blinks(raw, ch_name, threshold)
    spans = [(max(a - pad, 0), b + pad) for a, b in pulse_spans(pulses, 2, 3).tolist()]
    pieces = [(a, b) for a, b in cut_out(stretches, spans) if b - a >= shortest]
    if not pieces:
        raise ValueError(
            f"No {min_duration:g} s of {label} are free of blinks. Raise threshold, "
            "lower margin or min_duration, or record with the eyes closed."
        )
    data = np.hstack([raw.get_data(start=a, stop=b) for a, b in pieces])
    baseline = mne.io.RawArray(data, raw.info.copy(), verbose=False)
    baseline.set_annotations(_moved_annotations(raw, pieces))
    logger.info(
        f"Dropped {len(pulses)} blinks found on {label}; {baseline.duration:.1f} s of "
        f"{raw.duration:.1f} s remain."
    )
    return baseline


def _moved_annotations(raw: BaseRaw, pieces: Stretches) -> Annotations:
    sfreq, old = raw.info["sfreq"], raw.annotations
    onsets = old.onset - raw.first_time
    new, offset = mne.Annotations([], [], []), 0.0
    for start, stop in np.array(pieces) / sfreq:
        if offset:
            new.append([offset] * 2, [0, 0], ["BAD boundary", "EDGE boundary"])
        for i in np.flatnonzero((onsets >= start) & (onsets < stop)):
            if not old.description[i].upper().startswith(("BAD", "EDGE")):
                duration = min(old.duration[i], stop - onsets[i])
                onset = offset + onsets[i] - start
                new.append(onset, duration, old.description[i], [old.ch_names[i]])
        offset += stop - start
    return new
