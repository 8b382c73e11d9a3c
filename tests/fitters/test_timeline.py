import mne
import numpy as np
import pytest

from mne_eegica._core.samples import good_stretches


@pytest.mark.parametrize("date", [None, 1_000_000])
@pytest.mark.parametrize("early", [0, 0.5])
def test_eeglab_boundaries_break_before_the_first_new_sample(date, early):
    raw = mne.io.RawArray(np.zeros((2, 1000)), mne.create_info(2, 128.0, "eeg"))
    onsets = (np.array([300, 601]) - early) / 128
    raw.set_meas_date(date).set_annotations(mne.Annotations(onsets, 1, "boundary"))
    assert good_stretches(raw.crop(100 / 128)) == [(0, 200), (200, 501), (501, 900)]
