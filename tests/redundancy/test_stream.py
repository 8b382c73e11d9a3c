import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_eegica import find_redundancy
from mne_eegica.io import read_recording
from mne_eegica.redundancy._stream import Stream


def write(path, **channels):
    """Write channels, each given as (rate, samples), as EDF or BDF."""
    bdf = path.suffix == ".bdf"
    file, signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [signal(x, rate, label=name) for name, (rate, x) in channels.items()]
    file(signals).write(path)
    return path


def wave(times):
    return 3 + np.sin(2 * np.pi * 0.31 * times) + np.cos(2 * np.pi * 7.3 * times)


def sampled(rate, seconds=60):
    return rate, wave(np.arange(rate * seconds) / rate)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_interpolation_is_accurate_and_seamless(tmp_path, suffix):
    path = write(
        tmp_path / f"a{suffix}",
        top=sampled(500),
        a=sampled(200),
        b=sampled(75),
        c=sampled(25),
    )
    raw = mne.io.read_raw(path).crop(10.302, 50).pick(["c", "a", "b"])
    raw.rename_channels({"c": "belt"})
    stream = Stream(raw, ["a", "b", "belt"])
    assert stream.sfreq == 200
    assert_array_equal(stream.rates, [200, 75, 25])
    whole = stream.read(0, stream.n_times)[0]
    truth = wave((2061 + np.arange(stream.n_times)) / 200)
    assert_allclose(whole, [truth] * 3, atol=1e-3)
    pieces = [stream.read(0, 1234)[0], stream.read(1234, stream.n_times)[0]]
    assert_allclose(np.hstack(pieces), whole, atol=1e-12)
    assert find_redundancy(raw, picks="all").n_independent == 1


def test_stored_samples_equal_mnes(data_file):
    path, names = data_file("psg_nox/subject1.edf"), ["Abdomen", "Chest"]
    stream = Stream(mne.io.read_raw_edf(path), names)
    expected = mne.io.read_raw_edf(path, include=names).get_data()
    assert_allclose(stream.read(0, stream.n_times)[0], expected, atol=1e-15)


def test_fast_content_sets_a_channel_apart(tmp_path):
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(12_000) / 200)
    path = write(tmp_path / "a.edf", a=(200, sampled(200)[1] + hum), b=sampled(25))
    assert find_redundancy(path, picks="all").n_independent == 2


@pytest.mark.parametrize("preload", [False, True])
def test_offsets_steps_and_slowness_fake_nothing(tmp_path, preload):
    rng = np.random.default_rng(0)
    step = np.repeat([0.0, 1.0, 0.0], 500)
    path = write(
        tmp_path / "a.bdf",
        fast=(200, rng.normal(size=12_000)),
        **{f"high{i}": (25, 1e6 + 10 * rng.normal(size=1500)) for i in range(2)},
        **{f"slow{i}": (1, rng.normal(size=60)) for i in range(6)},
        step=(25, step),
        still=(25, np.full(1500, 0.3)),
    )
    result = find_redundancy(mne.io.read_raw(path, preload=preload), picks="all")
    assert result.n_independent == 10
    assert result.flat == ["still"]
    assert result.slow == [f"slow{i}" for i in range(6)]
    assert_array_equal(result.window_counts, [3] * 15)  # the steps lie on window edges


def test_a_marked_artifact_does_not_ring_into_good_samples(tmp_path):
    rng = np.random.default_rng(0)
    belts = rng.normal(size=(2, 1500))
    belts[:, 500:510] = 1e5
    path = write(
        tmp_path / "a.bdf", a=(25, belts[0]), b=(25, belts[1]), fast=sampled(200)
    )
    raw = mne.io.read_raw(path).set_annotations(mne.Annotations(20, 0.4, "BAD"))
    assert find_redundancy(raw, picks="all").explained["a"] < 0.01


def test_joined_and_changed_recordings(tmp_path):
    path = write(tmp_path / "a.edf", a=sampled(200), b=sampled(25))
    joined = mne.concatenate_raws([mne.io.read_raw(path), mne.io.read_raw(path)])
    with pytest.raises(ValueError, match=r"'b' at a lower rate.*load_data"):
        find_redundancy(joined, picks="all")
    assert find_redundancy(joined.load_data(), picks="all").n_independent == 1
    raw = mne.io.read_raw(path, preload=True)
    info = mne.create_info(["new"], 200, "eeg")
    raw.add_channels([mne.io.RawArray(raw.get_data([0]), info)], force_update_info=True)
    assert_array_equal(Stream(raw, raw.ch_names).rates, [200, 25, 200])
    assert_array_equal(Stream(raw.resample(50), raw.ch_names).rates, [50, 25, 50])


def test_rates_follow_the_channels_of_a_loaded_recording(data_file):
    raw = read_recording(data_file("psg_nox/subject1.edf"))
    raw.pick(["Saturation", "C3", "Chest"]).reorder_channels(["Chest", "Saturation"])
    assert_array_equal(Stream(raw, raw.ch_names).rates, [25, 3])


def test_files_that_are_no_continuous_recording(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        find_redundancy(tmp_path / "a.edf")
    (tmp_path / "a.edf").write_bytes(b"")
    with pytest.raises(ValueError, match="whole EDF"):
        find_redundancy(tmp_path / "a.edf")
    epochs = mne.EpochsArray(np.ones((1, 2, 50)), mne.create_info(2, 100, "eeg"))
    epochs.save(tmp_path / "a-epo.fif")
    with pytest.raises(ValueError, match="holds epochs"):
        find_redundancy(tmp_path / "a-epo.fif")


def test_memory_does_not_grow_with_the_file(tmp_path):
    rng = np.random.default_rng(0)
    peaks = []
    for seconds in (600, 600, 3600):  # the first run loads modules
        path = write(
            tmp_path / "a.edf",
            a=(200, rng.normal(size=200 * seconds)),
            b=(25, rng.normal(size=25 * seconds)),
        )
        tracemalloc.start()
        try:
            find_redundancy(path, picks="all", window=30)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("slow", [False, True])
def test_units_are_repaired_as_in_reading(tmp_path, slow):
    a, b = np.random.default_rng(0).normal(size=(2, 2000))
    rows = [("a", a, "uV"), ("b", b, "UV"), ("sum", 1e3 * (a + b), "nV")]
    signals = [
        edfio.EdfSignal(x, 100, label=name, physical_dimension=unit)
        for name, x, unit in rows
    ]
    signals += [edfio.EdfSignal(wave(np.arange(500) / 25), 25, label="belt")] * slow
    edfio.Edf(signals).write(tmp_path / "a.edf")
    names = [signal.label for signal in signals]
    result = find_redundancy(tmp_path / "a.edf", groups={"all": names})
    (found,) = result.redundant.values()
    assert_allclose(np.abs(list(found.weights.values())), [1, 1], rtol=1e-3)
