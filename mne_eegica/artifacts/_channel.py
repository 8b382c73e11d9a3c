"""Faults of one electrode: pops and jumps, or steady noise."""

import numpy as np

from .._core.aliases import Array
from .._core.spans import stretch_mask
from . import _limits as limits
from ._bands import Bands
from ._components import Components
from ._events import fade, find_rhythms, find_steps, spans_around
from ._evidence import Case, Part, at_most, share_of
from ._whole import baseline

_REACH = (0.4, 1.0)  # seconds before and after a pop, as a high-pass spreads it
_OCTAVES = (1, 2, 4, 8, 16, 32)  # Hz


def find_pops(c: Components, trace: Array) -> Array:
    """List the samples at which a trace steps faster than anything in the body."""
    return find_steps(c.work, trace, limits.POP_RISE, 0.6)


def step_patterns(c: Components, pops: Array) -> Array:
    """Give, as columns, how each channel changes at these samples."""
    lag, data = max(round(limits.POP_RISE * c.sfreq), 1), c.work.data[: len(c.ch_names)]
    return (data[:, pops + lag] - data[:, pops - lag]).astype(float)


def judge(c: Components, muscle: list[Case]) -> list[Case]:
    """Make the case of each component; ``muscle`` tells which hold fast noise."""
    cases = []
    for source, single, noise in zip(c.sources, c.one_electrode, muscle, strict=True):
        words = (
            "{:.0%} of its map lies at one electrode",
            "its map spreads over the scalp",
        )
        alone = share_of("one_electrode", single, limits.POP_ELECTRODE, *words)
        if alone.support < 0.5:
            cases.append(Case((alone,), "pops"))
            continue
        spans = spans_around(c.work, find_pops(c, source), *_REACH)
        inside, good = stretch_mask(spans.tolist(), len(source)), c.work.good
        power = np.square(source / (source.std() or 1), dtype=float)
        peaks = np.sum(power[inside] ** 2) / (power @ power or 1)
        rhythmic = power[find_rhythms(c.work, source)].sum() if peaks >= 0.5 else 0.0
        cues = (
            alone,
            share_of(
                "pop_share", peaks, 0.5,
                f"its large deflections begin with an abrupt step ({len(spans)} "
                "in all)",
                "its deflections do not begin abruptly, as pops do",
            ),
            at_most(
                "rhythmic_share", rhythmic / (power.sum() or 1), 0.5,
                "", "{:.0%} of its power lies in rhythmic runs",
            ),
        )  # fmt: skip
        rest = power[good & ~inside].mean() if (good & ~inside).any() else 0.0
        case = Case(cues, "pops", 1 - rest / (power[good].mean() or 1))
        if not case.holds and len(noise.cues) > 1 and noise.form == "steady":
            words_for = "its spectrum is flat", "its spectrum is not flat"
            tilt = max(noise.cues[0].value, 1 / noise.cues[0].value)
            flat = at_most("", tilt, limits.FLAT, *words_for)
            alone = share_of("one_electrode", single, limits.ONE_ELECTRODE, *words)
            other = Case((alone, flat, *noise.cues[1:]), "noise", noise.share)
            case = other if other.holds else case
        cases.append(case)
    return cases


def _sharpened(c: Components, k: int) -> Array:
    """Rid a map of its estimation error: the electrode, and what the reference adds."""
    weights = c.mixing[:, k].copy()
    if c.one_electrode[k] >= limits.POP_ELECTRODE:
        own = weights[c.main]
        level = np.median(own)
        at = np.abs(own - level) > np.abs(own - level).max() / 2
        averaged = abs(own.sum()) < 0.01 * np.abs(own).max()
        common = -own[at].sum() / max(np.sum(~at), 1) if averaged else 0.0
        weights[:] = 0
        weights[c.main] = np.where(at, own, common)
    return c.mixing @ (c.unmixing @ weights)  # within the span of the data


def estimate(c: Components, components: list[int]) -> Part:
    """Estimate the pops of these components. A lasting jump becomes a slow ramp."""
    work, waves = c.work, c.traces(components)
    maps = np.column_stack([_sharpened(c, k) for k in components])
    gains = np.sum(c.unmixing[components] * maps.T, axis=1)
    trusted = np.abs(gains - 1) < 0.5
    maps = np.where(
        trusted, maps / np.where(trusted, gains, 1), c.mixing[:, components]
    )
    events = []
    for wave in waves:
        pops = find_pops(c, wave)
        pops = pops[~find_rhythms(work, wave)[pops]]
        spans = spans_around(work, pops, *_REACH)
        weights = fade(stretch_mask(spans.tolist(), len(wave)), c.sfreq / 4) * work.good
        bands = Bands(work, wave - baseline(work, wave, 3.0), _OCTAVES)
        wave[:] = weights * bands.excess(bands.usual, 1.5).sum(axis=0)
        events.append(spans_around(work, pops, limits.POP_RISE, _REACH[1] / 2))
    found = [k for k, own in zip(components, events, strict=True) if len(own)]
    return Part("channel", found, maps, waves, {"pop": np.vstack(events)})


def estimate_noise(c: Components, components: list[int]) -> Part:
    """Estimate the white noise of these components; what exceeds it is the brain's."""
    # Gaussian noise has no component to itself, so start from the electrodes: their
    # noise is what the other channels cannot predict.
    by_electrode = {np.abs(c.mixing[c.main, k]).argmax(): k for k in components}
    maps = np.column_stack([_sharpened(c, k) for k in by_electrode.values()])
    blends = c.unmixing @ maps
    filters = blends.T @ np.linalg.pinv((c.sources @ c.sources.T).astype(float), 1e-6)
    waves = c.work.traces(
        c.ch_names, np.linalg.pinv(filters @ blends) @ filters @ c.unmixing
    )
    for wave in waves:
        bands = Bands(c.work, wave, _OCTAVES)
        density = bands.usual.clip(1e-60) / bands.widths
        gains = (density[-2:].max() / density).clip(max=1) * (bands.lower > 0)
        wave[:] = gains @ bands.waves
    return Part("channel", components, maps, waves)
