"""Fit the blinks of one trace as pulses that share a learnt shape.

Each blink is the mean shape, a spline, with a height, a delay and a width of its own.
The mean reaches as far as there is evidence for it, so it takes in the troughs of
a high-pass filter and the slow wave after a blink. All fits are by least squares after
whitening the background, with Gaussian priors.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, ndimage, signal, sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from ..._core.aliases import Array
from ..detect.eyes import EyeSearch

# The knots lie densely across the pulse, in widths, and then ever further, in seconds.
_CORE = np.linspace(-1.5, 1.5, 13)
_TAIL = np.cumsum(np.geomspace(0.05, 0.5, 10))
_ORDER = 32  # of the background's autoregressive model
_FLOOR = 0.02  # of its variance, so that no band that a filter emptied is blown up
_ROUNDS = 3
_TROUGH = 0.35  # the SD of a trough in seconds, times the high-pass in Hz
_FWHM = 2.355  # a bell's width at half height, over its SD
_OF_MEAN = 0.3, 0.1  # the prior SDs of the mean shape, in the pulse and beside it
_OF_EACH = 0.4, 0.1, 0.2  # and of a blink's height, delay and width, relative to each
_CLEAR = 0.5  # what each further spline must add to twice the log evidence
_RESIDUALS = 3  # maps
_CHANCE = 2  # times the variance of a mean, which a residual must exceed
_FEWEST = 5  # blinks, for their mean to be told from chance
_BENT = 0.15  # of a blink's height on a channel, by which its shape may differ there
_RESPONSE = 10e-6  # volts, that the brain's response to a blink may have on any channel


class Template(NamedTuple):
    """The mean blink, and the background that it is fitted against."""

    width: float  # at half height, in samples of the search
    shape: Array  # the spline's coefficients
    taps: Array  # of the filter that whitens the background's differences


def _inside(stretches: Array, n_samples: int) -> Array:
    """Mark the samples that follow another of their stretch."""
    stretch = np.searchsorted(stretches[:, 1], np.arange(n_samples), side="right")
    return np.arange(n_samples) > np.append(stretches[:, 0], n_samples)[stretch]


def _taps(rest: Array, inside: Array) -> Array:
    """Fit an autoregressive model to the differences of a background."""
    change = np.diff(rest, prepend=0) * inside
    sums = np.array([change[k:] @ change[: len(rest) - k] for k in range(_ORDER + 1)])
    sums[:2] += (_FLOOR * sums[0] + 1e-12) * np.array([2, -1])
    taps = np.append(1, -linalg.solve_toeplitz(sums[:-1], sums[1:]))
    return np.asarray(taps / np.sqrt(taps @ sums / max(inside.sum(), 1)))


def _whitener(taps: Array, inside: Array) -> Callable[[Any], Any]:
    """Give a function that whitens columns, and is blind to their offsets."""
    size, mask = len(inside), sparse.diags_array(1.0 * inside, format="csr")
    differences = mask @ sparse.diags_array(
        [1.0, -1.0], offsets=[0, -1], shape=mask.shape
    )
    earlier = np.arange(size, dtype="i4")[:, None] - np.arange(len(taps), dtype="i4")
    weights, ends = taps * (earlier >= 0), np.arange(size + 1, dtype="i4") * len(taps)
    predictor = sparse.csr_array(
        (weights.ravel(), earlier.clip(0, out=earlier).ravel(), ends)
    )
    return lambda columns: mask @ (predictor @ (differences @ columns))


def _reach(gram: Array, right: Array, prior: Array, core: Array) -> slice:
    """Choose the splines around the core that have the most evidence."""

    def evidence(used: slice) -> float:
        factor = np.linalg.cholesky(gram[used, used])
        fit = np.sum(linalg.solve_triangular(factor, right[used], lower=True) ** 2)
        return float(
            fit
            - np.log(factor.diagonal() ** 2 / prior[used]).sum()
            - _CLEAR * len(factor)
        )

    first, last = np.flatnonzero(core)[[0, -1]]
    end = max(range(last + 1, len(core) + 1), key=lambda k: evidence(slice(0, k)))
    return max((slice(k, end) for k in range(first + 1)), key=evidence)


def fit_blinks(
    search: EyeSearch,
    trace: Array,
    chosen: Array,
    known: Template | None = None,
    rounds: int = _ROUNDS,
) -> tuple[Array, Array, Template]:
    """Fit the chosen candidates in a trace; give their sum, spans and template.

    The trace is scaled so that a blink is about 1 high. A ``known`` template stays.
    """
    stretches, sfreq, step = search.stretches, search.sfreq, search.step
    peaks, widths = search.pulses.peaks[chosen], search.pulses.widths[chosen]
    usual = known.width if known else float(np.median(widths))
    n, n_samples = len(peaks), len(trace)
    trace = search.unmixed.work.filter(trace[None].copy(), (None, sfreq / 3))[0, ::step]
    knots = _CORE * usual
    knots = np.hstack(
        [knots[0] - sfreq * _TAIL[::-1], knots, knots[-1] + sfreq * _TAIL]
    )
    places = knots[2:-2]  # where each basis function peaks
    basis = BSpline(np.pad(knots, 3, "edge"), np.eye(len(knots) + 2)[:, 3:-3], 3, False)
    lags = np.arange(np.floor(knots[0]), np.ceil(knots[-1])).astype(int)
    homes = stretches[np.searchsorted(stretches[:, 1], peaks, side="right")]
    samples = peaks[:, None] + lags
    inside = (samples >= homes[:, :1]) & (samples < homes[:, 1:])
    samples = samples.clip(0, len(trace) - 1)
    heights, delays, stretched = np.ones(n), np.zeros(n), np.sqrt(widths / usual)
    bell = np.exp2(-4 * (places / usual) ** 2)
    core = bell > 1 / 100
    # A high-pass takes the pulse's area away, in a trough that is this broad.
    spread = _TROUGH * sfreq / max(search.unmixed.inst.info["highpass"], 1e-3)
    bell -= (
        np.exp(-((places / spread) ** 2) / 2)
        * usual
        / spread
        / _FWHM
        * (spread < sfreq)
    )
    mean = known.shape if known else bell
    following = _inside(stretches, len(trace))

    def warped(times: Array) -> Array:
        """Give each blink's time in that of the mean; only the pulse is stretched."""
        times = times - delays[:, None]
        pulse = times.clip(*np.outer((-1, 1), stretched * usual)[..., None])
        return np.asarray(times - pulse + pulse / stretched[:, None])

    def curve(times: Array, nu: int = 0) -> Array:
        spline = BSpline(basis.t, basis.c @ mean, 3, False)
        return np.asarray(np.nan_to_num(spline(times, nu)))

    def columns(*curves: Array) -> sparse.csc_array:
        values = np.array(curves) * inside * heights[:, None]
        rows = np.broadcast_to(samples, values.shape).ravel()
        ends = np.arange(len(curves) * n + 1) * len(lags)
        matrix = sparse.csc_array(
            (values.ravel(), rows, ends), (len(trace), len(ends) - 1)
        )
        matrix.eliminate_zeros()
        return matrix

    for done in range(rounds):
        times = warped(lags)
        shape, slope = curve(times), -curve(times, 1) * (np.abs(times) < 2 * usual)
        design = columns(shape, slope * usual, slope * times)
        rest = trace - design[:, :n].sum(axis=1)
        if not done:
            taps = known.taps if known else _taps(rest, following)
        if not (done and known):
            whiten = _whitener(taps, following)
        white = whiten(design)
        prior = sparse.diags_array(np.repeat(np.power(_OF_EACH, -2), n))
        change = spsolve((white.T @ white + prior).tocsc(), white.T @ whiten(rest))
        taller, later, wider = change.reshape(3, n)
        heights *= (1 + taller).clip(1 / 4)
        delays += usual * later.clip(-1 / 3, 1 / 3)
        stretched *= np.exp(wider.clip(-1 / 3, 1 / 3))
        if known:
            continue
        times = warped(lags).clip(knots[0], knots[-1])
        weights = (inside * heights[:, None]).ravel()
        adder = sparse.csr_array(
            (weights, (samples.ravel(), np.arange(samples.size))),
            (len(trace), samples.size),
        )
        splines = BSpline.design_matrix(times.ravel(), basis.t, 3)[:, 3:-3]
        white = whiten(adder @ splines).toarray()
        prior = np.where(core, *_OF_MEAN) ** -2
        gram = white.T @ white + np.diag(prior)
        right = white.T @ (whiten(trace) - white @ bell)
        used, mean = _reach(gram, right, prior, core), bell.copy()
        mean[used] += np.linalg.solve(gram[used, used], right[used])
        taps = _taps(trace - adder @ (splines @ mean), following)
    fine = np.arange(lags[0] * step, lags[-1] * step)
    shapes = heights[:, None] * curve(warped(fine / step))
    samples = peaks[:, None] * step + fine
    shapes *= (samples >= homes[:, :1] * step) & (samples < homes[:, 1:] * step)
    sizes = shapes / shapes.max(axis=1, keepdims=True).clip(1e-9)
    # A span holds the pulse and any deep trough, but not the faint ends of the wave.
    pulse = np.abs(warped(fine / step)) < 2 * usual
    held = (np.abs(sizes) > 1 / 6) | (pulse & (sizes > 1 / 200))
    spans = np.column_stack([held.argmax(1), len(fine) - held[:, ::-1].argmax(1)])
    wave = np.bincount(samples[shapes != 0], shapes[shapes != 0], len(trace) * step)
    spans = (spans + samples[:, :1]).clip(0, n_samples)
    return wave[:n_samples], spans, Template(usual, mean, taps)


