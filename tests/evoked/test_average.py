from contextlib import nullcontext

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica.simulation import simulate_clicks


def cut(raw, name="click", **options):
    return mne.Epochs(raw, event_id=name, tmin=-0.1, tmax=0.5, **options)


def dropped(average, rule):
    return [k for k, own in enumerate(average.drop_log) if rule in str(own)]


def toy(data=None, eog="eog", **options):
    noise = 1e-6 * np.random.default_rng(0).standard_normal((6, 3, 100))
    info = mne.create_info(["Cz", "Pz", "EOG"], 100.0, ["eeg", "eeg", eog])
    events = np.column_stack([200 * np.arange(1, 7), [0] * 6, [1, 2] * 3])
    data = noise if data is None else noise + data
    return mne.EpochsArray(data, info, events, -0.2, {"a": 1, "b": 2}, **options)


def pulse(epochs, size, row=2):
    data = np.zeros((6, 3, 100))
    data[epochs, row, 50] = size
    return data


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("baseline", [None, (None, 0)])
def test_drops_exactly_the_planted_epochs(seed, baseline):
    truth = simulate_clicks(rng=seed)
    epochs = cut(truth.recording, baseline=baseline, preload=True)
    before = epochs.get_data()
    told = pytest.warns(RuntimeWarning, match="single sample")
    with told if baseline else nullcontext():
        average = eegica.average_evoked(epochs)
    assert dropped(average, "eog: EOG") == list(truth.blink_epochs)
    assert dropped(average, "saturation") == list(truth.clipped_epochs)
    assert average.evoked.nave == len(average.kept) == 100
    assert_allclose(average.evoked.data, before[average.kept].mean(axis=0), atol=1e-18)
    assert_array_equal(epochs.get_data(), before)
    assert "eog (15), saturation (5)" in repr(average)


def test_given_limits():
    truth = simulate_clicks(n_epochs=30)
    for limits in (truth.limit, (-truth.limit, truth.limit)):
        average = eegica.average_evoked(
            cut(truth.recording, baseline=None), saturation=limits
        )
        assert dropped(average, "saturation") == list(truth.clipped_epochs)
    average = eegica.average_evoked(cut(truth.recording), saturation=truth.limit)
    assert dropped(average, "saturation") == list(truth.clipped_epochs)
    loaded = cut(truth.recording, preload=True)
    with pytest.warns(RuntimeWarning, match="moved the loaded epochs"):
        average = eegica.average_evoked(loaded, saturation=truth.limit)
    assert dropped(average, "saturation") == list(truth.clipped_epochs)
    assert len(eegica.average_evoked(cut(truth.recording), saturation=None).kept) == 15


def test_filtering_hides_clipping_unless_it_was_annotated():
    truth = simulate_clicks(n_epochs=30)
    raw = truth.recording
    clipped = eegica.annotate_saturation(raw)
    raw.filter(None, 40)
    assert not dropped(eegica.average_evoked(cut(raw)), "saturation")
    raw.set_annotations(raw.annotations + clipped)
    average = eegica.average_evoked(cut(raw))
    assert dropped(average, "BAD_saturation") == list(truth.clipped_epochs)
    assert dropped(average, "eog") == list(truth.blink_epochs)
    assert average.evoked.nave == 10


def test_cleaning_first_keeps_epochs():
    truth = simulate_clicks(n_epochs=60, n_blinks=40, n_clipped=0)
    cleaned = eegica.remove_blinks(
        truth.recording, method="fastica", picks=["eeg", "eog"]
    ).cleaned
    plain, better = (
        eegica.average_evoked(cut(raw)).evoked for raw in (truth.recording, cleaned)
    )
    assert (plain.nave, better.nave) == (20, 60)
    errors = [np.std(e.get_data(tmin=0) - truth.response.data) for e in (plain, better)]
    assert errors[1] < errors[0]


def test_real_epochs(data_file):
    data_file("eeglab/eeglab_data.set")
    epochs = cut(eegica.datasets.load_eeglab().filter(1, None, picks="all"), "square")
    for measure, count in (("absolute", 4), ("peak_to_peak", 22)):
        average = eegica.average_evoked(epochs, eog_measure=measure)
        assert len(average.drop_log) == 80
        assert len(dropped(average, "eog")) == count == 80 - average.evoked.nave
        assert not dropped(average, "saturation")


