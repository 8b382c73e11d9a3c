"""The arguments of fit, what it promises, and how it refuses."""

import _thread
import signal
import threading
import tracemalloc

import mne
import numpy as np
import pytest
from mixtures import as_raw, leak, mixed_raw
from numpy.testing import assert_allclose, assert_array_equal

import mne_eegica as eegica
from mne_eegica._core import memory as _memory
from mne_eegica._core.matrices import sensor_mixing, sensor_unmixing, source_data
from mne_eegica.fitters import _progress


def same(one, other, tol=0.0):
    a, b = sensor_unmixing(one), sensor_unmixing(other)
    return np.abs(a - b).max() <= tol * np.abs(a).max()


def test_order_sign_and_scale(fitter, raw):
    before = raw.get_data()
    ica = fitter().fit(raw)
    assert isinstance(ica, mne.preprocessing.ICA) and ica.converged_
    assert_array_equal(raw.get_data(), before)
    maps = ica.get_components()
    assert np.all(np.diff(np.linalg.norm(maps, axis=0)) <= 0)
    assert np.all(maps.max(axis=0) > -maps.min(axis=0))
    sources = ica.get_sources(raw).get_data()
    assert_allclose(sources.std(axis=1), 1, atol=1e-5)
    assert_allclose(sources, source_data(ica, raw), atol=1e-9)
    assert_allclose(ica.pca_components_ @ ica.pca_components_.T, np.eye(6), atol=1e-12)


def test_same_result_for_any_thread_count_and_from_disk(fitter, tmp_path):
    raw, _ = mixed_raw(12, 50_000)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    first = fitter(n_jobs=1).fit(raw)
    assert same(first, fitter(n_jobs=3).fit(raw))
    assert same(first, fitter().fit(lazy)) and not lazy.preload


@pytest.mark.parametrize(
    "options",
    [
        dict(start=500, stop=5000),
        dict(start=2.5, stop=40.0, decim=3),
        dict(reject_by_annotation=False),
        dict(reject=dict(eeg=2.6e-4), tstep=0.7, decim=2),
        dict(flat=dict(eeg=6e-5), tstep=0.5),
        dict(picks=["ch4", "ch0", "ch2"]),
    ],
)
def test_uses_the_samples_that_mne_uses(options):
    raw, _ = mixed_raw(first_samp=123)
    raw.set_annotations(mne.Annotations([10, 30.01], [1.234, 2], "bad_x"))
    ours = eegica.FastICA().fit(raw, **options)
    peer = mne.preprocessing.ICA(random_state=0).fit(raw, **options)
    assert ours.n_samples_ == peer.n_samples_
    assert ours.ch_names == peer.ch_names
    assert ours.drop_inds_ == getattr(peer, "drop_inds_", [])
    mean = (
        ours.pca_mean_ * ours.pre_whitener_.T,
        peer.pca_mean_ * peer.pre_whitener_.T,
    )
    assert_allclose(*mean, rtol=1e-8)


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_what_lies_under_a_bad_span_has_no_effect(fitter, raw, value):
    raw.set_annotations(mne.Annotations(10, 1, "BAD_pop"))
    clean = fitter().fit(raw)
    raw[2, 1000:1100] = value
    assert same(clean, fitter().fit(raw))


@pytest.mark.parametrize("preload", [True, False])
def test_reject_drops_an_epoch_of_1_mv(fitter, raw, preload):
    raw[1, 1050:1060] = 1e-3
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=preload)
    ica = fitter().fit(epochs, reject=dict(eeg=8e-4))
    assert ica.n_samples_ == 5800 and ica.reject_ == dict(eeg=8e-4)
    assert same(ica, fitter().fit(epochs.copy().load_data().drop([5])), 1e-4)


def test_time_windows_of_epochs(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True).shift_time(-0.5)
    cropped = eegica.Infomax().fit(epochs.copy().crop(0, 0.99))
    for window in (
        dict(tmin=0, tmax=0.99),
        dict(start=0.0, stop=1.0),
        dict(start=50, stop=150),
    ):
        assert same(eegica.Infomax().fit(epochs, **window), cropped, 1e-4)
    with pytest.raises(ValueError, match="use tmin and tmax"):
        eegica.Infomax().fit(epochs, start=0, stop=1.0)


def test_microvolts_and_a_large_offset_change_nothing(fitter):
    raw, mixing = mixed_raw()
    offset = np.random.default_rng(0).uniform(-0.3, 0.3, (6, 1))
    reference = sensor_mixing(fitter().fit(raw))
    for gain, shift in ((1e6, 0), (1, offset)):
        ica = fitter().fit(as_raw(gain * raw.get_data() + shift))
        assert_allclose(sensor_mixing(ica) / gain, reference, atol=0.01 * mixing.max())


def test_drift_and_baselines_draw_a_warning(fitter, raw):
    drifting = raw.get_data() + 1e-3 * np.linspace(-1, 1, raw.n_times) ** 2
    with pytest.warns(RuntimeWarning, match="not been high-pass"):
        ica = fitter().fit(mne.io.RawArray(drifting, mne.create_info(6, 100, "eeg")))
    assert ica.n_components_ == 6
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True).apply_baseline(
        (0, 0.5)
    )
    with pytest.warns(RuntimeWarning, match="baseline-corrected"):
        fitter().fit(epochs)


