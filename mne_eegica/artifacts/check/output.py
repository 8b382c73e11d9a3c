"""The recording as it went in and as it comes out, below 15 Hz.

What is measured here rests on the samples and on the fields of a spherical head, and on
nothing that the cleaning has judged.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..._core.aliases import Array
from ..._core.filters import filter_stretches
from ..._core.head import eye_fields, eye_potential
from ..._core.samples import Recording, Timeline, good_stretches
from ..._core.spans import Stretches, clip_spans, stretch_mask
from ..._core.spectra import spectrum
from ..detect.trains import FEWEST_LEADS, gradient_misfit
from ..plan.plan import Plan
from ..signal.pieces import pieces
from ..signal.unmixed import Unmixed

_BAND, _RATE = 15, 40  # Hz
_STEP = 0.2  # seconds on each side, between whose means a deflection is measured
_SMALLEST = 50e-6  # volts across the scalp, from which a deflection is listed
OWN_MISFIT = 1 / 4  # of a map, that an artifact's fields leave of their own at most
_SPAN = 0.5  # seconds on each side of it


@dataclass(frozen=True, eq=False)
class Slow:
    """One piece, at every ``step``-th sample from ``first``. Rows are the ICA's."""

    first: int
    step: int
    sfreq: float
    before: Array
    after: Array
    stretches: Stretches
    usable: Array  # neither BAD before nor marked now

    def peaks(self, sizes: Array) -> Array:
        """List the places at which a size in volts peaks, a second or more apart."""
        return signal.find_peaks(sizes * self.usable, _SMALLEST, distance=self.sfreq)[0]

    def spans(self, places: Array) -> list[tuple[int, int]]:
        """Give the samples of the recording around these places."""
        ends = np.array(self.stretches)
        homes = ends[np.searchsorted(ends[:, 1], places, "right")]
        reach = round(_SPAN * self.sfreq) * np.array([-1, 1])
        spans = np.clip(places[:, None] + reach, homes[:, :1], homes[:, 1:] - 1)
        return [(a, b + 1) for a, b in (self.first + self.step * spans).tolist()]