def test_conditions():
    epochs = toy(pulse([0], 80e-6))
    average = eegica.average_evoked(epochs)
    assert {k: (v.comment, v.nave) for k, v in average.conditions.items()} == {
        "a": ("a", 2),
        "b": ("b", 3),
    }
    assert_allclose(average.conditions["a"].data, epochs.get_data()[[2, 4]].mean(0))
    with pytest.warns(RuntimeWarning, match="No epoch of 'a'"):
        average = eegica.average_evoked(toy(pulse([0, 2, 4], -80e-6)))
    assert list(average.conditions) == ["b"]


def test_an_offset_is_no_blink():
    epochs = toy(pulse([3], 80e-6) + 5e-3)
    assert dropped(eegica.average_evoked(epochs), "eog") == [3]
    assert dropped(eegica.average_evoked(epochs.crop(0.1)), "eog") == [3]


def test_without_eog():
    epochs = toy(pulse([1], 200e-6, row=0)).drop_channels("EOG")
    average = eegica.average_evoked(epochs)
    assert (average.evoked.nave, average.eog_channels) == (6, ())
    assert "EOG not judged" in repr(average)
    assert eegica.average_evoked(epochs, ch_name="Cz").drop_log[1] == ("eog: Cz",)
    with pytest.warns(RuntimeWarning, match="'EOG' is bad or not of type"):
        eegica.average_evoked(toy(eog="eeg"))


def test_nan_and_bad_channels():
    epochs = toy(pulse([4], np.nan, row=1))
    assert eegica.average_evoked(epochs).drop_log[4] == ("not finite: Pz",)
    epochs.info["bads"] = ["Pz"]
    assert eegica.average_evoked(epochs).evoked.nave == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eog_threshold": 1e-7}, r"All 6 .* eog \(6\).*in volts"),
        ({"saturation": 1e-7}, r"All 6 .* saturation \(6\)"),
        ({"saturation": "yes"}, "'auto', a limit"),
        ({"saturation": (1, -1)}, r"\(low, high\)"),
        ({"eog_threshold": -1}, "above 0"),
        ({"eog_measure": "rms"}, "eog_measure"),
        ({"ch_name": "Fp1"}, "no channel 'Fp1'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        eegica.average_evoked(toy(), **options)


def test_wrong_kind_and_unit():
    with pytest.raises(TypeError, match="must be MNE Epochs"):
        eegica.average_evoked(toy().average())
    with pytest.warns(RuntimeWarning, match="70e-6"):
        eegica.average_evoked(toy(), eog_threshold=70)


def _three_epochs(eog, **options):
    data = 1e-6 * np.random.default_rng(0).standard_normal((3, 2, 100))
    data[:, 1] = eog(data[:, 1])
    info = mne.create_info(["Cz", "EOG"], 100.0, ["eeg", "eog"])
    return mne.EpochsArray(data, info, tmin=-0.2, **options)


@pytest.mark.parametrize("measure", ["absolute", "peak_to_peak"])
def test_only_the_rejection_window_is_judged(measure):
    def spikes(eog):
        eog[0, 25] = eog[1, 90] = 2e-4  # at 0.05 and 0.7 s
        return eog

    for window, kept in (
        ({}, [2]),
        ({"reject_tmax": 0.5}, [1, 2]),
        ({"reject_tmin": 0.1}, [0, 2]),
    ):
        epochs = _three_epochs(spikes, **window)
        by_eog = eegica.average_evoked(epochs, eog_measure=measure, saturation=None)
        clipped = eegica.average_evoked(epochs, eog_threshold=None, saturation=1e-4)
        assert by_eog.kept.tolist() == clipped.kept.tolist() == kept


def test_a_dead_eog_channel_is_named():
    with pytest.warns(RuntimeWarning, match="'EOG' is flat in 3 of 3"):
        average = eegica.average_evoked(_three_epochs(lambda eog: 0 * eog + 1e-5))
    assert average.eog_channels == () and len(average.kept) == 3
