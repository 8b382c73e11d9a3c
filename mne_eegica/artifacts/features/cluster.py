"""Features of the cluster of like events that each candidate belongs to.

One small pulse is mostly background, but the mean of many like it shows their true map
and shape. Clusters are soft: each candidate counts for another as far as it is alike.
"""

import numpy as np

from ..._core.aliases import Array
from ..detect.eyes import Candidates, EyeSearch
from ..model import Features
from .event import Waveforms, waveform_features
from .topography import MODEL_ERROR, centred_units

_WIDTH, _HEIGHT = 0.3, 0.4  # the standard deviations of their logarithms in a cluster
_MOST = 1000  # candidates that count for each one, which are the nearest in time


def cluster_features(
    search: EyeSearch, found: Candidates, single: Waveforms, context: Features
) -> dict[str, Array]:
    """Describe the mean of each candidate's like, as ``waveform_features`` does.

    ``count`` is their number. ``one_sided`` is the
    share of them that have this one's sign, which a rhythm keeps near a half.
    """
    units = centred_units(single.maps[search.unmixed.main])
    shape = np.log([found.widths, single.heights]).T / (_WIDTH, _HEIGHT)
    spread = single.noise.clip(max=1) + MODEL_ERROR
    around = np.array([*context.values()])
    means: list[list[Array]] = []
    for some in np.array_split(np.arange(len(found)), len(found) // _MOST + 1):
        apart = 2 * (1 - units.T[some] @ units[:, some])
        apart /= np.add.outer(spread[some], spread[some])
        apart += sum(np.subtract.outer(x, x) ** 2 for x in shape[some].T) / 2
        either = np.exp(-apart)
        same = either * np.equal.outer(found.signs[some], found.signs[some])
        count = same.sum(axis=0)
        weights = same / count
        means.append(
            [
                single.waves[some].T @ weights,
                single.plain[some].T @ weights,
                single.patterns[:, some] @ weights,
                single.eog[:, some] @ weights,
                single.noise[some] @ weights**2,
                around[:, some] @ weights,
                count,
                count / either.sum(axis=0),
            ]
        )
    waves, plain, patterns, eog, noise, around, count, one_sided = (
        np.concatenate(parts, axis=-1) for parts in zip(*means, strict=True)
    )
    maps = search.unmixed.mixing @ patterns
    mean = Waveforms(single.sfreq, waves.T, plain.T, patterns, maps, noise, eog)
    return waveform_features(search, mean) | {
        **dict(zip(context, around, strict=True)),
        "count": count,
        "one_sided": one_sided,
    }
