"""Filters that give a failing part's own voltage, so that it can be taken out."""

import mne
import numpy as np

from ..._core.aliases import Array
from ..._core.positions import electrodes_at
from .survey import Survey
from .usual import covariance

_FEWEST_SOURCES = 6  # independent sound channels; fewer do not sample the field
_MOST_FAILING = 1 / 3  # of the electrodes, at one time
_FEWEST_CELLS = 20  # in which a part was sound, and at least one for every two channels
_FARTHEST = np.cos(np.radians(60))  # that the nearest source of a spline may lie
_HEAD = 0.09  # m; splines on a sphere do not depend on its size


class Predictor:
    """Makes filters ``f`` with ``f @ part`` 1, which pass as little EEG as can be."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._wiring = survey, survey.wiring
        self._precisions: dict[int, Array | None] = {}
        rows = ~survey.usual.silent
        self._n_sources = np.linalg.matrix_rank(
            self._wiring.parts[rows, : self._wiring.n_electrodes]
        )

    def filter(self, part: int, others: list[int]) -> tuple[Array, str] | None:
        """Give a filter blind to ``others``, and its method; None if none is safe."""
        count = 1 + len(others)
        if (
            self._n_sources - count < _FEWEST_SOURCES
            or count > _MOST_FAILING * self._wiring.n_electrodes
        ):
            return None
        if (precision := self._precision(part)) is None:
            weights = self._spline(part, others)
            return None if weights is None else (weights, "spline")
        parts = self._wiring.parts[:, [part, *others]]
        if np.linalg.matrix_rank(parts) < count:
            return None
        scores = parts.T @ precision
        return np.linalg.solve(scores @ parts, scores)[0], "covariance"

    def _precision(self, part: int) -> Array | None:
        """Invert the covariance of the cells in which a part was sound, if any."""
        if part not in self._precisions:
            survey, usual = self._survey, self._survey.usual
            sound = ((survey.parts[part] == 0) & ~survey.events.restless)[usual.index]
            self._precisions[part] = (
                usual.inverse(covariance(usual.filled[:, sound], usual.weights[sound]))
                if sound.sum() >= max(_FEWEST_CELLS, len(usual.filled) / 2)
                else None
            )
        return self._precisions[part]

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
