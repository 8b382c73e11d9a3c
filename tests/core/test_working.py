import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from mne_eegica._core.filters import filter_rows
from mne_eegica._core.leads import find_leads
from mne_eegica._core.spectra import spectrum
from mne_eegica._core.working import WorkingCopy


@pytest.mark.parametrize("sfreq", [128.0, 250.0, 999.4])
@pytest.mark.parametrize("hertz", [49.9, 60.05])
def test_the_working_copy_loses_offsets_and_hum_up_to_its_ends(sfreq, hertz):
    rng = np.random.default_rng(0)
    times = np.arange(round(20 * sfreq)) / sfreq
    brain = 1e-5 * np.sin(2 * np.pi * 10 * times) + rng.normal(0, 1e-7, (3, len(times)))
    hum = 1e-3 * np.sin(2 * np.pi * hertz * times + rng.uniform(0, 6, (3, 1)))
    raw = mne.io.RawArray(brain + hum + 0.05, mne.create_info(3, sfreq, "eeg"))
    work = WorkingCopy(raw, raw.ch_names)
    assert [carrier.frequency for carrier, _ in work.hum] == [round(hertz)]
    assert np.std(work.data - brain) < 0.02 * hum.std()
    assert np.abs(work.data - brain).max() < 0.12 * hum.max()


def test_noise_and_the_edge_of_a_filter_are_no_hum():
    data = np.random.default_rng(0).standard_normal((64, 5000))
    raw = mne.io.RawArray(data, mne.create_info(64, 250.0, "eeg"))
    assert not WorkingCopy(raw, raw.ch_names).hum
    assert not WorkingCopy(raw.filter(None, 48, h_trans_bandwidth=3), raw.ch_names).hum


def test_spectrum_is_welchs():
    data = np.random.default_rng(0).standard_normal((2, 1000))
    freqs, density = spectrum(data, [(0, 1000)], 100.0)
    expected = signal.welch(data, 100.0, nperseg=200, detrend="linear")
    assert_allclose(freqs, expected[0])
    assert_allclose(density[:, 1:-1], expected[1][:, 1:-1])


def test_leads_of_a_bipolar_and_of_a_referential_montage():
    def leads(*names):
        return find_leads(mne.create_info(list(names), 100.0, "eeg"), names)

    def forward(electrodes):
        return electrodes[:, 1]

    single, paired = leads("Fp1", "EEG T3-Ref", "X", "O1"), leads("FP1-T7", "T7-O1-0")
    assert single.rows.tolist() == [0, 1, 3]
    assert_allclose(paired.field(forward), -np.diff(single.field(forward)))
    assert (single.reference.shape, paired.reference.shape) == ((3, 1), (2, 0))


@pytest.mark.parametrize("shape", [(2, 1), (2, 40), (3, 2, 900)])
def test_the_filter_is_scipys(shape):
    data = np.random.default_rng(0).standard_normal(shape)
    sos = np.vstack(
        [
            signal.butter(2, f, kind, fs=100, output="sos")
            for f, kind in [(1, "high"), (10, "low")]
        ]
    )
    centred, padlen = data - data.mean(axis=-1, keepdims=True), min(shape[-1] - 1, 300)
    expected = signal.sosfiltfilt(sos, centred, padtype="even", padlen=padlen)
    filter_rows(data, 100.0, 1.0, 10.0)
    assert_allclose(data, expected, atol=1e-12)
