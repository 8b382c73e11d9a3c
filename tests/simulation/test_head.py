import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from mne_eegica._core.eyes import channels_below_eyes, forehead_channels
from mne_eegica._core.head import dipole_potential
from mne_eegica.simulation import template_from_head


def montage_info(kind):
    montage = mne.channels.make_standard_montage(kind)
    return mne.create_info(montage.ch_names, 250.0, "eeg").set_montage(montage)


def test_dipole_matches_two_poles_in_the_legendre_series():
    rng = np.random.default_rng(0)
    electrodes = rng.standard_normal((20, 3))
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    position, moment = np.array([0.2, 0.5, -0.3]), rng.standard_normal(3)

    def pole(at):
        radius, n = np.linalg.norm(at), np.arange(1, 100)[:, None]
        terms = (2 * n + 1) / n * radius**n * eval_legendre(n, electrodes @ at / radius)
        return terms.sum(axis=0)

    expected = (pole(position + 1e-5 * moment) - pole(position - 1e-5 * moment)) / 2e-5
    assert_allclose(dipole_potential(electrodes, position, moment), expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["biosemi16", "biosemi128", "GSN-HydroCel-129"])
def test_template_peaks_on_the_forehead_of_any_montage(kind):
    info = montage_info(kind)
    template = template_from_head(info)
    assert max(map(abs, template.values())) == 1
    assert min(template[name] for name in forehead_channels(info)) > 0.6 * max(
        template.values()
    )


def test_eye_channels_of_a_net_are_found_by_position():
    info = montage_info("GSN-HydroCel-129")
    assert set(forehead_channels(info)) <= {"E9", "E14", "E15", "E17", "E21", "E22"}
    assert set(channels_below_eyes(info)) == {"E126", "E127"}
    assert template_from_head(info)["E126"] < 0


def test_forehead_channels_are_found_by_name():
    names = ["EEG Fp1-Ref", "Fpz.", "FP2-F8", "Fz", "AFp1", "Fp10"]
    assert forehead_channels(mne.create_info(names, 100.0, "eeg")) == names[:3]


def test_missing_position_names_the_remedy():
    with pytest.raises(ValueError, match="set_montage"):
        template_from_head(mne.create_info(["Fp1", "Cz"], 100.0, "eeg"))
