import mne
import numpy as np
import pytest
from scipy import ndimage

import mne_eegica as eegica


def as_raw(data, **options):
    names = [f"E{k}" for k in range(len(data))]
    return mne.io.RawArray(data, mne.create_info(names, 1000.0, "eeg"), **options)


def noise(shape, smooth=0.01, seed=0):
    data = np.random.default_rng(seed).standard_normal(shape)
    data = ndimage.gaussian_filter1d(data, smooth)
    return 20e-6 * data / data.std()


@pytest.mark.parametrize("step", [1e-8, 1e-6, 1e-5])
@pytest.mark.parametrize("smooth", [0.01, 3, 30])
@pytest.mark.parametrize("hold", [1, 5])
def test_rounding_is_no_saturation(step, smooth, hold):
    data = np.round(noise((8, 30_000 // hold), smooth) / step) * step
    raw = as_raw(np.repeat(data, hold, axis=1))
    assert not len(eegica.annotate_saturation(raw))
    epochs = mne.make_fixed_length_epochs(raw, 0.5, preload=True)
    assert len(eegica.average_evoked(epochs.apply_baseline((0, 0.1))).kept) == 60


def test_made_up_signals_are_no_saturation():
    data = np.zeros((4, 5000))
    data[1] = np.sin(2 * np.pi * np.arange(5000) / 100)
    data[2, 100:300] = np.hanning(200)
    data[3] = np.arange(5000) // 100 % 2
    assert not len(eegica.annotate_saturation(as_raw(1e-4 * data)))


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("saturation", ["auto", (-200e-6, 300e-6)])
def test_marks_the_very_samples(dated, saturation):
    data = noise((2, 300_000))
    data[0, 1000:1020] = data[0, 250_000] = 300e-6  # one touch of a known rail counts
    data[1, 131_000:131_200] = -200e-6  # across two pieces
    raw = as_raw(data, first_samp=777).set_meas_date(1e9 if dated else None)
    found = eegica.annotate_saturation(raw, saturation=saturation)
    assert list(found.ch_names) == [("E0",), ("E1",), ("E0",)]
    raw.set_annotations(raw.annotations + found)
    marked = np.isnan(raw.get_data(reject_by_annotation="NaN")[0])
    assert (marked == ((data[0] == 300e-6) | (data[1] == -200e-6))).all()


def test_padding_picks_and_nan():
    data = noise((2, 2000))
    data[0, 10:30] = data[0, 150:170] = 300e-6
    data[:, 1000] = np.nan
    raw = as_raw(data)
    assert len(eegica.annotate_saturation(raw)) == 2
    padded = eegica.annotate_saturation(raw, padding=0.1)
    assert (list(padded.onset), list(padded.duration)) == ([0], [0.27])
    assert not len(eegica.annotate_saturation(raw, picks="E1"))
    with pytest.raises(TypeError, match="use average_evoked"):
        eegica.annotate_saturation(mne.make_fixed_length_epochs(raw))


def test_an_epoch_spent_at_the_rail():
    data = noise((2, 5000))
    data[0, 2000:3000] = 400e-6
    epochs = mne.make_fixed_length_epochs(as_raw(data), preload=True)
    with pytest.warns(RuntimeWarning, match="single sample"):
        average = eegica.average_evoked(epochs.apply_baseline((0, 0.1)))
    assert average.drop_log == ((), (), ("saturation: E0",), (), ())


def test_warns_where_mne_would_move_the_events():
    raw = as_raw(noise((2, 3000))).set_annotations(mne.Annotations(2, 0, "tone"))
    raw.crop(0.5)
    with pytest.warns(RuntimeWarning, match="delay its annotations by 0.5 s"):
        eegica.annotate_saturation(raw)
    raw.set_meas_date(0)
    raw.set_annotations(raw.annotations + eegica.annotate_saturation(raw))
    assert mne.events_from_annotations(raw)[0][0, 0] == 2000


@pytest.mark.parametrize("saturation", ["auto", 100e-6])
def test_a_baseline_hides_no_brief_clipping(saturation):
    data = noise((2, 8000))
    data[0, 1500:1520] = data[0, 3500:3502] = data[0, 5500] = 100e-6
    events = mne.make_fixed_length_events(as_raw(data))
    epochs = mne.Epochs(as_raw(data), events, tmin=0, tmax=0.9, baseline=(0, 0.1))
    average = eegica.average_evoked(epochs, saturation=saturation)
    assert list(average.kept) == [0, 2, 4, 6, 7]
    assert np.allclose(average.evoked.data, epochs[average.kept].average().data, atol=0)
    with pytest.warns(RuntimeWarning, match="single sample"):
        loaded = eegica.average_evoked(epochs.load_data(), saturation=saturation)
    assert not {1, 3} & {*loaded.kept}
