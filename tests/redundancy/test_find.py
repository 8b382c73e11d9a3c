import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample

from mne_eegica import find_redundancy

PSG = "psg_nox/subject1.edf"


def make_raw(data, names=None, sfreq=100.0, types="eeg", first_samp=0):
    info = mne.create_info(names or len(data), sfreq, types)
    return mne.io.RawArray(np.array(data), info, first_samp=first_samp)


def noise(n_channels, n_times=4000, seed=0):
    return np.random.default_rng(seed).laplace(size=(n_channels, n_times))


def triangle():
    a, b = noise(2)
    return np.array([a, b, a - b])


@pytest.mark.parametrize("n_times", [120, 10_000])
@pytest.mark.parametrize("seed", range(8))
def test_counts_the_sources(n_times, seed):
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(22, 7)) @ rng.laplace(size=(7, n_times))
    data += 0.01 * data.std(axis=1, keepdims=True) * rng.normal(size=data.shape)
    result = find_redundancy(make_raw(data, sfreq=256))
    assert result.n_independent == 7
    assert len(result.redundant) == 15
    assert_array_equal(result.window_counts, [7] * (n_times // 1024))
    assert find_redundancy(make_raw(noise(8, n_times, seed))).n_independent == 8


@pytest.mark.parametrize("source", ["path", "unloaded", "loaded"])
def test_derived_channels_of_a_real_polysomnogram(data_file, source):
    inst = data_file(PSG)
    if source != "path":
        inst = mne.io.read_raw_edf(inst, preload=source == "loaded")
    eeg = find_redundancy(inst, picks=["C3-M2", "C3", "M2"])
    assert eeg.n_independent == 2
    assert str(eeg.redundant["C3-M2"]) == "[C3-M2] = [C3] - [M2]"
    assert_array_equal(eeg.window_counts, [2] * 30)
    breath = find_redundancy(
        inst, picks=["Chest", "Abdomen", "RIP Sum", "Nasal Pressure"]
    )
    assert breath.n_independent == 3
    assert breath.redundant["RIP Sum"].weights == pytest.approx(
        {"Chest": 1, "Abdomen": 1}, abs=1e-3
    )


def test_a_real_polysomnogram_as_it_comes(data_file):
    result = find_redundancy(data_file(PSG))
    assert list(result.groups) == ["eeg", "eog", "emg", "ecg", "resp"]
    assert result.flat == ["Abdomen CaL"]
    assert {"C3-M2", "C4-M1", "RIP Sum"} <= set(result.redundant)
    assert "C3 Impédance" in result.ungrouped
    assert len(result.ch_names) + len(result.ungrouped) == 89
    mixed = find_redundancy(data_file(PSG), picks=["C3", "Saturation"])
    assert (mixed.n_independent, mixed.slow) == (2, ["Saturation"])
    assert_array_equal(mixed.window_counts, [1] * 30)


@pytest.mark.parametrize("seed", range(5))
def test_units_and_offsets_play_no_part(seed):
    rng = np.random.default_rng(seed)
    data = rng.normal(size=(9, 4)) @ noise(4, seed=seed) + 0.005 * noise(9, seed=99)
    gains = 10.0 ** rng.uniform(-13, 6, (9, 1))
    raw = make_raw(gains * (data + 1e5))
    before = raw.get_data()
    plain, scaled = find_redundancy(make_raw(data)), find_redundancy(raw)
    assert plain.keep == scaled.keep
    assert plain.explained == pytest.approx(scaled.explained)
    assert_array_equal(plain.window_counts, scaled.window_counts)
    assert_array_equal(raw.get_data(), before)


def test_figures_equal_plain_least_squares():
    a, b, c, d = noise(4, 30_050)  # several pieces, and a rest after the last window
    drift = np.linspace(0, 3, a.size)
    data = np.array([a + drift, b, c, 2 * (a + drift) - 0.5 * b + 7 + 0.05 * d])
    result = find_redundancy(make_raw(data, list("wxyz")), picks="all")
    for row, name in enumerate("wxyz"):
        design = np.column_stack([*np.delete(data, row, 0), np.ones(a.size)])
        left = np.linalg.lstsq(design, data[row], rcond=None)[1][0] / (a.size - 4)
        expected = max(1 - left / data[row].var(ddof=1), 0)
        assert result.explained[name] == pytest.approx(expected, abs=1e-9)
    fit = result.redundant["z"]
    assert fit.weights == pytest.approx({"w": 2, "x": -0.5}, abs=2e-3)
    error = data[3] - fit.weights["w"] * data[0] - fit.weights["x"] * b - fit.offset
    assert error.mean() == pytest.approx(0, abs=1e-9)
    assert fit.residual == pytest.approx(error.std() / data[3].std(), rel=1e-3)


@pytest.mark.parametrize(("threshold", "count"), [(0.09, 2), (0.11, 1)])
def test_threshold_is_the_residual_amplitude(threshold, count):
    a, b = noise(2, 20_000)
    raw = make_raw([a, a + 0.1 * b])
    assert find_redundancy(raw, threshold=threshold, window=100).n_independent == count


def test_windows_follow_a_bridge_and_a_lost_electrode():
    data = noise(3)
    data[1, 800:1600] = data[0, 800:1600]
    data[2, 3200:] = 5.0
    result = find_redundancy(make_raw(data))
    assert (result.n_independent, result.flat) == (3, [])
    assert_array_equal(result.window_counts, [3, 3, 2, 2, 3, 3, 3, 3, 2, 2])
    assert_allclose(result.times, np.arange(10) * 4)


@pytest.mark.parametrize("dated", [False, True])
def test_bad_spans_and_nans_are_left_out(dated):
    data = triangle()
    data[2, 900:1100] = 1e3
    data[0, 2500], data[1, 2501] = np.nan, np.inf
    raw = make_raw(data, first_samp=12_345)
    raw.set_meas_date(1e9 if dated else None)
    raw.set_annotations(mne.Annotations([9, 30], [2, 5], ["bad move", "Stage N2"]))
    result = find_redundancy(raw)
    assert result.n_independent == 2
    assert_array_equal(result.window_counts, [2, 2, np.nan, 2, 2, 2, np.nan, 2, 2, 2])


def test_a_bad_span_of_another_channel_costs_nothing():
    raw = make_raw(noise(3))
    raw.set_annotations(mne.Annotations([1], [1], ["BAD"], ch_names=[["2"]]))
    result = find_redundancy(raw, groups={"a": ["0", "1"], "b": ["2"]})
    assert result["a"].window_counts[0] == 2
    assert np.isnan(result["b"].window_counts[0])


def test_flat_and_empty_channels_are_named():
    constants = np.ones((3, 4000)) * [[0], [0.1], [np.nan]]
    with pytest.warns(RuntimeWarning, match="Too few usable samples in '5'"):
        result = find_redundancy(make_raw([*triangle(), *constants]))
    assert (result.n_independent, result.flat, result.no_data) == (2, ["3", "4"], ["5"])
    assert_array_equal(result.window_counts, [2] * 10)
    assert find_redundancy(make_raw(constants[:2])).n_independent == 0


@pytest.mark.parametrize("kind", ["fft", "linear", "hold"])
@pytest.mark.parametrize("n_channels", [3, 6, 12])
def test_earlier_interpolation_fakes_no_redundancy(kind, n_channels):
    stored, at = noise(n_channels, 200), np.arange(10_000) / 50
    data = {
        "fft": resample(stored, 10_000, axis=1),
        "linear": [np.interp(at, np.arange(200), row) for row in stored],
        "hold": np.repeat(stored, 50, axis=1),
    }[kind]
    result = find_redundancy(make_raw(data, sfreq=50))
    assert result.n_independent == n_channels
    assert not np.any(result.window_counts < n_channels)


def test_warns_of_a_fit_by_chance():
    with pytest.warns(RuntimeWarning, match="may be chance"):
        find_redundancy(make_raw(resample(noise(12, 8), 800, axis=1)))


def test_warns_when_drift_swamps_the_signals():
    with pytest.warns(RuntimeWarning, match="counts 1 .* typically 4"):
        find_redundancy(make_raw(noise(4) + np.linspace(0, 300, 4000)))


def test_windows_with_few_samples_get_no_count():
    result = find_redundancy(make_raw(noise(22)), window=0.2)
    assert result.n_independent == len(result.slow) == 22
    assert np.isnan(result.window_counts).all()


def test_groups_from_types_and_names():
    names = ["C3", "M2", "C3-M2", "LOC", "Chin", "X", "Chest", "SpO2", "STI", "O1"]
    types = ["eeg"] * 5 + ["ecg", "misc", "eeg", "stim", "eeg"]
    raw = make_raw([*triangle(), *noise(7, seed=1)], names, types=types)
    raw.info["bads"] = ["O1"]
    result = find_redundancy(raw)
    assert {name: part.keep for name, part in result.groups.items()} == {
        "eeg": ["C3", "M2"],
        "eog": ["LOC"],
        "emg": ["Chin"],
        "ecg": ["X"],
        "resp": ["Chest"],
    }
    assert result.ungrouped == ["SpO2", "STI", "O1"]
    assert result.n_independent == 6
    assert_array_equal(result.window_counts, [6] * 10)
    assert "eeg: 2 of 3" in repr(result)
    assert "[C3-M2] = [C3] - [M2]" in str(result)
    assert [row["status"] for row in result.table()][:3] == [
        "keep",
        "keep",
        "redundant",
    ]
    assert find_redundancy(raw, picks="eeg").ch_names == names[:3]
    assert find_redundancy(raw, picks=[0, 9]).ch_names == ["C3", "O1"]
    assert find_redundancy(make_raw(triangle(), types="misc"))["other"].keep == [
        "0",
        "1",
    ]
    with pytest.raises(KeyError, match="the groups are 'eeg'"):
        result["EEG"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"picks": ["0", "Cz"]}, ValueError, "no channel 'Cz'"),
        ({"picks": []}, ValueError, "has no channels"),
        ({"picks": "eog"}, ValueError, "No good channel"),
        ({"picks": ["0", "0"]}, ValueError, "counted twice"),
        ({"groups": {"a": ["0", "1"], "b": ["1"]}}, ValueError, "counted twice"),
        ({"groups": {"a": "0"}, "picks": "1"}, ValueError, "not both"),
        ({"groups": {}}, ValueError, "is empty"),
        ({"groups": ["0"]}, TypeError, "must map names"),
        ({"threshold": 5}, ValueError, "threshold must lie"),
        ({"window": 0}, ValueError, "above 0"),
        ({"window": 1e-4}, ValueError, "holds no sample"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        find_redundancy(make_raw(triangle()), **options)


def test_bad_recordings():
    with pytest.raises(TypeError, match="continuous recording"):
        find_redundancy(triangle())
    with pytest.raises(ValueError, match="Too few usable samples"):
        find_redundancy(make_raw(noise(22, 15)))
    raw = make_raw(triangle()).set_annotations(mne.Annotations(0, 40, "BAD"))
    with pytest.raises(ValueError, match="Too few usable samples"):
        find_redundancy(raw)


def test_names_match_without_type_and_reference():
    names = ["EEG Fp1-Ref", "EEG T3-Ref", "EEG Cz-Ref"]
    result = find_redundancy(make_raw(triangle(), names), picks=["fp1", "T7"])
    assert list(result["picks"].keep) == names[:2]
