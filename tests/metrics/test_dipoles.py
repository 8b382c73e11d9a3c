import mne
import numpy as np
import pytest

import mne_eegica as eegica
from mne_eegica.metrics import dipolarity, mutual_information_reduction


@pytest.fixture(scope="module")
def scene():
    """Two dipoles and a map of noise, on a head that is small and off centre."""
    montage = mne.channels.make_standard_montage("biosemi32", head_size=0.08)
    centre = np.array([0, 0.01, 0.04])
    places = {k: v + centre for k, v in montage.get_positions()["ch_pos"].items()}
    info = mne.create_info(montage.ch_names, 100.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    inside = centre + np.array([[0.03, 0, 0.03], [-0.02, -0.04, 0.02]])
    space = mne.setup_volume_source_space(pos={"rr": inside, "nn": np.eye(3)[:2]})
    sphere = mne.make_sphere_model(centre, 0.08)
    gain = mne.make_forward_solution(info, None, space, sphere)["sol"]["data"]
    rng = np.random.default_rng(0)
    maps = np.column_stack([gain[:, 2], gain[:, 3], rng.normal(size=32)])
    maps *= [9, 3, 1] / np.linalg.norm(maps, axis=0)
    return mne.EvokedArray(1e-6 * maps @ rng.laplace(size=(3, 50_000)), info)


def test_dipoles_fit_and_noise_does_not(scene):
    ica = eegica.FastICA().fit(scene)
    result = dipolarity(ica, scene)
    assert result.residual_variance[:2].max() < 0.005
    assert result.residual_variance[2] > 0.4
    assert result.share == pytest.approx(2 / 3)
    assert result.information_reduction == mutual_information_reduction(ica, scene)
    assert "67% of 3 maps under 5%" in repr(result)
    assert "information reduction" in repr(result)
    with pytest.raises(ValueError, match="out of range"):
        dipolarity(ica, scene, picks=[3])
    with pytest.raises(ValueError, match="at most 1"):
        dipolarity(ica, scene, threshold=5)


def test_other_reference_and_a_channel_without_a_place(scene):
    evoked = scene.copy().set_eeg_reference()
    evoked.info["chs"][0]["loc"][:3] = np.nan
    ica = eegica.FastICA().fit(evoked)
    with pytest.warns(RuntimeWarning, match="leaves out 'Fp1'"):
        assert dipolarity(ica, evoked, picks=0).residual_variance[0] < 0.005


def test_too_few_electrodes(scene):
    ica = eegica.FastICA().fit(scene, picks=range(7))
    with pytest.raises(ValueError, match="at least 8 EEG channels"):
        dipolarity(ica, scene)
