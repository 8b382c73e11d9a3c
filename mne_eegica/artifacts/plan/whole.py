"""Components as ``ICA.apply`` would take them, but for what would spread."""

from functools import partial

import numpy as np

from ..._core.aliases import Array
from ..._core.matrices import sensor_mean
from ..signal.drift import baseline, drift_leaks, leaks, rests_near_zero
from ..signal.unmixed import Unmixed


def whole_waves(
    piece: Unmixed, components: list[int], for_hum: list[int]
) -> tuple[Array, set[str]]:
    """Give the time courses, and name what had to be held back from them.

    Those that go ``for_hum`` keep it.
    """
    work, unmixing = piece.work, piece.unmixing[components]
    waves = work.original(piece.ch_names, unmixing)
    held: set[str] = set()
    # Without the mean, a zero baseline stays zero even if it has been cropped away.
    corrected = getattr(piece.inst, "baseline", None) is not None
    if not corrected:
        waves -= (unmixing @ sensor_mean(piece.ica))[:, None]
    broken = ~np.isfinite(waves)
    waves[broken] = 0
    others = ~np.isin(components, for_hum)
    for carrier, sums in work.hum:
        envelopes = carrier.envelope(sums[: len(piece.ch_names)])
        without = [k for k in components if k not in for_hum]
        spreads = partial(leaks, piece, without, envelopes / np.sqrt(2))
        if piece.learnt(f"{components} spread {carrier.frequency} Hz", spreads):
            carrier.add(waves, -np.where(others[:, None], unmixing, 0) @ envelopes)
            held.add("hum")
    spreads = partial(drift_leaks, piece, components)
    rests = piece.learnt(
        f"{components} rest" * (not corrected),
        lambda: rests_near_zero(waves, work.good),
    )
    if piece.learnt(f"{components} spread drift", spreads):
        waves -= np.array([baseline(work, wave) for wave in waves])
        held.add("drift")
    elif not (corrected or rests.all()):
        waves[~rests] -= np.median(waves[~rests][:, work.good], axis=1, keepdims=True)
        held.add("offset")
    waves[broken] = 0  # a NaN under a BAD span stays on its own channel
    if held - {"offset"}:  # neither is known under a BAD span
        waves[:, ~work.good] = 0
    return waves, held
