"""Features of a map. None depends on the reference or on the map's sign."""

import numpy as np

from ..._core.aliases import Array
from ..._core.head import eye_fields, eye_potential
from ..._core.leads import site_direction
from ..signal.brain import radial_fields
from ..signal.unmixed import Unmixed

MODEL_ERROR = 0.02  # of a map's power, which no field of a sphere explains
_FEWEST_LEADS = 6  # with fewer, three fields and a reference fit any map
# Where the cortex makes the fields that are most like the eyes'.
_RIVALS = "AFz", "Fz", "Cz", "AF3", "AF4", "F3", "F4", "FT7", "FT8", "T7", "T8"


def decibels(above: Array, below: Array, noise: Array | float = 0) -> Array:
    """Compare two misfits of a map, as far as its noise and the model's error allow."""
    floor = MODEL_ERROR + noise
    return np.asarray(10 * np.log10((above + floor) / (below + floor)))


def centred_units(scalp: Array) -> Array:
    """Give maps on the average reference, each of length 1."""
    units = scalp - scalp.mean(axis=0)
    return np.asarray(units / np.linalg.norm(units, axis=0).clip(1e-100))


def likeness(one: Array, other: Array) -> Array:
    """Give the squared correlation of each pair of maps, or 0 if it is negative."""
    products = np.sum(centred_units(one) * centred_units(other), axis=0)
    return np.asarray(products.clip(0) ** 2)


def _spread(fields: Array, maps: Array) -> Array:
    """Give the weight in each map of two wider fields, over that of the eyes' two."""
    weights = np.linalg.pinv(fields / fields.std(axis=0).clip(1e-9), 1e-3) @ maps
    along = np.sum(weights[:2] * weights[2:], axis=0)
    return np.asarray(np.arctan2(along, np.sum(weights[:2] ** 2, axis=0)))


def _focus(unmixed: Unmixed, maps: Array) -> Array:
    """Give each map's size near the eyes over that elsewhere."""
    names = np.array(unmixed.ch_names)[unmixed.main]
    near, scalp = np.isin(names, [*unmixed.near_eyes]), maps[unmixed.main]
    if not (unmixed.forehead and near.any() and np.sum(~near) > 1):
        return np.full(maps.shape[1], np.nan)
    sizes = np.abs(scalp - np.median(scalp[~near], axis=0))
    return np.asarray(sizes[near].max(axis=0) / sizes[~near].max(axis=0).clip(1e-100))


def eye_topography(
    unmixed: Unmixed, maps: Array, noise: Array | float = 0
) -> dict[str, Array]:
    """Weigh columns as maps of the eyes. ``noise`` is the background's share in each.

    ``eye_fit`` is the share of the map that dipoles in both eyes explain, and
    ``sideways`` is how much better, in dB, a glance explains it than a blink does.
    ``eye_over_cortex`` compares the eyes with the best dipole in the cortex, and
    ``eye_over_frontal`` with a few fixed ones, which needs fewer electrodes. ``spread``
    is above 0 if the map falls off more slowly than the eyes' fields do.
    """
    leads, unknown = unmixed.leads, np.full(maps.shape[1], np.nan)
    blink = glance = frontal = misfit = spread = unknown
    if len(leads.rows) > 2:
        fields = leads.field(eye_fields)
        blink = unmixed.fitter.misfit(leads.field(eye_potential)[:, None], maps)
        glance = unmixed.fitter.misfit(fields[:, :1], maps)
        sites = np.array([site_direction(site) for site in _RIVALS])
        rivals = leads.field(lambda electrodes: radial_fields(electrodes, sites))
        frontal = unmixed.fitter.best_misfit(rivals, maps)
        if len(leads.rows) >= _FEWEST_LEADS:
            misfit = unmixed.fitter.misfit(fields, maps)
            wider = np.column_stack([rivals[:, 1], rivals[:, -1] - rivals[:, -2]])
            own = np.column_stack([leads.field(eye_potential), fields[:, 0]])
            spread = _spread(leads.centred(np.hstack([own, wider])), maps[leads.rows])
    cortical = unmixed.fitter.cortical_misfit(maps)
    # On a sparse cap, even the eyes may show at one electrode alone.
    shared = len(unmixed.forehead) > 1 or len(unmixed.main) >= 2 * _FEWEST_LEADS
    return {
        "eye_fit": 1 - misfit,
        "sideways": decibels(blink, glance, noise),
        "eye_over_cortex": decibels(cortical, misfit, noise),
        "eye_over_frontal": decibels(frontal, np.minimum(blink, glance), noise),
        "spread": spread if unmixed.forehead else unknown,
        "eye_focus": _focus(unmixed, maps),
        "one_electrode": unmixed.electrode_share(maps) if shared else unknown,
    }