def slow_pieces(
    plan: Plan, unmixed: Unmixed, inst: Recording, cleaned: Recording
) -> Iterator[Slow]:
    """Read both recordings, a piece at a time."""
    sfreq, good = inst.info["sfreq"], good_stretches(inst)
    step = max(int(sfreq // _RATE), 1)

    def read(core: slice, stretches: Stretches, one: Recording) -> Array:
        timeline = Timeline(one, [*plan.ch_names])
        data = np.empty((len(plan.ch_names), core.stop - core.start), np.float32)
        for some in timeline.spans(core.start, core.stop):
            block = np.nan_to_num(timeline.read(some.start, some.stop), False)
            data[:, some.start - core.start : some.stop - core.start] = block
        filter_stretches(data, stretches, sfreq, None, _BAND)
        return data[:, ::step].astype(float)

    for piece in pieces(inst, 4 * len(plan.ch_names)):
        start, stop = piece.core.start, piece.core.stop
        stretches = clip_spans(good, start, stop)
        before, after = unmixed.map(
            partial(read, piece.core, stretches), (inst, cleaned)
        )
        usable = stretch_mask(stretches, stop - start)
        usable &= ~stretch_mask(clip_spans(plan.bad_spans, start, stop), stop - start)
        thinned = [(-(-a // step), -(-b // step)) for a, b in stretches]
        if thinned := [(a, b) for a, b in thinned if b > a]:
            yield Slow(
                start, step, sfreq / step, before, after, thinned, usable[::step]
            )


class Deflection(NamedTuple):
    """Something large, with the share of its map that each explanation leaves."""

    span: tuple[int, int]
    size: float  # volts, between the two channels that differ most
    channel: str
    eyes: float
    cortex: float  # NaN if there are too few electrodes to tell
    electrode: float
    heart: float
    sideways: bool  # more like a glance than a blink


def eye_filters(unmixed: Unmixed) -> Array:
    """Give two rows that measure vertical and horizontal eye activity.

    Each gives the volts between the two channels that its field sets furthest apart.
    """
    leads, filters = unmixed.leads, np.zeros((2, len(unmixed.ch_names)))
    if len(leads.rows) > 2:
        both = [leads.field(eye_potential), leads.field(eye_fields)[:, 0]]
        fields = leads.centred(np.transpose(both))
        sizes = np.ptp(fields, axis=0)
        filters[:, leads.rows] = sizes[:, None] * np.linalg.pinv(fields, 1 / 100)
    return filters


def eye_misfit(unmixed: Unmixed, maps: Array) -> Array:
    """Give the share of each map that the eyes cannot make; 1 without positions."""
    if len(unmixed.leads.rows) < 3:
        return np.ones(maps.shape[1])
    fields = unmixed.leads.field(eye_fields)
    if len(fields) < FEWEST_LEADS:  # three fields and a reference would fit any map
        fields = np.column_stack([unmixed.leads.field(eye_potential), fields[:, 0]])
    return unmixed.fitter.misfit(fields, maps)


def is_ocular(eyes: float, cortex: float) -> bool:
    """Tell from what each leaves of a map whether it may be the eyes'."""
    return bool(eyes < OWN_MISFIT and not cortex < eyes)


def _deflections(
    unmixed: Unmixed, slow: Slow, data: Array, kept: Sequence[int] = ()
) -> list[Deflection]:
    places = slow.peaks(sizes := np.ptp(data[unmixed.main], axis=0))
    maps, kept = data[:, places], list(kept)
    rest = maps - unmixed.mixing[:, kept] @ (unmixed.unmixing[kept] @ maps)
    places = places[np.ptp(rest[unmixed.main], axis=0) > sizes[places] / 2]
    maps, scalp = data[:, places], data[np.ix_(unmixed.main, places)]
    rows = unmixed.main[np.abs(scalp - np.median(scalp, axis=0)).argmax(axis=0)]
    up, side = np.abs(eye_filters(unmixed) @ maps)
    columns = (
        slow.spans(places), sizes[places], np.array(unmixed.ch_names)[rows].tolist(),
        eye_misfit(unmixed, maps), unmixed.fitter.cortical_misfit(maps),
        1 - unmixed.electrode_share(maps), gradient_misfit(unmixed, maps), side > up,
    )  # fmt: skip
    return [Deflection(*row) for row in zip(*columns, strict=True)]


def deflections_left(unmixed: Unmixed, slow: Slow, kept: list[int]) -> list[Deflection]:
    """List the changes of level in the output, unless mostly of ``kept`` components."""
    half = max(round(_STEP * slow.sfreq), 1)
    change = ndimage.correlate1d(slow.after, np.repeat([-1, 1], half) / half)
    change *= ndimage.minimum_filter1d(slow.usable, 2 * half)
    for edge in np.ravel(slow.stretches):
        change[:, max(edge - half, 0) : edge + half] = 0
    return _deflections(unmixed, slow, change, kept)


def deflections_taken(unmixed: Unmixed, slow: Slow) -> list[Deflection]:
    """List the peaks above 1 Hz of what was removed."""
    taken = filter_stretches(
        slow.before - slow.after, slow.stretches, slow.sfreq, 1, None
    )
    return _deflections(unmixed, slow, taken)


def strongest_line(slow: Slow, rows: Array) -> tuple[float, float, float, int]:
    """Give the highest spectral peak's power over that 2 Hz away, Hz, volts and row."""
    freqs, power = spectrum(slow.before[rows], slow.stretches, slow.sfreq, most=64)
    if len(freqs) < (gap := round(2 / freqs[1])) * 3 or gap < 3:
        return 0, 0, 0, 0
    floor = np.maximum(power[:, : -2 * gap], power[:, 2 * gap :]).clip(1e-60)
    row, place = np.unravel_index((power[:, gap:-gap] / floor).argmax(), floor.shape)
    peak = power[:, place + gap]
    size = np.sqrt(3 * peak.max() * freqs[1])  # a Hann window is 1.5 bins wide
    return peak[row] / floor[row, place], freqs[place + gap], size, rows[peak.argmax()]
