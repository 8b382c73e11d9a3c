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
_TALLEST, _SPREAD = 300, 400  # candidates of a long recording that stand for all
_TWIN = 1e-4  # the distance below which a peer is the candidate itself


def choose_peers(heights: Array) -> Array:
    """Choose the candidates with which all are compared, also those of other data."""
    if len(heights) <= _TALLEST + _SPREAD:
        return np.arange(len(heights))
    evenly = np.linspace(0, len(heights) - 1, _SPREAD).astype(int)
    return np.union1d(np.argsort(heights)[-_TALLEST:], evenly)


def cluster_features(
    search: EyeSearch, found: Candidates, single: Waveforms, context: Features
) -> tuple[dict[str, Array], Array]:
    """Describe the mean of each candidate's like, as ``waveform_features`` does.

    ``count`` is their number. ``one_sided`` is the share of them that have this one's
    sign, which a rhythm keeps near a half. The second result is each candidate's own
    place among the peers, or -1.
    """
    parts = [single.waves.T, single.plain.T, single.patterns, single.eog]
    own = {
        "map": centred_units(single.maps[search.unmixed.main]),
        "shape": np.log([found.widths, single.heights]) / [[_WIDTH], [_HEIGHT]],
        "noise": single.noise,
        "sign": found.signs,
        "values": np.vstack([*parts, *context.values()]).astype(np.float32),
    }
    chosen = choose_peers(single.heights)
    peers = search.unmixed.learnt(
        f"{found.form} peers", lambda: {k: x[..., chosen] for k, x in own.items()}
    )
    apart = (2 * (1 - peers["map"].T @ own["map"])).astype(np.float32)
    apart /= np.add.outer(*(x["noise"].clip(max=1) + MODEL_ERROR for x in (peers, own)))
    for theirs, ours in zip(peers["shape"], own["shape"], strict=True):
        apart += np.subtract.outer(theirs, ours) ** 2 / 2
    twins = np.where(apart.min(axis=0) < _TWIN, apart.argmin(axis=0), -1)
    either = np.exp(-apart) * (apart >= _TWIN)
    same = either * np.equal.outer(peers["sign"], found.signs)
    count = 1 + same.sum(axis=0)
    waves, plain, patterns, eog, around = np.split(
        (peers["values"] @ same + own["values"]) / count, np.cumsum([*map(len, parts)])
    )
    noise = (peers["noise"] @ same**2 + single.noise) / count**2
    maps = search.unmixed.mixing @ patterns
    mean = Waveforms(single.sfreq, waves.T, plain.T, patterns, maps, noise, eog)
    return waveform_features(search, mean) | {
        **dict(zip(context, around, strict=True)),
        "count": count,
        "one_sided": count / (1 + either.sum(axis=0)),
    }, twins