def _around(search: EyeSearch, chosen: Array) -> tuple[Array, Array, Array]:
    """Give the samples around each blink, which lie in its stretch, and its height."""
    second, peaks = round(search.sfreq), search.pulses.peaks[chosen]
    places = search.pulses.around(lags := np.arange(-second, 2 * second))[chosen]
    heights = np.abs(search.pulses.spatial_filter @ search.rows[:, peaks])
    return places, places == peaks[:, None] + lags, heights


def mean_residual(search: EyeSearch, chosen: Array, blink: Array) -> list[Array]:
    """Give the maps and the shapes of what still comes with a blink of this map.

    The eyes turn as the lids close, and an amplifier that saturates bends the blink on
    the forehead alone. But the brain answers a blink too. So a map counts only as far
    as a bend of the blink, where that map is large, would exceed such a response.
    """
    piece, step, second = search.unmixed, search.step, round(search.sfreq)
    lags, peaks = np.arange(-second, 2 * second), search.pulses.peaks[chosen]
    if len(peaks) < _FEWEST or not piece.in_volts:
        return [piece.mixing[:, :0], np.empty((0, len(lags)))]
    places, inside, heights = _around(search, chosen)

    def epochs() -> Iterator[Array]:
        for at, held in zip(places * step, inside, strict=True):
            one = piece.work.data[piece.main[:, None], at].astype(float)
            yield held * (one - one[:, : second // 2].mean(axis=1, keepdims=True))

    # Each blink counts by its height.
    heights /= (usual := np.sqrt(np.mean(heights**2)))
    total = sum(height * one for height, one in zip(heights, epochs(), strict=True))
    axes = np.linalg.svd(total, full_matrices=False)[0][:, :_RESIDUALS]
    each = ndimage.gaussian_filter1d([axes.T @ one for one in epochs()], 1)
    mean = np.tensordot(heights, each, 1) / len(each)
    chance = np.var(each - np.multiply.outer(heights, mean), axis=0) / len(each)
    power = ndimage.gaussian_filter1d(mean**2, second / 10).clip(1e-100)
    mean *= (1 - _CHANCE * chance / power).clip(0) * signal.windows.tukey(
        len(lags), 1 / 3
    )
    # Where blinks follow closely, the mean holds their neighbours too.
    train = np.bincount(peaks, heights, search.rows.shape[1] + len(lags))
    overlaps = heights @ train[peaks[:, None] + np.arange(len(lags))] / len(peaks)
    mean = np.linalg.solve(linalg.toeplitz(overlaps) + np.eye(len(lags)) / 20, mean.T).T
    bends = _BENT * np.linalg.norm(blink[piece.main, None] * axes, axis=0)
    maps = np.zeros((len(blink), axes.shape[1]))
    maps[piece.main] = axes * (1 - (_RESPONSE / bends.clip(_RESPONSE)) ** 2)
    return [piece.mixing @ (piece.unmixing @ maps), mean / usual]


def repeat_residual(search: EyeSearch, chosen: Array, shapes: Array) -> Array:
    """Put these shapes at each blink, by its height."""
    places, inside, heights = _around(search, chosen)
    fine = np.arange(search.unmixed.work.n_samples) / search.step
    waves, length = np.zeros((len(shapes), len(fine))), search.rows.shape[1]
    for wave, shape in zip(waves, shapes, strict=True):
        values = np.ravel(inside * np.outer(heights, shape))
        wave[:] = np.interp(
            fine, range(length), np.bincount(places.ravel(), values, length)
        )
    return waves
