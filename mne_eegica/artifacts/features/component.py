"""Features of a component or of a spatial filter's output, as eye activity."""

from collections.abc import Iterable

import numpy as np

from ..._core.aliases import Array
from ..detect.eyes import Candidates, EyeSearch
from .topography import eye_topography, likeness


def _standardized(rows: Array, used: Array) -> Array:
    rows = rows.compress(used, axis=1)
    for row in rows:
        row -= row.mean()
        row /= max(row.std(), 1e-30)
    return rows


def eye_correlations(search: EyeSearch) -> tuple[Array, list[str]]:
    """Correlate each component with the likest eye signal, and name that signal.

    Each sample is weighted by the component's power, so that rare blinks count.
    """
    if (eyes := search.unmixed.eyes) is None:
        return np.empty(0), []
    signals = search.unmixed.work.traces(eyes.ch_names, eyes.weights, search.BAND)
    signals = signals[:, :: search.step][:, search.clean_samples]
    table = []
    for wave in _standardized(search.rows, search.clean_samples):
        power = np.square(wave, dtype=float)
        scale = np.sqrt((power @ power) * (signals**2 @ power))
        table.append(signals @ (power * wave) / np.where(scale > 0, scale, np.inf))
    best = np.abs(table).argmax(axis=1)
    return np.array(table)[range(len(best)), best], [eyes.labels[k] for k in best]


def component_features(
    search: EyeSearch,
    spatial_filters: Array,
    maps: Array,
    weighed: Iterable[tuple[Candidates, Array]],
) -> dict[str, Array]:
    """Describe the time courses ``spatial_filters @ components``, with these maps.

    The last two are the spatial filters of the blinks and of the saccades.

    ``weighed`` holds the pulses and the steps, each with the probability that they are
    ocular. ``blink_share`` and ``saccade_share`` tell how far the peaks of the time
    course, or of its velocity, fall on the ocular ones, times the likeness of its map
    to theirs. A ``count`` is of the sure ones, as far as it follows the signal in which
    they were found. ``frequency`` is in Hz. ``slow_fit`` tells how far the channels
    follow its part below 1 Hz with the same map.
    """
    features = eye_topography(search.unmixed, maps)
    used, deviations = search.clean_samples, list[Array]()
    on_scalp = maps[search.unmixed.main]
    for form, (found, ocular) in zip(("blink", "saccade"), weighed, strict=True):
        mean = on_scalp[:, len(deviations) - 2][:, None]
        alike = likeness(on_scalp, mean) + likeness(-on_scalp, mean)
        traces = spatial_filters.astype("f4") @ found.rows
        deviations.append(np.array([row.std() for row in traces]).clip(1e-30))
        traces = _standardized(traces, used)
        probe = _standardized(
            found.spatial_filter[None].astype("f4") @ found.rows, used
        )[0]
        correlation = np.abs(traces @ probe) / len(probe)
        eog = np.abs(traces @ _standardized(found.eog, used).T) / len(probe)
        fourth = np.square(np.square(traces, out=traces), out=traces)
        total = fourth.sum(axis=1).clip(1e-30)
        features |= {
            f"{form}_correlation": correlation,
            f"{form}_share": alike
            * (fourth @ found.during(ocular)[used].astype("f4"))
            / total,
            f"{form}_count": correlation**2 * np.sum(ocular**6),
        }
        if form == "blink":
            best = (
                eog.max(axis=1) if eog.size else np.full(len(spatial_filters), np.nan)
            )
            features["eog_correlation"] = best
    frequency = deviations[1] / deviations[0] * search.sfreq / (2 * np.pi)
    slow, scalp = (
        spatial_filters @ search.slow,
        search.unmixed.mixing[search.unmixed.main],
    )
    return features | {
        "frequency": frequency,
        "slow_fit": likeness(scalp @ search.slow @ slow.T, maps[search.unmixed.main]),
    }
