"""What one electrode adds by itself: its pops, or its steady noise."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.aliases import Array
from ..._core.spans import stretch_mask
from ..detect.pops import OWN_VOLTAGE, POP_RISE, find_pops, likest_electrodes
from ..events import events_of
from ..signal.bands import Bands, without_tones
from ..signal.drift import baseline
from ..signal.events import fade, spans_around
from ..signal.fast import top_frequency
from ..signal.unmixed import Unmixed
from .part import Part

POP_ELECTRODE = 0.65  # enough with abrupt steps, as small pops have a blurred map
_CORE = (POP_RISE, 0.5)  # seconds that are annotated
_SPREAD = (0.8, 1.3)  # seconds to which its faint ends reach
_NO_JUMPS = 0.5  # Hz; after such a high-pass no jump lasts
_SAMPLES_A_WEIGHT = 50  # from which a spatial filter beats the ICA's own
_WAVERS = 1.6  # times its usual power, which steady noise reaches by chance
_OCTAVES = (1, 2, 4, 8, 16, 32)  # Hz


def _sharpened(unmixed: Unmixed, k: int) -> Array:
    """Rid a map of its estimation error: the electrode, and what the reference adds."""
    weights = unmixed.mixing[:, k].copy()
    if unmixed.one_electrode[k] >= POP_ELECTRODE:
        scalp = weights[unmixed.main]
        sizes = np.abs(scalp - np.median(scalp))
        at = sizes > sizes.max() / 2  # two channels in a bipolar chain
        averaged = abs(scalp.sum()) < 0.01 * np.abs(scalp).max()
        common = -scalp[at].sum() / max(np.sum(~at), 1) if averaged else 0.0
        weights[:] = 0
        weights[unmixed.main] = np.where(at, scalp, common)
    return unmixed.mixing @ (unmixed.unmixing @ weights)  # within the span of the data


def _unpredicted(piece: Unmixed, maps: Array, used: Array) -> Array:
    """Give the filters for these maps that pass the least variance where ``used``."""
    blends, (step, sources) = piece.unmixing @ maps, piece.thinned
    sources = sources[:, used[::step]].astype(float)
    filters = blends.T @ np.linalg.pinv(sources @ sources.T, 1e-6)
    return np.asarray(np.linalg.pinv(filters @ blends) @ filters @ piece.unmixing)


def _pop_source(piece: Unmixed, k: int, inside: Array) -> tuple[Array, Array]:
    """Give the filter and the map of a component's pops, which lie ``inside``."""
    sharp, (maps, shares) = _sharpened(piece, k), piece.once(likest_electrodes)
    if shares[k] > OWN_VOLTAGE:
        sharp = maps[:, k] / (piece.unmixing[k] @ maps[:, k])
    # Far from 1, the component is more than that electrode, and keeps its own map.
    if abs((gain := piece.unmixing[k] @ sharp) - 1) >= 1 / 2:
        return piece.unmixing[[k]], piece.mixing[:, [k]]
    column, between = sharp[:, None] / gain, piece.clean_samples & ~inside
    if between.sum() > _SAMPLES_A_WEIGHT * len(piece):
        return _unpredicted(piece, column, between), column
    return piece.unmixing[[k]], column


def _between_pops(piece: Unmixed, bands: Bands, inside: Array) -> Array:
    """Give each band's power at rest.

    Frequent pops raise even the slow ones' median.
    """
    if not (between := piece.clean_samples & ~inside).any():
        return bands.usual
    return np.minimum(bands.usual, np.mean(bands.waves[:, between] ** 2, axis=1))


def pop_parts(piece: Unmixed, components: list[int]) -> Iterator[Part]:
    """Estimate the pops of these components. A lasting jump becomes a slow ramp."""
    work = piece.work
    sizes = piece.variances * np.sum(piece.mixing[piece.main] ** 2, axis=0)
    # The largest goes first, and takes with it what the others show of its pops.
    for k in sorted(components, key=lambda k: -sizes[k]):
        wave, name = piece.traces([k])[0], f"pops {k} of {components}"
        if not len(pops := find_pops(piece, wave, name)):
            continue
        inside = stretch_mask(spans_around(work, pops, *_SPREAD).tolist(), len(wave))
        weights, column = piece.learnt(name, partial(_pop_source, piece, k, inside))
        wave = work.traces(piece.ch_names, weights)[0]
        if piece.inst.info["highpass"] < _NO_JUMPS:
            wave = wave - baseline(work, wave, 3.0)
        bands = Bands(piece, wave, _OCTAVES)
        gate = fade(inside, piece.sfreq / 4) * work.good
        floors = piece.learnt(
            f"{name} levels", partial(_between_pops, piece, bands, inside)
        )
        taken = gate * bands.excess(floors, 1.5).sum(axis=0)
        events = events_of("pop", spans_around(work, pops, *_CORE))
        yield Part([k], column, taken[None], events)


def noise_parts(piece: Unmixed, components: list[int]) -> Iterator[Part]:
    """Estimate the white noise of these components; what exceeds it is the brain's."""
    # Gaussian noise has no component to itself, so start from the electrodes: their
    # noise is what the other channels cannot predict.
    by_electrode = {piece.peak_row([k]): k for k in components}
    maps = np.column_stack([_sharpened(piece, k) for k in by_electrode.values()])
    name, top = f"noise of {components}", top_frequency(piece)
    weights = piece.learnt(name, lambda: _unpredicted(piece, maps, piece.work.good))
    for number, wave in enumerate(waves := piece.work.traces(piece.ch_names, weights)):
        bands = Bands(piece, wave, _OCTAVES, f"{name} levels {number}")
        # The level is read above the beta band if the data reach there. It is steady,
        # so what rises above it for a while is not the electrode's.
        held = np.minimum(bands.widths, top - bands.lower)
        row = np.flatnonzero(held >= bands.lower / 4)[-1]
        floors = _WAVERS * bands.usual[row] / held[row] * held.clip(0)
        floors[row:] = _WAVERS * bands.usual[row:]
        steady = (bands.waves - bands.excess(floors, 1))[1:].sum(axis=0)
        wave[:] = without_tones(piece.work, steady)
    yield Part([*components], maps, waves)
