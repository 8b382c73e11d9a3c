"""Find candidates for eye events.

A blink is a pulse in the vertical eye signal, and a saccade is a pulse in the velocity
of the horizontal one. Both signals come from spatial filters, made for the fields
that eyes have, so that they do not hang on how the ICA happened to split the eyes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from ..._core.aliases import Array
from ..._core.filters import filter_rows, running_median
from ..._core.head import eye_fields, eye_potential
from ..._core.pulses import skewness
from ..events import largest_at
from ..signal.spatial import covariance, least_variance
from ..signal.unmixed import Unmixed

_RATE = 64  # Hz, at least, at which the eyes are followed
_SACCADE = 0.025  # seconds of smoothing, which hide the spike that starts a saccade
_FAST = 10, 6  # Hz, and the most that a background has over its part above them
_LOADING = 0.1  # as no head has just the fields of a sphere
_MISMATCH = 0.03  # of the power along a field, which lies in the directions beside it
_PROMINENCE = 3  # times the quiet level
_LOBE = 0.8  # of an opposite pulse beside it, below which a pulse is that one's lobe


@dataclass(frozen=True, eq=False)
class Candidates:
    """The pulses of ``spatial_filter @ rows``, of either sign.

    Times are samples of the rows.
    """

    form: str  # "blink" or "saccade"
    rows: Array  # the components, or their velocities
    spatial_filter: Array
    eog: Array  # the EOG channels, treated as the rows are
    plain: Array  # the spatial filter of the components, without a high-pass
    level: float  # the root mean square of the spatial filter in quiet times
    peaks: Array
    signs: Array
    widths: Array  # at half of the prominence
    bounds: Array  # the first and the last sample of each one's stretch

    def __len__(self) -> int:
        return len(self.peaks)

    def around(self, lags: Array) -> Array:
        """Give the samples (n_candidates, n_lags), kept inside their stretches."""
        return np.clip(self.peaks[:, None] + lags, *self.bounds.T[..., None])

    def spans(self, reach: float = 1) -> Array:
        """Give the spans that reach so many widths to each side."""
        lags = np.rint(np.outer(reach * self.widths, (-1, 1))).astype(int)
        return self.around(lags) + np.array([0, 1])

    def during(self, values: Array, reach: float = 1) -> Array:
        """Give each sample the largest value of the candidates that it lies in."""
        return largest_at(self.spans(reach), values, self.rows.shape[1])


class EyeSearch:
    """The components at a low rate, and the candidates in them."""

    BAND = (1, 20)  # Hz

    def __init__(self, unmixed: Unmixed) -> None:
        self.unmixed, work = unmixed, unmixed.work
        self.step = step = max(int(work.sfreq // _RATE), 1)
        self.sfreq = work.sfreq / step
        self.stretches = -(-np.array(work.stretches) // step)
        self.rows = np.vstack(
            [
                work.filter(some.copy(), (None, self.BAND[1]))[:, ::step].copy()
                for some in np.array_split(unmixed.sources, len(unmixed) // 8 + 1)
            ]
        )
        unmixed.release()
        eog = work.traces(unmixed.eog, band=self.BAND, dtype=np.float32)
        self.eog = eog[:, ::step].copy()

    @property
    def clean_samples(self) -> Array:
        """The samples from which levels are learnt."""
        return self.unmixed.clean_samples[:: self.step]

    def _unfiltered(self, spatial_filter: Array) -> Array:
        """Give a filter's output above its running median, which adds no troughs."""
        unmixed = self.unmixed
        weights, band = spatial_filter[None] @ unmixed.unmixing, (1 / 5, self.BAND[1])
        trace = unmixed.work.traces(unmixed.ch_names, weights, band)[0, :: self.step]
        return np.asarray(trace - running_median(trace, self.sfreq))

    def velocity(self, rows: Array) -> Array:
        """Give the change from sample to sample, with none across a join."""
        change = ndimage.gaussian_filter1d(rows, _SACCADE * self.sfreq, order=1)
        edges = self.stretches.reshape(-1, 1) + np.arange(-3, 3)
        change[:, edges.clip(0, rows.shape[1] - 1)] = 0
        return np.asarray(change)

    def quiet_level(self, trace: Array) -> float:
        """Give the lower quartile of the running root mean square.

        Blinks or waves that never pause raise even that, but not the part above 10 Hz.
        """
        pair = np.array([trace, trace], float)
        for _ in range(2):
            filter_rows(pair[1:], self.sfreq, _FAST[0], None)
        power = ndimage.uniform_filter1d(pair**2, max(round(self.sfreq), 1))
        whole, fast = (
            np.quantile(power[:, self.clean_samples], 1 / 4, axis=1).clip(1e-60) ** 0.5
        )
        return float(np.clip(_FAST[1] * fast, whole / 8, whole))

    @cached_property
    def pulses(self) -> Candidates:
        """The candidates for blinks."""
        spatial_filter = self.unmixed.learnt(
            "blink search",
            lambda: (
                self._spatial_filter(self.rows, 0) if self._placed else self._unplaced()
            ),
        )
        return self._candidates("blink", self.rows, spatial_filter, self.eog)

    @cached_property
    def steps(self) -> Candidates:
        """The candidates for saccades. They need electrodes on both sides."""
        rows = self.velocity(self.rows)
        spatial_filter = self.unmixed.learnt(
            "saccade search", lambda: self._sideways(rows)
        )
        return self._candidates(
            "saccade", rows, spatial_filter, self.velocity(self.eog)
        )

    def _sideways(self, rows: Array) -> Array:
        spatial_filter = (
            self._spatial_filter(rows, 1) if self._placed else np.zeros(len(rows))
        )
        # A real blink is not quite symmetric, and its flanks would pass for saccades.
        both = np.array([self.pulses.spatial_filter, spatial_filter], np.float32) @ rows
        up, side = (np.abs(trace) / self.quiet_level(trace) for trace in both)
        product = covariance(both, up > np.maximum(side, _PROMINENCE))
        return np.asarray(
            spatial_filter
            - product[0, 1] / (product[0, 0] or np.inf) * self.pulses.spatial_filter
        )

    @cached_property
    def slow(self) -> Array:
        """The components in the band of a resting gaze, at a few samples a second."""
        unmixed, step = self.unmixed, 8 * self.step
        parts = (
            unmixed.work.traces(unmixed.ch_names, some, (1 / 5, 1), np.float32)[
                :, ::step
            ]
            for some in np.array_split(unmixed.unmixing, len(unmixed) // 8 + 1)
        )
        return np.vstack([part[:, unmixed.clean_samples[::step]] for part in parts])

    @property
    def _placed(self) -> bool:
        return len(self.unmixed.leads.rows) > 2

    def _spatial_filter(self, rows: Array, which: int) -> Array:
        """Pass the field of a blink (0) or a glance (1), and block the other."""
        leads = self.unmixed.leads
        maps = self.unmixed.mixing[leads.rows]
        fields = [leads.field(eye_potential), leads.field(eye_fields)[:, 0]]
        maps, fields = leads.centred(maps), [leads.centred(field) for field in fields]
        # The background is what lies between the eyes' events.
        plain = (np.linalg.pinv(np.transpose(fields)) @ maps).astype("f4") @ rows
        sizes = sum((trace / self.quiet_level(trace)) ** 2 for trace in plain)
        sizes = ndimage.maximum_filter1d(sizes, round(self.sfreq / 4))
        noise = maps @ covariance(rows, self.clean_samples / sizes.clip(8)) @ maps.T
        other = fields[1 - which] / (np.linalg.norm(fields[1 - which]) or 1)
        noise += np.median(noise.diagonal()) * np.outer(other, other)
        # Blinks that never pause count as background, but must not be cancelled.
        own = fields[which] / (np.linalg.norm(fields[which]) or 1)
        noise += _MISMATCH * (own @ noise @ own) * np.eye(len(noise))
        return np.asarray(least_variance(noise, fields[which], _LOADING) @ maps)

    def _unplaced(self) -> Array:
        """Choose the component with the clearest pulses that an eye signal shares."""
        rows, eyes = self.rows[:, self.clean_samples], self.unmixed.eyes
        scores = np.abs([skewness(row) for row in rows])
        if eyes is not None:
            signals = self.unmixed.work.traces(eyes.ch_names, eyes.weights, self.BAND)
            shared = rows @ signals[:, :: self.step][:, self.clean_samples].T
            scores *= np.abs(shared).max(axis=1) / rows.std(axis=1).clip(1e-30)
        return np.asarray(np.eye(len(rows))[scores.argmax()])

    def _candidates(
        self, form: str, rows: Array, spatial_filter: Array, eog: Array
    ) -> Candidates:
        trace = (spatial_filter.astype("f4") @ rows).astype(float)
        level = self.unmixed.learnt(f"{form} level", lambda: self.quiet_level(trace))
        reach, found = round(self.sfreq / 2), [np.empty((0, 5))]
        for start, stop in self.stretches[np.diff(self.stretches)[:, 0] > 1]:
            # Mirrored ends let a pulse count that the end of an epoch cuts off.
            piece = np.pad(trace[start:stop], reach, mode="reflect")
            for sign in (1, -1):
                peaks, about = signal.find_peaks(
                    sign * piece,
                    height=level,
                    prominence=_PROMINENCE * level,
                    width=0,
                    wlen=2 * reach + 1,
                )
                columns = peaks + start - reach, sign, about["widths"], start, stop - 1
                table = np.column_stack(np.broadcast_arrays(*columns))
                found.append(table[(table[:, 0] >= start) & (table[:, 0] < stop)])
        table = np.vstack(found)
        table = table[np.argsort(table[:, 0])]
        peaks, lags = table[:, 0].astype(int), np.arange(-reach, reach + 1)
        beside = trace.take(peaks[:, None] + lags, mode="clip") / trace[peaks, None]
        beside *= np.abs(lags) < 3 * table[:, 2:3]
        own = (-_LOBE * beside.min(axis=1) < 1) & self.unmixed.live[peaks * self.step]
        signs, widths, bounds = table[own, 1], table[own, 2], table[own, 3:].astype(int)
        plain = self._unfiltered(spatial_filter) if own.any() else trace
        return Candidates(
            form,
            rows,
            spatial_filter,
            eog,
            plain,
            level,
            peaks[own],
            signs,
            widths,
            bounds,
        )
