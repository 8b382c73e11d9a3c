"""Faults of one electrode: pops and jumps, or steady noise."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..._core.aliases import Array
from ..._core.spans import stretch_mask
from ..._core.spectra import in_band
from ..plan.entries import Choices, Key, Targets
from ..plan.plan import UNSURE
from ..signal.bands import Bands, without_tones
from ..signal.change import Amplitude, Change
from ..signal.drift import baseline
from ..signal.events import fade, find_steps, spans_around
from ..signal.rhythms import find_rhythms
from ..signal.unmixed import Unmixed
from .evidence import Case, at_least, at_most, not_cortical, share_of, total
from .fast_noise import (
    BRAIN_BAND,
    HIGH,
    FastNoise,
    beta_case,
    fast_noise,
    top_frequency,
)
from .kind import Kind, Part, Step

ONE_ELECTRODE = 0.85  # of a map, at one electrode; brain and eyes have a field
_POP_ELECTRODE = 0.65  # enough with abrupt steps, as small pops have a blurred map
_OWN_VOLTAGE = 0.8  # of what only that electrode shows, in one component
_POP_RISE = 0.012  # seconds; spikes and blinks take longer
_RISES = (_POP_RISE, 0.4), (0.05, 0.75)  # seconds, and the share at one electrode
_PRIOR = -1.5
_ALONE_MOST = 2.5  # the log odds, at most, for lying at one electrode
_REACH = (0.4, 1.0)  # seconds before and after a pop, as a high-pass spreads it
_CORE = (_POP_RISE, 0.5)  # seconds that are annotated
_SPREAD = (0.8, 1.3)  # seconds to which its faint ends reach
_NO_JUMPS = 0.5  # Hz; after such a high-pass no jump lasts
_SAMPLES_A_WEIGHT = 50  # from which a spatial filter beats the ICA's own
_ENOUGH = 2**15  # samples for it
_FLAT = 1.5  # an electrode's own noise varies less from 4-13 Hz to above 20 Hz
_WAVERS = 1.6  # times its usual power, which steady noise reaches by chance
_OCTAVES = (1, 2, 4, 8, 16, 32)  # Hz
_NOISE_TURN = 40  # after the eyes, which the other channels cannot predict either
_ALONE = "{:.0%} of its map lies at one electrode", "its map spreads over the scalp"


def find_pops(unmixed: Unmixed, trace: Array) -> Array:
    """List the samples at which a trace steps faster than anything in the body."""
    return find_steps(unmixed.work, trace, _POP_RISE, 0.6)


def step_patterns(unmixed: Unmixed, pops: Array) -> Array:
    """Give, as columns, how each channel changes at these samples."""
    lag, data = max(round(_POP_RISE * unmixed.sfreq), 1), unmixed.work.data
    return (data[:, pops + lag] - data[:, pops - lag])[: len(unmixed.ch_names)].astype(
        float
    )


def _alone(unmixed: Unmixed, places: Array, lag: int) -> Array:
    """Give the share of each step at one electrode, less what the background adds."""
    data, good = (
        unmixed.work.data[: len(unmixed.ch_names)],
        np.flatnonzero(unmixed.work.good),
    )
    others = np.append(places, good[:: len(good) // 100 + 1])
    steps = (
        data.take(others + lag, 1, mode="clip")
        - data.take(others - lag, 1, mode="clip")
    ).astype(float)
    sizes = np.sum(
        (steps[unmixed.main] - np.median(steps[unmixed.main], axis=0)) ** 2, axis=0
    )
    peaks = unmixed.electrode_share(steps) * sizes
    rest = (sizes - peaks - 2 * np.median(sizes[len(places) :])).clip(0)
    return (peaks / (peaks + rest).clip(1e-300))[: len(places)]


def _true_pops(unmixed: Unmixed, trace: Array) -> Array:
    """List the steps at one electrode that begin their whole deflection.

    One that takes its time must be all the more alone, as a saccade or a sharp wave is
    not.
    """
    work, found = unmixed.work, []
    taken, rest = np.zeros(len(trace), bool), round(0.1 * work.sfreq)
    for rise, alone in _RISES:
        places, lag = (
            find_steps(work, trace, rise, 0.6),
            max(round(rise * work.sfreq), 1),
        )
        shares = _alone(unmixed, places, lag)
        spans = spans_around(work, places, *_REACH)
        for place, share, (start, stop) in zip(places, shares, spans, strict=True):
            size = np.ptp(trace[place - lag : place + lag + 1])
            # On a flat background any ripple of a burst is a step, but a small one. And
            # a spike's return is a step too, but not from rest.
            earlier = trace[max(place - lag - rest, 0) : place - lag + 1]
            begins = np.ptp(trace[start:stop]) < 2 * size and np.ptp(earlier) < size / 2
            # A pop settles more slowly than it rose, and a sharp wave does not.
            later = (
                np.sign(trace[place + lag] - trace[place - lag])
                * trace[place : place + 3 * rest]
            )
            settles = np.max(later[:-lag] - later[lag:], initial=0) < 0.55 * size
            if share >= alone and begins and settles and not taken[place]:
                found.append(place)
                taken[place - 4 * lag : place + round(0.3 * work.sfreq)] = True
    return np.sort(found).astype(int)


def _likest_electrodes(unmixed: Unmixed) -> tuple[Array, Array]:
    """Give for each component an electrode's map, and the share of it that it holds.

    The share is judged against the background, as the sources are uncorrelated. A few
    small pops leave their component's map blurred, but only with what is large anyway.
    """
    leads, maps = unmixed.leads, np.eye(len(unmixed.ch_names))[:, unmixed.main]
    if unmixed.is_bipolar:
        maps = np.eye(len(unmixed.ch_names))[:, leads.rows] @ leads.signs
    blends = unmixed.unmixing @ maps
    powers = blends**2 / unmixed.variances[:, None]
    shares = powers / powers.sum(axis=0).clip(1e-300)
    # In data of nearly deficient rank several qualify, and then the map decides.
    scalp = unmixed.mixing - np.median(unmixed.mixing[unmixed.main], axis=0)
    best = np.argmax((shares > _OWN_VOLTAGE) * np.abs(scalp.T @ maps), axis=1)
    return unmixed.mixing @ blends[:, best], shares.max(axis=1)


def _pop_case(unmixed: Unmixed, k: int) -> Case:
    work, source = unmixed.work, unmixed.sources[k]
    single, bounds = unmixed.one_electrode[k], (-6, _ALONE_MOST)
    alone = share_of("one_electrode", single, _POP_ELECTRODE, *_ALONE, 4, bounds)
    if alone.weight < -2:  # no time course would make up for that
        return Case((alone,), "pops", 0, _PRIOR)
    held = unmixed.once(_likest_electrodes)[1][k]
    most = min(2, _ALONE_MOST - alone.weight)  # both tell the same, so no more together
    private = share_of("own_voltage", held, _OWN_VOLTAGE, "", "", 3, (0, most))
    spans = spans_around(work, _true_pops(unmixed, source), *_REACH)
    inside = stretch_mask(spans.tolist(), len(source))
    power = np.square(source / (source.std() or 1), dtype=float)
    peaks = np.sum(power[inside] ** 2) / (power @ power or 1)  # the large count most
    abrupt = at_least(
        "pop_share", peaks, 0.4,
        f"its large deflections begin with an abrupt step ({len(spans)} in all)",
        "its deflections do not begin abruptly, as pops do", 4, (-8, 3),
    )  # fmt: skip
    # The search for rhythms is slow, and can only speak against it.
    hopeful = len(spans) and _PRIOR + total((alone, private, abrupt)) > -2
    in_runs = power[find_rhythms(work, source)].sum() if hopeful else 0.0
    sporadic = at_most(
        "rhythmic_share", in_runs / (power.sum() or 1), 0.25,
        "", "{:.0%} of its power lies in rhythmic runs", 5, (-6, 0),
    )  # fmt: skip
    between = work.good & ~inside
    rest = power[between].mean() if between.any() else 0.0
    share = 1 - rest / (power[work.good].mean() or 1)
    rival = not_cortical(
        unmixed.cortical_misfit[k], 1 - unmixed.one_electrode[k], 0.4, 2, (-4, 1)
    )
    return Case((alone, private, abrupt, sporadic, rival), "pops", share, _PRIOR)


def _peak(unmixed: Unmixed, k: int) -> float:
    """Give a component's highest density in the brain's rhythms, over its usual one."""
    freqs, spectra = unmixed.spectra
    band = in_band(freqs, (BRAIN_BAND[0], min(HIGH, unmixed.once(top_frequency))))
    density = ndimage.median_filter(spectra[k], 3)[band]
    return float(density.max() / (np.median(density) or np.inf))


def _noise_case(unmixed: Unmixed, k: int, fast: FastNoise) -> Case:
    single = unmixed.one_electrode[k]
    alone = share_of("one_electrode", single, ONE_ELECTRODE, *_ALONE, 4, (-8, 1))
    # A breach rhythm under a tense muscle is as level, but only on average. And its
    # beta has another map than what lies above it.
    tilt = max(fast.over_slow, 1 / fast.over_slow, _peak(unmixed, k) / 2)
    flat = at_most(
        "", tilt, _FLAT, "its spectrum is flat", "its spectrum is not flat", 8, (-8, 1)
    )
    case = Case((alone, flat, *fast.noise_cues), "noise", fast.share, -5)
    if not case.holds:  # the last cue is slow, and can only speak against it
        return case
    words = "", "its beta has the map of a source in the cortex"
    one = share_of("", beta_case(unmixed, k).confidence, 0.9, *words, 2, (-5, 0))
    return replace(case, cues=(*case.cues, one))


def _sharpened(unmixed: Unmixed, k: int) -> Array:
    """Rid a map of its estimation error: the electrode, and what the reference adds."""
    weights = unmixed.mixing[:, k].copy()
    if unmixed.one_electrode[k] >= _POP_ELECTRODE:
        scalp = weights[unmixed.main]
        sizes = np.abs(scalp - np.median(scalp))
        at = sizes > sizes.max() / 2  # two channels in a bipolar chain
        averaged = abs(scalp.sum()) < 0.01 * np.abs(scalp).max()
        common = -scalp[at].sum() / max(np.sum(~at), 1) if averaged else 0.0
        weights[:] = 0
        weights[unmixed.main] = np.where(at, scalp, common)
    return unmixed.mixing @ (unmixed.unmixing @ weights)  # within the span of the data


def _unpredicted(piece: Unmixed, maps: Array, used: Array) -> Array:
    """Give the waves of these maps, by filters of least variance where ``used``."""
    blends, places = piece.unmixing @ maps, np.flatnonzero(used)
    sources = piece.sources[:, places[:: len(places) // _ENOUGH + 1]].astype(float)
    filters = blends.T @ np.linalg.pinv(sources @ sources.T, 1e-6)
    filters = np.linalg.pinv(filters @ blends) @ filters @ piece.unmixing
    return piece.work.traces(piece.ch_names, filters)


def _pops(piece: Unmixed, components: list[int]) -> Iterator[Part]:
    """Estimate the pops of these components. A lasting jump becomes a slow ramp."""
    work = piece.work
    sizes = piece.variances * np.sum(piece.mixing[piece.main] ** 2, axis=0)
    # The largest goes first, and takes with it what the others show of its pops.
    for k in sorted(components, key=lambda k: -sizes[k]):
        wave = piece.traces([k])[0]
        pops = _true_pops(piece, wave)
        in_runs = find_rhythms(work, wave)[pops]
        if in_runs.any():  # they may be steps of a discharge
            spared = {UNSURE: spans_around(work, pops[in_runs], *_CORE)}
            yield Part([], piece.mixing[:, :0], wave[None][:0], spared=spared)
        if not len(pops := pops[~in_runs]):
            continue
        inside = stretch_mask(spans_around(work, pops, *_SPREAD).tolist(), len(wave))
        between = piece.calm & ~inside
        column, sharp = piece.mixing[:, k], _sharpened(piece, k)
        maps, shares = piece.once(_likest_electrodes)
        if shares[k] > _OWN_VOLTAGE:
            sharp = maps[:, k] / (piece.unmixing[k] @ maps[:, k])
        # Far from 1, the component is more than that electrode, and keeps its own map.
        if abs((gain := piece.unmixing[k] @ sharp) - 1) < 0.5:
            column = sharp / gain
            if between.sum() > _SAMPLES_A_WEIGHT * len(piece):
                wave = _unpredicted(piece, column[:, None], between)[0]
        if piece.inst.info["highpass"] < _NO_JUMPS:
            wave = wave - baseline(work, wave, 3.0)
        bands = Bands(work, wave, _OCTAVES)
        gate = fade(inside, piece.sfreq / 4) * work.good
        # Frequent pops raise even the median power of the slow bands.
        floors = bands.usual
        if between.any():
            floors = np.minimum(floors, np.mean(bands.waves[:, between] ** 2, axis=1))
        taken = gate * bands.excess(floors, 1.5).sum(axis=0)
        events = {"pop": spans_around(work, pops, *_CORE)}
        yield Part([k], column[:, None], taken[None], events)


def _noise(piece: Unmixed, components: list[int]) -> Iterator[Part]:
    """Estimate the white noise of these components; what exceeds it is the brain's."""
    # Gaussian noise has no component to itself, so start from the electrodes: their
    # noise is what the other channels cannot predict.
    by_electrode = {piece.peak_row([k]): k for k in components}
    maps = np.column_stack([_sharpened(piece, k) for k in by_electrode.values()])
    waves = _unpredicted(piece, maps, piece.work.good)
    top = piece.once(top_frequency)
    for wave in waves:
        bands = Bands(piece.work, wave, _OCTAVES)
        # The level is read above the beta band if the data reach there. It is steady,
        # so what rises above it for a while is not the electrode's.
        held = np.minimum(bands.widths, top - bands.lower)
        row = np.flatnonzero(held >= bands.lower / 4)[-1]
        floors = _WAVERS * bands.usual[row] / held[row] * held.clip(0)
        floors[row:] = _WAVERS * bands.usual[row:]
        steady = (bands.waves - bands.excess(floors, 1))[1:].sum(axis=0)
        wave[:] = without_tones(piece.work, steady)
    yield Part([*components], maps, waves)


