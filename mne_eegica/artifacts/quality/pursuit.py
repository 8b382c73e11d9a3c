"""Find the few parts whose own voltages explain what is unusual in each cell.

With the inverse covariance P of the usual EEG, the voltage that only part d shows is
d'Px / d'Pd: what the other channels cannot predict. One failing part raises it for its
neighbours too, so the likeliest is taken out first, and the rest are judged without it
(orthogonal matching pursuit).
"""

from dataclasses import dataclass

import numpy as np

from ..._core.aliases import Array
from .cells import energy

RAISED = 4.0  # times a part's usual private power, which is twice the amplitude


@dataclass(frozen=True, eq=False)
class Pursuit:
    """What was found in each cell. Arrays are (part, cell), and terms go last."""

    chosen: Array
    voltages: Array  # of the chosen parts, and zero elsewhere
    private: Array  # the power of each part with the chosen ones taken out


def pursue(
    terms: Array, parts: Array, precision: Array, usual: Array, forced: Array, most: int
) -> Pursuit:
    """Choose the ``forced`` parts, and up to ``most`` in all that are raised."""
    filters = parts.T @ precision
    gram, scores = filters @ parts, np.tensordot(filters, terms, 1)
    chosen, private = _choose(scores.swapaxes(0, 1).copy(), gram, usual, forced.T, most)
    voltages, counts = np.zeros_like(scores), chosen.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        cells = np.flatnonzero(counts == count)[:, None]
        some = np.nonzero(chosen[cells[:, 0]])[1].reshape(-1, count)
        inner = gram[some[:, :, None], some[:, None]]
        voltages[some, cells] = np.linalg.solve(inner, scores[some, cells])
    return Pursuit(chosen.T, voltages, private.T)


def _choose(
    scores: Array, gram: Array, usual: Array, forced: Array, most: int
) -> tuple[Array, Array]:
    """Take one more part out of each cell in every turn. Here the cells go first."""
    chosen, private = np.zeros(forced.shape, bool), np.empty(forced.shape)
    cells, weights = np.arange(len(scores)), np.tile(gram.diagonal(), (len(scores), 1))
    # The steps of a Cholesky factorisation of ``gram``, for each cell its own.
    columns = np.empty((len(cells), 0, len(gram)))
    while len(cells):
        # A part that those taken out add up to is no longer free.
        free = weights > 1e-6 * gram.diagonal()
        explained = np.divide(energy(scores), weights, np.zeros(free.shape), where=free)
        private[cells] = np.divide(
            explained, weights, np.full(free.shape, np.nan), where=free
        )
        waiting = forced[cells] & free
        part = np.where(waiting, np.inf, explained).argmax(axis=1)
        raised = private[cells, part] > RAISED * usual[part]
        go_on = waiting.any(axis=1) | (raised & (columns.shape[1] < most))
        cells, part, scores, weights, columns = (
            values[go_on] for values in (cells, part, scores, weights, columns)
        )
        chosen[cells, part], each = True, np.arange(len(cells))
        scale = np.sqrt(weights[each, part])[:, None]
        known = np.einsum("ck,ckp->cp", columns[each, :, part], columns)
        column = (gram[part] - known) / scale
        scores -= column[..., None] * (scores[each, part] / scale)[:, None]
        weights -= column**2
        columns = np.concatenate([columns, column[:, None]], axis=1)
    return chosen, private
