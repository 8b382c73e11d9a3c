"""Features of single candidates for eye events."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.special import expit

from ..._core.aliases import Array
from ..detect.eyes import Candidates, EyeSearch
from ..model import Features
from .topography import centred_units, decibels, eye_topography, likeness

_ELSEWHERE = (-2, -1, 1, 2)  # seconds, at which the background's share is measured


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Pulses, each turned upright: single ones, or the means of like ones."""

    sfreq: float
    waves: Array  # (n, n_lags), a second on each side, in units of the quiet level
    plain: Array  # a third of a second on each side, without the high-pass
    patterns: Array  # (n_components, n): the height in each component
    maps: Array  # (n_channels, n): the height in each channel
    noise: Array  # the share of each map's power that the background makes up
    eog: Array  # (n_eog, n): the height in each EOG channel

    @property
    def heights(self) -> Array:
        """The peaks, in units of the quiet level."""
        return self.waves[:, self.waves.shape[1] // 2]


def cut_out(search: EyeSearch, found: Candidates) -> Waveforms:
    """Cut the pulses out, and fit a bell of each one's width to every row."""
    second, mixing = round(search.sfreq), search.unmixed.mixing
    lags = np.arange(-(second // 3), second // 3 + 1)
    distance = lags / found.widths[:, None].clip(2, len(lags) / 2)
    bells, inside = np.exp2(-4 * distance**2), np.abs(distance) < 3 / 2
    kernels = inside * (bells - np.mean(bells, 1, where=inside, keepdims=True))
    kernels *= found.signs[:, None] / np.sum(kernels * bells, axis=1, keepdims=True)

    ends = np.arange(len(found) + 1) * len(lags)
    places, samples = found.around(lags).ravel(), np.ascontiguousarray(found.rows.T)

    def fitted(columns: Array, shift: int = 0) -> Array:
        matrix = kernels.astype("f4").ravel(), (places + shift) % len(columns), ends
        shape = len(found), len(columns)
        return np.asarray((sparse.csr_array(matrix, shape) @ columns).T, float)

    def power(patterns: Array) -> Array:
        return np.var(mixing[search.unmixed.main] @ patterns, axis=0).clip(1e-100)

    patterns = fitted(samples)
    others = np.array([power(fitted(samples, k * second)) for k in _ELSEWHERE])
    # In an epoch those seconds lie beyond the ends, and the usual power stands in.
    usual = search.unmixed.learnt(f"{found.form} background", lambda: np.median(others))
    beside = np.add.outer(np.multiply(_ELSEWHERE, second), found.peaks)
    others[(beside < 0) | (beside >= len(samples))] = usual
    trace = found.spatial_filter.astype("f4") @ found.rows / found.level
    waves = found.signs[:, None] * trace[found.around(np.arange(-second, second + 1))]
    plain = found.plain[found.around(lags)] / found.level
    noise = np.median(others, axis=0) / power(patterns)
    return Waveforms(
        search.sfreq,
        waves,
        found.signs[:, None] * plain,
        patterns,
        mixing @ patterns,
        noise,
        fitted(found.eog.T),
    )


def _side(side: Array, sfreq: float) -> tuple[Array, ...]:
    """Follow pulses of height 1 away from their peaks, on one side."""
    lowest = np.minimum.accumulate(side, axis=1)
    falls = np.diff(lowest).clip(max=-1e-9)
    to_half = np.sum(((1 / 2 - lowest[:, :-1]) / falls).clip(0, 1), axis=1) / sfreq
    middle = side.shape[1] // 2
    crest = np.minimum(-lowest, side).max(axis=1)
    return to_half, -lowest[:, middle], crest, side[:, middle:].std(axis=1)


def _valley(side: Array) -> Array:
    """Give the depth of the deepest valley, below the lower of its two rims."""
    rims = [np.maximum.accumulate(side[:, ::k], axis=1)[:, ::k] for k in (1, -1)]
    return np.asarray(np.max(np.minimum(*rims) - side, axis=1))


def waveform_features(search: EyeSearch, pulses: Waveforms) -> dict[str, Array]:
    """Describe the shape, the size and the map of each pulse.

    ``width`` is in seconds at half height, and ``fall`` is the share of it that follows
    the peak. The troughs, the ``rebound`` within an eighth of a second, the next
    ``crest`` of an oscillation and the ``unrest`` half a second away are shares of the
    height. ``roughness`` is the distance that the wave travels near its peak, over its
    height. ``size`` is in µV across the EEG.
    The phases are the valleys just before and after it, as a triphasic wave has them.
    """
    unmixed, sfreq = search.unmixed, pulses.sfreq
    unit, middle = pulses.waves / pulses.heights[:, None], pulses.waves.shape[1] // 2
    halves, troughs, crests, unrest = np.stack(
        [_side(unit[:, middle::k], sfreq) for k in (-1, 1)], axis=1
    )
    near = unit[:, middle - middle // 4 : middle + middle // 4 + 1]
    spread = np.ptp(pulses.maps[unmixed.main], axis=0).clip(1e-100)
    in_volts = unmixed.in_volts
    eog = np.abs(pulses.eog).max(axis=0, initial=0) / spread
    before, after = np.array_split(
        pulses.plain / np.ptp(pulses.plain, axis=1)[:, None].clip(1e-9), 2, axis=1
    )
    topography = eye_topography(unmixed, pulses.maps, pulses.noise)
    del topography["sideways"]  # the search has chosen the direction already
    return topography | {
        "first_phase": _valley(before),
        "third_phase": _valley(after),
        "both_phases": np.minimum(_valley(before), _valley(after)),
        "height": pulses.heights,
        "size": 1e6 * spread * (1 if in_volts else np.nan),
        "map_noise": pulses.noise,
        "eog_ratio": eog * (1 if in_volts and len(pulses.eog) else np.nan),
        "width": halves.sum(axis=0),
        "fall": halves[1] / halves.sum(axis=0),
        "trough_before": troughs[0],
        "trough_after": troughs[1],
        "rebound": -unit[:, middle - middle // 8 : middle + middle // 8 + 1].min(
            axis=1
        ),
        "crest": crests.min(axis=0),
        "unrest": unrest.min(axis=0),
        "roughness": np.abs(np.diff(near)).sum(axis=1),
    }


def context_features(search: EyeSearch, found: Candidates) -> dict[str, Array]:
    """Tell what happens around each candidate, and on the rest of the head.

    ``widespread`` is the median component's power over its usual power. ``purity`` is
    the share of the scalp's power, within a third of a second, that follows the pulse.
    ``hold`` is the change of level across it, and ``sharpness`` its greatest curvature,
    both over the swing of the eye signal: a saccade holds, and a spike is sharp.
    ``rhythm`` is the highest peak of its autocorrelation in the two seconds around.
    """
    rows, size = found.rows, round(search.sfreq * 2 / 3) | 1
    powers = ndimage.uniform_filter1d(rows[:: len(rows) // 16 + 1] ** 2, size)
    usual = search.unmixed.learnt(
        f"{found.form} powers",
        lambda: np.median(powers[:, search.clean_samples], axis=1),
    )
    rises = powers[:, found.peaks] / usual[:, None].clip(1e-30)
    scalp = search.unmixed.mixing[search.unmixed.main]
    scalp = (scalp - scalp.mean(axis=0)) / np.abs(scalp).max()
    factor = np.linalg.qr(scalp).R.astype("f4")
    trace = found.spatial_filter.astype("f4") @ rows / np.float32(found.level)
    shared, total, own = 0, 1e-30, 1e-30
    for at in found.around(np.arange(size) - size // 2).T:
        sample = (factor @ rows[:, at]).astype(float)
        shared += sample * trace[at]
        total, own = total + np.sum(sample**2, axis=0), own + trace[at] ** 2
    level, lags = (
        found.spatial_filter.astype("f4") @ search.rows,
        np.arange(size) - size // 2,
    )
    near = level[found.around(lags)].astype(float)
    before, middle, after = np.array_split(near, 3, axis=1)
    swing = np.ptp(middle, axis=1).clip(1e-100)
    around = trace[found.around(np.arange(-3 * size // 2, 3 * size // 2))]
    length = around.shape[1]
    sums = fft.irfft(np.abs(fft.rfft(around, 2 * length)) ** 2)[:, : length // 3]
    sums /= sums[:, :1].clip(1e-30) * (1 - np.arange(sums.shape[1]) / length)
    return {
        "rhythm": np.max(sums * (np.minimum.accumulate(sums, axis=1) < 0), axis=1),
        "hold": found.signs
        * (
            after[:, : size // 6 + 1].mean(axis=1)
            - before[:, -(size // 6) - 1 :].mean(axis=1)
        )
        / swing,
        "sharpness": np.abs(np.diff(middle, 2)).max(axis=1, initial=0)
        / swing
        * (search.sfreq / 64) ** 2,
        "widespread": np.median(rises, axis=0),
        "purity": np.sum(np.square(shared), axis=0) / own / total,
    }


def template_terms(scalp: Array, signs: Array, heights: Array, odds: Array) -> Array:
    """Give what each candidate adds to the template, the more the higher its odds."""
    rows = np.vstack([np.ones(len(signs)), signs, heights, odds, centred_units(scalp)])
    return np.vstack([expit(odds) ** 4, rows * np.exp(2 * odds.clip(max=6))])


def template_features(
    others: Array, scalp: Array, signs: Array, own: Features, odds: Array
) -> dict[str, Array]:
    """Compare each candidate with the sum of the ``others``' template terms.

    ``support`` counts the others that are surely ocular. ``polarity`` is 1 if they all
    have this one's sign, and -1 if none has. ``template_fit`` is in dB: 0 if their mean
    map leaves no more of this one's than its noise does. ``relative_height`` is over
    their mean height, and ``behind`` is how far this one's log odds lie below theirs.
    """
    support, total, their_signs, their_heights, their_odds = others[:5]
    total = np.where(support < 1 / 2, np.nan, total)
    misfit = 1 - likeness(others[5:], scalp)
    return {
        "support": support,
        "polarity": signs * their_signs / total,
        "template_fit": decibels(0 * total, 4 * misfit, 4 * own["map_noise"]),
        "relative_height": own["height"] * total / their_heights.clip(1e-100),
        "behind": their_odds / total - odds,
    }
