"""Rhythmic runs in a time course, which may be discharges and are never removed."""

import numpy as np
from scipy import fft, ndimage, signal

from ..._core.aliases import Array
from ..._core.compiled import kernel
from ..._core.spans import as_spans, find_runs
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
def _match(wave: Array, t: int, lag: int) -> float:
    """Give a term that is positive, on average, if a cycle is like the next."""
    if not 0 <= t < len(wave) - lag:
        return 0.0
    now, later = wave[t], wave[t + lag]
    return 2 / _LIKENESS * now * later - now**2 - later**2


@kernel
def _mark_cycles(
    found: Array, waves: Array, spans: Array, gate: Array, lag: int, least: float,
    silent: float,
) -> None:  # fmt: skip
    """Mark the runs of ``least`` samples in which both waves repeat after ``lag``.

    Only the ``spans`` are searched, and only where ``gate`` holds a cycle later.
    """
    first, second, back = waves[0], waves[-1], lag // 2
    for span in spans:
        start, stop = max(span[0], 0), min(span[1], len(found) - lag)
        if stop - start + lag < least:
            continue
        one = other = -silent * lag
        for t in range(start - back, start - back + lag):
            one += _match(first, t, lag)
            other += _match(second, t, lag)
        for t in range(start, stop + 1):
            if not (t < stop and one > 0 and other > 0 and gate[t + lag]):
                if t - start + lag >= least and t > start:
                    for marked in range(start, t + lag):  # a slice compiles slowly
                        found[marked] = True
                start = t + 1
            old, new = t - back, t - back + lag
            one += _match(first, new, lag) - _match(first, old, lag)
            other += _match(second, new, lag) - _match(second, old, lag)


def _lags(rate: float, n_samples: int) -> list[int]:
    lags = np.unique(np.rint(np.geomspace(*_PERIODS, 45) * rate).astype(int))
    return [lag for lag in lags.tolist() if 1 < lag < n_samples // 4]


def _steady_runs(slow: Array, present: Array, rate: float, silent: float) -> Array:
    """Mark the long runs of a rhythm, however small. A lower rate does for that."""
    step = max(int(2 * rate // _RATE), 1)
    waves, spans = slow[None, ::step].copy(), as_spans(find_runs(present[::step]))
    steady, everywhere = np.zeros(waves.size, bool), np.ones(waves.size, bool)
    for lag in _lags(rate / step, waves.size):
        least = 2 * max(_SECONDS * rate / step, _CYCLES * lag)
        _mark_cycles(steady, waves, spans, everywhere, lag, float(least), silent)
    return steady.repeat(step)[: len(slow)]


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
    if _steady_runs(slow, present, rate, silent)[good].mean() > 0.5:
        return work.good.copy()
    bursts, both = np.zeros(len(slow), bool), np.array([slow, sharp])
    of_loud, of_spiky = (as_spans(find_runs(mask)) for mask in (loud, spiky))
    for lag in _lags(rate, len(slow)):
        plain = float(max(_SECONDS * rate, _CYCLES * lag))
        _mark_cycles(bursts, both[:1], of_loud, loud, lag, plain, silent)
        fewer = float((_CYCLES - 1) * lag)
        _mark_cycles(bursts, both, of_spiky - lag, spiky, lag, fewer, silent)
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