@pytest.mark.parametrize(
    ("types", "units"),
    [
        (["eeg"] * 2 + ["mag"] * 2 + ["grad"] * 2, [1, 1, 1e-8, 1e-8, 1e-6, 1e-6]),
        (["resp", "resp", "misc", "misc", "emg", "ecg"], [1e5, 1, 1e9, 1e-3, 1, 100]),
    ],
)
def test_mixed_channel_types(fitter, types, units):
    raw, mixing = mixed_raw(n_times=20000)
    raw = as_raw(np.c_[units] * raw.get_data(), types)
    ica = fitter().fit(raw, picks="all")
    assert ica.n_components_ == 6
    assert leak(ica, np.c_[units] * mixing) < 0.08


def test_a_flat_channel_is_left_out_and_passes_through(fitter, raw):
    raw[3] = 7e-6
    with pytest.warns(RuntimeWarning, match="Flat channels.*'ch3'"):
        ica = fitter().fit(raw)
    assert ica.n_components_ == 5
    assert np.all(ica.apply(raw, exclude=[0]).get_data("ch3") == 7e-6)


def test_not_converging_warns(fitter, raw):
    with pytest.warns(RuntimeWarning, match="did not converge in 1 iter"):
        assert fitter(max_iter=1).fit(raw).converged_ is False


def test_refitting_forgets_exclusions(fitter, raw):
    ica = fitter(0.8).fit(raw)
    shares = np.cumsum(ica.pca_explained_variance_) / ica.pca_explained_variance_.sum()
    assert shares[ica.n_components_ - 2] <= 0.8 < shares[ica.n_components_ - 1]
    ica.exclude, ica.labels_ = [1], {"eog": [1]}
    ica.fit(raw)
    assert (ica.exclude, ica.labels_) == ([], {})


def test_bad_data_give_clear_errors(fitter, raw):
    for inst, options, error, match in [
        (raw.get_data(), {}, TypeError, "RawArray"),
        (raw, dict(stop=5), ValueError, "5 samples are too few"),
        (raw, dict(start=99.0), ValueError, "holds no samples"),
        (raw, dict(decim=0), ValueError, "decim"),
        (raw, dict(picks=["ch0"]), ValueError, "at least 2 channels"),
        (raw, dict(reject=dict(eeg=1e-9)), ValueError, "drop all 30 windows"),
        (raw, dict(reject=dict(EEG=1e-4)), ValueError, "key of reject"),
    ]:
        with pytest.raises(error, match=match):
            fitter().fit(inst, **options)
    with pytest.raises(ValueError, match="exceeds the 6 picked"):
        fitter(7).fit(raw)
    with pytest.warns(RuntimeWarning, match="too few to trust|converge"):
        fitter().fit(raw, stop=100)
    raw[4, 250] = np.nan
    with pytest.raises(ValueError, match=r"'ch4' holds NaN.*2\.500 s.*BAD"):
        fitter().fit(raw)
    raw.set_annotations(mne.Annotations(0, 60, "BAD"))
    with pytest.raises(ValueError, match="Every sample"):
        fitter().fit(raw)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("FastICA", dict(a1=2.5)),
        ("FastICA", dict(contrast="cube")),
        ("FastICA", dict(n_components=1)),
        ("Infomax", dict(extended="yes")),
        ("Infomax", dict(tol=0)),
        ("SOBI", dict(n_jobs=0)),
        ("AMICA", dict(shape_bounds=(2, 1))),
        ("AMICA", dict(n_mixtures=0)),
    ],
)
def test_bad_options_are_named(name, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        getattr(eegica, name)(**options)


def test_a_job_too_large_is_refused_at_once(fitter, raw, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 1000)
    with pytest.raises(MemoryError, match="Pass decim"):
        fitter().fit(raw)


def test_a_recording_too_large_for_memory_is_thinned(fitter, monkeypatch):
    raw, mixing = mixed_raw(4, 120_000)
    monkeypatch.setattr(_memory, "available_memory", lambda: 2_000_000)
    with pytest.warns(RuntimeWarning, match="uses 40,960 of them"):
        ica = fitter().fit(raw)
    assert ica.n_samples_ == 40_960
    assert leak(ica, mixing) < 0.05


def test_extra_memory_stays_below_the_data_in_float64(fitter, tmp_path):
    raw, _ = mixed_raw(16, 200_000)
    raw.save(tmp_path / "a_raw.fif")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    fitter().fit(raw, stop=5000, verbose="error")  # compile first
    tracemalloc.start()
    try:
        fitter().fit(lazy)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 16 * 200_000


def test_ctrl_c_stops_a_fit_and_leaves_it_unfitted():
    noise = as_raw(1e-5 * np.random.default_rng(0).standard_normal((16, 50_000)))
    ica = eegica.FastICA(max_iter=10**5, tol=1e-300, n_jobs=2)  # a minute or so
    # A job in the background inherits an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            ica.fit(noise)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert ica.current_fit == "unfitted"


def test_long_fits_show_progress(raw, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", 0)
    eegica.Infomax().fit(raw, verbose="info")
    assert "Fitting Infomax" in capsys.readouterr().err
    eegica.Infomax().fit(raw, verbose="warning")
    assert not capsys.readouterr().err
