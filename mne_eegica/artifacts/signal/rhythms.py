"""Rhythmic runs in a time course, which may be discharges and are never removed."""

import numpy as np
from scipy import fft, ndimage, signal

from ..._core.aliases import Array
from ..._core.compiled import kernel
from ..._core.spans import find_runs
from ..._core.spectra import in_band
from .events import STANDS_OUT, running_mean
from .unmixed import Unmixed

_RATE = 100.0  # Hz, at least, at which rhythms are sought
_PERIODS = (0.13, 0.7)  # seconds, from theta to delta
_SECONDS = 2.2  # of a run; a volley of blinks is shorter
_CYCLES = 4  # of a run, or one fewer if each carries a spike
_LIKENESS = 0.6  # correlation of each cycle with the next
_FADING = 0.7  # of that correlation, left after one more cycle
_SILENT = 1e-4  # of the mean power; below it lie rounding errors and a filter's ringing
_BANDS = (1.0, 7.0), (7.0, 15.0), (15.0, 45.0)  # Hz: the waves, alpha, the spikes


@kernel
def _repeating(trace: Array, lag: int, silent: float) -> Array:
    """Mark where the cycle about a sample is like the one ``lag`` samples later."""
    count, half = len(trace) - lag, lag // 2
    terms = np.zeros(count + lag)  # with zeros beyond the ends
    for t in range(count):
        now, later = trace[t], trace[t + lag]
        terms[t + half] = 2 / _LIKENESS * now * later - now**2 - later**2
    alike, total = np.empty(count, np.bool_), terms[:lag].sum()
    for t in range(count):
        alike[t] = total > silent * lag
        total += terms[t + lag] - terms[t]
    return alike


def _mark_runs(found: Array, repeating: Array, lag: int, least: float) -> None:
    """Mark the runs that reach ``least`` samples, their last cycle included."""
    if np.count_nonzero(repeating) + lag < least:
        return
    edges = np.flatnonzero(np.diff(repeating, prepend=False, append=False))
    spans = edges.reshape(-1, 2)
    for start, stop in spans[np.diff(spans)[:, 0] + lag >= least]:
        found[start : stop + lag] = True


def find_rhythms(piece: Unmixed, trace: Array, name: str = "") -> Array:
    """Mark the runs of a delta or theta rhythm, or of spikes and waves.

    Cycles count if they repeat for longer than a volley of blinks does, or if each
    carries a spike. A run must stand out from the rest, or else fill the recording.
    The levels of the rest are learnt under ``name``, if there is one.
    """
    work = piece.work
    step = max(int(work.sfreq // _RATE), 1)
    rate, good = work.sfreq / step, work.good[::step]
    slow, alpha, sharp = (
        work.filter(trace[None].astype(float), band)[0, ::step].copy()
        for band in _BANDS
    )
    power, alpha_power, spikes = (
        running_mean(wave**2, 0.6 * rate) for wave in (slow, alpha, sharp)
    )

    def levels() -> Array:
        usual = np.quantile(power[good], 0.4), np.median(spikes[good])
        return np.array([*usual, power[good].mean()])

    of_waves, of_spikes, mean = piece.learnt(name, levels)
    present = good & (power > alpha_power)  # alpha repeats at twice its period too
    loud = present & (power > STANDS_OUT * of_waves)
    spiky, silent = loud & (spikes > STANDS_OUT * of_spikes), _SILENT * float(mean)
    bursts, steady = np.zeros((2, len(slow)), bool)
    lags = np.unique(np.rint(np.geomspace(*_PERIODS, 45) * rate).astype(int))
    for lag in lags[(lags > 1) & (lags < len(slow) // 4)].tolist():
        alike, usual = (
            _repeating(slow, lag, silent),
            max(_SECONDS * rate, _CYCLES * lag),
        )
        _mark_runs(bursts, alike & loud[:-lag] & loud[lag:], lag, usual)
        _mark_runs(steady, alike & present[:-lag], lag, 2 * usual)
        if spiky.any():
            with_spikes = alike & spiky[lag:] & _repeating(sharp, lag, silent)
            _mark_runs(bursts, with_spikes, lag, (_CYCLES - 1) * lag)
    if steady[good].mean() > 0.5:
        return work.good.copy()
    # A discharge builds up and dies away less regularly than it runs.
    around = ndimage.maximum_filter1d(loud | bursts, round(0.5 * rate) + 1)
    for start, stop in find_runs(around):
        around[start:stop] = bursts[start:stop].any()
    return around.repeat(step)[: work.n_samples] & work.good


def repetition(wave: Array, sfreq: float) -> float:
    """Give a wave's likeness to itself one and two cycles later, each of up to 2 s."""
    most, size = min(round(2 * sfreq), len(wave) // _CYCLES), 2 * len(wave)
    power = np.abs(fft.rfft(signal.detrend(wave), size)) ** 2
    # Drift and hum repeat too.
    sums = fft.irfft(power * in_band(fft.rfftfreq(size, 1 / sfreq), (1, 25)))
    if not (most and sums[0] > 0 and (sums[:most] < 0).any()):
        return 0.0
    lags = np.arange(np.argmax(sums < 0), most + 1)
    first, second = (
        sums[k * lags] / sums[0] / (1 - k * lags / len(wave)) for k in (1, 2)
    )
    return float(np.max(np.minimum(first, second / _FADING)))
