"""What a plan does to the data, summed over the pieces of a recording."""

from operator import methodcaller

import numpy as np
from scipy import fft

from ..._core.aliases import Array
from ..._core.spans import clip_spans, stretch_mask
from ..._core.spectra import BANDS, in_band, power, transforms, windows
from ..._core.threads import each
from ..events import ELECTRODE, UNUSABLE, events_of
from ..kinds import KINDS
from ..labels.scores import Scores
from ..plan.plan import Estimate, Plan
from ..signal.change import Amplitude, Change
from ..signal.unmixed import Unmixed

_MOST_WINDOWS = 400  # of a second, in each piece
_WINDOWS_AT_ONCE = 16
_BLOCK = 2**14  # samples that are held in double precision at a time
_FEWEST_WINDOWS = 10  # in which the power is judged


def _ratio(pair: Array) -> Array:
    """Divide after by before; what was empty has not changed."""
    return np.divide(pair[1], pair[0], out=np.ones(pair.shape[1:]), where=pair[0] > 0)


class Effect:
    """Measures a plan on the ICA's channels. This uses up the working copy."""

    def __init__(self, plan: Plan, scores: Scores, recording: Unmixed) -> None:
        self.amplitudes: dict[str, Amplitude] = {}
        # Sums before (row 0) and after (row 1).
        self._variance = np.zeros((2, len(plan.ch_names)))
        self._overall = np.zeros((2, len(BANDS), len(plan.ch_names)))
        # Away from the artifacts' events; row 2 is before, but for hum and heartbeat.
        self._away = np.zeros((3, *self._overall.shape[1:]))
        # For each kind, the covariance of what it takes from the channels.
        self.removed: dict[str, Array] = {}
        steady = [n for n, kind in KINDS.items() if kind.incessant or kind.is_hum]
        late = [  # these repairs are not in the working copy
            (one.start, one.stop)
            for one in plan.late_repairs.items
            if {*one.ch_names} & {*recording.forehead}
        ]
        for estimate in plan.estimates:
            piece = recording.at(estimate.piece.spans)
            waves = estimate.waves.read(0, piece.work.n_samples)
            span = estimate.piece.span
            marked = clip_spans(plan.spans(UNUSABLE).tolist(), span.start, span.stop)
            events = estimate.events + events_of(UNUSABLE, marked)
            events += events_of(ELECTRODE, clip_spans(late, span.start, span.stop))
            change = Change(piece, estimate.maps, waves, events)
            measure = methodcaller("measure", change, plan.choices)
            for found in each(measure, [scores[name] for name in KINDS]):
                for key, more in found.items():
                    self.amplitudes[key] = self.amplitudes.get(key, Amplitude()) + more
            data = piece.work.data[: len(plan.ch_names)]
            for carrier, sums in piece.work.hum:
                carrier.add(data, carrier.envelope(sums[: len(data)]))
            blocks = np.array_split(change.waves, data.shape[1] // _BLOCK + 1, axis=1)
            products = np.sum([one.astype(float) @ one.T for one in blocks], axis=0)
            self._add_variance(data, change, products)
            self._add_removed(estimate, change, products)
            excused = [k in steady and a == "targeted" for k, a in estimate.entries]
            self._add_power(data, change, np.array(excused, bool))

    def _add_removed(self, estimate: Estimate, change: Change, products: Array) -> None:
        kinds = np.array([kind for kind, _ in estimate.entries])
        for kind in dict.fromkeys(kinds.tolist()):
            maps = change.maps * (kinds == kind)
            more = maps @ products @ maps.T
            self.removed[kind] = self.removed.get(kind, 0) + more

    @property
    def removed_shares(self) -> dict[str, Array]:
        """The share of each channel's variance that each kind takes."""
        total = self._variance[0].clip(1e-300)
        return {kind: part.diagonal() / total for kind, part in self.removed.items()}

    def _add_variance(self, data: Array, change: Change, products: Array) -> None:
        """Expand the square, so that the cleaned channels need not be computed."""
        maps, waves = change.maps, change.waves
        mixed = np.array([row @ waves.T for row in data], float)
        total = np.array([np.square(row, dtype=float).sum() for row in data])
        more = maps * (maps @ products - 2 * mixed)
        self._variance += [total, total + more.sum(axis=1)]

    def _add_power(self, data: Array, change: Change, excused: Array) -> None:
        """Add the power in each band. The ``excused`` waves are never absent."""
        piece, maps = change.before, change.maps
        starts, size = windows(piece.work.stretches, piece.sfreq, 1.0, _MOST_WINDOWS)
        freqs = fft.rfftfreq(size, 1 / piece.sfreq)
        bands = np.array([in_band(freqs, band) for band in BANDS.values()], float)
        n_busy = np.cumsum(np.append(0, _busy(change)))
        counts = n_busy[starts + size] - n_busy[starts]
        # Where events leave few windows free, the freest tenth must do.
        fewest = min(max(_FEWEST_WINDOWS, len(starts) // 10), len(starts))
        away = counts <= np.sort(counts)[fewest - 1]
        used = bands.any(axis=0)

        def in_bands(some: Array) -> Array:
            """Give the power before, after, and with only the excused waves taken."""
            batch, taken = (
                np.hstack([*transforms(rows, some, size, piece.sfreq)])[..., used]
                for rows in (data, change.waves)
            )
            after = batch - np.tensordot(maps, taken, 1)
            rest = batch - np.tensordot(maps[:, excused], taken[excused], 1)
            return np.array([power(x) @ bands[:, used].T for x in (batch, after, rest)])

        parts = np.array_split(starts, -(-len(starts) // _WINDOWS_AT_ONCE))
        found = np.concatenate(each(in_bands, parts), axis=2).swapaxes(1, 3)
        self._overall += found[:2].sum(axis=2)
        self._away += found[:, :, away].sum(axis=2)

    @property
    def power_kept(self) -> dict[str, Array]:
        """Each channel's power after over before in each band, away from artifacts."""
        return dict(zip(BANDS, _ratio(self._away), strict=True))

    @property
    def background_kept(self) -> dict[str, Array]:
        """The same, with hum and heartbeat taken from both sides.

        They leave no time free, so whether they were the brain's is judged by their
        map.
        """
        return dict(zip(BANDS, _ratio(self._away[:0:-1]), strict=True))

    @property
    def growth(self) -> Array:
        """Each channel's standard deviation after over before."""
        return np.sqrt(_ratio(self._variance).clip(0))

    @property
    def growth_in_bands(self) -> Array:
        """The same from 1 to 45 Hz, where drift cannot hide it."""
        return np.sqrt(_ratio(self._overall.sum(axis=1)))


def _busy(change: Change) -> Array:
    """Mark the samples that hold an event, but for those of incessant kinds."""
    always = {name for kind in KINDS.values() if kind.incessant for name in kind.events}
    spans = ((e.start, e.stop) for e in change.events if e.description not in always)
    return (
        stretch_mask(spans, change.before.work.n_samples) | ~change.before.clean_samples
    )
