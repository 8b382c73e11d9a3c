"""Finding where the converter saturated."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

import mne
import numpy as np
from mne import Info
from mne.io import BaseRaw
from mne.utils import warn

from .._core.aliases import Array
from .._core.checks import check_number
from .._core.mne_private import picks_to_indices
from .._core.names import Picks
from .._core.samples import Timeline

Saturation: TypeAlias = str | float | tuple[float, float]

_FEWEST = 3  # samples at one level
_SHARPNESS = 10  # a rounded peak, however it is quantised, stays under 4.5
_ODDS = 1e6  # against so many samples meeting by chance
_ODDS_IF_KNOWN = 100  # the same, in a channel that is known to clip
_GAP = 0.05  # s; a burst that hits the rail again within this is one event
_VOLTAGES = {"eeg": True, "eog": True, "ecog": True, "seeg": True, "dbs": True}


def check_limits(saturation: Saturation) -> tuple[float, float] | None:
    """Return the levels from which a sample is saturated, or None for ``"auto"``."""
    if isinstance(saturation, str) and saturation == "auto":
        return None
    if isinstance(saturation, str) or np.shape(saturation) not in ((), (2,)):
        raise ValueError(
            "saturation must be 'auto', a limit in volts, or (low, high); got "
            f"{saturation!r}."
        )
    if np.ndim(saturation):
        low, high = (
            check_number("A limit in saturation", v)
            for v in np.array(saturation, object)
        )
    else:
        high = check_number("saturation", saturation, positive=True)
        low = -high
    if low >= high:
        raise ValueError(f"saturation must be (low, high); got {saturation!r}.")
    # A converter's last code lies a step short of its nominal range.
    margin = 1e-4 * (high - low)
    return low + margin, high - margin


def default_channels(info: Info, limits: tuple[float, float] | None) -> Array:
    """Pick the good data and EOG channels; for limits in volts, only the electrodes."""
    return mne.pick_types(info, meg=limits is None, ref_meg=False, **_VOLTAGES)


def _plateau_at_top(signal: Array, fewest: int = _FEWEST, odds: float = _ODDS) -> bool:
    """Tell whether more samples share the largest value than rounding explains."""
    values = np.sort(signal)[::-1]
    count = int(np.sum(values == values[0]))
    gaps = -np.diff(values)
    gaps = gaps[gaps > 1e-12 * np.abs(values).max()]
    if not len(gaps):
        return False
    # A channel that was upsampled by holding repeats every value.
    hold = np.median(np.diff(np.flatnonzero(np.r_[True, np.diff(signal) != 0, True])))
    # Samples at the top, over those at each step of the converter just below it.
    below = min(2 * count, len(values) - count)
    depth = values[0] - values[count + below - 1]
    near = np.sum(values > values[0] - 4.5 * gaps.min()) - count
    excess = count * depth / (below * gaps.min())
    return bool(
        count >= fewest * hold
        and count > 3 * near
        and depth > 2 * _SHARPNESS * gaps.min()
        and (count / hold - 1) * np.log(excess) > np.log(odds)
    )


def find_clipping(segments: Callable[[], Iterable[Array]]) -> Iterator[Array]:
    """Yield a mask of the samples at a rail, for each segment (n_channels, n_times).

    Segments are judged one by one, since baseline correction gives each epoch rails of
    its own. A rail that is also the channel's extreme then counts wherever it is met.
    """
    peaks, plateaus, flats, zeros, changes = [], [], [], [], []
    for data in segments():
        finite = np.isfinite(data)
        sides = np.where(finite, np.stack([data, -data]), -np.inf)
        peak = sides.max(axis=2)
        found = np.sum((sides == peak[..., None]) & finite, axis=2) >= _FEWEST
        for side, row in np.argwhere(found):
            found[side, row] = _plateau_at_top(sides[side, row, finite[row]])
        peaks.append(peak)
        plateaus.append(found)
        flats.append((peak[0] == -peak[1]) & (data.shape[1] >= 10 * _FEWEST))
        zeros.append(np.mean(data == 0, axis=1))
        changes.append(np.sum(data[:, 1:] != data[:, :-1], axis=1) / data.shape[1])
    # From here on the axes are (segment, side, channel).
    peak, flat = np.array(peaks), np.array(flats)[:, None]
    varying = np.max(changes, axis=0) > 0.5  # else it may stand still by rounding
    at_rail = np.array(plateaus) | (flat & varying)
    at_rail &= np.mean(zeros, axis=0) < 0.5  # an idle channel rests at zero
    extreme = peak == peak.max(axis=0)
    at_rail |= extreme & (at_rail & extreme).any(axis=0)
    levels = np.where(at_rail, peak, np.nan)[..., None]
    for data, (top, bottom) in zip(segments(), levels, strict=True):
        yield (data == top) | (data == -bottom)


def find_shifted_clipping(epochs: Sequence[Array]) -> Array:
    """Mask the samples at a rail, in epochs that each had an unknown level subtracted.

    Where a channel clips in some epoch, two samples at the extreme of another suffice.
    """
    masks = np.array(list(find_clipping(lambda: epochs)))
    for row in np.flatnonzero(masks.any(axis=(0, 2))):
        for mask, epoch in zip(masks, epochs, strict=True):
            for side in (epoch[row], -epoch[row]):
                top = side == side.max()
                if top.sum() > 1 and _plateau_at_top(side, 2, _ODDS_IF_KNOWN):
                    mask[row] |= top
    return masks


def annotate_saturation(
    raw: BaseRaw,
    *,
    saturation: Saturation = "auto",
    picks: Picks = None,
    padding: float = 0.0,
) -> mne.Annotations:
    """Mark the stretches in which a channel sits at the limit of the converter.

    Call it first: filtering, resampling and re-referencing all hide clipping.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording as it was stored, preloaded or not. It is not changed.
    saturation : "auto" | float | tuple of float
        The converter's limit in volts, or its ``(low, high)`` limits. ``"auto"`` finds
        them as plateaus, which takes at least three samples at a rail.
    picks : str | list | slice | None
        Channels, as in MNE. None takes the good data and EOG channels.
    padding : float
        Seconds to add on both sides, for the ringing of a later filter.

    Returns
    -------
    annotations : mne.Annotations
        One ``"BAD_saturation"`` for each stretch, naming its channels. Stretches under
        50 ms apart are joined. Epochs and fits leave them out once they are set.

    Examples
    --------
    >>> import mne_eegica as eegica
    >>> raw = eegica.simulation.simulate_clicks().recording
    >>> clipped = eegica.annotate_saturation(raw)
    >>> raw = raw.set_annotations(raw.annotations + clipped).filter(1, 40)
    >>> len(clipped) > 0
    True
    """
    if not isinstance(raw, BaseRaw):
        raise TypeError(
            f"raw must be Raw; got {type(raw).__name__}. For Epochs, use "
            "average_evoked."
        )
    limits = check_limits(saturation)
    sfreq = raw.info["sfreq"]
    pad = round(check_number("padding", padding, low=0) * sfreq)
    rows = (
        default_channels(raw.info, limits)
        if picks is None
        else picks_to_indices(raw.info, picks)
    )
    if not len(rows):
        raise ValueError("There is no good data or EOG channel. Pass picks.")
    if raw.info["meas_date"] is None and raw.first_samp and len(raw.annotations):
        warn(
            "The recording has no date and does not start at sample 0, so "
            "raw.set_annotations(raw.annotations + ...) would make MNE delay its "
            f"annotations by {raw.first_time:g} s. Call raw.set_meas_date(0) before "
            "annotate_saturation."
        )
    timeline = Timeline(raw, [raw.ch_names[row] for row in rows])
    spans = list(timeline.spans())

    def pieces() -> Iterator[Array]:
        return (timeline.read(span.start, span.stop) for span in spans)

    if limits is None:
        masks = find_clipping(pieces)
    else:
        masks = ((data <= limits[0]) | (data >= limits[1]) for data in pieces())
    starts: list[int] = []
    stops: list[int] = []
    channels: list[Array] = []
    reach = 2 * pad + max(1, round(_GAP * sfreq))
    for span, mask in zip(spans, masks, strict=True):
        hits = np.flatnonzero(mask.any(axis=0))
        for run in np.split(hits, np.flatnonzero(np.diff(hits) > reach) + 1):
            if not len(run):
                continue
            first, own = span.start + run[0], mask[:, run].max(axis=1)
            if stops and first - stops[-1] < reach:
                stops.pop()
                channels[-1] |= own
            else:
                starts.append(first)
                channels.append(own)
            stops.append(span.start + run[-1] + 1)
    begin = np.maximum(np.array(starts, int) - pad, 0)
    end = np.minimum(np.array(stops, int) + pad, raw.n_times)
    names = [np.array(timeline.ch_names)[own].tolist() for own in channels]
    return timeline.annotate(begin, end, "BAD_saturation", ch_names=names)
