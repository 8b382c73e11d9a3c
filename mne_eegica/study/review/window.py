"""Reading what one page shows, and no more."""

import numpy as np

from ..._core.aliases import Array
from ...artifacts import for_display
from .montages import Montage
from .session import ReviewSession

_MARGIN = 2.0  # periods of the high-pass that are read on each side
_COLUMNS = 1000  # of two points each, which a screen can about tell apart
_MANY = 64  # traces; more are so flat that half the columns will do


def read_window(
    session: ReviewSession,
    montage: Montage,
    rows: slice,
    span: slice,
    highpass: float | None,
) -> tuple[Array, Array]:
    """Give some traces before and after, in a span of samples."""
    saved = session.saved
    margin = round(_MARGIN * saved.sfreq / highpass) if highpass else 0
    first = max(span.start - margin, 0)
    end = min(span.stop + margin, saved.before.n_samples)
    before, after = saved.before.read(first, end), session.after().read(first, end)
    joins = [sample - first for sample in saved.before.joins(first, end)]
    before, after = (
        for_display(montage.derive(data, rows), joins, saved.sfreq, highpass)[
            :, span.start - first : span.stop - first
        ]
        for data in (before, after)
    )
    return before, after


def thinned(traces: Array) -> tuple[Array, Array]:
    """Give sample places and values for drawing, with every extreme among them."""
    n_samples, columns = traces.shape[1], _COLUMNS // (1 + (len(traces) > _MANY))
    if n_samples <= 2 * columns:
        return np.arange(n_samples), traces
    edges = np.linspace(0, n_samples, columns + 1).astype(int)
    low, high = (f.reduceat(traces, edges[:-1], axis=1) for f in (np.fmin, np.fmax))
    rising = traces[:, edges[1:] - 1] >= traces[:, edges[:-1]]
    pairs = np.stack([np.where(rising, low, high), np.where(rising, high, low)], -1)
    places = np.column_stack([edges[:-1], edges[1:] - 1])
    return places.ravel(), pairs.reshape(len(traces), -1)
