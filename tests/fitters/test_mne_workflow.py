"""The steps of MNE's ICA tutorial and each method of its ICA, on EEG and on MEG."""

from functools import cache

import mne
import numpy as np
import pytest
from mixtures import SFREQ, as_raw, peaked_sources
from mne.io.constants import FIFF
from mne.preprocessing import corrmap, create_ecg_epochs, create_eog_epochs
from numpy.testing import assert_allclose

import mne_eegica as eegica
from mne_eegica._core.mne_private import standard_montage

EEG = ["Fp1", "Fp2", "F7", "F8", "Fz", "C3", "C4", "Cz", "P7", "P8", "Pz", "Oz"]
UNITS = {"eeg": 1e-5, "mag": 1e-13, "grad": 4e-12, "ref_meg": 1e-12}


def pulses(times, width, n_times):
    lags = np.arange(n_times)[:, None] / SFREQ - times
    return np.exp(-((lags / width) ** 2)).sum(axis=1)


@cache
def recording(system):
    """Return a recording with blinks and heartbeats, and its samples without them."""
    rng, n_times = np.random.default_rng(0), 6000
    blinks = 8 * pulses(np.arange(2, 58, 3.1), 0.1, n_times)
    beats = 8 * pulses(np.arange(1, 59, 0.83), 0.02, n_times)
    sources = np.vstack([blinks, beats, peaked_sources(4, n_times, rng)])
    sources -= sources.mean(axis=1, keepdims=True)
    names, types = EEG, ["eeg"] * 12
    if system == "meg":
        names = [f"MEG {site:02}1{k}" for site in range(1, 13) for k in (1, 2, 3)]
        types = ["mag", "grad", "grad"] * 12
    unit = np.array([[UNITS[kind]] for kind in types])
    mixing = unit * rng.standard_normal((len(names), 6))
    clean = mixing[:, 2:] @ sources[2:]
    clean += 0.02 * unit * rng.standard_normal(clean.shape)
    leads = 3e-5 * (sources[:2] + 0.02 * rng.standard_normal((2, n_times)))
    data = np.vstack([clean + mixing[:, :2] @ sources[:2], leads])
    raw = as_raw(data, [*types, "eog", "ecg"], [*names, "EOG", "ECG"])
    if system == "eeg":
        return raw.set_montage(standard_montage()), clean
    places = standard_montage().get_positions()["ch_pos"]
    for k, ch in enumerate(raw.info["chs"][:36]):
        ch["loc"] = np.r_[1.2 * places[EEG[k // 3]], np.eye(3).ravel()]
        planar, flat = FIFF.FIFFV_COIL_VV_PLANAR_T1, FIFF.FIFFV_COIL_VV_MAG_T3
        ch["coil_type"] = planar if k % 3 else flat
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    return raw, clean


@cache
def _fit(fitter, system):
    cov = None
    if system == "meg with noise_cov":
        cov = mne.make_ad_hoc_cov(recording("meg")[0].info)
    ica = fitter(n_components=6, max_iter="auto", random_state=97, noise_cov=cov)
    return ica.fit(recording(system[:3])[0])


@pytest.fixture(params=["eeg", "meg", "meg with noise_cov"])
def case(request, fitter):
    raw, clean = recording(request.param[:3])
    return _fit(fitter, request.param).copy(), raw.copy(), clean


def test_find_and_remove_the_artifacts(case, tmp_path):
    ica, raw, clean = case
    (eye,), _ = ica.find_bads_eog(raw, measure="correlation", threshold=0.8)
    (heart,), _ = ica.find_bads_ecg(
        raw, method="correlation", measure="correlation", threshold=0.8
    )
    assert ica.find_bads_ecg(raw)[1].argmax() == heart  # by phase statistics
    assert np.abs(ica.score_sources(raw, "EOG")).argmax() == eye
    assert ica.labels_["eog"] == [eye]
    ica.exclude = [eye, heart]
    ica.save(tmp_path / "a-ica.fif")
    ours = ica.apply(raw.copy()).get_data("data")
    sd = clean.std(axis=1, keepdims=True)
    assert np.mean(((ours - clean) / sd) ** 2) < 0.02
    for read in (eegica.read_ica, mne.preprocessing.read_ica):
        theirs = read(tmp_path / "a-ica.fif").apply(raw.copy()).get_data("data")
        assert_allclose(ours / sd, theirs / sd, atol=1e-6)


def test_describe_the_components(case):
    ica, raw, _ = case
    types = set(raw.get_channel_types("data"))
    assert set(ica.get_channel_types()) == types and not ica.compensation_grade
    shares = ica.get_explained_variance_ratio(raw)
    assert set(shares) == types and min(shares.values()) > 0.99
    assert ica.get_components().shape == (len(ica.ch_names), 6)
    assert_allclose(ica.get_sources(raw).get_data().std(axis=1), 1, atol=1e-4)
    epochs = mne.make_fixed_length_epochs(raw, 2.0)  # not loaded
    assert ica.get_sources(epochs).get_data().shape == (30, 6, 200)
    assert len(ica.find_bads_muscle(raw, h_freq=40)[1]) == 6
    other = type(ica)(6, noise_cov=ica.noise_cov).fit(raw.crop(0, 40))
    corrmap([ica, other], (0, 0), 0.95, "same", min(types), plot=False)
    assert len(other.labels_["same"]) == 1


@pytest.mark.parametrize(
    "fitter, system",
    [
        (eegica.AMICA, "eeg"),
        (eegica.Infomax, "meg"),
        (eegica.SOBI, "meg with noise_cov"),
    ],
)
def test_plots(fitter, system):
    """No plot depends on the algorithm, and plots are slow: one fitter for each."""
    ica, raw = _fit(fitter, system).copy(), recording(system[:3])[0].copy()
    ica.exclude, scores = ica.find_bads_eog(raw, measure="correlation", threshold=0.8)
    blink = create_eog_epochs(raw).average(picks="all")
    beat = create_ecg_epochs(raw).average(picks="all")
    assert len(ica.plot_components(show=False).axes) == 6
    bars = ica.plot_scores(scores, show=False).axes[0].patches
    assert_allclose([bar.get_height() for bar in bars[:6]], scores)
    for inst in (raw, blink):
        assert ica.plot_sources(inst, show=False).axes
    for inst in (raw, beat):
        assert ica.plot_overlay(inst, show=False).axes


def test_properties_of_epochs_that_are_not_loaded(fitter):
    epochs = mne.make_fixed_length_epochs(recording("eeg")[0], 2.0)
    (figure,) = _fit(fitter, "eeg").plot_properties(epochs, 0, show=False)
    assert figure.axes and not epochs.preload


def test_reference_channels(fitter):
    raw, _ = recording("meg")
    noise = peaked_sources(2, raw.n_times, np.random.default_rng(5))
    data = raw.get_data("meg")
    data += data.std(axis=1, keepdims=True) * noise[0]
    data = np.vstack([data, UNITS["ref_meg"] * noise])
    types = [*raw.get_channel_types("meg"), "ref_meg", "ref_meg"]
    raw = as_raw(data, types)
    assert len(fitter(7).fit(raw).ch_names) == 36
    ica = fitter(8, allow_ref_meg=True).fit(raw)
    assert len(ica.ch_names) == 38
    raw.add_channels([as_raw(noise[:1], "misc", ["REF_ICA000"])])
    found, _ = ica.find_bads_ref(
        raw, method="separate", measure="correlation", threshold=0.9
    )
    assert len(found) == 1
