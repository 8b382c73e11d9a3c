"""Filters that give a failing part's own voltage, so that it can be taken out."""

import mne
import numpy as np

from ..._core.aliases import Array
from ..._core.positions import electrodes_at
from ..._core.spans import indices
from .covariance import covariance
from .survey import Survey

_FEWEST_SOURCES = 6  # independent sound channels; fewer do not sample the field
_MOST_FAILING = 1 / 3  # of the electrodes, at one time
_FEWEST_CELLS = 20  # in which a part was sound, and at least one for every two channels
_FARTHEST = np.cos(np.radians(60))  # that the nearest source of a spline may lie
_HEAD = 0.09  # m; splines on a sphere do not depend on its size


class Predictor:
    """Makes filters ``f`` with ``f @ part`` 1, which pass as little EEG as can be."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._wiring = survey, survey.wiring
        # The last is for any part that never failed in the fit.
        self._precisions = dict(survey.learnt("survey precisions", self._learn))
        rows = ~survey.robust.silent
        self._n_sources = np.linalg.matrix_rank(
            self._wiring.parts[rows, : self._wiring.n_electrodes]
        )

    def _learn(self) -> list[tuple[int, Array | None]]:
        """Invert for each part the covariance of the cells in which it was sound."""
        survey, robust, found = self._survey, self._survey.robust, []
        sound = np.vstack([survey.parts == 0, ~survey.events.restless])[:, robust.index]
        for part in [*indices(survey.failing(with_pops=True).any(axis=1)), -1]:
            cells, precision = sound[part] & sound[-1], None
            if cells.sum() >= max(_FEWEST_CELLS, len(robust.filled) / 2):
                terms, weights = robust.filled[:, cells], robust.weights[cells]
                precision = robust.inverse(covariance(terms, weights))
            found.append((part, precision))
        return found

    def filter(
        self, part: int, others: list[int], *, distrusted: bool = False
    ) -> tuple[Array, str] | None:
        """Give a filter blind to ``others``, and its method; None if none is safe.

        Of a ``distrusted`` part, the covariance serves only for want of a position.
        """
        count = 1 + len(others)
        if (
            self._n_sources - count < _FEWEST_SOURCES
            or count > _MOST_FAILING * self._wiring.n_electrodes
        ):
            return None
        precision = self._precisions.get(part, self._precisions[-1])
        by_place = precision is None or distrusted
        if by_place and (weights := self._spline(part, others)) is not None:
            return weights, "spline"
        if precision is None:
            return None
        parts = self._wiring.parts[:, [part, *others]]
        if np.linalg.matrix_rank(parts) < count:
            return None
        scores = parts.T @ precision
        return np.linalg.solve(scores @ parts, scores)[0], "covariance"

    def _spline(self, part: int, others: list[int]) -> Array | None:
        """Predict an electrode's potential by MNE's spherical splines."""
        wiring = self._wiring
        if part >= wiring.n_electrodes:
            row = wiring.rows(part)[0]
            # A bipolar channel has no one site.
            return (
                self._spline(wiring.electrode_of(row), others)
                if wiring.plain[row]
                else None
            )
        placed = np.isfinite(wiring.directions[:, 0])
        if self._survey.positions_fit is False or not placed[part]:
            return None
        sources = placed & (wiring.groups == wiring.groups[part])
        for other in (part, *others):
            spoilt = [wiring.electrode_of(row) for row in wiring.rows(other)]
            sources[other if other < len(sources) else spoilt] = False
        points = wiring.directions[sources]
        if (
            len(points) < _FEWEST_SOURCES
            or np.max(points @ wiring.directions[part]) < _FARTHEST
        ):
            return None
        weights = _spline_weights(points, wiring.directions[part])
        return wiring.potentials[part] - weights @ wiring.potentials[sources]


def _spline_weights(sources: Array, target: Array) -> Array:
    """Give the weights with which MNE interpolates, which add up to 1."""
    info = electrodes_at(_HEAD * np.vstack([sources, target]))
    info["bads"] = info["ch_names"][-1:]
    impulses = mne.EvokedArray(np.eye(len(sources) + 1), info, verbose="error")
    impulses.interpolate_bads(origin=(0.0, 0.0, 0.0), verbose="error")
    return np.asarray(impulses.data[-1, :-1])
