"""What the viewer shows of a cleaning that neither the data nor the tables hold."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...artifacts import LEGEND, ArtifactRemoval, Quality, grid, mark_of, troubled

_COLUMNS = 600  # of the strip, whatever the length of the recording
_MOST_PLACES = 500
_BRIDGED = [words for words, _ in LEGEND].index("bridged")


def details_of(cleaning: ArtifactRemoval) -> dict[str, Any]:
    """Give them as the record holds them. Times are in seconds."""
    sfreq, labels = cleaning.cleaned.info["sfreq"], cleaning.labels
    weighed = [event for event in cleaning.plan.events if event.probability is not None]
    seconds = cleaning.n_samples / sfreq
    return {
        "confidence": [round(float(value), 3) for value in labels.confidence],
        "brain": [round(float(p), 3) for p in labels.probabilities.get("brain", ())],
        "evidence": list(map(str, labels.evidence)),
        "outcomes": [str(one) for one in (*cleaning.outcomes, cleaning.blend) if one],
        "probabilities": {
            event_key(mark.description, mark.onset): round(event.probability or 0, 3)
            for event in weighed
            for mark in [mark_of(event, sfreq)]
        },
        "before": _strip(cleaning.quality_before, seconds),
        "after": _strip(cleaning.quality_after, seconds),
        "findings": [asdict(place) for place in cleaning.check.places],
        "places": _places(cleaning.quality_after),
    }


def event_key(description: str, onset: float) -> str:
    """Name an event among the probabilities."""
    return f"{description} {onset}"


def _strip(quality: Quality, seconds: float) -> str:
    """Give the gravest state of any channel in each column, as hexadecimal digits."""
    if not quality.ch_names:
        return ""
    states, covered = grid(quality, _COLUMNS)
    states[states == _BRIDGED] = 0  # that is still EEG, and would hide all else
    gravest = np.where(states == 0, len(LEGEND), states).min(axis=0) % len(LEGEND)
    # The survey ends where a last BAD span begins.
    columns = ((np.arange(_COLUMNS) + 0.5) * seconds / covered).astype(int)
    padded = np.append(gravest, len(LEGEND) - 1)[columns.clip(0, _COLUMNS)]
    return "".join(f"{state:x}" for state in padded)


def _places(quality: Quality) -> list[tuple[float, str]]:
    """Give the onset and a channel of the longest stretches that are still not EEG."""
    longest = sorted(troubled(quality), key=lambda span: span[0] - span[1])
    return sorted((round(start, 3), name) for start, _, name in longest[:_MOST_PLACES])
