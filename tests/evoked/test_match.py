import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica._core.matrices import reorder_components

NAMES = ["Fp1", "Fp2", "Fz", "Cz", "C3", "C4", "Pz", "Oz"]
MIXING = np.random.default_rng(0).normal(size=(8, 4))


def subject(seed, sizes=(1, 2, 3, 4), names=NAMES):
    sources = np.random.default_rng(seed).laplace(size=(4, 3000))
    return mne.EvokedArray(
        1e-6 * MIXING * sizes @ sources, mne.create_info(names, 100.0, "eeg")
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by_time", [False, True])
def test_undoes_a_shuffle(seed, by_time):
    evoked, rng = subject(0), np.random.default_rng(seed)
    ica = eegica.AMICA().fit(evoked)
    ica.exclude = [1]
    shuffled = reorder_components(ica, rng.permutation(4), rng.choice([-1, 1], 4))
    before = shuffled.unmixing_matrix_.copy()
    match = eegica.match_components(shuffled, ica, inst=evoked if by_time else None)
    assert_allclose(match.ica.unmixing_matrix_, ica.unmixing_matrix_)
    assert_allclose(match.signs[:, None] * before[match.order], ica.unmixing_matrix_)
    assert_allclose(match.correlations, 1)
    assert match.ica.exclude == [1]
    assert match.ica.score(evoked) == pytest.approx(ica.score(evoked))
    assert_array_equal(shuffled.unmixing_matrix_, before)


def test_subjects_with_other_channels_and_reference():
    first = eegica.FastICA().fit(subject(0))
    other = subject(1, (9, 4, 2, 1), [name.upper() for name in NAMES])
    other.reorder_channels(other.ch_names[:0:-1]).set_eeg_reference()
    match = eegica.match_components(eegica.Infomax().fit(other), first)
    assert match.correlations.min() > 0.97
    assert list(match.order) != [0, 1, 2, 3]
    maps = match.ica.get_components()[::-1], first.get_components()[1:]
    assert np.corrcoef(maps[0].T, maps[1].T)[:4, 4:].diagonal().min() > 0.97


def test_unequal_counts():
    large, small = (eegica.FastICA(n).fit(subject(0)) for n in (4, 2))
    match = eegica.match_components(large, small)
    assert list(match.partners) == [0, 1, -1, -1]
    assert np.isnan(match.correlations[2:]).all()
    assert sorted(match.order) == [0, 1, 2, 3]
    back = eegica.match_components(small, large)
    assert sorted(match.order[:2]) == list(back.partners)
    assert "2 pairs" in repr(back)


def test_refusals():
    ica = eegica.FastICA().fit(subject(0))
    stranger = eegica.FastICA().fit(subject(0, names=list("abcdefgh")))
    with pytest.raises(ValueError, match="share 0 channel"):
        eegica.match_components(ica, stranger)
    with pytest.raises(ValueError, match="pass inst"):
        eegica.match_components(ica, ica, tmin=0)
