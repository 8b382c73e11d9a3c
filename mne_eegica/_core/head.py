"""A spherical head with two eyes."""

import numpy as np

from .aliases import Array
from .positions import direction

EYES = np.array([direction(-22, -30), direction(22, -30)])
_EYE_RADIUS = 0.72  # of the head's
_LID_DIPOLE = direction(0, 60)


def dipole_potential(electrodes: Array, position: Array, moment: Array) -> Array:
    """Compute a dipole's potential on a uniform unit sphere, times 4 pi sigma.

    MNE's layered sphere cannot serve for the eyes: they lie outside the skull.
    """
    offset = electrodes - position
    distance = np.linalg.norm(offset, axis=-1, keepdims=True)
    image = 1 - np.sum(electrodes * position, axis=-1, keepdims=True) + distance
    return (
        2 * offset / distance**3 + (electrodes + offset / distance) / image
    ) @ moment


def eye_fields(electrodes: Array) -> Array:
    """Compute, as columns, the fields of eyes that turn right, advance and turn up."""
    return np.column_stack([eye_potential(electrodes, axis) for axis in np.eye(3)])


def eye_potential(electrodes: Array, moment: Array = _LID_DIPOLE) -> Array:
    """Compute the potential of the same dipole in both eyes; by default a blink's."""
    left, right = (dipole_potential(electrodes, _EYE_RADIUS * e, moment) for e in EYES)
    return left + right
