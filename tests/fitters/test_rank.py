"""The number of components is the true rank, however it was lost and stored."""

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixed_raw
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica._core.rank import empty_directions


def fit(fitter, raw, **options):
    """The rank is settled before the first iteration, so stop early."""
    return fitter(max_iter=2, **options).fit(raw, verbose="error")


def through_float32(raw, folder):
    raw.save(folder / "a_raw.fif", overwrite=True)
    return mne.io.read_raw(folder / "a_raw.fif", preload=True)


def through_edf(raw, folder):
    raw.export(folder / "a.edf", overwrite=True, verbose="error")
    return mne.io.read_raw(folder / "a.edf", preload=True, verbose="error")


@pytest.fixture
def short(eeglab):
    return eeglab.crop(0, 60, include_tmax=False)


def test_average_reference_and_two_interpolated(fitter, short, tmp_path):
    short.info["bads"] = ["C3", "P4"]
    short.interpolate_bads(origin=(0, 0, 0.04)).set_eeg_reference()
    edf = through_edf(short, tmp_path)
    for raw in (short, through_float32(short, tmp_path), edf, edf.copy().filter(1, 40)):
        ica = fit(fitter, raw)
        assert ica.n_components_ == ica.rank_ == 29
        assert_allclose(ica.apply(raw.copy()).get_data(), raw.get_data(), rtol=0)


def test_linked_reference_bridge_and_removed_components(fitter, short, tmp_path):
    bridged = short.copy()
    bridged["Cz"] = bridged.get_data("Pz")
    linked = short.copy().set_eeg_reference(["T7", "T8"])
    removed = fit(fitter, short).apply(short.copy(), exclude=[0, 3, 7])
    for raw, rank in ((short, 32), (bridged, 31), (linked, 31), (removed, 29)):
        assert fit(fitter, raw).n_components_ == rank
        assert fit(fitter, through_float32(raw, tmp_path)).n_components_ == rank


@pytest.mark.parametrize("size", [1.0, 1e4])
def test_one_huge_sample_does_not_collapse_the_rank(fitter, short, size):
    short[5, 1000] = size
    assert fit(fitter, short).n_components_ == 32
    assert fit(fitter, short.set_eeg_reference()).n_components_ == 31


def test_a_huge_sample_is_reported(raw):
    raw[0, 10] = 1.0
    with pytest.warns(RuntimeWarning, match="1 sample.*hundreds of times"):
        eegica.Infomax().fit(raw)


def test_the_log_says_why(raw, caplog):
    raw[1] = raw.get_data([4])
    raw.set_eeg_reference()
    with mne.utils.catch_logging() as log:
        eegica.FastICA().fit(raw, verbose="info")
    text = log.getvalue()
    assert "rank is 4" in text and "average reference" in text
    assert "'ch1'" in text and "'ch4'" in text and "'ch0'" not in text
    with pytest.raises(ValueError, match="exceeds the rank of the data, 4"):
        eegica.FastICA(5).fit(raw)


@pytest.mark.parametrize("seed", range(20))
def test_any_rank_in_any_unit_and_precision(seed):
    rng = np.random.default_rng(seed)
    rank, unit = rng.integers(2, 10), 10 ** rng.uniform(-3, 8)
    basis = np.linalg.qr(rng.standard_normal((12, rank)))[0]
    data = basis @ mixed_raw(rank, 3000, seed)[0].get_data()
    data = unit * (data + rng.uniform(-0.05, 0.05, (12, 1)))
    step = unit * 2e-7
    for stored in (data, data.astype(np.float32), np.round(data / step) * step):
        assert fit(eegica.FastICA, as_raw(stored.astype(float))).rank_ == rank


def test_an_ill_conditioned_mixture_keeps_its_weakest_source():
    sources = eegica.simulation.simulate_sources(["laplace"] * 4, n_times=10000)
    left, _, right = np.linalg.svd(np.random.default_rng(0).standard_normal((4, 4)))
    mixing = left * [1, 1, 1, 1e-4] @ right
    raw = mne.io.RawArray(mixing @ sources, mne.create_info(4, 100, "eeg"))
    assert leak(eegica.FastICA().fit(raw, verbose="error"), mixing) < 0.05


def test_weak_but_real_dimensions_count(data_file):
    """This recording is stored in steps of 1 µV and has two nearly bridged channels."""
    raw = mne.io.read_raw(data_file("eegmmidb/S002/S002R04.edf"), preload=True)
    assert fit(eegica.FastICA, raw.filter(1, None)).rank_ == 64
    assert fit(eegica.FastICA, raw.filter(None, 30)).rank_ == 64


def test_empty_directions_are_the_reference_and_the_flat_channels():
    data = 1e-5 * np.random.default_rng(0).standard_normal((6, 2000))
    info = mne.create_info(6, 100.0, "eeg")
    assert empty_directions(mne.io.RawArray(data, info), info.ch_names).shape == (6, 0)
    data[:5] -= data[:5].mean(axis=0)
    data[5] = 0
    data = np.round(data, 7)  # steps of 0.1 µV, as in an EDF file
    data[0, 7] = np.nan
    empty = empty_directions(mne.io.RawArray(data, info), info.ch_names)
    expected = np.pad(np.full((5, 5), 0.2), (0, 1))
    expected[5, 5] = 1
    np.testing.assert_allclose(empty @ empty.T, expected, atol=1e-3)


@pytest.mark.parametrize(
    "bads, step", [([], 1e-7), ([], 2e-7), (["F3", "P4"], 1e-7), (["F3", "P4"], 2e-7)]
)
def test_the_fixed_steps_of_an_amplifier_behind_a_filter(fitter, short, bads, step):
    short.info["bads"] = bads
    if bads:
        short.interpolate_bads(origin=(0, 0, 0.04))
    short.set_eeg_reference().apply_function(lambda x: np.round(x / step) * step)
    assert fit(fitter, short.filter(1, 40)).n_components_ == 31 - len(bads)
