"""Spoil a cleaning on purpose, to test the check by itself.

Each function gives what the cleaning is to take beyond its own estimate, in volts, and
the samples that a finding should name. It is negative where an artifact is to stay.
"""

from dataclasses import replace
from unittest import mock

import numpy as np
from measures import band
from scipy import ndimage
from troubles import Raw

import mne_eegica as eegica
from mne_eegica._core.head import eye_fields
from mne_eegica._core.leads import find_leads
from mne_eegica.artifacts import ArtifactRemoval, Check, cleaning
from mne_eegica.artifacts.plan.plan import Waves

Spoilt = tuple[np.ndarray, np.ndarray]


def gaze_stays(result: ArtifactRemoval) -> Spoilt:
    """Give back what went along the field of a glance."""
    raw, removed = result.cleaned, result.removed.get_data()
    field = find_leads(raw.info, raw.ch_names).field(eye_fields)[:, 0]
    field -= field.mean()
    wave = field @ removed / (field @ field)
    sizes = np.abs(band(wave, raw.info["sfreq"], 0.5, 8))
    return -np.outer(field, wave), sizes > sizes.max() / 4


def huge_blink_stays(result: ArtifactRemoval, rank: int = 0) -> Spoilt:
    """Give back one of the largest blinks, at 400 µV if it is smaller."""
    raw, notes = result.cleaned, result.annotations
    removed, rate = result.removed.get_data(), raw.info["sfreq"]
    blinks = notes[notes.description == "blink"]
    starts = raw.time_as_index(blinks.onset, origin=blinks.orig_time)
    each = [
        slice(a, a + round(n))
        for a, n in zip(starts, blinks.duration * rate, strict=True)
    ]
    sizes = [np.ptp(removed[:, span], axis=0).max() for span in each]
    during = np.zeros(raw.n_times)
    during[each[k := np.argsort(sizes)[-1 - rank % len(sizes)]]] = 1
    gain = max(400e-6 / sizes[k], 1) * ndimage.gaussian_filter1d(during, rate / 40)
    return -gain * removed, during > 0


def discharges_go(added: np.ndarray) -> Spoilt:
    """Take a donor's pattern out."""
    sizes = np.ptp(added, axis=0)
    return added, sizes > sizes.max() / 4


def spoilt_check(raw: Raw, taken: np.ndarray, **options: object) -> Check:
    """Clean a short recording, and take this too in the name of the eyes.

    Nothing is marked, as that would deal with a single blink before the check sees it.
    """

    def make_plan(*args: object, make: object = cleaning.make_plan) -> object:
        plan = make(*args)
        (own,), rows = plan.estimates, [raw.ch_names.index(n) for n in plan.ch_names]
        waves = np.vstack([own.waves.read(0, raw.n_times), taken[rows]])
        more = replace(
            own,
            maps=np.hstack([own.maps, np.eye(len(rows))]),
            waves=Waves(waves, on_disk=False),
            entries=own.entries + (("eye", "targeted"),) * len(rows),
        )
        return replace(plan, estimates=(more,))

    with mock.patch.object(cleaning, "make_plan", make_plan):
        return eegica.remove_artifacts(raw, mark_bad=False, **options).check


def names(check: Check, raw: Raw, where: np.ndarray, codes: tuple[str, ...]) -> bool:
    """Tell whether a finding with one of these codes has a span in these samples."""
    return any(
        where[slice(*raw.time_as_index(span))].any()
        for code, place in zip(check.codes, check.places, strict=True)
        for span in place.spans * (code in codes)
    )
