"""Tell blinks from the pulses that noise and eye movements make by chance.

Blinks point up, while noise points both ways. The downward pulses therefore show how
many false blinks of each size to expect among the upward ones.
"""

import numpy as np
from scipy import stats

from ...._core.aliases import Array

Z_CANDIDATE = 2.5  # the least height of a listed pulse, in standard errors
_Z_LEAST = 4.0  # below it, fitting noise makes the noise seem ever smaller
_CLEAR = 0.1  # false pulses to be expected at the height of the best blink, at most
_SPREAD = 0.15  # blinks differ at least so much in log height and log width
_BROAD = 0.7  # and pulses of any kind about so much in log width
_ODD_SHARE = 0.05  # of blinks that are unlike the rest


def are_blinks(z: Array, widths: Array, z_down: Array) -> Array:
    """Mark the upward pulses that are more probably blinks than not.

    Heights ``z`` are in standard errors. False pulses have the number and the
    exponential tail of the downward ones. Blinks have a log-normal height and width,
    learned by expectation maximization. If even the best pulse could well be false,
    none is marked.
    """
    n_false = len(z_down) + 1
    tail = (np.minimum(z_down - Z_CANDIDATE, 5).sum() + 0.5) / n_false
    beyond = n_false * np.exp(-(z - Z_CANDIDATE) / tail)
    if beyond.min(initial=np.inf) > _CLEAR:
        return np.zeros(len(z), bool)
    features = np.log([z, widths])
    broad = stats.norm.pdf(features, features.mean(axis=1, keepdims=True), _BROAD)
    false = beyond * z / tail * broad[1]  # a density over the log height
    belief = (beyond <= 1).astype(float)
    for _ in range(20):
        mean = features @ belief / belief.sum()
        variance = (features - mean[:, None]) ** 2 @ belief / belief.sum()
        spread = np.sqrt(variance + _SPREAD**2)
        usual = stats.norm.pdf(features, mean[:, None], spread[:, None]).prod(axis=0)
        odd = stats.t.pdf(features, 2, mean[:, None], _BROAD).prod(axis=0)
        true = belief.sum() * ((1 - _ODD_SHARE) * usual + _ODD_SHARE * odd)
        belief = true / (true + false)
    return (belief > 0.5) & (z >= _Z_LEAST)
