"""Features of a component as one source in the brain. None depends on the reference."""

import numpy as np

from ..._core.aliases import Array
from ..._core.head import eye_fields
from ..._core.spectra import in_band
from ..signal.unmixed import Unmixed
from .topography import decibels

_RANGE = 2.0, 40.0  # Hz, as far as the recording's filters pass it
_FEWEST_LEADS = 8  # with fewer, any map is a dipole's or one electrode's


def _spectral(unmixed: Unmixed) -> dict[str, Array]:
    freqs, density = unmixed.spectra
    info, unknown = unmixed.inst.info, np.full(len(unmixed), np.nan)
    low = max(_RANGE[0], info["highpass"])
    high = min(_RANGE[1], info["lowpass"], 0.45 * unmixed.sfreq)
    passed = in_band(freqs, (low, high))
    freqs, levels = freqs[passed], 10 * np.log10(density[:, passed].clip(1e-300))

    def over(band: tuple[float, float], rows: Array, *, peak: bool = False) -> Array:
        if not (inside := in_band(freqs, band)).any():
            return unknown
        return np.asarray((np.max if peak else np.mean)(rows[:, inside], axis=1))

    # A line through the spectrum outside the alpha band is the background.
    outside, slope = ~in_band(freqs, (7, 14)), unknown
    excess = np.full_like(levels, np.nan)
    if outside.sum() > 3 and freqs[0] < 6 and freqs[-1] > 16:
        design = np.column_stack([np.log2(freqs), np.ones(len(freqs))])
        scale = freqs[outside, None] ** -0.5  # so that each octave counts alike
        line = np.linalg.pinv(scale * design[outside]) @ (scale * levels.T[outside])
        slope, excess = line[0], levels - (design @ line).T
    alpha = over((7, 14), levels)
    return {
        "spectral_slope": slope,
        "alpha_peak": over((7, 14), excess, peak=True),
        "rhythm_peak": over((4, 30), excess, peak=True),
        "delta_over_alpha": over((2, 4), levels) - alpha,
        "gamma_over_alpha": over((25, 40), levels) - alpha,
    }


def brain_features(unmixed: Unmixed) -> dict[str, Array]:
    """Describe each component's map and spectrum.

    ``dipole_misfit`` is the share of the map that a source in the cortex leaves, and
    ``cortex_over_eyes`` is how much more, in dB, the eyes leave. ``single_site`` is the
    share at one electrode, and ``scalp_power`` is in dB over the mean component's.
    ``spectral_slope`` is in dB per octave. ``alpha_peak`` and ``rhythm_peak`` are in dB
    above that line, at 7 to 14 and 4 to 30 Hz, and the two ratios of bands are in dB.
    """
    maps, leads = unmixed.mixing, unmixed.leads
    ocular = single = np.full(len(unmixed), np.nan)
    if len(leads.rows) >= _FEWEST_LEADS:
        ocular = unmixed.fitter.misfit(leads.field(eye_fields), maps)
    if len(unmixed.main) >= _FEWEST_LEADS:
        single = unmixed.one_electrode
    scalp = maps[unmixed.main]
    power = (scalp.var(axis=0) * unmixed.variances).clip(1e-300)
    return _spectral(unmixed) | {
        "dipole_misfit": unmixed.cortical_misfit,
        "cortex_over_eyes": decibels(ocular, unmixed.cortical_misfit),
        "single_site": single,
        "scalp_power": 10 * np.log10(power / power.mean()),
        "n_channels": np.full(len(unmixed), float(len(scalp))),
    }