class Channel(Kind):
    """What one electrode adds by itself."""

    name = "channel"
    noun = "an electrode fault"
    ic_type = "channel noise"
    aliases = ("ch noise",)
    mne_key = "ch_noise"
    forms = {"pops": "Electrode pops", "noise": "A noisy electrode"}
    events = {"pop": "electrode pop"}
    figures = {"pop": "electrode pops"}
    repairs = True
    surveyed_as = "pop"
    precedence = 20
    turn = 10  # one large step would spoil every later fit

    def judge(self) -> list[Case]:
        """Ask for pops, or else for steady white noise."""
        unmixed = self.unmixed
        cases = [_pop_case(unmixed, k) for k in range(len(unmixed))]
        for k, fast in enumerate(unmixed.once(fast_noise)):
            noise = _noise_case(unmixed, k, fast)
            if noise.holds and not (cases[k].holds or fast.in_bursts):
                cases[k] = noise
        return cases

    def _with(self, form: str, components: list[int]) -> list[int]:
        return [k for k in components if self.cases[k].form == form]

    def present(self, piece: Unmixed, targets: Targets) -> list[Key]:
        """Ask a noisy electrode to be noisy here too. Pops are found one by one."""
        noisy = self._with("noise", targets.components)
        measured = piece.once(fast_noise) if noisy else []
        quiet = [
            k for k in (noisy if measured else []) if total(measured[k].noise_cues) < 3
        ]
        return [k for k in targets.keys if k not in quiet]

    def steps(self, piece: Unmixed, targets: Targets) -> list[Step]:
        """Take the pops first of all, and the noise later."""
        forms = {"pops": (self.turn, _pops), "noise": (_NOISE_TURN, _noise)}
        return [
            Step(turn, partial(estimate, piece, components))
            for form, (turn, estimate) in forms.items()
            if (components := self._with(form, targets.components))
        ]

    @staticmethod
    def misfit(unmixed: Unmixed, field: Array) -> float:
        """Fit one electrode."""
        return float(1 - unmixed.electrode_share(field)[0])

    def measure(self, change: Change, choices: Choices) -> dict[str, Amplitude]:
        """Measure the pops above 1 Hz."""
        return change.bursts("pop", choices.marked(self.name), (1.0, None))


KIND = Channel
